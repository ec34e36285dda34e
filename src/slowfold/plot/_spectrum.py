"""The eigenvalue branches against k."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .. import _inputs
from .._oscillators import Oscillators
from .._selection import BRANCHES
from . import _sampling
from ._axes import COLOURS, GREY, axes_or_new, label_coupling

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DASH = 2.5


def spectrum(
    pair: Oscillators,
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
    part = _inputs.choice(part, "part", ("real", "imag"))
    ends = _sampling.default_range(pair) if k_range is None else _sampling.checked_range(k_range)
    k = _sampling.couplings(pair, *ends)
    branches = pair.eigenvalues(k).T

    ax = axes_or_new(ax)
    for name, colour, branch in zip(BRANCHES, COLOURS, branches, strict=False):
        values, is_complex = getattr(branch, part), branch.imag != 0
        ax.plot(k, np.where(is_complex, np.nan, values), color=colour, label=name)
        # One point more at each end joins the dashes to the solid line.
        dashed = np.convolve(is_complex, [1, 1, 1], "same") > 0
        # Conjugates share a real part, so each draws in the gaps of the other's dashes.
        for half_plane, offset in ((branch.imag >= 0, 0), (branch.imag <= 0, 1.5 * _DASH)):
            if np.any(is_complex & half_plane):
                shown = np.where(dashed & half_plane, values, np.nan)
                gap = 2 * _DASH if part == "real" else _DASH / 2
                ax.plot(k, shown, color=colour, linestyle=(offset, (_DASH, gap)))
    if np.any(branches.imag):
        ax.plot([], [], color=GREY, linestyle=(0, (_DASH, _DASH / 2)), label="complex")

    points = [point for point in pair.critical_points() if ends[0] <= point.k <= ends[1]]
    if points:
        ax.plot(
            [point.k for point in points],
            [getattr(point.eigenvalue, part) for point in points],
            "o",
            color="black",
            markerfacecolor="none",
            label="critical point",
        )
    label_coupling(ax, *ends)
    ax.set_ylabel(r"Re $\lambda$" if part == "real" else r"Im $\lambda$")
    ax.legend(ncols=2, fontsize="small")
    return ax
