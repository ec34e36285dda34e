"""The shapes of the slowest modes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, SupportsFloat

import numpy as np

from slowfold import Model, Reduction

from ._arguments import doubles, integer, require_model
from ._axes import axes_or_new, finish, line, require_axes
from ._styles import DOTTED, GREY, MARKERS, colour, complex_text, number

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKED = 24  # beads
_VISIBLE = 0.005  # an imaginary part, beside a largest displacement of 1


def modes(
    model: Model[Reduction], k: SupportsFloat | str, *, ax: Axes | None = None, count: int = 3
) -> Axes:
    """How far each bead moves in the slowest modes, with the largest displacement scaled to 1.

    Two conjugate modes are drawn as one. Where its beads are out of step, the imaginary part of
    the shape is dotted.

    Args:
        model: An `Oscillators` or a `Network`.
        k: One coupling.
        ax: The axes to draw on. By default those of a new pyplot figure.
        count: How many modes, if there are as many.
    """
    require_model(model, "model")
    require_axes(ax)
    count, coupling = integer(count, "count", 1, None), doubles(k, "k")
    if coupling.ndim:
        raise ValueError(f"k must be one number, not an array of shape {coupling.shape}")
    eigenvalues = model.eigenvalues(coupling, order="slowest")
    chosen = np.flatnonzero(eigenvalues.imag >= 0)[:count]
    positions = [name.startswith("x") for name in model.variables]
    shapes = model.eigenvectors(coupling, order="slowest")[positions][:, chosen].T
    beads = np.arange(1, sum(positions) + 1)
    names = _distinct_names(eigenvalues[chosen].tolist())

    ax = axes_or_new(ax)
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
    ax.set(xlabel="bead", ylabel="relative displacement")
    finish(ax, title=f"$k = {number(float(coupling), 6)}$")
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    return ax


def _distinct_names(eigenvalues: list[complex]) -> list[str]:
    for digits in range(3, 9):
        names = [complex_text(value, digits) for value in eigenvalues]
        if len(set(names)) == len(set(eigenvalues)):
            break
    return names
