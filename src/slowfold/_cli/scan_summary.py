"""What a scan says to the person who ran it."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from slowfold._base.text import counted, listed
from slowfold._base.types import Array
from slowfold._core import machine
from slowfold._landmarks import FEW_VARIABLES, nearly_real

from .grid import Grid
from .landmarks import ends_text, landmarks, points_text
from .scan_table import NOISES, ScanTable
from .subject import Subject
from .tables import Columns
from .text import aligned, complex_text
from .thresholds import instability

_MOST_POINTS, _MOST_TURNS, _MOST_BRANCHES, _MOST_DRIFTS = 8, 3, 4, 2  # that are shown
_MOST_TRIALS = 16  # couplings at which the other noises are tried


class Summary:
    """Made before the scan, as its rows at both ends find any k that is out of range."""

    def __init__(self, subject: Subject, table: ScanTable, grid: Grid) -> None:
        self._table, self._grid, self._end, model = table, grid, table.end, subject.model
        self._valid = self._realizable = 0
        self._without_noise: Array = np.empty(0)
        self._gap: float | None = None  # a k before the end that is not valid
        is_listed = table.uses_names or len(model.variables) <= FEW_VARIABLES
        sample = _sample(table, grid, model.critical_coupling() if is_listed else math.inf)
        found = []
        if is_listed:
            marks = landmarks(subject, table.kept, digits=16)
            turns = _sharp_turns(model.exceptional_points(), grid)
            found = [points_text(marks, _MOST_POINTS), turns, ends_text(marks)]
        self._opening = [subject.heading, *found, instability(model, *grid.bounds), sample]

    def count(self, columns: Columns) -> None:
        if self._table.kept:
            valid, realizable = (int(np.count_nonzero(columns[x])) for x in ("valid", "realizable"))
            self._valid += valid
            self._realizable += realizable
            if self._gap is None and valid < len(columns["k"]):
                gaps = columns["k"][~columns["valid"] & (columns["k"] <= self._end)]
                self._gap = float(gaps[0]) if gaps.size else None
            if realizable < valid:
                found = _spread(columns["k"][columns["valid"] & ~columns["realizable"]])
                self._without_noise = _spread(np.append(self._without_noise, found))

    def paragraphs(self, seconds: float) -> list[str]:
        grid, lines = self._grid, []
        if self._table.kept:
            lines.append(
                f"{self._table.kept.variables} is valid at {counted(self._valid, 'point')}, and "
                f"realizable (a real noise exists) at {counted(self._realizable, 'point')}."
            )
        if self._gap is not None and self._end:
            lines.append(f"Not valid: {self._table.reduce(self._gap).reason}.")
        if self._without_noise.size:
            lines.append(self._other_noises())
        first, last = (repr(grid.value(row)).removesuffix(".0") for row in (0, grid.size - 1))
        span = f"{counted(grid.size, 'value')} of k from {first} to {last}"
        span = f"k = {first}" if grid.size == 1 else span + ", spaced logarithmically," * grid.log
        lines.append(f"Scanned {span} in {seconds:.3f} s ({machine.variant()} kernel).")
        return [*self._opening, "\n".join(lines)]

    def _other_noises(self) -> str:
        real = []
        for noise in NOISES:
            with suppress(ValueError, ArithmeticError):  # it is not for these variables
                reduced = replace(self._table, noise=noise).reduce(self._without_noise)
                real += [noise] * bool(reduced.realizable.all())
        if not real:
            return "No other --noise is real at all of the rest."
        return f"For a real noise at the rest, use --noise {listed(real, 'or')}."


def _spread(k: Array) -> Array:
    """A few of them, with the first and the last."""
    return k.take(np.linspace(0, len(k) - 1, min(len(k), _MOST_TRIALS)).astype(int))


def _sharp_turns(points: Array, grid: Grid) -> str:
    """Those within the scan come first, and then the closest to the axis."""
    low, high = grid.bounds
    close = nearly_real(points).tolist()
    close.sort(key=lambda k: (not low <= k.real <= high, k.imag / k.real))
    lines = [
        f"Branches turn sharply beside the exceptional point k = {k.real:.6g} +- {k.imag:.2g}i"
        for k in sorted(close[:_MOST_TURNS], key=abs)
    ]
    if len(close) > _MOST_TURNS:
        lines.append(f"and {len(close) - _MOST_TURNS} more close to the real axis")
    return "\n".join(lines)


def _sample(table: ScanTable, grid: Grid, critical: float) -> str:
    """A few rows: evenly spaced ones, and the two either side of the end, or else of k_c."""
    landmark = table.end if 0 < table.end < math.inf else critical
    crossing = grid.split(lambda row: grid.value(row) > landmark)
    chosen = {(grid.size - 1) * third // 3 for third in range(4)}
    if 0 < crossing < grid.size:
        chosen |= {crossing - 1, crossing}
    columns = table.columns(grid.at(np.array(sorted(chosen))))

    def cells(name: str) -> list[str]:
        return ["-" if math.isnan(x) else f"{x + 0.0:.4g}" for x in columns[name]]

    shown = {"k": _told_apart(columns["k"].tolist())}
    for name in table.branches[:_MOST_BRANCHES]:
        shown[name] = list(map(complex_text, cells(f"{name}_re"), cells(f"{name}_im")))
    if len(table.branches) > _MOST_BRANCHES:
        shown["..."] = ["..."] * len(chosen)
    kept = table.kept.variables.split(",")[:_MOST_DRIFTS] if table.kept else []
    names = ["omega_sq", "friction"] if "omega_sq" in columns else [f"drift_{x}_{x}" for x in kept]
    shown |= {name: cells(name) for name in names}
    return aligned([list(shown), *map(list, zip(*shown.values(), strict=True))])


def _told_apart(values: list[float]) -> list[str]:
    """With just enough digits to show which differ."""
    for digits in range(6, 18):
        texts = [f"{value:.{digits}g}" for value in values]
        if len(set(texts)) == len(set(values)):
            break
    return texts
