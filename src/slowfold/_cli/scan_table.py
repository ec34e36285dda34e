"""The rows of a scan. Their names and order are promised in docs/commands.md."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, get_args

import slowfold as sf
from slowfold._base.types import Array, Noise, Order

from .grid import Grid
from .subject import Kept
from .tables import Columns

NOISES: tuple[Noise, ...] = get_args(Noise)


@dataclass(frozen=True)
class ScanTable:
    model: sf.Oscillators | sf.Network
    order: Order
    kept: Kept | None
    noise: Noise

    @property
    def width(self) -> int:
        """How many numbers a row has, at least: k, the eigenvalues and four matrices."""
        size, kept = len(self.model.variables), self.kept.size if self.kept else 0
        return 1 + 2 * size + (size + 2 * kept) * kept

    @property
    def branches(self) -> tuple[str, ...]:
        if self.order == "branch":
            return self.model.branches
        return tuple(f"{self.order}{n + 1}" for n in range(len(self.model.variables)))

    @property
    def uses_names(self) -> bool:
        return self.order == "branch" or bool(self.kept and not self.kept.ranking)

    @property
    def end(self) -> float:
        if not self.kept or self.kept.ranking:
            return math.inf
        return self.model.critical_coupling(self.kept.variables, modes=self.kept.modes)

    def reduce(self, k: Array | Fraction | float) -> sf.Reduction[Any]:
        assert self.kept
        return self.model.reduce(k, self.kept.variables, modes=self.kept.modes, noise=self.noise)

    def columns(self, k: Array) -> Columns:
        if self.kept:
            return self.reduce(k).columns(self.order)
        columns, eigenvalues = {"k": k}, self.model.eigenvalues(k, order=self.order)
        for name, branch in zip(self.branches, eigenvalues.T, strict=True):
            columns |= {f"{name}_re": branch.real, f"{name}_im": branch.imag}
        return columns

    def held_to_the_end(self, grid: Grid) -> Grid:
        """A k that is not past the reduction's end stays so when it is rounded to a double."""
        end = self.end

        def is_past(k: Fraction) -> bool:
            if end < k < math.nextafter(end, math.inf):  # where only the model can tell
                return float(self.reduce(k).k) > end
            return k > end

        return grid.held_below(end, is_past) if end < math.inf else grid
