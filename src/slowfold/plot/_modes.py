"""The shapes of the slowest or lowest modes."""

from __future__ import annotations

import sys
from typing import Any

import numpy as np

from slowfold import Model, Reduction
from slowfold._base.inputs import choice, integer, one_coupling
from slowfold._base.ranking import RANKINGS, are_rigid
from slowfold._base.types import Number, Ranking

from ._arguments import require_model
from ._axes import asked, finish, line, opened
from ._matplotlib import Axes
from ._styles import DOTTED, GREY, MARKERS, colour, complex_text, number

_MOST_MARKED = 24  # beads
_VISIBLE = 0.005  # an imaginary part, beside a largest displacement of 1


def modes(
    model: Model[Reduction],
    k: Number,
    *,
    ax: Axes | None = None,
    count: int = 3,
    order: Ranking = "slowest",
    coordinates: int = 1,
) -> Axes:
    """How far each bead moves in the first modes, with the largest displacement scaled to 1.

    Two conjugate modes are drawn as one. Where its beads are out of step, the imaginary part of
    the shape is dotted.

    Args:
        model: An `Oscillators` or a `Network`.
        k: One coupling.
        ax: The axes to draw on. By default those of a new pyplot figure.
        count: How many modes, if there are as many. Rigid ones are passed over.
        order: Which come first: the "slowest" to decay, or the "lowest" in modulus.
        coordinates: How many positions in a row belong to one bead, as 3 do in space. With more
            than one, each bead's amplitude is drawn: the norm of its displacement.
    """
    require_model(model)
    asked(ax)
    count, coupling = integer(count, "count", 1, sys.maxsize), one_coupling(k, "a plot of modes")
    positions = [name.startswith("x") for name in model.variables]
    coordinates = integer(coordinates, "coordinates", 1, sum(positions))
    if sum(positions) % coordinates:
        raise ValueError(
            f"coordinates must divide the {sum(positions):,} positions, not be {coordinates}"
        )
    eigenvalues = model.eigenvalues(coupling, order=choice(order, "order", RANKINGS))
    chosen = np.flatnonzero((eigenvalues.imag >= 0) & ~are_rigid(eigenvalues, model.rigid))[:count]
    shapes = model.eigenvectors(coupling, order=order)[positions][:, chosen].T
    if coordinates > 1:
        shapes = np.hypot.reduce(abs(shapes).reshape(len(chosen), -1, coordinates), axis=-1)
    beads = np.arange(1, shapes.shape[1] + 1)
    names = _distinct_names(eigenvalues[chosen].tolist())

    from matplotlib.ticker import MaxNLocator

    ax = opened(ax)
    line(ax, beads[[0, -1]], [0, 0], color=GREY, linewidth=0.6, zorder=1)
    out_of_step = False
    for n, (shape, name) in enumerate(zip(shapes, names, strict=True)):
        # The first of several largest, so that rounding does not choose the sign.
        scaled = shape / shape[np.argmax(abs(shape) >= (1 - 1e-9) * abs(shape).max())]
        look: dict[str, Any] = {"color": colour(n), "marker": MARKERS[n % len(MARKERS)]}
        look |= {"markersize": 5, "markevery": 1 + (len(beads) - 1) // _MOST_MARKED}
        line(ax, beads, scaled.real, label=rf"$\lambda$ = {name}", **look)
        if abs(scaled.imag).max() > _VISIBLE:
            line(ax, beads, scaled.imag, linestyle=DOTTED, markerfacecolor="none", **look)
            out_of_step = True
    if out_of_step:
        line(ax, [], [], color=GREY, linestyle=DOTTED, label="imaginary part")
    ax.set(xlabel="bead", ylabel=f"relative {'displacement' if coordinates == 1 else 'amplitude'}")
    if ax.xaxis.isDefault_majloc:
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    return finish(ax, title=f"$k = {number(coupling, 6)}$")


def _distinct_names(eigenvalues: list[complex]) -> list[str]:
    for digits in range(3, 9):
        names = [complex_text(value, digits) for value in eigenvalues]
        if len(set(names)) == len(set(eigenvalues)):
            break
    return names
