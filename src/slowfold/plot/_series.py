"""The weak-coupling series beside the exact closure."""

from __future__ import annotations

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from slowfold import Oscillators, Reduction, Series
from slowfold._base.inputs import integer
from slowfold._base.text import shown
from slowfold._base.types import Array, Names

from . import _scales
from ._arguments import doubles
from ._axes import asked, finish, line, mark, opened
from ._entries import entries
from ._matplotlib import Axes
from ._sampling import Range, sweep
from ._styles import DASHED, PALE, style

_APART = 0.15  # of the axis: nearer than this, two names above it would collide


def series(
    pair: Oscillators,
    keep: Names,
    k_range: Range | None = None,
    *,
    ax: Axes | None = None,
    orders: int | Iterable[int] = (1, 2, 5, 20),
    entry: tuple[int, int] = (0, 0),
    xscale: str | None = None,
    yscale: str | None = None,
) -> Axes:
    """One entry of the closure: the truncated series against the exact, with the radius marked.

    Args:
        pair: The model. A `Network` has no series.
        keep: The kept variables, as in `Oscillators.series`.
        k_range: (from, to). By default from 0 to twice the radius, or to just past the end.
        ax: The axes to draw on. By default those of a new pyplot figure.
        orders: The orders at which the series is cut.
        entry: The row and column in the closure.
        xscale, yscale: "linear" or "log". By default "log" where the features span decades.
    """
    if not isinstance(pair, Oscillators):
        raise TypeError(
            f"pair must be an Oscillators, which alone has a series, not {type(pair).__name__}: "
            "plot.coefficients draws the exact closure of a Network"
        )
    xscale, yscale = asked(ax, xscale, yscale)
    listed: Any = orders if np.iterable(orders) else [orders]
    expansions = [pair.series(keep, order) for order in listed]
    if not expansions:
        raise ValueError("orders must hold at least one order")
    radius, end = expansions[0].radius, pair.critical_coupling(keep)
    rows, columns = expansions[0].coefficients.shape[1:]
    if doubles(entry, "entry").shape != (2,):
        raise ValueError(f"entry must be (row, column), not {shown(entry)}")
    row = integer(entry[0], "the row in entry", 0, rows - 1)
    column = integer(entry[1], "the column in entry", 0, columns - 1)
    wanted = xscale or ("linear" if k_range is None else None)
    along = sweep(pair, k_range, wanted, min(2 * radius, 1.2 * end))
    chosen = entries(pair.reduce([], keep), "closure")[row * columns + column]

    def curves(k: Array) -> Array:
        found = [pair.reduce(k, keep), *(summed(expansion, k) for expansion in expansions)]
        return np.column_stack([chosen.of(each.closure) for each in found])

    on_even = curves(along.even())
    scale = _scales.of_curves(on_even[:, :1], yscale, along.scale)
    k, found = along.refined(curves, on_even, [scale] * on_even.shape[1])

    ax = opened(ax, along.scale, scale)
    line(ax, k, found[:, 0], color=PALE, linewidth=5, label="exact")
    if np.isfinite(found[:, 0]).any():
        # The exact curve sets the scale, which a diverging sum would swamp.
        ax.margins(y=0.3)
        ax.set_ylim(ax.get_ylim())
    for n, (expansion, values) in enumerate(zip(expansions, found.T[1:], strict=True)):
        line(ax, k, values, label=f"order {expansion.order}", **style(n))
    along.label(ax)
    if radius == end:
        mark(ax, radius, "radius = $k_c$", DASHED)
    else:
        close = end <= along.stop and np.ptp(along.shares(np.array([radius, end]))) < _APART
        mark(ax, radius, "radius", DASHED, "right" if close else "center")
        mark(ax, end, "$k_c$", align="left" if close else "center")
    ax.set_ylabel(f"{chosen.name} ({chosen.unit})" if chosen.rates else chosen.name)
    return finish(ax)


def summed(expansion: Series, k: Array) -> Reduction:
    """Past its radius too, as how it fails there is the point of a picture."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* radius of convergence", RuntimeWarning)
        return expansion(k)
