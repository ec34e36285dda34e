# cython: boundscheck=False, wraparound=False, initializedcheck=False
"""The one part of a simulation that must go step by step."""

import numpy as np


def advance(
    double[:, :, :] paths,
    const double[:, :] before,
    const double[:, :, ::1] propagators,
    const double[:, :, ::1] factors,
    const Py_ssize_t[::1] kinds,
):
    """Turn standard normals z into states, in place: y[i] = Φ y[i-1] + L z[i].

    `paths` is (paths, steps, variables), and `before` holds each path's state before them. Step i
    takes Φ and the lower triangular L from row kinds[i] of `propagators` and `factors`.
    """
    cdef Py_ssize_t size = paths.shape[2], path, step, i, j
    cdef double[::1] state = np.empty(size)
    cdef const double *propagator
    cdef const double *factor
    cdef double mean, noise
    with nogil:
        for path in range(paths.shape[0]):
            for j in range(size):
                state[j] = before[path, j]
            for step in range(paths.shape[1]):
                propagator = &propagators[kinds[step], 0, 0]
                factor = &factors[kinds[step], 0, 0]
                # From the last row up, so that no normal is overwritten before its last use.
                for i in range(size - 1, -1, -1):
                    mean = noise = 0
                    for j in range(i + 1):
                        noise += factor[i * size + j] * paths[path, step, j]
                    for j in range(size):
                        mean += propagator[i * size + j] * state[j]
                    paths[path, step, i] = mean + noise
                for j in range(size):
                    state[j] = paths[path, step, j]
