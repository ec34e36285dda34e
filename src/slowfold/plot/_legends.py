"""Legends: a short one where matplotlib finds room, and any other beside the axes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ._lettering import as_typed
from ._matplotlib import Axes

USERS = "slowfold-user-label"  # the gid of a curve that the caller has named
_MOST_INSIDE = 2  # entries in all: more would hide a curve, once a layout has shrunk the axes
_LOOK: Any = {"fontsize": "small", "title_fontsize": "small", "handlelength": 2.5, "numpoints": 1}
_LOOK |= {"columnspacing": 1.2, "labelspacing": 0.35, "borderaxespad": 0.5}
_BESIDE: Any = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}


def legend(ax: Axes, handles: Sequence[Any] = (), **options: Any) -> Any:
    handles = handles or _handles(ax)
    # The labels come afterwards, as matplotlib would drop one that starts with "_".
    drawn = ax.legend(handles, [""] * len(handles), **_LOOK | options)
    for handle, text in zip(handles, drawn.get_texts(), strict=True):
        text.set(text=handle.get_label(), parse_math=True)
        if handle.get_gid() == USERS:
            as_typed(text, formulas=True)
    drawn.get_title().set_parse_math(True)
    return drawn


def _handles(ax: Axes) -> list[Any]:
    named = ax.get_legend_handles_labels()[0]
    return named + [x for x in ax.lines if x.get_gid() == USERS and x not in named]


def place(panels: Sequence[Axes], title: str | None) -> None:
    """A legend for each of these axes, which stand in a column. The first has the title."""
    named = [ax for ax in panels if _handles(ax)]
    is_short, width = sum(len(_handles(ax)) for ax in named) <= _MOST_INSIDE, 0.0
    for ax in named:
        box = legend(ax, title=title, loc="best" if is_short else "center")
        if not is_short:
            columns = math.ceil(box.get_window_extent().height / ax.bbox.height / 1.1)
            box = legend(ax, title=title, ncols=columns, **_BESIDE)
            width = max(width, box.get_window_extent().x1 - ax.bbox.x1)
        title = None
    for ax in panels if width else ():
        make_room(ax, right=width)


def make_room(ax: Axes, right: float = 0, below: float = 0) -> None:
    """Gives up that many pixels of the axes' cell, if the figure has no layout that would."""
    figure, cell = ax.figure, ax.get_subplotspec()
    if figure.figure.get_layout_engine() is None and cell is not None:
        whole = cell.get_position(figure.figure)
        left = (1 - np.divide((right, below), figure.bbox.size) / whole.size).clip(0.5)
        ax.set_position(whole.shrunk(*left).anchored("NW", whole))
        ax.set_in_layout(True)  # for a later tight_layout
