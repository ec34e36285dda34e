"""A reduction's coefficients against k, exact or from the weak-coupling series."""

from __future__ import annotations

import math
import reprlib
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from slowfold import Model, Oscillators, Reduction

from . import _sampling
from ._arguments import Array, Names, choice, doubles, index
from ._axes import axes_or_new, finish, label_coupling, line, mark_coupling
from ._styles import DASHED, PALE, style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FIELDS = ("closure", "drift", "diffusion", "covariance")


def coefficients(
    pair: Model[Reduction],
    keep: Names,
    k_range: _sampling.Range | None = None,
    *,
    ax: Axes | None = None,
    field: str = "closure",
    modes: Names | None = None,
    continuation: bool = False,
) -> Axes:
    """The entries of one matrix of a reduction, named as in the paper, with its end marked.

    Args:
        pair: The model.
        keep: The kept variables, as in `Oscillators.reduce`.
        k_range: (from, to). By default from 0 to a little past the end of the reduction.
        ax: The axes to draw on. By default those of a new pyplot figure.
        field: "closure", "drift", "diffusion" or "covariance".
        modes: The kept branches, as in `Oscillators.reduce`.
        continuation: Go on past the end, with the real parts.
    """
    _sampling.require_model(pair)
    field = choice(field, "field", _FIELDS)
    end = pair.critical_coupling(keep, modes=modes)
    if k_range is not None:
        ends = _sampling.checked_range(k_range)
    elif 0 < end < math.inf:
        ends = 0.0, (_sampling.MARGIN if continuation else 1.05) * end
    else:
        ends = _sampling.default_range(pair)

    def entries(k: Array) -> Array:
        reduced = pair.reduce(k, keep, modes=modes, continuation=continuation)
        return np.column_stack(list(_curves(reduced, field).values())).real

    k = _sampling.sampled(pair, *ends, entries)
    reduced = pair.reduce(k, keep, modes=modes, continuation=continuation)
    if not np.isfinite(reduced.drift[k > 0]).any():
        remedy = "other modes" if continuation else "other modes, or continuation=True"
        raise ValueError(
            f"there is nothing to draw from k = {ends[0]:g} to {ends[1]:g}: "
            f"{reduced.reason}. Try another range, {remedy}"
        )

    ax = axes_or_new(ax)
    curves = _merged(_curves(reduced, field)).items()
    for n, (name, values) in enumerate(curves):
        line(ax, k, values.real, label=name, **style(n))
    label_coupling(ax, *ends)
    mark_coupling(ax, end, "$k_c$")
    ax.set_ylabel(f"{field} (real part)" if continuation else field)
    return finish(ax)


def series(
    pair: Oscillators,
    keep: Names,
    k_range: _sampling.Range | None = None,
    *,
    ax: Axes | None = None,
    orders: int | Iterable[int] = (1, 2, 5, 20),
    entry: tuple[int, int] = (0, 0),
) -> Axes:
    """One entry of the closure: the truncated series against the exact, with the radius marked.

    Args:
        pair: The model.
        keep: The kept variables, as in `Oscillators.series`.
        k_range: (from, to). By default from 0 to twice the radius, or to just past the end.
        ax: The axes to draw on. By default those of a new pyplot figure.
        orders: The orders at which the series is cut.
        entry: The row and column in the closure.
    """
    _sampling.require_model(pair)
    listed: Any = orders if np.iterable(orders) else [orders]
    expansions = [pair.series(keep, order) for order in listed]
    if not expansions:
        raise ValueError("orders must hold at least one order")
    radius, end = expansions[0].radius, pair.critical_coupling(keep)
    shape = expansions[0].coefficients.shape[1:]
    if doubles(entry, "entry").shape != (2,):
        raise ValueError(f"entry must be (row, column), not {reprlib.repr(entry)}")
    row = index(entry[0], "the row in entry", shape[0])
    column = index(entry[1], "the column in entry", shape[1])
    default = 0.0, min(2 * radius, 1.2 * end)
    ends = default if k_range is None else _sampling.checked_range(k_range)

    def entries(k: Array) -> Array:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* radius of convergence", RuntimeWarning)
            found = [pair.reduce(k, keep), *(expansion(k) for expansion in expansions)]
        return np.column_stack([each.closure[:, row, column] for each in found])

    k = _sampling.sampled(pair, *ends, entries)
    reduced, sums = pair.reduce(k, keep), entries(k).T[1:]
    name, exact = list(_curves(reduced, "closure").items())[row * shape[1] + column]

    ax = axes_or_new(ax)
    line(ax, k, exact, color=PALE, linewidth=5, label="exact")
    if reduced.valid.any():
        # The exact curve sets the scale, which a diverging sum would swamp.
        ax.margins(y=0.3)
        ax.set_ylim(ax.get_ylim())
    for n, (expansion, values) in enumerate(zip(expansions, sums, strict=True)):
        line(ax, k, values, label=f"order {expansion.order}", **style(n))
    label_coupling(ax, *ends)
    mark_coupling(ax, radius, "radius = $k_c$" if radius == end else "radius", DASHED)
    if radius != end:
        mark_coupling(ax, end, "$k_c$")
    ax.set_ylabel(name)
    return finish(ax)


def _merged(curves: dict[str, Array]) -> dict[str, Array]:
    """Curves that coincide, as some do for identical beads, become one with both names."""
    merged: dict[str, Array] = {}
    for name, values in curves.items():
        twins = [n for n, v in merged.items() if np.allclose(v, values, 1e-12, 0, equal_nan=True)]
        if twins:
            merged = {f"{n} = {name}" if n == twins[0] else n: v for n, v in merged.items()}
        else:
            merged[name] = values
    return merged


def _curves(reduced: Reduction, field: str) -> dict[str, Array]:
    """Each entry that is not fixed by form or by symmetry, under the paper's name for it."""
    matrix, keep = getattr(reduced, field), reduced.keep
    entries = list(np.ndindex(matrix.shape[1:]))
    with_velocity = hasattr(reduced, "friction")
    if field in ("diffusion", "covariance"):
        entries = [(i, j) for i, j in entries if i <= j]
        symbol = r"\Sigma" if field == "diffusion" else "R"
        names = [f"{symbol}_{{{i + 1}{j + 1}}}" for i, j in entries]
        if field == "diffusion" and len(keep) == 1:
            names = ["D_r"]
    elif field == "drift" and with_velocity:
        return {r"$\Omega^2$": reduced.omega_sq, r"$\Gamma$": reduced.friction}
    elif len(keep) > 1:
        names = [letter if with_velocity else rf"\bar {letter}" for letter in "abcd"]
    elif field == "drift":
        names = [r"\alpha"]
    else:
        own = "_".join(keep[0])
        names = [f"{'_'.join(name)}/{own}" for name in reduced.eliminated]
    return {f"${name}$": matrix[:, i, j] for name, (i, j) in zip(names, entries, strict=True)}
