"""The picture of a scan."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from slowfold import plot
from slowfold._base.progress import progress
from slowfold._base.text import shortened
from slowfold.plot._lettering import as_typed
from slowfold.plot._matplotlib import Figure

from .grid import Grid
from .scan_table import ScanTable

_WIDTH, _ROW_HEIGHT = 12, 4  # inches
_FEW_ENTRIES = 4  # a closure with more has a legend that needs room beside it
_LONGEST_TITLE = 120  # characters
_TRIALS = 5  # couplings at which a reduction is tried before it is drawn


def draw(title: str, table: ScanTable, grid: Grid, figure: Figure) -> None:
    """The spectrum, and below it what exists of the reduction in the range."""
    size, kept = len(table.model.variables), table.kept.size if table.kept else 0
    fields = _fields_that_exist(table, grid)
    is_crowded = bool(fields) and (size - kept) * kept > _FEW_ENTRIES
    heights = [1, 1.4] if fields else [1]  # a field may have a panel for each of three units
    figure.set_size_inches(_WIDTH * (1.3 if is_crowded else 1), _ROW_HEIGHT * sum(heights))
    rows = figure.subfigures(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    heading = rows[0].suptitle(title, fontsize="medium")
    as_typed(heading)
    heading.set_text(shortened(heading.get_text(), _LONGEST_TITLE))
    steps: list[partial[Any]] = [partial(_draw_spectrum, table, grid, rows[0])]
    if table.kept and fields:
        keep, modes, (low, high) = table.kept.variables, table.kept.modes, grid.bounds
        noise = "" if table.noise == "covariance" else f", with {table.noise} noise"
        rows[1].suptitle(f"Reduced to {keep}{noise}", fontsize="medium")
        widths = [2 if is_crowded and field == "closure" else 1 for field in fields]
        axes = rows[1].subplots(1, len(fields), squeeze=False, width_ratios=widths)
        options: dict[str, Any] = {"modes": modes, "noise": table.noise, "xscale": grid.scale}
        step = partial(plot.coefficients, table.model, keep, (low, min(high, 1.1 * table.end)))
        steps += [partial(step, ax=axes[0, n], field=x, **options) for n, x in enumerate(fields)]
    for each in progress(steps, "plots", at_once=True):
        each()


def _draw_spectrum(table: ScanTable, grid: Grid, row: Any) -> None:
    """The real parts, and beside them the imaginary ones unless all are 0."""
    order = None if table.order == "branch" else table.order
    spectrum = partial(plot.spectrum, table.model, grid.bounds, order=order, xscale=grid.scale)
    halves = row.add_gridspec(1, 2)
    imaginary = spectrum(ax=row.add_subplot(halves[1]), part="imag")
    oscillates = any(np.nan_to_num(line.get_ydata()).any() for line in imaginary.lines)
    if not oscillates:
        imaginary.remove()
    spectrum(ax=row.add_subplot(halves[0] if oscillates else halves[:]))


def _fields_that_exist(table: ScanTable, grid: Grid) -> list[str]:
    """There is none past the end, and without a stationary state there may be no diffusion."""
    low, high = grid.bounds
    if not table.kept or table.end <= low:
        return []
    spaced = np.geomspace if grid.log else np.linspace
    reduced = table.reduce(spaced(low, min(high, table.end), _TRIALS + 2)[1:-1])
    fields = ("closure", "drift", "diffusion")
    return [field for field in fields if np.isfinite(getattr(reduced, field)).any()]
