"""A model's eigenvalues along a sweep, named and styled alike in every plot of them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np

from slowfold import Model, Reduction
from slowfold._base.inputs import choice, integer
from slowfold._base.ranking import RANKINGS, are_rigid, without_rigid
from slowfold._base.types import Array, Ranking
from slowfold._landmarks import is_large

from . import _scales
from ._axes import line, ring
from ._matplotlib import Axes
from ._sampling import Sweep, unjoined
from ._scales import LINEAR, Scale
from ._styles import MARKERS, PALE, SAFE_COLOURS, colour, merged

View = tuple[str, str]  # what runs across and up: "k", or one of PARTS
PARTS = {
    "real": r"Re $\lambda$",
    "imag": r"Im $\lambda$",
    "damping": r"damping ratio $-\mathrm{Re}\,\lambda\,/\,|\lambda|$",
}

_DEFAULT_COUNT = 16  # that can be told apart
_ROUND_OFF = 1e-7  # how far the inputs' round-off may move a rigid mode, beside the fastest
_MARK_SPACING = 0.3  # along a branch, as a share of the axes
_BESIDE_FOLD = 1e-6  # how far rounding k may move an eigenvalue there, as a share of it
_BEHIND: dict[str, Any] = {"color": PALE, "linewidth": 0.8, "zorder": 1.5}
_NARROW = 0.1  # a band of frequencies, as a share of the highest


def component(eigenvalues: Array, part: str) -> Array:
    """One of PARTS. At 0 there is no damping ratio."""
    if part != "damping":
        return np.asarray(getattr(eigenvalues, part))
    with np.errstate(invalid="ignore"):
        return np.asarray(-eigenvalues.real / abs(eigenvalues))


@dataclass(frozen=True)
class Branches:
    """`values` has a row for each name. Copies have one row, which bears all their names."""

    sweep: Sweep
    k: Array
    values: Array
    names: list[str]
    scales: dict[str, Scale]  # of the parts that are drawn
    order: Ranking | None  # None if they are the named branches
    title: str | None

    def along(self, n: int, part: str) -> Array:
        return self.k if part == "k" else component(self.values[n], part)

    def draw(
        self, ax: Axes, n: int, view: View, shown: Array, bare: Array | None = None, **look: Any
    ) -> None:
        """Branch n, at the points where `shown` is true, with no markers where `bare` is."""
        x, y = (self.along(n, part) for part in view)
        steps = np.nan_to_num(np.hypot(*(np.diff(self.shares(part)[n]) for part in view)))
        gaps = self.sweep.gaps(self.k, steps)
        if len(self.names) > SAFE_COLOURS:  # among so many, colour is not enough
            # The golden ratio staggers the marks of branches that run together.
            passed = np.floor(np.append(0, steps.cumsum()) / _MARK_SPACING + n * 0.382 + 0.5)
            marked = np.diff(passed, prepend=passed[0]) > 0
            marked[len(marked) // 2] |= not marked.any()
            marked &= True if bare is None else ~bare
            look["marker"], look["markersize"] = MARKERS[n % len(MARKERS)], 4.5
            look["markevery"] = np.flatnonzero(np.insert(marked, gaps, False)).tolist()
        line(ax, *unjoined(x, np.where(shown, y, np.nan), gaps), color=colour(n), **look)

    def shares(self, part: str) -> Array:
        """Where each value is drawn along an axis, in units of the axis's length."""
        if part == "k":
            return np.broadcast_to(self.sweep.shares(self.k), self.values.shape)
        positions = self.scales[part].position(component(self.values, part))
        ends = np.fmin.reduce(positions, None), np.fmax.reduce(positions, None)
        return np.asarray(positions / (np.ptp((part == "imag" and self.upper_band) or ends) or 1))

    @property
    def upper_band(self) -> tuple[float, float] | None:
        """The range of Im λ > 0, if it is so narrow that its mirror image would flatten it."""
        if self.scales.get("imag") != LINEAR:
            return None
        low, high = abs(self.values.imag).min(), abs(self.values.imag).max()
        return (low, high) if 0 < high - low < _NARROW * high else None

    def label(self, n: int) -> str:
        """For the legend, which leaves out a branch that is out of view."""
        hidden = self.upper_band and (self.values[n].imag < 0).all()
        return f"_{self.names[n]}" if hidden else self.names[n]

    def frame(self, ax: Axes, part: str) -> None:
        ax.set_ylabel(PARTS[part])
        if band := self.upper_band:
            margin = (band[1] - band[0]) / 10
            ax.set_ylim(band[0] - margin, band[1] + margin)
            ax.set_ylabel(r"Im $\lambda$ (conjugates not shown)")


def branches(
    model: Model[Reduction],
    sweep: Sweep,
    wanted: Mapping[str, str | None],
    count: int | None = None,
    order: Ranking | None = None,
) -> Branches:
    """The named branches, or the first `count` in `order`. `wanted` has each part's scale."""
    size, title = len(model.variables) - model.rigid, None
    if count is None and order is None and not is_large(model):
        names = list(model.branches)
    else:
        order = "slowest" if order is None else choice(order, "order", RANKINGS)
        count = min(_DEFAULT_COUNT, size) if count is None else integer(count, "count", 1, size)
        names = [f"{order}{n + 1}" for n in range(count)]
        title = f"{count} of {size}{' internal' * bool(model.rigid)}"
    parts = list(dict.fromkeys(["real", "imag", *wanted]))

    def columns(k: Array) -> Array:
        found = model.eigenvalues(k, order=order or "branch")
        if order:
            found = without_rigid(found, model.rigid)[:, :count]
        else:  # a rigid mode's round-off would set the scale, and have a damping ratio
            is_tiny = abs(found) < _ROUND_OFF * abs(found).max(axis=1, keepdims=True)
            found = np.where(is_tiny & are_rigid(found, model.rigid), 0, found)
        return np.hstack([component(found, part) for part in parts])

    first = columns(sweep.even())
    on_even = dict(zip(parts, np.hsplit(first, len(parts)), strict=True))
    scales = {p: _scales.of_curves(on_even[p], wanted[p], sweep.scale) for p in wanted}
    up = [scales.get(part, LINEAR) for part in parts for _ in names]
    sizes = np.hypot(on_even["real"], on_even["imag"]).max(axis=0)
    units = {part: np.ones(len(names)) if part == "damping" else sizes for part in wanted}
    noise = 8 * np.finfo(float).eps * np.hstack([units.get(p, sizes + np.inf) for p in parts])
    k, found = sweep.refined(columns, first, up, noise)
    real, imag, *_ = np.hsplit(found, len(parts))
    curves = merged(dict(zip(names, (real + 1j * imag).T, strict=True)))
    return Branches(sweep, k, np.array(list(curves.values())), list(curves), scales, order, title)


def ring_critical_points(ax: Axes, model: Model[Reduction], found: Branches, view: View) -> None:
    """Rings them. One of the first few may pass its place to another branch before it meets a
    third, so then all the branches are drawn in grey behind, where they are in view."""
    along = found.sweep
    every = model.critical_points() if along.landmarks.collisions.size else ()
    points = [point for point in every if along.start <= point.k <= along.stop]
    k = np.array([point.k for point in points])
    eigenvalues = np.array([point.eigenvalue for point in points], complex)
    ringed = k > 0
    if points and found.order:
        speed: Any = abs if found.order == "lowest" else lambda values: -values.real
        fastest, own = speed(found.values).max(axis=0), speed(eigenvalues)
        is_drawn = (speed(model.eigenvalues(found.k)) <= fastest[:, None]).any(axis=0)
        drawn = set(compress(model.branches, is_drawn))
        met = own[[not drawn.isdisjoint(point.branches) for point in points]]
        ringed = own <= met.max(initial=fastest.max())
        slack = _BESIDE_FOLD * abs(eigenvalues)
        if (own > fastest[np.searchsorted(found.k, k)] + slack)[ringed].any():
            _draw_behind(ax, model, found, view)
    if ringed.any():
        x, y = (k if part == "k" else component(eigenvalues, part) for part in view)
        ring(ax, x[ringed], y[ringed], "critical point")


def _draw_behind(ax: Axes, model: Model[Reduction], found: Branches, view: View) -> None:
    wanted = {part: "linear" if s == LINEAR else "log" for part, s in found.scales.items()}
    every, limits = branches(model, found.sweep, wanted), ax.dataLim.frozen()
    for n in range(len(every.names)):
        line(ax, *(every.along(n, part) for part in view), **_BEHIND)
    line(ax, [], [], label="faster", **_BEHIND)
    ax.dataLim.set(limits)
