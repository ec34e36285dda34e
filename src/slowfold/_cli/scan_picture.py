"""The picture of a scan."""

from __future__ import annotations

from typing import TYPE_CHECKING

import slowfold as sf

from .grid import Grid
from .scan_table import ScanTable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(title: str, table: ScanTable, grid: Grid, figure: Figure) -> None:
    """The spectrum, and below it the reduction if that exists anywhere in the range."""
    model, (low, high) = table.model, grid.bounds
    end = min(table.end, high)
    kept = (
        table.kept if table.kept and low < end and table.reduce(low / 2 + end / 2).valid else None
    )
    figure.set_size_inches(11, 7.5 if kept else 4)
    rows = figure.subfigures(2 if kept else 1, squeeze=False)
    rows[0, 0].suptitle(title, fontsize="medium", parse_math=False)
    for part, ax in zip(("real", "imag"), rows[0, 0].subplots(1, 2), strict=True):
        sf.plot.spectrum(model, grid.bounds, ax=ax, part=part)
    if kept:
        rows[1, 0].suptitle(f"Reduced to {kept.variables}", fontsize="medium")
        fields = ("closure", "drift", "diffusion")
        for field, ax in zip(fields, rows[1, 0].subplots(1, 3), strict=True):
            span = low, min(high, 1.1 * end)
            sf.plot.coefficients(model, kept.variables, span, ax=ax, field=field, modes=kept.modes)
            ax.locator_params(axis="x", nbins=4)
