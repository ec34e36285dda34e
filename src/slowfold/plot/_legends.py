"""Puts a legend where it hides nothing: in an empty part of the axes, or else beside them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ._arguments import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.legend import Legend

_PLACES: dict[Any, tuple[float, float]] = {
    "upper right": (1, 1),
    "upper left": (0, 1),
    "lower left": (0, 0),
    "lower right": (1, 0),
    "center left": (0, 0.5),
    "center right": (1, 0.5),
    "upper center": (0.5, 1),
    "lower center": (0.5, 0),
    "center": (0.5, 0.5),
}
# A layout may yet shrink the axes, so a place must be free for a larger legend than this one.
_GROWTHS = (2, 1.6, 1.3)
_MOST_INSIDE = 8  # entries
_CELLS = 120


def legend(ax: Axes, **options: Any) -> Legend:
    drawn = ax.legend(
        **{"fontsize": "small", "title_fontsize": "small", "handlelength": 2.5, "numpoints": 1}
        | {"columnspacing": 1.2, "labelspacing": 0.35, "borderaxespad": 0.5, "loc": "upper left"}
        | options
    )
    for text in (drawn.get_title(), *drawn.get_texts()):
        text.set_parse_math(True)
    return drawn


def place(panels: Sequence[Axes], title: str | None = None) -> None:
    """A legend for each of these axes, which stand in a column."""
    panels = [ax for ax in panels if ax.get_legend_handles_labels()[0]]
    if not all(_inside(ax, title) for ax in panels):
        _beside(panels, title)


def _inside(ax: Axes, title: str | None) -> bool:
    count = len(ax.get_legend_handles_labels()[0])
    if count > _MOST_INSIDE:
        return False
    inked = _inked(ax)
    for columns in range(1, min(count, 3) + 1):
        drawn = legend(ax, title=title, ncols=columns)
        size = np.add(drawn.get_window_extent().size, ax.figure.dpi / 12) / ax.bbox.size
        for growth in _GROWTHS:
            for name, anchor in _PLACES.items():
                if _is_free(inked, np.array(anchor), growth * size):
                    drawn.set_loc(name)
                    return True
    return False


def _is_free(inked: Array, anchor: Array, size: Array) -> bool:
    corner = anchor * (1 - size)
    (left, bottom), (right, top) = (np.array([corner, corner + size]) * _CELLS).astype(int)
    return bool((size < 1).all()) and not inked[left : right + 1, bottom : top + 1].any()


def _inked(ax: Axes) -> Array:
    """Which cells of a grid over the axes hold some part of a curve or a band."""
    ax.get_xlim()  # which brings the limits up to date
    shapes: list[tuple[Any, Any, Any]] = [
        (line.get_xydata(), line.get_transform(), line.get_linestyle()) for line in ax.lines
    ]
    for band in ax.collections:
        shapes += [(path.vertices, band.get_transform(), "band") for path in band.get_paths()]
    inked = np.zeros((_CELLS, _CELLS), bool)
    for vertices, transform, kind in shapes:
        points = (transform - ax.transAxes).transform(vertices) * _CELLS
        if kind != "None":
            points = _along(points)
        x, y = points[((points >= 0) & (points <= _CELLS)).all(axis=1)].T
        own = np.zeros_like(inked)
        own[np.minimum(x, _CELLS - 1).astype(int), np.minimum(y, _CELLS - 1).astype(int)] = True
        if kind == "band":
            own = (own.cumsum(axis=1) > 0) & (own[:, ::-1].cumsum(axis=1) > 0)[:, ::-1]
        inked |= own
    return inked


def _along(points: Array) -> Array:
    """The corners of a broken line, and points at most a cell apart between them."""
    points = np.clip(points, -10 * _CELLS, 11 * _CELLS)
    steps = np.diff(points, axis=0)
    counts = np.nan_to_num(abs(steps).max(axis=1, initial=0)).astype(int)
    owner = np.repeat(np.arange(len(steps)), counts)
    rank = np.arange(len(owner)) - (counts.cumsum() - counts)[owner] + 1
    return np.vstack([points, points[owner] + steps[owner] * (rank / (counts[owner] + 1))[:, None]])


def _beside(panels: Sequence[Axes], title: str | None) -> None:
    options = {"title": title, "bbox_to_anchor": (1, 1), "frameon": False, "borderpad": 0}
    width = 0.0
    for ax in panels:
        height = legend(ax, **options).get_window_extent().height
        drawn = legend(ax, ncols=math.ceil(height / ax.bbox.height / 1.05), **options)
        width = max(width, drawn.get_window_extent().x1 - ax.bbox.x1)
    for ax in panels:
        make_room(ax, right=width)


def make_room(ax: Axes, right: float = 0, below: float = 0) -> None:
    """Gives up that many pixels of the axes' cell, if the figure has no layout that would."""
    figure, cell = ax.figure, ax.get_subplotspec()
    if figure.figure.get_layout_engine() is None and cell is not None:
        whole = cell.get_position(figure.figure)
        width, height = np.minimum(
            np.divide((right, below), figure.bbox.size), np.divide(whole.size, 2)
        )
        ax.set_position((whole.x0, whole.y0 + height, whole.width - width, whole.height - height))
        ax.set_in_layout(True)  # for a later tight_layout
