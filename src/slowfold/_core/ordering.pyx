# cython: boundscheck=False, wraparound=False
# slowfold: optimize
"""The two orders of eigenvalues, which depend on a row's values and not on how they came.

Slowest order is by decreasing real part, then increasing |Im|, then Im > 0 first. Real parts tie in
a run where no two differ by more than 4 eps of the larger modulus of the two. Lowest order is by
increasing modulus, and a run of moduli that tie likewise is in slowest order.

The sorts are by insertion, which takes linear time on a row that is nearly in order.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, hypot, sqrt

import numpy as np

ctypedef struct number:
    double re
    double im


cdef inline bint turns_slower(number a, number b) noexcept nogil:
    if fabs(a.im) != fabs(b.im):
        return fabs(a.im) < fabs(b.im)
    return a.im > b.im


cdef inline bint precedes(number a, number b, bint tied) noexcept nogil:
    if tied or a.re == b.re:
        return turns_slower(a, b)
    return a.re > b.re


cdef inline void insert(
    number *row, Py_ssize_t *places, Py_ssize_t first, Py_ssize_t at, bint tied
) noexcept nogil:
    """Moves row[at] back to its place among the sorted row[first:at]."""
    while at > first and precedes(row[at], row[at - 1], tied):
        row[at], row[at - 1] = row[at - 1], row[at]
        if places:
            places[at], places[at - 1] = places[at - 1], places[at]
        at -= 1


cdef inline bint plainly_before(number a, number b) noexcept nogil:
    return a.re - b.re > 4 * DBL_EPSILON * (fabs(a.re) + fabs(a.im) + fabs(b.re) + fabs(b.im))


cdef inline bint plainly_sorted(const number *row, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t at
    for at in range(1, size):
        if row[at - 1].re == row[at].re:
            if turns_slower(row[at], row[at - 1]):
                return False
        elif not plainly_before(row[at - 1], row[at]):
            return False
    return True


cdef inline bint ties(number a, number b) noexcept nogil:
    cdef double span = a.re - b.re, share = 4 * DBL_EPSILON
    if span == 0:
        return True
    if plainly_before(a, b):
        return False
    return span <= max(hypot(share * a.re, share * a.im), hypot(share * b.re, share * b.im))


cdef inline bint joins(const number *row, Py_ssize_t first, Py_ssize_t at) noexcept nogil:
    cdef Py_ssize_t member
    for member in range(first, at):
        if not ties(row[member], row[at]):
            return False
    return True


cdef inline void sort_slowest(number *row, Py_ssize_t *places, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t at, first = 0
    if plainly_sorted(row, size):
        return
    for at in range(1, size):
        insert(row, places, 0, at, False)
    for at in range(1, size):
        if joins(row, first, at):
            insert(row, places, first, at, True)
        else:
            first = at


cdef inline double modulus(number z) noexcept nogil:
    """The same on every machine, as hypot is not."""
    if z.im == 0:
        return fabs(z.re)
    cdef double size = fabs(z.re) + fabs(z.im), unit
    if 1e-140 < size < 1e140:
        return sqrt(z.re * z.re + z.im * z.im)
    unit = 2.0**600 if size < 1 else 2.0**-600
    z.re, z.im = z.re * unit, z.im * unit
    return sqrt(z.re * z.re + z.im * z.im) / unit


cdef inline void sort_lowest(
    number *row, Py_ssize_t *places, double *moduli, Py_ssize_t size
) noexcept nogil:
    cdef Py_ssize_t at, to, first = 0
    cdef double key
    cdef number z
    for at in range(size):
        to, z = at, row[at]
        key = modulus(z)
        while to and key < moduli[to - 1]:
            row[to], moduli[to] = row[to - 1], moduli[to - 1]
            if places:
                places[to], places[to - 1] = places[to - 1], places[to]
            to -= 1
        row[to], moduli[to] = z, key
    for at in range(1, size + 1):
        if at == size or not moduli[first] >= (1 - 4 * DBL_EPSILON) * moduli[at]:
            if at - first > 1:
                sort_slowest(row + first, places + first if places else NULL, at - first)
            first = at


cdef int sort_all(double complex[:, ::1] values, Py_ssize_t *places, str ranking) except -1:
    cdef Py_ssize_t i, size = values.shape[1]
    cdef bint by_modulus = ranking == "lowest"
    cdef double[::1] moduli = np.empty(size) if by_modulus else None
    with nogil:
        for i in range(values.shape[0] if size else 0):
            if by_modulus:
                sort_lowest(<number *>&values[i, 0], places, &moduli[0], size)
            else:
                sort_slowest(<number *>&values[i, 0], places, size)
            places = places + size if places else NULL
    return 0


def sort_rows(double complex[:, ::1] values, str ranking="slowest"):
    """Each row, in place."""
    sort_all(values, NULL, ranking)


def ranked_places(values, str ranking="slowest"):
    """The indices that sort the last axis, as `argsort` gives them. Equal values keep theirs."""
    values = np.array(values, dtype=np.complex128, order="C", ndmin=1)
    order = np.empty(values.shape, dtype=np.intp)
    if not order.size:
        return order
    size = values.shape[values.ndim - 1]
    order[...] = np.arange(size)
    cdef Py_ssize_t[::1] places = order.reshape(-1)
    sort_all(values.reshape(-1, size), &places[0], ranking)
    return order
