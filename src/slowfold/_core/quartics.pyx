# cython: boundscheck=False, wraparound=False
"""Calls the kernels of any quartic. Each call returns the rows that it left unsettled."""

import numpy as np

from libc.stdint cimport uint8_t

from .machine cimport chosen_variant, enter_ieee, leave_ieee
from .sizes cimport require_rows


cdef extern from "quartic/quartics.h" nogil:
    ctypedef struct sf_quartics:
        int (*roots)(const double *, int, double *, int *) noexcept nogil
        int (*classify)(
            const double *, int, double *, double *, double *, uint8_t *, int *
        ) noexcept nogil

    const sf_quartics *sf_quartics_for(int variant)


def quartic_roots(const double[::1] rows, double[::1] out):
    cdef int n = rows.shape[0] // 5, count
    cdef int[::1] unsettled = np.empty(n, np.intc)
    cdef const sf_quartics *run = sf_quartics_for(chosen_variant())
    require_rows(rows.shape[0], n, 5)
    require_rows(out.shape[0], n, 8)
    with nogil:
        saved = enter_ieee()
        count = run.roots(&rows[0], n, &out[0], &unsettled[0])
        leave_ieee(saved)
    return np.array(unsettled[:count])


def classify_quartics(
    const double[::1] rows, uint8_t[::1] kinds, double[::1] delta, double[::1] p, double[::1] d
):
    cdef int n = kinds.shape[0], count
    cdef int[::1] unsettled = np.empty(n, np.intc)
    cdef const sf_quartics *run = sf_quartics_for(chosen_variant())
    require_rows(rows.shape[0], n, 5)
    require_rows(delta.shape[0], n, 1)
    require_rows(p.shape[0], n, 1)
    require_rows(d.shape[0], n, 1)
    with nogil:
        saved = enter_ieee()
        count = run.classify(
            &rows[0], n, &delta[0], &p[0], &d[0], &kinds[0], &unsettled[0]
        )
        leave_ieee(saved)
    return np.array(unsettled[:count])
