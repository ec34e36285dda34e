"""How values are laid along an axis."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from slowfold._base.inputs import choice
from slowfold._base.types import Array

from ._matplotlib import Axes

_DECADES = 100  # sizes that differ by this factor span decades
_FLAT = 20  # a curve that is this many times lower than the axis is tall seems to be 0
_MOST_RATIO = 1e12  # of the sizes that an axis through 0 resolves
_BESIDE = 0.1  # of the abscissa
# matplotlib's measure of the linear part of "symlog". Any other puts a corner in every curve.
LINSCALE = float(0.9 / np.log(10))


@dataclass(frozen=True)
class Scale:
    """One of matplotlib's scales. "symlog" is linear up to `threshold`, and serves either sign."""

    name: str
    threshold: float = 0.0

    def position(self, values: Array, inverse: bool = False) -> Array:
        """Where they are drawn; or the `inverse`, the values that are drawn at these positions."""
        from matplotlib.scale import LogTransform, SymmetricalLogTransform

        if self.name == "linear":
            return values
        transform: Any = LogTransform(10, "mask")
        if self.name == "symlog":
            transform = SymmetricalLogTransform(10, self.threshold, LINSCALE)
        with np.errstate(all="ignore"):
            found = (transform.inverted() if inverse else transform).transform(np.ravel(values))
        return np.reshape(found, np.shape(values))

    def between(self, first: Array, last: Array, fraction: Array) -> Array:
        """The values that far along a straight line on this scale."""
        positions = (1 - fraction) * self.position(first) + fraction * self.position(last)
        return self.position(positions, inverse=True)


LINEAR, LOG = Scale("linear"), Scale("log")


def told(value: str | None, name: str, ax: Axes | None) -> str | None:
    """The scale that argument `name` asks for, or that the axes have; None if it is free."""
    if value is not None:
        return choice(value, name, ("linear", "log"))
    if ax is None:
        return None
    if (ax.get_xscale() if name == "xscale" else ax.get_yscale()) in ("log", "symlog"):
        return "log"
    return "linear" if ax.has_data() else None


def spans_decades(sizes: Array) -> bool:
    sizes = sizes[sizes > 0]
    return bool(sizes.size and sizes.max() >= _DECADES * sizes.min())


def decade_below(size: float) -> float:
    return float(10.0 ** np.floor(np.log10(size)))


def of_points(points: Array, wanted: str | None) -> Scale:
    """For increasing points >= 0 that the caller chose: the scale on which they are more even."""

    def unevenness(positions: Array) -> float:
        steps = np.diff(positions)
        return float(np.ptp(steps) / steps.max()) if steps.any() else np.inf

    positive = points[points > 0]
    if wanted is None and unevenness(np.log(positive)) < unevenness(positive) - 1e-9:
        wanted = "log"
    if wanted != "log" or not positive.size:
        return LINEAR
    return LOG if points[0] > 0 else Scale("symlog", decade_below(positive[0]))


def of_curves(values: Array, wanted: str | None, across: Scale = LINEAR) -> Scale:
    """For curves (columns) at evenly spread points: logarithmic if their sizes span decades."""
    sizes = [abs(curve[np.isfinite(curve) & (curve != 0)]) for curve in values.T]
    sizes = [curve for curve in sizes if curve.size]
    if wanted == "linear" or not sizes:
        return LINEAR
    # A curve that starts from 0 spans decades too, but only a logarithmic abscissa shows them.
    one_sign = not ((values > 0).any() and (values < 0).any())
    flat = across != LINEAR and _mostly_flat(values)
    shares = [0.1, 0.9] if flat or (one_sign and across != LINEAR) else [0.7]
    usual = np.concatenate([np.quantile(curve, shares) for curve in sizes])
    if wanted is None and not flat and not spans_decades(usual):
        return LINEAR
    smallest = min(curve.min() for curve in sizes)
    if not (values <= 0).any() and smallest > usual.min() / _DECADES:
        return LOG
    if one_sign and not (values == 0).any():
        return Scale("symlog", decade_below(max(smallest, usual.min() / _DECADES) / 2))
    least = max(usual.min(), usual.max() / _MOST_RATIO)
    return Scale("symlog", max(decade_below(least), _beside_zero(values)))


def _beside_zero(values: Array) -> float:
    """A threshold below which every curve is straight as it passes 0, and so is no cliff."""
    reach, sizes = max(2, round(_BESIDE * len(values))), [0.0]
    for curve in values.T:
        rows = np.flatnonzero(np.isfinite(curve) & (curve != 0))
        for n in np.flatnonzero(np.diff(np.sign(curve[rows]))):
            sides = [abs(curve[side[:reach]]) for side in (rows[n::-1], rows[n + 1 :])]
            rising = [side.max() for side in sides if side.max() > side[0]]  # not from a pole
            sizes.append(min(rising, default=0.0))
    return decade_below(5 * max(sizes)) if max(sizes) else 0.0


def _mostly_flat(values: Array) -> bool:
    """Whether on a linear axis all the curves would seem to be 0 for half their length."""
    outline = np.fmax.reduce(abs(values), axis=1)
    middle, top = np.quantile(outline[np.isfinite(outline)], [0.5, 0.98])
    return bool(0 < _FLAT * middle < top)
