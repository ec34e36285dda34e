"""A network's eigenvalues at many k, in either order."""

from __future__ import annotations

from fractions import Fraction
from functools import partial

import numpy as np

from slowfold._base.results import lazy
from slowfold._base.types import Array
from slowfold._core.ordering import slowest_order, sort_slowest
from slowfold._core.panels import Panel
from slowfold._exact.ball import DOUBLE_BITS
from slowfold._network.exact.atlas import Atlas
from slowfold._network.scan.labels import Labels
from slowfold._network.scan.roots import Fit, Roots
from slowfold._network.scan.table import Span, Table, Verdict


class Scanner:
    """Slowest order needs only the factors of χ, and never waits for its collisions."""

    def __init__(self, atlas: Atlas) -> None:
        self._atlas, self._size = atlas, atlas.system.size
        self._moving = [j for j, factor in enumerate(atlas.factors) if factor.coefficients[0]]
        factors = [atlas.factors[j] for j in self._moving]  # all but λ
        self._roots = Roots(factors) if factors else None
        self._labels = Labels(factors, self._roots) if self._roots else None
        self._copies = [factor.copies for factor in factors for _ in range(factor.degree)]
        self._tables = {
            order: Table[Array](partial(self._fit, order), [2 * self._size])
            for order in ("branch", "slowest")
        }

    @lazy
    def _columns(self) -> Array:
        """Of each sheet's copies in turn."""
        columns = self._atlas.columns
        return np.array([c for j in self._moving for sheet in columns[j] for c in sheet])

    def eigenvalues(self, k: Array, out: Array, order: str, workers: int) -> None:
        """Fill `out`, which is complex and C-contiguous, with a row for each k."""
        rows = np.asarray(out).reshape(k.size, self._size)

        def pointwise(row: int, coupling: float) -> None:
            rows[row] = self._exact(order, coupling)

        def sort(part: slice) -> None:
            if order == "slowest":
                sort_slowest(rows[part])

        self._tables[order].fill(k, [rows.view(float)], pointwise, workers, sort)

    def _exact(self, order: str, k: float) -> Array:
        solve = self._atlas.eigenvalues if order == "branch" else self._atlas.spectrum
        return np.array([complex(root) for root in solve(Fraction(k), DOUBLE_BITS)])

    def _fit(self, order: str, span: Span, starts: Array | None) -> Verdict[Array]:
        if not self._roots or not self._labels:
            return span.constant(np.zeros(2 * self._size))
        fit = self._roots.fit(span, starts)
        if not isinstance(fit, Fit):
            return fit if span.half else span.constant(self._exact(order, span.low).view(float))
        rows = np.zeros((len(fit.rows), self._size), complex)
        if order == "branch":
            sheets = self._labels.sheets(span, fit).repeat(self._copies)
            rows[:, self._columns] = fit.rows.take(sheets, axis=1)
        else:
            rows[:, : sum(self._copies)] = fit.rows.repeat(self._copies, axis=1)
            rows = rows.take(slowest_order(rows[0]), axis=1)  # leaves the sort little to do
        return Panel(*span, rows.view(float))
