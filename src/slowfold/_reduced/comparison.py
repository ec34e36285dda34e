"""How far a reduced system's law lies from the full one's."""

from __future__ import annotations

import numpy as np

from slowfold._base.types import Array
from slowfold._stochastic.dynamics import Dynamics
from slowfold._stochastic.gaussians import Moments, is_semidefinite, wasserstein

from .selection import oscillator

_BATCH = 1 << 18  # entries of the full model's covariances


def distance(full: Dynamics, reduced: Dynamics, t: Array, start: Array) -> Array:
    """The Wasserstein-2 distance in the reduced system's variables, from a full state."""
    kept = [full.variables.index(name) for name in reduced.variables]
    flat, error = t.reshape(-1), np.empty(t.size)
    batch = max(1, _BATCH // full.drift.size)
    for first in range(0, t.size, batch):
        part = slice(first, first + batch)
        law = _law(reduced, flat[part], start[kept])
        error[part] = wasserstein(_marginal(full.moments(flat[part], start), kept), law)
    return error.reshape(t.shape)


def _marginal(law: Moments, variables: list[int]) -> Moments:
    return Moments(law.mean[:, variables], law.covariance[:, variables][:, :, variables])


def _law(reduced: Dynamics, t: Array, start: Array) -> Moments:
    moments = reduced.moments(t, start)
    if not reduced.realizable:
        lawless = t[~is_semidefinite(moments.covariance)]
        if lawless.size:
            raise ValueError(
                f"the reduced model has no law at t = {lawless[0]:g}: it is not realizable, "
                f"and its covariance there is indefinite. {remedy(reduced.variables)}"
            )
    return moments


def remedy(keep: tuple[str, ...]) -> str:
    """What to do about a reduction that has no real noise."""
    if oscillator(keep):
        return 'Pass noise="position" or noise="velocity" to reduce, or noise="projected".'
    return 'Pass noise="projected" to reduce, choose other modes, or keep one position.'
