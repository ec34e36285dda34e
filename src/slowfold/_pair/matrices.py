"""The full model's drift, diffusion and stationary covariance, in double precision."""

from __future__ import annotations

import numpy as np

from slowfold._base.types import Array
from slowfold._exact.polynomials import dyadic
from slowfold._pair.exact.beads import Beads
from slowfold._pair.exact.names import STATE


def _omega_sq(beads: Beads) -> list[float]:
    return [float(w * dyadic(1, 2 * beads.scale)) for w in beads.omega_sq]


def state_matrix(beads: Beads, k: Array) -> Array:
    q = np.zeros((*k.shape, len(STATE), len(STATE)))
    for bead, omega_sq in enumerate(_omega_sq(beads)):
        x, v, other = 2 * bead, 2 * bead + 1, 2 - 2 * bead
        q[..., x, v] = 1
        q[..., v, other] = k
        np.subtract(-omega_sq, q[..., v, other], out=q[..., v, x])
        q[..., v, v] = -float(beads.gamma[bead] * dyadic(1, beads.scale))
    return q


def diffusion(beads: Beads, k: Array) -> Array:
    """Each velocity is driven by its friction times the temperature."""
    d = np.zeros((*k.shape, len(STATE), len(STATE)))
    for bead, gamma in enumerate(beads.gamma):
        d[..., 2 * bead + 1, 2 * bead + 1] = gamma * dyadic(1, beads.scale) * beads.temperature
    return d


def covariance(beads: Beads, k: Array, variables: tuple[int, ...]) -> Array:
    """A block of the Gibbs covariance: T K⁻¹ for positions and T for velocities."""
    k = np.asarray(k, float)
    omega_sq, temperature = _omega_sq(beads), float(beads.temperature)
    block = np.zeros((*k.shape, len(variables), len(variables)))
    with np.errstate(under="ignore"):
        for row, variable in enumerate(variables):
            if variable % 2:
                block[..., row, row] = temperature
                continue
            # A bead feels its own spring, and the other's in series with k. Nothing cancels.
            own, other = omega_sq[variable // 2], omega_sq[1 - variable // 2]
            share = k / (k + other)
            block[..., row, row] = temperature / (own + other * share)
            if variable == 0 and 2 in variables:
                column = variables.index(2)
                block[..., row, column] = block[..., column, row] = share * block[..., row, row]
    return block
