"""The full model's drift, diffusion and stationary covariance, in double precision."""

from __future__ import annotations

import numpy as np

from slowfold._base.types import Array
from slowfold._pair.exact.names import STATE
from slowfold._pair.exact.parameters import Parameters


def system(beads: Parameters, k: Array) -> tuple[Array, Array, Array]:
    """All three."""
    whole = tuple(range(len(STATE)))
    return state_matrix(beads, k), diffusion(beads, k), covariance(beads, k, whole)


def state_matrix(beads: Parameters, k: Array) -> Array:
    q = np.zeros((*k.shape, len(STATE), len(STATE)))
    k = _as_doubles(k)
    for bead in range(2):
        x, v, other = 2 * bead, 2 * bead + 1, 2 - 2 * bead
        q[..., x, v] = 1
        q[..., v, other] = k
        q[..., v, x] = -beads.omega_sq(bead) - k
        q[..., v, v] = -float(beads.gamma[bead])
    return q


def diffusion(beads: Parameters, k: Array) -> Array:
    """Each velocity is driven by its friction times the temperature."""
    d = np.zeros((*k.shape, len(STATE), len(STATE)))
    for bead, gamma in enumerate(beads.gamma):
        d[..., 2 * bead + 1, 2 * bead + 1] = beads.temperature(gamma)
    return d


def covariance(beads: Parameters, k: Array, variables: tuple[int, ...]) -> Array:
    """A block of the Gibbs covariance: T K⁻¹ for positions and T for velocities."""
    omega_sq, temperature = (beads.omega_sq(0), beads.omega_sq(1)), beads.temperature()
    block = np.zeros((*k.shape, len(variables), len(variables)))
    k = _as_doubles(k)
    for row, variable in enumerate(variables):
        if variable % 2:
            block[..., row, row] = temperature
            continue
        # A bead feels its own spring, and the other's in series with k. Nothing cancels.
        own, other = omega_sq[variable // 2], omega_sq[1 - variable // 2]
        share = k / (k + other)
        block[..., row, row] = variance = temperature / (own + other * share)
        if variable == 0 and 2 in variables:
            column = variables.index(2)
            block[..., row, column] = block[..., column, row] = share * variance
    return block


def _as_doubles(k: Array) -> Array:
    """A lone k as a scalar, whose arithmetic is ten times quicker."""
    return np.asarray(k, float)[()]
