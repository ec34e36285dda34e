"""Adds points to curves until the straight lines between them are true."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from slowfold._base.types import Array

from ._arguments import warn
from ._scales import Scale

Curves = Callable[[Array], Array]  # from points (n,) to values (n, curves), NaN where there is none

_FLOOR = 0.01  # on a linear axis, the share of a curve's height below which errors are absolute
_ROUNDING = 1e-13  # of a curve's size: a smaller wiggle is not resolved
_THIRDS = np.array([[1 / 3], [2 / 3]])  # a midpoint alone would pass any S-shaped stretch
_MOST_VALUES = 10_000_000
_TOO_FINE = (
    "the curves have more detail than can be drawn, and may be off by over 1% between their "
    "points: narrow the range"
)


@dataclass(frozen=True)
class Effort:
    first_points: int  # of the even grid to start from
    depth: int  # how often a step may be cut in three
    tolerance: float  # where a step is tested; those points are kept, which leaves less between
    most_points: int  # where to give up, with a warning

    @property
    def finest(self) -> float:
        """As a share of the axis, a step that only a jump or a singularity brings about."""
        return 2 / (self.first_points - 1) / 3.0 ** min(self.depth, 20)


FINE = Effort(first_points=101, depth=24, tolerance=0.003, most_points=50_000)
COARSE = Effort(first_points=13, depth=8, tolerance=0.01, most_points=3_000)  # for costly points


def refined(
    curves: Curves,
    x: Array,
    y: Array,
    across: Scale,
    up: Sequence[Scale],
    *,
    noise: Array | float = 0.0,
    effort: Effort = FINE,
) -> tuple[Array, Array]:
    """`x` and `y = curves(x)`, with as many points between as the curves need.

    `up` has a scale for each curve, and `noise` an error that is of no account. A feature that is
    narrower than the steps of `x`, and has no flanks, must be among `x` already.
    """
    allowed = _allowance(y, up, noise, effort.tolerance)
    open_steps = np.arange(len(x) - 1)
    for _ in range(effort.depth):
        with np.errstate(all="ignore"):
            inner = across.between(x[open_steps], x[open_steps + 1], _THIRDS)
        edges = np.vstack([x[open_steps], inner, x[open_steps + 1]])
        divisible = (np.diff(edges, axis=0) > 0).all(axis=0)
        open_steps, inner = open_steps[divisible], inner[:, divisible]
        if not open_steps.size:
            break
        if len(x) + inner.size > min(effort.most_points, _MOST_VALUES / y.shape[1]):
            warn(_TOO_FINE, RuntimeWarning)
            break
        found = curves(inner.ravel()).reshape(*inner.shape, -1)
        wrong = _misses(y[open_steps], y[open_steps + 1], found, up, allowed)
        places = np.repeat(open_steps + 1, 2)
        x = np.insert(x, places, inner.T.ravel())
        y = np.insert(y, places, found.swapaxes(0, 1).reshape(len(places), -1), axis=0)
        moved = open_steps + 2 * np.arange(len(open_steps))
        open_steps = (moved[wrong, None] + np.arange(3)).ravel()
    return x, y


def _allowance(
    y: Array, up: Sequence[Scale], noise: Array | float, tolerance: float
) -> Callable[[Array], Array]:
    """How far a line may be from a true value.

    It is relative. On a linear axis it is also within the same share of the curve's height, and
    stays finite through 0.
    """
    known = np.ma.masked_invalid(y)
    low, high = known.min(axis=0).filled(0), known.max(axis=0).filled(0)
    height = high - low
    linear = np.array([scale.name == "linear" for scale in up])
    thresholds = np.array([scale.threshold for scale in up])

    def allowed(true: Array) -> Array:
        size, outside = abs(true), np.maximum(low - true, true - high)
        on_linear = np.maximum(np.clip(size, _FLOOR * height, height), outside)
        share = tolerance * np.where(linear, on_linear, np.maximum(size, thresholds))
        return np.asarray(share + _ROUNDING * size + noise)

    return allowed


def _misses(
    first: Array, last: Array, found: Array, up: Sequence[Scale], allowed: Callable[[Array], Array]
) -> Array:
    """Which steps draw a line that misses what was found inside, or hold the end of a curve."""
    drawn = np.empty_like(found)
    with np.errstate(all="ignore"):
        for scale in set(up):
            own = [scale == other for other in up]
            drawn[..., own] = scale.between(first[:, own], last[:, own], _THIRDS[..., None])
        off = (abs(drawn - found) > allowed(found)).any(axis=0)
    present = np.isfinite([first, *found, last])
    return np.asarray((off | (present != present[0]).any(axis=0)).any(axis=1))
