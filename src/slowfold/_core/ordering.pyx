# cython: boundscheck=False, wraparound=False
# slowfold: optimize
"""Slowest order: by decreasing real part, then increasing |Im|, then Im > 0 first.

Real parts tie in a run where no two differ by more than 4 eps of the larger modulus of the two.
The result depends on a row's values alone, not on the order in which they came. The sorts are
by insertion, which takes linear time on a row that is nearly in order.
"""

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs, hypot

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


cdef inline void sort_row(number *row, Py_ssize_t *places, Py_ssize_t size) noexcept nogil:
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


cdef void sort_rows(double complex[:, ::1] values, Py_ssize_t *places) noexcept nogil:
    cdef Py_ssize_t i, size = values.shape[1]
    for i in range(values.shape[0] if size else 0):
        sort_row(<number *>&values[i, 0], places + i * size if places else NULL, size)


def sort_slowest(double complex[:, ::1] values):
    """Sort each row in place."""
    with nogil:
        sort_rows(values, NULL)


def slowest_order(values):
    """The indices that sort the last axis, as `argsort` gives them. Equal values keep theirs."""
    values = np.array(values, dtype=np.complex128, order="C", ndmin=1)
    order = np.empty(values.shape, dtype=np.intp)
    if not order.size:
        return order
    size = values.shape[values.ndim - 1]
    order[...] = np.arange(size)
    cdef double complex[:, ::1] rows = values.reshape(-1, size)
    cdef Py_ssize_t[::1] places = order.reshape(-1)
    with nogil:
        sort_rows(rows, &places[0])
    return order
