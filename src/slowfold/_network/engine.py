"""A network's results: in doubles from a scan, or with `digits` from the fallback.

k is an array of doubles, or with `digits` of Fractions. The fallback is imported on first use, as
FLINT is slow to load and an ordinary network never needs it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from slowfold._base.memory import allocate
from slowfold._base.progress import progress
from slowfold._base.ranking import LOWEST, no_internal_state, ties_with_rigid, without_rigid
from slowfold._base.results import lazy
from slowfold._base.types import Array, Order, Ranking
from slowfold._core import engine
from slowfold._core.ordering import sort_rows
from slowfold._reduced.request import VELOCITY_NOISES, Request
from slowfold._reduced.table import Table

from .branches import Branches
from .scan.scan import Hard, Labels, Question, Scan, put_row
from .system import System
from .system.bath import Bath
from .system.facts import GenericFacts

if TYPE_CHECKING:
    from .fallback.point import Point

MAX_LARGE_DIGITS = 200
_REMEMBERED = 8  # requests whose panels are kept
_EIGENVALUE_PANEL, _MATRIX_PANEL = 20, 40  # the cost of a fit, in points
_MOST_FOR_SERIES, _MOST_COLUMNS = 200, 20_000  # variables and numbers, for a panel's memory


class Engine:
    def __init__(self, system: System) -> None:
        self._system, self.facts = system, GenericFacts(system)
        self._scans: dict[Hashable, Scan] = {}

    @lazy
    def bath(self) -> Bath:
        return Bath(self._system)

    @lazy
    def branches(self) -> Branches:
        """For a small network only."""
        return Branches(self._system, self._system.request(), self.facts)

    def eigenvalues(self, k: Array, out: Array, order: Order, workers: int) -> None:
        """Fills `out`, which is complex and C-contiguous."""
        rows = np.asarray(out).reshape(k.size, self._system.size)
        sort = None if order == "branch" else lambda part: sort_rows(rows[part], order)
        self._scan(order, self._about_spectrum, order).fill(k, [rows], (), workers, sort)

    def spectrum(self, k: float, order: Order) -> Array:
        self.eigenvalues(np.array(k), values := np.empty(self._system.size, complex), order, 1)
        return values

    def internal_spectrum(self, k: float, order: Order) -> Array:
        """Without the rigid modes. Refuses a k at which they tie with another."""
        values, rigid = self.spectrum(k, order), self._system.rigid
        if ties_with_rigid(values, rigid):
            raise ValueError(no_internal_state(k, rigid))
        return without_rigid(values, rigid)

    def eigenvalue_table(self, k: Array, order: Order, digits: int) -> Array:
        out = allocate((k.size, self._system.size), object, "k")
        self._fill_precisely(self._about_spectrum(order), k, digits, [out])
        return out.reshape(*k.shape, self._system.size)

    def covariance(self, k: Array, variables: tuple[int, ...], digits: int | None) -> Array:
        """NaN where there is no stationary state."""
        size = len(variables)
        out = allocate((k.size, size, size), object if digits else float, "k")
        if digits is None:
            self._scan(variables, self._about_covariance, variables).fill(k, [None] * 3 + [out])
        else:
            self._fill_precisely(self._about_covariance(variables), k, digits, [None] * 3 + [out])
        return out.reshape(*k.shape, size, size)

    def reduce(self, k: Array, request: Request, workers: int) -> Table:
        """The noises "position" and "velocity" get the paper's diffusion, to be replaced."""
        if request.noise in VELOCITY_NOISES:
            request = replace(request, noise="covariance")
        table, selection = Table(k.size, request), request.selection
        drift = None if selection.closure_is_drift else table.drift
        matrices = [table.closure, drift, table.diffusion, vars(table).get("covariance")]
        flags = table.valid, table.realizable
        if request.digits is None:
            key = selection.keep, selection.modes, request.continuation, request.noise
            self._scan(key, self._about_reduction, request).fill(k, matrices, flags, workers)
        else:
            question = self._about_reduction(request)
            self._fill_precisely(question, k, request.digits, [*matrices, *flags])
        self.bath.confirm(k.reshape(-1), table.realizable)
        return table

    def subspace(self, k: float, ranking: Ranking, count: int) -> Array:
        """Columns that span the first modes, which must part no conjugates and no equals."""
        question = engine.REDUCTION, tuple(range(count)), None, self._system.noise
        found = self._subspace(self._system.request(*question, by_modulus=ranking == LOWEST), k)
        if found is None:
            from .fallback.answers import subspace

            found = subspace(self._point(Fraction(k)), ranking, count)
        return found

    def internal_map(self, k: float) -> Array:
        """I - Π, where Π projects on the rigid modes. Those must not tie with another."""
        found = self._subspace(
            self._system.request(engine.COVARIANCE, (0,), None, self._system.noise), k
        )
        if found is None:
            from .fallback.answers import internal_map

            found = internal_map(self._point(Fraction(k)))
        return found

    def _subspace(self, request: engine.Request, k: float) -> Array | None:
        found = engine.Work(request, self.facts.known).subspace(k)
        return engine.Work(request, self.facts.find()).subspace(k) if found is None else found

    def _scan(self, key: Hashable, about: Callable[[Any], Question], subject: Any) -> Scan:
        if (scan := self._scans.get(key)) is None:
            scan = Scan(self._system, self.facts, about(subject))
            self._scans = dict([*self._scans.items(), (key, scan)][-_REMEMBERED:])
        return scan

    def _fill_precisely(
        self, question: Question, k: Array, digits: int, arrays: list[Array | None]
    ) -> None:
        if digits > MAX_LARGE_DIGITS and not self._system.is_small:
            raise ValueError(f"past 32 variables, digits must be at most 200, not {digits:,}")
        if question.labels:  # so that the tracker's steps hold each exact k
            within = [math.nextafter(float(x), math.inf) for x in k.flat if 1e-280 < x < 1e300]
            self.branches.cover(np.sort(within))
        for row in progress(range(k.size), "couplings"):
            put_row(arrays, row, question.hard(k.flat[row], digits).row())

    def _about_spectrum(self, order: Order) -> Question:
        def hard(k: Fraction, digits: int | None) -> Hard:
            from .fallback.answers import Eigenvalues

            return Eigenvalues(
                self._point(k), self.branches if order == "branch" else order, digits
            )

        labels = partial(self._labels, None) if order == "branch" else None
        cost = _EIGENVALUE_PANEL * (self._system.size <= _MOST_FOR_SERIES)
        return Question(self._system.request(by_modulus=order == LOWEST), hard, labels, cost, True)

    def _about_covariance(self, variables: tuple[int, ...]) -> Question:
        noise, gibbs = self._system.noise, self.bath.gibbs
        compiled = self._system.request(engine.COVARIANCE, variables, None, noise, gibbs)

        def hard(k: Fraction, digits: int | None) -> Hard:
            from .fallback.answers import Covariance

            return Covariance(self._point(k), compiled, variables, digits)

        return Question(
            compiled, hard, None, _MATRIX_PANEL * (len(variables) ** 2 <= _MOST_COLUMNS)
        )

    def _about_reduction(self, request: Request) -> Question:
        selection = request.selection
        is_named = not selection.ranking
        compiled = self._system.request(
            engine.REDUCTION,
            selection.kept,
            selection.branches if is_named else None,
            self._system.noise,
            self.bath.gibbs,
            request.noise == "projected",
            request.continuation,
            selection.closure_is_drift,
            selection.ranking == LOWEST,
        )

        def hard(k: Fraction, _digits: int | None) -> Hard:
            from .fallback.answers import Reduction

            branches = self.branches if is_named else None
            return Reduction(self._point(k), compiled, branches, request)

        labels = partial(self._labels, request) if is_named else None
        return Question(compiled, hard, labels, _MATRIX_PANEL * (request.entries <= _MOST_COLUMNS))

    def _labels(self, request: Request | None, rising: Array) -> Labels:
        last = math.inf
        if request:
            end = self.branches.end(request.selection.branches, float(rising[-1]))
            last = end if isinstance(end, float) else end.floor_double()
            if not request.continuation:
                rising = rising[: rising.searchsorted(last, "right")]
        return self.branches.cover(rising).packed, last

    def _point(self, k: Fraction) -> Point:
        from .fallback.point import Point

        return Point(self._system, self.bath, k)
