"""Divides the caller's axes into panels, one above another, so that each unit has its own."""

from __future__ import annotations

from collections.abc import Iterable
from functools import partial
from typing import Any

from ._matplotlib import Axes

# Kept on the axes, so that a second call finds the same panels, and where the whole one stood.
_PANELS, _WHOLE = "slowfold_panels", "slowfold_whole"
_FILLED = 0.9  # of the height of axes that are in no grid


def existing(ax: Axes | None) -> dict[str, Axes]:
    """The panels that `ax` is divided into, by unit, from the top. The first is `ax` itself."""
    return vars(ax).get(_PANELS, {}) if ax is not None and ax.has_data() else {}


def divide(ax: Axes, units: Iterable[str]) -> dict[str, Axes]:
    """As `existing`, after adding a panel for each new unit."""
    labelled = ax.xaxis.get_major_ticks(1)[0].label1.get_visible()
    whole = ax.get_subplotspec(), ax.get_axes_locator(), ax.get_position(), labelled
    cell, locator, box, labelled = vars(ax).setdefault(_WHOLE, whole)
    panels: dict[str, Axes] = vars(ax).setdefault(_PANELS, {})
    add: Any = ax.figure.add_subplot if cell else ax.figure.add_axes
    for unit in units:
        if unit not in panels:
            panels[unit] = add(cell or box.bounds, sharex=ax, zorder=ax.zorder) if panels else ax
    if (count := len(panels)) > 1:
        grid = cell and cell.subgridspec(count, 1, hspace=None)
        for row, panel in enumerate(panels.values()):
            if cell:
                panel.set_subplotspec(grid[row])
            else:
                panel.set_axes_locator(locate := partial(_row, locator, box, row, count))
                panel.set_position(locate(panel, None))
            _show_abscissa(panel, labelled and row == count - 1)
    return panels


def reunite(ax: Axes) -> None:
    """Removes the panels of axes that have been cleared since."""
    if _PANELS in vars(ax) and not ax.has_data():
        for panel in list(vars(ax).pop(_PANELS).values())[1:]:
            panel.remove()
        cell, locator, box, labelled = vars(ax).pop(_WHOLE)
        ax.set(axes_locator=locator, position=box)
        if cell:
            ax.set(subplotspec=cell, in_layout=True)
        _show_abscissa(ax, labelled)


def _row(locator: Any, box: Any, row: int, count: int, ax: Axes, renderer: Any) -> Any:
    """Locates a panel of axes that are in no grid, such as an inset."""
    whole = locator(ax, renderer) if locator else box
    return whole.shrunk(1, _FILLED / count).anchored((0, 1 - row / (count - 1)), whole)


def _show_abscissa(ax: Axes, shown: bool) -> None:
    ax.tick_params(axis="x", which="both", labelbottom=shown)
    ax.xaxis.label.set_visible(shown)
    ax.xaxis.get_offset_text().set_visible(shown)
