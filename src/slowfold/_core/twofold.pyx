# cython: boundscheck=False, wraparound=False
"""Matrix arithmetic in double-double."""

from .machine cimport chosen_variant


cdef extern from "network/twofold.h" nogil:
    ctypedef struct sf_twofold:
        void (*add_row_product)(
            const double *, const double *, const double *, const double *, double *, double *,
            size_t, size_t
        ) noexcept nogil
        void (*evaluate)(
            const double *, const double *, size_t, size_t, double, double *, double *, double *
        ) noexcept nogil

    const sf_twofold *sf_twofold_for(int variant)


def add_product(
    const double[:, ::1] a_hi, const double[:, ::1] a_lo,
    const double[:, ::1] b_hi, const double[:, ::1] b_lo,
    double[:, ::1] c_hi, double[:, ::1] c_lo,
):
    """C += A B. The zeros of A cost nothing."""
    cdef Py_ssize_t i, rows = a_hi.shape[0], inner = a_hi.shape[1], width = b_hi.shape[1]
    cdef const sf_twofold *run = sf_twofold_for(chosen_variant())
    if not (
        rows == a_lo.shape[0] == c_hi.shape[0] == c_lo.shape[0]
        and inner == a_lo.shape[1] == b_hi.shape[0] == b_lo.shape[0]
        and width == b_lo.shape[1] == c_hi.shape[1] == c_lo.shape[1]
    ):
        raise ValueError("the shapes do not match")
    with nogil:
        for i in range(rows):
            run.add_row_product(
                &a_hi[i, 0], &a_lo[i, 0], &b_hi[0, 0], &b_lo[0, 0], &c_hi[i, 0], &c_lo[i, 0],
                inner, width,
            )


def evaluate(
    const double[:, ::1] terms_hi, const double[:, ::1] terms_lo, const double[::1] k,
    double[:, ::1] hi, double[:, ::1] lo, double[:, ::1] size,
):
    """Σ terms[p] kᵖ at each k, and in `size` the same sum of the terms' moduli."""
    cdef Py_ssize_t i, degree = terms_hi.shape[0] - 1, width = terms_hi.shape[1]
    cdef const sf_twofold *run = sf_twofold_for(chosen_variant())
    if not (
        0 <= degree == terms_lo.shape[0] - 1
        and k.shape[0] == hi.shape[0] == lo.shape[0] == size.shape[0]
        and width == terms_lo.shape[1] == hi.shape[1] == lo.shape[1] == size.shape[1]
    ):
        raise ValueError("the shapes do not match")
    with nogil:
        for i in range(k.shape[0]):
            run.evaluate(
                &terms_hi[0, 0], &terms_lo[0, 0], degree, width, k[i], &hi[i, 0], &lo[i, 0],
                &size[i, 0],
            )
