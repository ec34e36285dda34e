"""A block of the stationary covariance at many k, in doubles."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from slowfold._base.types import Array
from slowfold._exact.ball import DOUBLE_BITS
from slowfold._exact.matrices import entries
from slowfold._network.scan.scanner import Scanner
from slowfold._network.scan.table import Span

from .exact.point import Point
from .exact.rows import covariance_block
from .exact.solution import covariance
from .laws import Laws
from .regimes import Regime, stability
from .scattering import fill_rows, parts
from .spans.columns import checked_columns
from .spans.family import Family
from .spans.fitting import panel_table


class CovarianceScan:
    def __init__(self, laws: Laws, scanner: Scanner, variables: tuple[int, ...]) -> None:
        self._laws, self._scanner, self._variables = laws, scanner, variables
        self._panels = panel_table(self._expand, self._exactly, [len(variables) ** 2])

    def fill(self, k: Array, out: Array) -> None:
        """`out` has a row for each k."""
        for part, points in parts(k):
            regimes, rows = self._regimes(points), out[part]
            rows[regimes == Regime.NOT_STATIONARY] = np.nan
            fill_rows(self._panels, points, regimes == Regime.STATIONARY, [rows], self._exactly, 1)
            for row in np.flatnonzero(regimes == Regime.UNCERTAIN):
                rows[row] = self._exactly(points[row])

    def _regimes(self, k: Array) -> Array:
        if self._laws.always_stationary:
            return np.full(k.size, Regime.STATIONARY, np.int8)
        if self._laws.undamped:
            return np.full(k.size, Regime.NOT_STATIONARY, np.int8)
        values = np.empty((k.size, self._laws.system.size), complex)
        self._scanner.eigenvalues(k, values, "slowest", 1)
        return stability(self._laws, values)

    def _exactly(self, k: float) -> Array:
        block = covariance_block(self._laws, Fraction(k), self._variables, None)
        return np.broadcast_to(block, (len(self._variables),) * 2).ravel()

    def _expand(self, span: Span) -> Array:
        family = Family(self._laws, span)

        def is_zero(_places: Sequence[int]) -> bool:
            point = Point(self._laws, family.generic_k)
            return point.is_stationary and all(
                x.may_be_zero() for x in entries(covariance(point, self._variables, DOUBLE_BITS))
            )

        matrix = family.covariance(self._variables).mirrored()
        velocities = self._laws.velocities[list(self._variables)].astype(int)
        powers = np.add.outer(velocities, velocities)
        return checked_columns(matrix, False, powers, family.rates, is_zero)
