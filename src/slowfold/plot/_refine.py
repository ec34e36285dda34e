"""Adds points to curves until the straight lines between them are true."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from ._arguments import Array
from ._scales import Scale

Curves = Callable[[Array], Array]  # from points (n,) to values (n, curves), NaN where there is none

_TOLERANCE = 0.003  # where it is tested, which leaves room for the promised 1% elsewhere
_ROUNDING = 1e-13  # of a curve's size: a smaller wiggle is not resolved
_THIRDS = np.array([[1 / 3], [2 / 3]])  # a midpoint alone would pass any S-shaped stretch
_DEPTH = 24
_MOST_POINTS = 50_000


def refined(
    curves: Curves, x: Array, y: Array, across: Scale, up: Sequence[Scale]
) -> tuple[Array, Array]:
    """`x` and `y = curves(x)`, with as many points between as the curves need.

    `up` has a scale for each curve. A feature that is narrower than the steps of `x`, and has no
    flanks, must be among `x` already.
    """
    allowed = _allowance(y, up)
    open_steps = np.arange(len(x) - 1)
    for _ in range(_DEPTH):
        with np.errstate(all="ignore"):
            inner = across.between(x[open_steps], x[open_steps + 1], _THIRDS)
        edges = np.vstack([x[open_steps], inner, x[open_steps + 1]])
        divisible = (np.diff(edges, axis=0) > 0).all(axis=0)
        open_steps, inner = open_steps[divisible], inner[:, divisible]
        if not open_steps.size:
            break
        if len(x) + inner.size > _MOST_POINTS:
            warnings.warn(
                "the curves have more detail than can be drawn, and may be off by over 1% between "
                "their points: narrow the range",
                RuntimeWarning,
                stacklevel=4,
            )
            break
        found = curves(inner.ravel()).reshape(*inner.shape, -1)
        wrong = _misses(y[open_steps], y[open_steps + 1], found, up, allowed)
        places = np.repeat(open_steps + 1, 2)
        x = np.insert(x, places, inner.T.ravel())
        y = np.insert(y, places, found.swapaxes(0, 1).reshape(len(places), -1), axis=0)
        moved = open_steps + 2 * np.arange(len(open_steps))
        open_steps = (moved[wrong, None] + np.arange(3)).ravel()
    return x, y


def _allowance(y: Array, up: Sequence[Scale]) -> Callable[[Array], Array]:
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
        on_linear = np.maximum(np.clip(size, height / 100, height), outside)
        share = _TOLERANCE * np.where(linear, on_linear, np.maximum(size, thresholds))
        return np.asarray(share + _ROUNDING * size)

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
