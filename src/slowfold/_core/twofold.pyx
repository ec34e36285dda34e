# slowfold: optimize
# cython: boundscheck=False, wraparound=False
"""Matrix arithmetic in double-double."""

from libc.math cimport fabs

from .wide cimport dd, two_prod, two_sum


cdef inline dd multiply_add(dd a, dd b, dd c) noexcept nogil:
    cdef dd product = two_prod(a.hi, b.hi)
    cdef dd total = two_sum(product.hi, c.hi)
    return two_sum(total.hi, total.lo + (c.lo + (product.lo + (a.hi * b.lo + a.lo * b.hi))))


def add_product(
    const double[:, ::1] a_hi, const double[:, ::1] a_lo,
    const double[:, ::1] b_hi, const double[:, ::1] b_lo,
    double[:, ::1] c_hi, double[:, ::1] c_lo,
):
    """C += A B. The zeros of A cost nothing."""
    cdef Py_ssize_t i, j, p, rows = a_hi.shape[0], inner = a_hi.shape[1], width = b_hi.shape[1]
    cdef dd total
    if not (
        rows == a_lo.shape[0] == c_hi.shape[0] == c_lo.shape[0]
        and inner == a_lo.shape[1] == b_hi.shape[0] == b_lo.shape[0]
        and width == b_lo.shape[1] == c_hi.shape[1] == c_lo.shape[1]
    ):
        raise ValueError("the shapes do not match")
    with nogil:
        for i in range(rows):
            for p in range(inner):
                if a_hi[i, p] == 0:
                    continue
                for j in range(width):
                    total = multiply_add(
                        dd(a_hi[i, p], a_lo[i, p]),
                        dd(b_hi[p, j], b_lo[p, j]),
                        dd(c_hi[i, j], c_lo[i, j]),
                    )
                    c_hi[i, j], c_lo[i, j] = total.hi, total.lo


def evaluate(
    const double[:, ::1] terms_hi, const double[:, ::1] terms_lo, const double[::1] k,
    double[:, ::1] hi, double[:, ::1] lo, double[:, ::1] size,
):
    """Σ terms[p] kᵖ at each k, and in `size` the same sum of the terms' moduli."""
    cdef Py_ssize_t i, j, p, degree = terms_hi.shape[0] - 1, width = terms_hi.shape[1]
    cdef dd total
    cdef double modulus
    if not (
        0 <= degree == terms_lo.shape[0] - 1
        and k.shape[0] == hi.shape[0] == lo.shape[0] == size.shape[0]
        and width == terms_lo.shape[1] == hi.shape[1] == lo.shape[1] == size.shape[1]
    ):
        raise ValueError("the shapes do not match")
    with nogil:
        for i in range(k.shape[0]):
            for j in range(width):
                total = dd(terms_hi[degree, j], terms_lo[degree, j])
                modulus = fabs(total.hi)
                for p in range(degree - 1, -1, -1):
                    if modulus == 0:
                        total = dd(terms_hi[p, j], terms_lo[p, j])
                    else:
                        total = multiply_add(total, dd(k[i], 0), dd(terms_hi[p, j], terms_lo[p, j]))
                    modulus = modulus * k[i] + fabs(terms_hi[p, j])
                hi[i, j], lo[i, j], size[i, j] = total.hi, total.lo, modulus
