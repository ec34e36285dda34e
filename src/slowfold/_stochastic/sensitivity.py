"""For how long a system survives the rounding of its drift to doubles.

That moves each frequency by eps, which tells over as many radians as the mode lasts. It turns a
free mode into one that slowly grows or decays. And where a stiff spring locks variables together,
it swamps the soft ones that hold them in place.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from operator import mul

import numpy as np

from slowfold._base.progress import progress
from slowfold._base.types import Array

from .gaussians import independence
from .transitions import ShortStep, short_length

MAX_SENSITIVITY = 1e12
GROWTH = f"round-off would grow over {MAX_SENSITIVITY:g} times"
_NUDGE = 16 * np.finfo(float).eps
_SURELY_SHORT = 2**25  # short steps, in which not even a defective mode's error grows that much
_FEW = 4  # variables, for which plain Python is quicker than a call to LAPACK
_MOST_DOUBLINGS = 600  # which span every ratio of rates that a model may have


def suspect(eigenvalues: Array, covariance: Array) -> str | None:
    """What may put a stationary system past double precision, by a quick and cautious bound."""
    damping = min([-z.real / abs(z) if z else 0.0 for z in eigenvalues.tolist()])
    if len(covariance) <= _FEW and damping * _least_independence(covariance) * MAX_SENSITIVITY >= 2:
        return None
    freedom = independence(covariance)
    if damping * freedom * MAX_SENSITIVITY >= 1:
        return None
    if freedom < max(damping, MAX_SENSITIVITY**-0.5):
        return "k is so strong, beside the wells, that"
    return "the friction (gamma) is so weak, at this k, that"


def _least_independence(covariance: Array) -> float:
    """A lower bound on `independence`, by Gershgorin's theorem."""
    rows = covariance.tolist()
    weights = [row[i] ** -0.5 for i, row in enumerate(rows) if row[i] > 0]
    if len(weights) < len(rows):
        return 0
    sums = [sum(map(mul, map(abs, row), weights)) for row in rows]
    return float(2 - max(map(mul, sums, weights)))


def stationary_covariance(drift: Array, diffusion: Array) -> Array | None:
    """The covariance after a long time; None if there is no limit that round-off could not move."""
    for _, (propagator, covariance) in zip(
        range(_MOST_DOUBLINGS), _trusted_doublings(drift, diffusion), strict=False
    ):
        if not propagator.any():
            return covariance
    return None


def horizon(drift: Array, longest: float) -> float:
    """A time up to which round-off stays small and the state finite; inf if `longest` is within."""
    time = short_length(drift)
    if longest <= time * _SURELY_SHORT:
        return math.inf
    for _ in _trusted_doublings(drift, np.zeros_like(drift)):
        if time >= longest:
            return math.inf
        time *= 2
    return time / 2


def _trusted_doublings(drift: Array, diffusion: Array) -> Iterator[tuple[Array, Array]]:
    """`ShortStep.doublings`, while a drift with other last digits gives nearly the same.

    This estimates the round-off, and does not bound it.
    """
    length = short_length(drift)
    other = drift * (1 + np.random.default_rng(0).uniform(-_NUDGE, _NUDGE, drift.shape))
    ladders = (ShortStep(x, diffusion, length).doublings() for x in (drift, other))
    for (propagator, covariance), (nudged, _) in progress(zip(*ladders, strict=True), "round-off"):
        allowed = _NUDGE / 16 * MAX_SENSITIVITY * max(1, np.abs(propagator).max())
        if not np.abs(propagator - nudged).max() < allowed:
            return
        yield propagator, covariance
