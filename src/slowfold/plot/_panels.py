"""Divides the caller's axes into panels, one above another, so that each unit has its own."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.transforms import Bbox

_KEY = "slowfold_panels"  # kept on the axes, so that a second call finds the same panels
_SPACE = 0.12  # between two panels, as a share of one's height


@dataclass
class _Stack:
    """Where the undivided axes stood, and the panel of each unit. The first is the axes itself."""

    cell: Any
    locator: Any
    box: Bbox
    labelled: bool
    panels: dict[str, Axes] = field(default_factory=dict)


@dataclass
class _Row:
    """Locates a panel of axes that are in no grid, such as an inset."""

    stack: _Stack
    row: int

    def __call__(self, ax: Any, renderer: Any) -> Bbox:
        stack, count = self.stack, len(self.stack.panels)
        whole: Bbox = stack.locator(ax, renderer) if stack.locator else stack.box
        height = whole.height / (count + (count - 1) * _SPACE)
        bottom = whole.y1 - height - self.row * height * (1 + _SPACE)
        return whole.from_bounds(whole.x0, bottom, whole.width, height)


def existing(ax: Axes | None) -> dict[str, Axes]:
    """The panels that `ax` is divided into, by unit, from the top."""
    return vars(ax)[_KEY].panels if ax is not None and _KEY in vars(ax) and ax.has_data() else {}


def divide(ax: Axes, units: Iterable[str]) -> dict[str, Axes]:
    """As `existing`, after adding a panel for each new unit."""
    if _KEY not in vars(ax):
        labelled = ax.xaxis.get_major_ticks(1)[0].label1.get_visible()
        vars(ax)[_KEY] = _Stack(
            ax.get_subplotspec(), ax.get_axes_locator(), ax.get_position(), labelled
        )
    stack: _Stack = vars(ax)[_KEY]
    for unit in units:
        if unit not in stack.panels:
            stack.panels[unit] = _new_panel(ax, stack) if stack.panels else ax
    if len(stack.panels) > 1:
        _arrange(stack)
    return stack.panels


def reunite(ax: Axes) -> None:
    """Removes the panels of axes that have been cleared since."""
    if _KEY in vars(ax) and not ax.has_data():
        stack: _Stack = vars(ax).pop(_KEY)
        for panel in list(stack.panels.values())[1:]:
            panel.remove()
        ax.set_axes_locator(stack.locator)
        ax.set_position(stack.box)
        if stack.cell is not None:
            ax.set_subplotspec(stack.cell)
            ax.set_in_layout(True)
        _show_abscissa(ax, stack.labelled)


def _new_panel(ax: Axes, stack: _Stack) -> Axes:
    if stack.cell is None:
        return ax.figure.add_axes(stack.box.bounds, sharex=ax, zorder=ax.get_zorder())
    return ax.figure.add_subplot(stack.cell, sharex=ax)


def _arrange(stack: _Stack) -> None:
    count = len(stack.panels)
    grid = stack.cell and stack.cell.subgridspec(count, 1, hspace=None)
    for row, panel in enumerate(stack.panels.values()):
        if stack.cell is None:
            panel.set_axes_locator(_Row(stack, row))
            panel.set_position(_Row(stack, row)(panel, None))
        else:
            panel.set_subplotspec(grid[row])
        _show_abscissa(panel, stack.labelled and row == count - 1)


def _show_abscissa(ax: Axes, shown: bool) -> None:
    ax.tick_params(axis="x", which="both", labelbottom=shown)
    ax.xaxis.label.set_visible(shown)
    ax.xaxis.get_offset_text().set_visible(shown)
