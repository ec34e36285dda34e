# cython: boundscheck=False, wraparound=False
"""Spectral densities of a small linear Langevin system, a vector of frequencies at a time."""

from .machine cimport chosen_variant
from .sizes cimport require_rows


cdef extern from "stochastic/response.h" nogil:
    enum:
        SF_RESPONSE_MOST

    ctypedef struct sf_response:
        void (*densities)(
            int, const double *, const double *, const double *, const double *, int, double *
        ) noexcept nogil

    const sf_response *sf_response_for(int variant)

MOST_VARIABLES = SF_RESPONSE_MOST


def densities(
    const double[:, ::1] drift,
    const double[:, ::1] diffusion,
    const double[::1] units,
    const double[::1] frequency,
    out,
):
    cdef int size = units.shape[0], count = frequency.shape[0]
    cdef double[::1] rows = out.reshape(-1).view(float)
    cdef const sf_response *run = sf_response_for(chosen_variant())
    if size > SF_RESPONSE_MOST:
        raise ValueError(f"the kernel takes at most {SF_RESPONSE_MOST} variables")
    require_rows(drift.shape[0] * drift.shape[1], size, size)
    require_rows(diffusion.shape[0] * diffusion.shape[1], size, size)
    require_rows(rows.shape[0], count, 2 * size * size)
    with nogil:
        run.densities(
            size, &drift[0, 0], &diffusion[0, 0], &units[0], &frequency[0], count, &rows[0]
        )
