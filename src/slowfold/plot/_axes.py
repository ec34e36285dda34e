"""matplotlib, imported on first use, and the look that all plots share."""

from __future__ import annotations

from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ._styles import DOTTED, GREY

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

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


def require_matplotlib() -> ModuleType:
    try:
        import matplotlib
    except ImportError:
        raise ImportError(
            'plots need matplotlib: run `pip install matplotlib`, or `pip install ".[plot]"` '
            "in a clone of slowfold"
        ) from None
    return matplotlib


def axes_or_new(ax: Axes | None) -> Axes:
    """The caller's axes, or those of a new pyplot figure."""
    if ax is not None:
        return ax
    require_matplotlib()
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def line(ax: Axes, x: ArrayLike, y: ArrayLike, **style: Any) -> Line2D:
    """As `ax.plot`, for one curve that looks the same under any settings."""
    from matplotlib.lines import Line2D

    drawn = ax.add_line(Line2D(np.asarray(x), np.asarray(y), **(_PLAIN | style)))
    ax.margins(*(max(margin, _LEAST_MARGIN) for margin in ax.margins() or ()), tight=None)
    return drawn


def ink(ax: Axes) -> str:
    """Black, or white on a dark background."""
    from matplotlib.colors import to_rgba

    red, green, blue, opacity = to_rgba(ax.get_facecolor())
    return "white" if opacity and red + green + blue < 1.5 else "black"


def finish(ax: Axes, **legend: Any) -> Axes:
    """Adds the legend, and has every label read as mathematics."""
    legend = {"fontsize": "small", "handlelength": 2.5, "numpoints": 1, "loc": "best"} | legend
    texts = [ax.title, ax.xaxis.label, ax.yaxis.label, *ax.texts]
    if "handles" in legend or ax.get_legend_handles_labels()[0]:
        drawn = ax.legend(**legend)
        texts += [drawn.get_title(), *drawn.get_texts()]
    for text in texts:
        text.set_parse_math(True)
    return ax


def label_coupling(ax: Axes, start: float, stop: float) -> None:
    ax.set_xlim(start, stop)
    ax.set_xlabel("coupling $k$")
    if stop - start < stop / 20:  # the numbers are long
        ax.locator_params(axis="x", nbins=3)


def mark_coupling(ax: Axes, k: float, name: str, linestyle: Any = DOTTED) -> None:
    """A vertical line, named above the axes, if k is in view."""
    start, stop = ax.get_xlim()
    if start < k <= stop:
        look: dict[str, Any] = _PLAIN | {"color": GREY, "linestyle": linestyle, "linewidth": 1}
        ax.axvline(k, zorder=1, **look)
        ax.annotate(
            name,
            (k, 1),
            xycoords=("data", "axes fraction"),
            xytext=(0, 3),
            textcoords="offset points",
            horizontalalignment="center",
            verticalalignment="bottom",
        )
