"""Sums of products in double-double, real or complex. `total_lo` gathers the rounding errors."""

from libc.math cimport fabs


cdef extern from "base/error_free.h" nogil:
    ctypedef struct dd "double_double":
        double hi
        double lo

    dd two_sum(double a, double b)
    dd two_prod(double a, double b)

ctypedef fused scalar:
    double
    double complex


cdef inline double size(scalar x) noexcept nogil:
    """The modulus, or up to √2 times more."""
    if scalar is double:
        return fabs(x)
    else:
        return fabs(x.real) + fabs(x.imag)


cdef inline double largest(const scalar* x, int count) noexcept nogil:
    """NaN if any entry is."""
    cdef double most = 0, total = 0
    cdef int i
    for i in range(count):
        most = size(x[i]) if size(x[i]) > most else most
        total += size(x[i])
    return most if total == total else total


cdef inline void add_exactly(scalar* total, scalar* total_lo, scalar x) noexcept nogil:
    cdef dd exact
    if scalar is double:
        exact = two_sum(total[0], x)
        total[0] = exact.hi
        total_lo[0] += exact.lo
    else:
        add_exactly[double](<double*>total, <double*>total_lo, x.real)
        add_exactly[double](<double*>total + 1, <double*>total_lo + 1, x.imag)


cdef inline void add_real_product(
    double* total, double* total_lo, double a, double b
) noexcept nogil:
    cdef dd exact = two_prod(a, b)
    total_lo[0] += exact.lo
    add_exactly(total, total_lo, exact.hi)


cdef inline void add_product(
    scalar* total, scalar* total_lo, scalar a, scalar a_lo, scalar b, scalar b_lo
) noexcept nogil:
    total_lo[0] += a * b_lo + a_lo * b
    if scalar is double:
        add_real_product(total, total_lo, a, b)
    else:
        add_real_product(<double*>total, <double*>total_lo, a.real, b.real)
        add_real_product(<double*>total, <double*>total_lo, -a.imag, b.imag)
        add_real_product(<double*>total + 1, <double*>total_lo + 1, a.real, b.imag)
        add_real_product(<double*>total + 1, <double*>total_lo + 1, a.imag, b.real)


cdef inline void normalize(scalar* total, scalar* total_lo) noexcept nogil:
    cdef scalar rest = total_lo[0]
    total_lo[0] = 0
    add_exactly(total, total_lo, rest)


cdef inline void divide(
    scalar* total, scalar* total_lo, scalar bottom, scalar bottom_lo
) noexcept nogil:
    cdef scalar first = total[0] / bottom
    add_product[scalar](total, total_lo, -first, 0, bottom, bottom_lo)
    total[0], total_lo[0] = first, (total[0] + total_lo[0]) / bottom
    normalize(total, total_lo)
