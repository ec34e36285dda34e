# slowfold: optimize
# cython: boundscheck=False, wraparound=False, cdivision=True
"""The loops of the dense engine that are not matrix products. All run without the GIL."""

import numpy as np

from cpython.pycapsule cimport PyCapsule_GetName, PyCapsule_GetPointer
from libc.math cimport INFINITY

from .wide cimport scalar, size

ctypedef void (*gees_function)(
    const char *, const char *, void *, int *, double *, int *, int *, double *, double *,
    double *, int *, double *, int *, int *, int *
) noexcept nogil
ctypedef void (*lahqr_function)(
    int *, int *, int *, int *, int *, double *, int *, double *, double *, int *, int *,
    double *, int *, int *
) noexcept nogil


cdef void *lapack(str name) except NULL:
    from scipy.linalg import cython_lapack

    capsule = cython_lapack.__pyx_capi__[name]
    cdef const char *signature = PyCapsule_GetName(capsule)
    if not signature.endswith(b", int *, int *)"):
        raise ImportError("slowfold needs SciPy's LAPACK with 32-bit integers")
    return PyCapsule_GetPointer(capsule, signature)


def hessenberg_to_schur(double[::1, :] h, double[::1, :] u):
    """Turns H and U of a Hessenberg form into a Schur form's, by double shifts."""
    cdef lahqr_function lahqr = <lahqr_function>lapack("dlahqr")
    cdef int n = h.shape[0], yes = 1, first = 1, info
    if not 0 < n == h.shape[1] == u.shape[0] == u.shape[1]:
        raise ValueError("the shapes do not match")
    cdef double[::1] values = np.empty(2 * n)
    with nogil:
        lahqr(
            &yes, &yes, &n, &first, &n, &h[0, 0], &n, &values[0], &values[n], &first, &n,
            &u[0, 0], &n, &info,
        )
    if info:
        raise np.linalg.LinAlgError("the Schur form did not converge")


def real_schur(matrix):
    """T and U of `scipy.linalg.schur`, which would hold the GIL."""
    cdef gees_function gees = <gees_function>lapack("dgees")
    cdef double[::1, :] t = np.array(matrix, float, order="F")
    cdef int n = t.shape[0], room = 128 * n + 8192, sorted_count, info
    if not 0 < n == t.shape[1]:
        raise ValueError("the matrix must be square")
    cdef double[::1, :] u = np.empty((n, n), order="F")
    cdef double[::1] work = np.empty(room + 2 * n)
    with nogil:
        gees(
            "V", "N", NULL, &n, &t[0, 0], &n, &sorted_count, &work[room], &work[room + n],
            &u[0, 0], &n, &work[0], &room, NULL, &info,
        )
    if info:
        raise np.linalg.LinAlgError("the Schur form did not converge")
    return np.asarray(t), np.asarray(u)


cdef inline void add_multiple(
    scalar *target, const scalar *source, scalar factor, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double *parts = <double *>target
    cdef const double *given = <const double *>source
    for i in range(count):
        if scalar is double:
            target[i] += factor * source[i]
        else:  # C's own complex product tests for NaN, and so is not vectorised
            parts[2 * i] += factor.real * given[2 * i] - factor.imag * given[2 * i + 1]
            parts[2 * i + 1] += factor.real * given[2 * i + 1] + factor.imag * given[2 * i]


cdef bint merge(Py_ssize_t[::1] labels, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
    cdef Py_ssize_t i, kept = min(labels[a], labels[b]), lost = max(labels[a], labels[b])
    for i in range(labels.shape[0]):
        if labels[i] == lost:
            labels[i] = kept
    return True


def decouple(const scalar[::1, :] t, double near, double growth):
    """For upper triangular T, upper triangular Y and B with T Y = Y B, and a cluster for each row.

    B links only rows of one cluster, which is labelled by its first row. Two eigenvalues join a
    cluster if they are `near`, or if parting them would make a column of Y grow by `growth`.
    """
    cdef Py_ssize_t i, j, n = t.shape[0]
    if n != t.shape[1]:
        raise ValueError("the matrix must be square")
    dtype = np.float64 if scalar is double else np.complex128
    cdef scalar[::1, :] y = np.eye(n, dtype=dtype, order="F")
    cdef scalar[::1, :] b = np.zeros((n, n), dtype, order="F")
    cdef Py_ssize_t[::1] labels = np.arange(n, dtype=np.intp)
    cdef scalar rest, gap
    cdef double largest
    cdef bint merged = True
    with nogil:
        for j in range(n):
            for i in range(j):
                if labels[i] != labels[j] and size(t[i, i] - t[j, j]) <= near:
                    merge(labels, i, j)
        while merged:
            merged = False
            for j in range(n):
                b[j, j], largest = t[j, j], 1
                for i in range(j):
                    y[i, j] = t[i, j]
                for i in range(j - 1, -1, -1):
                    rest, gap = y[i, j], t[j, j] - t[i, i]
                    if labels[i] != labels[j] and size(rest) > growth * largest * size(gap):
                        merged = merge(labels, i, j)
                    if labels[i] == labels[j]:
                        b[i, j], y[i, j] = rest, 0
                        add_multiple(&y[0, j], &y[0, i], -rest, i)
                    else:
                        y[i, j] = rest / gap
                        largest = max(largest, size(y[i, j]))
                        add_multiple(&y[0, j], &t[0, i], y[i, j], i)
    return np.asarray(y), np.asarray(b), np.asarray(labels)


def substitute(
    const scalar[:, ::1] left, const scalar[:, ::1] right, const scalar[:, ::1] weights,
    scalar[:, ::1] p,
):
    """Overwrites F in `p` with P = weights ∘ (F + L P + P R).

    L and R are the parts of `left` and `right` above their diagonals, and their zeros are free.
    """
    cdef Py_ssize_t i, j, rows = p.shape[0], width = p.shape[1]
    if not (
        rows == left.shape[0] == left.shape[1] == weights.shape[0]
        and width == right.shape[0] == right.shape[1] == weights.shape[1]
    ):
        raise ValueError("the shapes do not match")
    cdef Py_ssize_t[::1] reach = np.zeros(width, np.intp)
    with nogil:
        for i in range(width):
            for j in range(i + 1, width):
                if right[i, j] != 0:
                    reach[i] = j - i
        for i in range(rows - 1, -1, -1):
            for j in range(i + 1, rows):
                if left[i, j] != 0:
                    add_multiple(&p[i, 0], &p[j, 0], left[i, j], width)
            for j in range(width):
                p[i, j] = p[i, j] * weights[i, j]
                add_multiple(&p[i, j] + 1, &right[j, j] + 1, p[i, j], reach[j])


def carry(double[:, ::1] digits, double base):
    """Brings every row of integers but the last within ±base/2, by carrying into the next."""
    cdef Py_ssize_t place, i
    cdef double carried, rounder = 1.5 * 2.0**52 * base, unit = 1 / base
    with nogil:
        for place in range(digits.shape[0] - 1):
            for i in range(digits.shape[1]):
                carried = (digits[place, i] + rounder) - rounder
                digits[place, i] -= carried
                digits[place + 1, i] += carried * unit


def match(const double complex[:, ::1] wanted, const double complex[:, ::1] offered):
    """In each row, where the nearest of `offered` stands for each of `wanted`, none twice."""
    cdef Py_ssize_t row, i, j, best, count = wanted.shape[1], choices = offered.shape[1]
    if wanted.shape[0] != offered.shape[0] or count > choices:
        raise ValueError("the shapes do not match")
    cdef Py_ssize_t[:, ::1] found = np.empty((wanted.shape[0], count), np.intp)
    cdef unsigned char[::1] taken = np.empty(choices, np.uint8)
    cdef double distance, least
    with nogil:
        for row in range(wanted.shape[0]):
            taken[:] = 0
            for i in range(count):
                best, least = -1, INFINITY
                for j in range(choices):
                    distance = size(wanted[row, i] - offered[row, j])
                    if not taken[j] and (best < 0 or distance < least):
                        best, least = j, distance
                found[row, i], taken[best] = best, 1
    return np.asarray(found)
