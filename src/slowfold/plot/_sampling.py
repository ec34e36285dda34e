"""The range of k that a plot shows, its scale, and the couplings at which curves are drawn."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from slowfold import Model, Reduction
from slowfold._base.text import shown
from slowfold._base.types import Array
from slowfold._landmarks import Landmarks, default_range, is_large, landmarks

from ._arguments import doubles
from ._matplotlib import Axes
from ._refine import COARSE, FINE, Curves, Effort, refined
from ._scales import LINEAR, LOG, Scale, decade_below, spans_decades

Range = Sequence[float] | Array

_CROWDED = 50  # features that end this many times below the top of a range need a logarithm
_JUMP = 0.05  # of the axes
_FOLD_OFFSETS = 9.0 ** -np.arange(2, 13)  # as shares of its k


@dataclass(frozen=True)
class Sweep:
    """An axis of k."""

    start: float
    stop: float
    scale: Scale
    landmarks: Landmarks
    effort: Effort

    def label(self, ax: Axes) -> None:
        ax.set(xlim=(self.start, self.stop), xlabel="coupling $k$")

    def even(self) -> Array:
        """Couplings that are evenly spread along the axis."""
        shares = np.linspace(0, 1, self.effort.first_points)
        k = self.scale.between(np.array(self.start), np.array(self.stop), shares)
        return np.unique([self.start, *np.clip(k[1:-1], self.start, self.stop), self.stop])

    def shares(self, k: Array) -> Array:
        """How far along the axis these couplings lie, from 0 to 1."""
        first, last = self.scale.position(np.array([self.start, self.stop]))
        return np.asarray((self.scale.position(k) - first) / (last - first))

    def refined(
        self, curves: Curves, on_even: Array, up: Sequence[Scale], noise: Array | float = 0.0
    ) -> tuple[Array, Array]:
        """Couplings between which the curves are straight, and their values there."""
        k, values = self.even(), on_even
        # A window between two folds can be narrower than any grid.
        marks = np.append(self.landmarks.collisions, self.landmarks.bends)[:, None]
        near = (marks * (1 + np.concatenate([-_FOLD_OFFSETS, [0], _FOLD_OFFSETS]))).ravel()
        near = np.setdiff1d(near[(self.start < near) & (near < self.stop)], k)
        if near.size:
            order = np.argsort(np.append(k, near))
            k, values = np.append(k, near)[order], np.vstack([values, curves(near)])[order]
        return refined(curves, k, values, self.scale, up, noise=noise, effort=self.effort)

    def gaps(self, k: Array, steps: Array) -> Array:
        """The points before which a curve jumps, given its steps as shares of the axes."""
        unresolved = np.diff(self.shares(k)) < self.effort.finest
        return np.flatnonzero((abs(steps) > _JUMP) & unresolved) + 1


def unjoined(x: Array, y: Array, gaps: Array) -> tuple[Array, Array]:
    return np.insert(x, gaps, x[gaps]), np.insert(y, gaps, np.nan)


def sweep(
    model: Model[Reduction],
    k_range: Range | None,
    wanted: str | None,
    last: float = math.inf,
    margin: float = 1.0,
) -> Sweep:
    """Over `k_range`; or else over the model's default range, or to `margin` times `last`."""
    found = landmarks(model)
    if k_range is None:
        start, stop = map(float, default_range(model, wanted == "log"))
        if has_end := 0 < last < math.inf:
            start, stop = min(start, last / 100), margin * last
        # Among the many exceptional points of a network, a few small ones are no reason.
        early = min([found.sizes[np.count_nonzero(found.sizes < stop) // 4], *found.collisions[:1]])
        logarithmic = wanted == "log" if wanted else _CROWDED * early < stop
        if logarithmic and has_end:  # where a margin takes a larger factor to show
            stop *= 1 + 3 * (margin - 1)
    else:
        ends, early = doubles(k_range, "k_range"), found.sizes[0]
        if ends.shape != (2,) or not 0 <= ends[0] < ends[1] <= 1e300:
            raise ValueError(
                f"k_range must be (from, to) with 0 <= from < to <= 1e300, not {shown(k_range)}"
            )
        start, stop = ends.tolist()
        logarithmic = wanted == "log" if wanted else spans_decades(ends)
    scale = LOG if logarithmic else LINEAR
    if logarithmic and not start:
        scale = Scale("symlog", decade_below(min(early, stop / 10)))
    return Sweep(start, stop, scale, found, COARSE if is_large(model) else FINE)
