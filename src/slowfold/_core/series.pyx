# cython: boundscheck=False, wraparound=False
"""Matrices of power series: products with bounds on their errors, and rough solutions."""

import numpy as np

from cpython.mem cimport PyMem_Free, PyMem_Malloc

from .machine cimport chosen_variant, enter_ieee, leave_ieee, sf_environment
from .sizes cimport require_rows


cdef extern from "network/series.h" nogil:
    enum:
        SF_TERMS, SF_WIDE_TERMS

    ctypedef struct sf_real_series:
        pass

    ctypedef struct sf_factor:
        pass

    ctypedef struct sf_series_matrix:
        sf_real_series *parts
        double *errors

    ctypedef struct sf_series:
        void (*add_product)(
            sf_series_matrix, sf_series_matrix, sf_series_matrix,
            ptrdiff_t, ptrdiff_t, ptrdiff_t, sf_factor *,
        ) noexcept nogil
        void (*solve_roughly)(
            sf_real_series *, sf_real_series *, sf_real_series *, sf_real_series *,
            const sf_real_series *, ptrdiff_t, ptrdiff_t, double *,
        ) noexcept nogil

    const sf_series *sf_series_for(int variant)


TERMS, WIDE_TERMS = SF_TERMS, SF_WIDE_TERMS


cdef sf_real_series *parts_of(
    const double[:, :, :, ::1] terms, Py_ssize_t rows, Py_ssize_t columns
) except? NULL:
    require_rows(terms.shape[0], rows, 1)
    require_rows(terms.shape[1], columns, 1)
    require_rows(terms.shape[2], 4, 1)
    require_rows(terms.shape[3], SF_TERMS, 1)
    return <sf_real_series *>&terms[0, 0, 0, 0]


cdef sf_series_matrix checked(
    const double[:, :, :, ::1] terms,
    const double[:, ::1] errors,
    Py_ssize_t rows,
    Py_ssize_t columns,
) except *:
    require_rows(errors.shape[0], rows, 1)
    require_rows(errors.shape[1], columns, 1)
    return sf_series_matrix(parts_of(terms, rows, columns), <double *>&errors[0, 0])


def add_product(
    double[:, :, :, ::1] terms,
    double[:, ::1] errors,
    const double[:, :, :, ::1] left,
    const double[:, ::1] left_errors,
    const double[:, :, :, ::1] right,
    const double[:, ::1] right_errors,
):
    """Add left times right to a matrix, in place.

    The axes of the terms are row, column, part and power. The parts are the real part's hi and lo,
    and then the imaginary part's. An error bounds its entry's for |t| <= 1.
    """
    cdef Py_ssize_t rows = left.shape[0], inner = left.shape[1], columns = right.shape[1]
    cdef sf_series_matrix total = checked(terms, errors, rows, columns)
    cdef sf_series_matrix a = checked(left, left_errors, rows, inner)
    cdef sf_series_matrix b = checked(right, right_errors, inner, columns)
    cdef const sf_series *run = sf_series_for(chosen_variant())
    cdef sf_environment saved
    cdef void *scratch = PyMem_Malloc(2 * (rows + columns) * inner * sizeof(sf_factor))
    if not scratch:
        raise MemoryError
    with nogil:
        saved = enter_ieee()
        run.add_product(total, a, b, rows, inner, columns, <sf_factor *>scratch)
        leave_ieee(saved)
    PyMem_Free(scratch)


def solve_roughly(c, a, b, e=None):
    """The terms, in plain doubles, of the Z with C + A Z + Z B + Z E Z = 0.

    The constant terms of A and B must be nearly diagonal or triangular, and with E that of Z small.
    """
    cdef Py_ssize_t rows = c.shape[0], columns = c.shape[1]
    result, c, a, b = np.zeros(c.shape), c.copy(), a.copy(), b.copy()
    cdef sf_real_series *z = parts_of(result, rows, columns)
    cdef sf_real_series *known = parts_of(c, rows, columns)
    cdef sf_real_series *left = parts_of(a, rows, rows)
    cdef sf_real_series *right = parts_of(b, columns, columns)
    cdef sf_real_series *quadratic = NULL if e is None else parts_of(e, columns, rows)
    cdef double[::1] scratch = np.empty(2 * rows * columns)
    cdef const sf_series *run = sf_series_for(chosen_variant())
    cdef sf_environment saved
    with nogil:
        saved = enter_ieee()
        run.solve_roughly(z, known, left, right, quadratic, rows, columns, &scratch[0])
        leave_ieee(saved)
    return result
