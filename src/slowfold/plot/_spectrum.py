"""The eigenvalue branches against k."""

from __future__ import annotations

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from slowfold import Model, Reduction

from . import _sampling
from ._arguments import Array, choice
from ._axes import axes_or_new, finish, ink, label_coupling, line
from ._styles import COLOURS, GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASH, _GAP = 2.5, 1.25


def spectrum(
    pair: Model[Reduction],
    k_range: _sampling.Range | None = None,
    *,
    ax: Axes | None = None,
    part: str = "real",
) -> Axes:
    """The eigenvalues of Q(k): a colour for each branch, and a ring on each critical point.

    A branch is dashed where it is complex.

    Args:
        pair: The model.
        k_range: (from, to). By default from 0 to a little past the critical points.
        ax: The axes to draw on. By default those of a new pyplot figure.
        part: "real" or "imag".
    """
    _sampling.require_model(pair)
    part = choice(part, "part", ("real", "imag"))
    ends = _sampling.default_range(pair) if k_range is None else _sampling.checked_range(k_range)
    k = _sampling.sampled(pair, *ends, lambda k: getattr(pair.eigenvalues(k), part))
    branches = pair.eigenvalues(k).T

    ax = axes_or_new(ax)
    points = [point for point in pair.critical_points() if ends[0] <= point.k <= ends[1]]
    values, is_complex = getattr(branches, part), branches.imag != 0
    for n, name in enumerate(pair.branches):
        line(ax, k, np.where(is_complex[n], np.nan, values[n]), color=_colour(n), label=name)
    folds = np.searchsorted(k, [point.k for point in points])
    for first, last in pairwise(sorted({0, *folds, len(k) - 1})):
        # Each stretch starts on the fold before it, which joins its dashes to the solid line.
        stretch, inside = slice(first, last + 1), (first + last + 1) // 2
        _dash(ax, k[stretch], values[:, stretch], np.flatnonzero(is_complex[:, inside]))
    if is_complex.any():
        line(ax, [], [], color=GREY, linestyle=(0, (_DASH, _GAP)), label="complex")
    if points:
        line(
            ax,
            [point.k for point in points],
            [getattr(point.eigenvalue, part) for point in points],
            linestyle="none",
            marker="o",
            color=ink(ax),
            markerfacecolor="none",
            label="critical point",
        )
    label_coupling(ax, *ends)
    ax.set_ylabel(r"Re $\lambda$" if part == "real" else r"Im $\lambda$")
    return finish(ax, ncols=2)


def _colour(branch: int) -> str:
    return COLOURS[branch % len(COLOURS)]


def _dash(ax: Axes, k: Array, values: Array, branches: Array) -> None:
    """Branches that lie on one another, as conjugates' real parts do, take turns to draw a dash."""
    middle = values[:, len(k) // 2]
    for branch in branches:
        together = [b for b in branches if np.allclose(middle[b], middle[branch], 1e-9, 0)]
        period, turn = len(together) * (_DASH + _GAP), together.index(branch) * (_DASH + _GAP)
        line(
            ax, k, values[branch], color=_colour(branch), linestyle=(turn, (_DASH, period - _DASH))
        )
