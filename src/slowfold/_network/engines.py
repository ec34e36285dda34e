"""The two ways to solve a network, behind the same calls.

k is an array of doubles, or with `digits` of Fractions. Each import waits for its first use:
FLINT and SciPy are slow to load, and a network seldom needs both.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from slowfold._base.results import lazy
from slowfold._base.types import Array, Order
from slowfold._reduced.request import Request
from slowfold._reduced.table import Coefficients

from . import dense
from .system import System

if TYPE_CHECKING:
    from .reduction import Reducer
    from .scan.scanner import Scanner


class SmallEngine:
    """Exact algebra once, then panels of polynomials in k."""

    def __init__(self, system: System) -> None:
        from .exact.atlas import Atlas

        self.atlas = Atlas(system)

    @lazy
    def _scanner(self) -> Scanner:
        from .scan.scanner import Scanner

        return Scanner(self.atlas)

    @lazy
    def _reducer(self) -> Reducer:
        from .reduction import Reducer

        return Reducer(self.atlas, self._scanner)

    @property
    def in_equilibrium(self) -> bool:
        return self._reducer.in_equilibrium

    def has_noise(self, k: Array) -> Array:
        return self._reducer.has_noise(k)

    def eigenvalues(self, k: Array, out: Array, order: Order, workers: int) -> None:
        self._scanner.eigenvalues(k, out, order, workers)

    def eigenvalue_table(self, k: Array, order: Order, digits: int) -> Array:
        from .exact.values import eigenvalue_table

        return eigenvalue_table(self.atlas, k, order, digits)

    def covariance(self, k: Array, variables: tuple[int, ...], digits: int | None) -> Array:
        return self._reducer.covariance(k, variables, digits)

    def reduce(self, k: Array, request: Request, workers: int) -> Coefficients:
        return self._reducer.table(k, request, workers).shaped(k.shape)


class LargeEngine:
    """LAPACK at each k, refined. The order is always the slowest."""

    def __init__(self, system: System) -> None:
        self._system = system

    @property
    def in_equilibrium(self) -> bool:
        return self._system.temperature is not None

    def has_noise(self, k: Array) -> Array:
        return dense.is_realizable(self._system, k)

    def eigenvalues(self, k: Array, out: Array, order: Order, workers: int) -> None:
        dense.eigenvalues(self._system, k, out, workers)

    def eigenvalue_table(self, k: Array, order: Order, digits: int) -> Array:
        return dense.eigenvalue_table(self._system, k, digits)

    def covariance(self, k: Array, variables: tuple[int, ...], digits: int | None) -> Array:
        return dense.covariance(self._system, k, variables, digits)

    def reduce(self, k: Array, request: Request, workers: int) -> Coefficients:
        return dense.reduce(self._system, k, request, workers)
