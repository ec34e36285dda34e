"""The steps that all plots share: check the axes, open them, draw, and finish."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _legends, _panels
from ._matplotlib import Axes, require_matplotlib
from ._scales import LINEAR, LINSCALE, Scale, told
from ._styles import DOTTED, GREY

# Dashes and markers carry meaning here, so none is left to rcParams or to the axes' cycle.
_PLAIN: dict[str, Any] = {
    "linestyle": "-",
    "linewidth": 1.5,
    "dash_capstyle": "butt",
    "marker": "none",
    "markersize": 6,
    "markeredgewidth": 1,
    "markeredgecolor": "auto",
    "markerfacecolor": "auto",
    "fillstyle": "full",
}
_LEAST_MARGIN = 0.02
_ROUNDING = 1e-13


def asked(
    ax: Axes | None, xscale: str | None = None, yscale: str | None = None
) -> tuple[str | None, str | None]:
    """The scales that are `told`. Comes first in every plot, so that no work is done in vain."""
    require_matplotlib()
    from matplotlib import axes

    if ax is not None and not isinstance(ax, axes.Axes):
        raise TypeError(f"ax must be one matplotlib Axes, or None, not {type(ax).__name__}")
    return told(xscale, "xscale", ax), told(yscale, "yscale", ax)


def opened(ax: Axes | None, *scales: Scale) -> Axes:
    """The caller's axes, or those of a new pyplot figure, with these scales across and up.

    It comes after the numbers, so that a refusal leaves no half-drawn figure.
    """
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    _panels.reunite(ax)
    return scaled(ax, *scales)


def scaled(ax: Axes, *scales: Scale) -> Axes:
    """A scale that the axes have already keeps its ticks."""
    setters = (ax.xaxis, ax.set_xscale), (ax.yaxis, ax.set_yscale)
    for scale, (axis, put) in zip(scales, setters, strict=False):
        threshold = getattr(axis.get_transform(), "linthresh", 0.0)
        if scale.name == "symlog" and not 0 < threshold <= scale.threshold:
            put("symlog", linthresh=scale.threshold, linscale=LINSCALE, subs=range(2, 10))
        elif scale.name == "log" and axis.get_scale() not in ("log", "symlog"):
            put("log", nonpositive="mask")
        elif scale == LINEAR and axis.get_scale() in ("log", "symlog"):
            put("linear")
    return ax


def line(ax: Axes, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
    """As `ax.plot`, for one curve that looks the same under any settings."""
    from matplotlib.lines import Line2D

    ax.add_line(Line2D(np.asarray(x), np.asarray(y), **(_PLAIN | style)))
    ax.margins(*(max(margin, _LEAST_MARGIN) for margin in ax.margins() or ()), tight=None)


def ink(ax: Axes) -> str:
    """Black, or white on a dark background."""
    from matplotlib.colors import to_rgba

    red, green, blue, opacity = to_rgba(ax.get_facecolor())
    return "white" if opacity and red + green + blue < 1.5 else "black"


def ring(ax: Axes, x: ArrayLike, y: ArrayLike, label: str) -> None:
    look = {"linestyle": "none", "marker": "o", "markerfacecolor": "none", "markersize": 7}
    line(ax, x, y, color=ink(ax), label=label, zorder=4, **look)


def finish(*panels: Axes, title: str | None = None) -> Axes:
    """Gives the panels their ticks and legends, and returns the first. `title` is the legend's."""
    from ._ticks import space_out

    for ax in panels:
        low, high = ax.get_ylim()
        if abs(high - low) < _ROUNDING * abs(high):  # a constant, which is not worth magnifying
            ax.set_ylim(low - abs(low) / 20, high + abs(high) / 20, auto=None)
        space_out(ax.xaxis)
        space_out(ax.yaxis)
        for text in (ax.xaxis.label, ax.yaxis.label, *ax.texts):
            text.set_parse_math(True)
    _legends.place(panels, title)
    return panels[0]


def mark(ax: Axes, x: float, name: str, linestyle: Any = DOTTED, align: str = "center") -> None:
    """A vertical line, named above the axes, if x is in view."""
    start, stop = ax.get_xlim()
    if start < x <= stop:
        look: dict[str, Any] = _PLAIN | {"color": GREY, "linestyle": linestyle, "linewidth": 1}
        ax.axvline(x, zorder=1, **look)
        if name:
            top = ax.get_xaxis_transform()
            ax.annotate(name, (x, 1), (0, 3), top, "offset points", ha=align, va="bottom")
