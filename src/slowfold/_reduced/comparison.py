"""How far a reduced system's law lies from the full one's."""

from __future__ import annotations

import numpy as np

from slowfold._base.progress import progress
from slowfold._base.types import Array
from slowfold._stochastic.dynamics import Dynamics
from slowfold._stochastic.gaussians import Moments, is_semidefinite, wasserstein

_BATCH = 1 << 22  # entries of the full model's covariances


def distance(
    full: Dynamics,
    reduced: Dynamics,
    t: Array,
    start: Array,
    variables: tuple[str, ...],
    remedy: str,
) -> Array:
    """The Wasserstein-2 distance in some of the reduced system's variables, from a full state."""
    kept = [full.variables.index(name) for name in reduced.variables]
    flat, error = t.reshape(-1), np.empty(t.size)
    batch = max(32, _BATCH // max(full.drift.size, 256))
    for first in progress(range(0, t.size, batch), "error"):
        times = flat[first : first + batch]
        law = _marginal(reduced, times, start[kept], variables)
        if not reduced.realizable and (lawless := times[~is_semidefinite(law.covariance)]).size:
            raise ValueError(
                f"the reduced model has no law at t = {lawless[0]:g}: it is not realizable, "
                f"and its covariance there is indefinite. {remedy}"
            )
        error[first : first + batch] = wasserstein(_marginal(full, times, start, variables), law)
    return error.reshape(t.shape)


def _marginal(system: Dynamics, t: Array, start: Array, variables: tuple[str, ...]) -> Moments:
    mean, covariance = system.moments(t, start)
    chosen = [system.variables.index(name) for name in variables]
    return Moments(mean[:, chosen], covariance[:, chosen][:, :, chosen])
