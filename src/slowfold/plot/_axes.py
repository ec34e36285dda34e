"""matplotlib, imported on first use, and the look that all plots share."""

from __future__ import annotations

from types import ModuleType
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
GREY = "#666666"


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


def label_coupling(ax: Axes, start: float, stop: float) -> None:
    ax.set_xlim(start, stop)
    ax.set_xlabel("coupling $k$")
    if stop - start < stop / 20:  # the numbers are long
        ax.locator_params(axis="x", nbins=3)


def mark_coupling(ax: Axes, k: float, name: str, linestyle: str = ":") -> None:
    """A vertical line, named above the axes, if k is in view."""
    start, stop = ax.get_xlim()
    if start < k <= stop:
        ax.axvline(k, color=GREY, linestyle=linestyle, linewidth=1, zorder=1)
        ax.annotate(
            name,
            (k, 1),
            xycoords=("data", "axes fraction"),
            xytext=(0, 3),
            textcoords="offset points",
            horizontalalignment="center",
            verticalalignment="bottom",
        )
