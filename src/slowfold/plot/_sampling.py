"""The couplings at which a curve is drawn."""

from __future__ import annotations

import reprlib
from collections.abc import Sequence

import numpy as np

from slowfold import Model, Reduction

from ._arguments import Array, doubles
from ._refine import Curves, refined
from ._scales import LINEAR

Range = Sequence[float] | Array

MARGIN = 1.4  # a default range goes this far past the last feature that it shows
_EVEN_POINTS = 301
_FOLD_POINTS = 60  # on each side


def require_model(pair: object) -> None:
    if not isinstance(pair, Model):
        raise TypeError(f"pair must be an Oscillators or a Network, not {type(pair).__name__}")


def checked_range(k_range: Range) -> tuple[float, float]:
    ends = doubles(k_range, "k_range")
    if ends.shape != (2,) or not 0 <= ends[0] < ends[1] <= 1e300:
        raise ValueError(
            f"k_range must be (from, to) with 0 <= from < to <= 1e300, not {reprlib.repr(k_range)}"
        )
    return float(ends[0]), float(ends[1])


def default_range(pair: Model[Reduction]) -> tuple[float, float]:
    """Past the critical points, except any so far out that it would hide the first."""
    folds = [point.k for point in pair.critical_points()]
    if not folds:
        slow, fast = pair.eigenvalues(0.0).reshape(-1, 2).T  # ω² and γ/2 of each bead
        return 0.0, float(max(*abs(slow * fast), *abs((slow + fast) / 2) ** 2))
    return 0.0, MARGIN * max(k for k in folds if k <= 30 * folds[0])


def couplings(pair: Model[Reduction], start: float, stop: float) -> Array:
    """An even grid, and about each fold one that is even in sqrt|k - k_c|, as the curves are."""
    offsets = (stop - start) / 8 * np.linspace(0, 1, _FOLD_POINTS) ** 2
    folds = [0.0, *(point.k for point in pair.critical_points())]  # critical damping folds at 0
    near = [fold + side * offsets for fold in folds for side in (-1, 1)]
    k = np.unique(np.concatenate([np.linspace(start, stop, _EVEN_POINTS), *near]))
    return k[(start <= k) & (k <= stop)]


def sampled(pair: Model[Reduction], start: float, stop: float, curves: Curves) -> Array:
    """Couplings between which each of the curves is straight."""
    k = couplings(pair, start, stop)
    values = curves(k)
    return refined(curves, k, values, LINEAR, [LINEAR] * values.shape[1])[0]
