"""Each point goes to the first of these that settles it, and all give the same bits.

They are: a panel or the memo; the engine; the engine with the facts that hold at every k; the
engine with those of its own k; and the fallback.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from fractions import Fraction
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from slowfold._base.chunks import doubles, each_chunk
from slowfold._base.progress import progress
from slowfold._base.types import Array
from slowfold._core.engine import Request, Rows, Work
from slowfold._network.system import System
from slowfold._network.system.facts import Facts, GenericFacts

from .cache import Cache
from .memo import Memo

Labels: TypeAlias = tuple[
    tuple[Array, Array] | None, float
]  # the packed path, and the last valid k
Row: TypeAlias = Sequence[Any]  # a point's matrices, and then its flags

_POINTS_AT_ONCE = 1 << 15
_WORK_AT_ONCE = 1 << 24  # in units of size³, which takes a few hundredths of a second
_SLOW_SIZE = 500  # past so many variables, one point takes a second or more


class Hard(Protocol):
    """A point that the engine left undone."""

    def facts(self) -> Iterator[Facts]:
        """What might let it succeed, the cheapest first."""

    def row(self) -> Row: ...


class Question(NamedTuple):
    request: Request
    hard: Callable[[Fraction, int | None], Hard]  # at k, with these digits
    labels: Callable[[Array], Labels] | None = None  # for k in rising order
    panel_cost: int = 0  # in points; 0 if panels would be too large
    needs_small_rates: bool = False  # to their own last digit


class Scan:
    def __init__(self, system: System, facts: GenericFacts, question: Question) -> None:
        self._system, self._size = system, system.size
        self._facts, self._question = facts, question
        self._cache = Cache(question.panel_cost)
        self._memo: Memo | None = None

    def fill(
        self,
        k: Array,
        matrices: Sequence[Array | None],
        flags: Sequence[Array] = (),
        workers: int = 1,
        then: Callable[[slice], None] | None = None,
    ) -> None:
        """Writes a row of each array for each k. `then` gets each finished run of rows."""

        def from_panels(part: slice) -> _Part | None:
            own = _Part(doubles(k, part), matrices, flags, part)
            if self._cache.table is None or not self._evaluate(own):
                return own
            if then:
                then(part)
            return None

        def finish(part: slice, own: _Part | None) -> None:
            if own:
                self._complete(own, workers)
                if then:
                    then(part)

        each_chunk(from_panels, finish, k.size, workers, _POINTS_AT_ONCE)

    def _evaluate(self, part: _Part) -> bool:
        table = self._cache.table
        return table is not None and Work(self._question.request).evaluate(table, part.k, part.rows)

    def _complete(self, part: _Part, workers: int) -> None:
        if self._memo and self._memo.recall(part.k, part.arrays, part.rows.done):
            return
        left = part.k[~part.rows.done]
        has_more = self._question.panel_cost and self._cache.learn(left, self._fitter)
        if has_more and self._evaluate(part):
            return
        # Beside panels, even the engine is slow enough for its results to be worth keeping.
        slow = part.undone() if self._cache.table else None
        if not self._by_engine(part, workers):
            self._by_facts(part, workers)
            slow = part.undone() if slow is None else slow
            last = None
            for row in progress(part.undone().tolist(), "hard couplings"):
                if last is not None and part.k[row] == part.k[last]:
                    put_row(part.arrays, row, [x if x is None else x[last] for x in part.arrays])
                else:
                    self._by_fallback(part, last := row)
        if slow is not None and slow.size:
            self._memo = Memo(self._memo, part.k, part.arrays, slow)

    def _by_facts(self, part: _Part, workers: int) -> None:
        if self._facts.known is None and part.k[~part.rows.done].any():
            self._facts.find()
            self._by_engine(part, workers)

    def _labels(self, rising: Array) -> Labels:
        return self._question.labels(rising) if self._question.labels else (None, math.inf)

    def _fitter(self, rising: Array) -> Work:
        return self._work(self._facts.find(), self._labels(rising))

    def _work(self, facts: Facts | None, labels: Labels) -> Work:
        """Once exact numbers have given the facts, they may as well give more digits of Q."""
        remainder = self._system.remainder if facts and self._question.needs_small_rates else None
        return Work(self._question.request, facts, *labels, remainder)

    def _by_engine(self, part: _Part, workers: int) -> bool:
        """Without the facts it stops at the first failure, as the rest may well fail alike."""
        is_slow = self._size > _SLOW_SIZE
        listed = part.undone() if len(part.k) > 1 or is_slow else None
        labels = part.labels = self._labels(part.k if listed is None else part.k[listed])
        facts = self._facts.known
        step = max(1, _WORK_AT_ONCE // (self._size + 16) ** 3)
        if listed is None or (len(listed) <= step and not is_slow):
            return self._work(facts, labels).points(part.k, listed, part.rows, not facts)
        idle: list[Work] = []  # each holds a basis to start from
        failures: list[float] = []  # at k > 0

        def work(some: slice) -> None:
            if facts or not failures:
                try:
                    engine = idle.pop()
                except IndexError:
                    engine = self._work(facts, labels)
                if not engine.points(part.k, listed[some], part.rows, not facts):
                    failures.extend(
                        filter(None, part.k[listed[some]][~part.rows.done[listed[some]]])
                    )
                idle.append(engine)

        def tick(_some: slice, _result: None) -> None:
            next(ticks, None)

        count = -(-len(listed) // step)
        with closing(progress(range(count), "couplings", is_slow)) as ticks:
            next(ticks)
            each_chunk(work, tick, len(listed), workers, step)
        return bool(part.rows.done.all())

    def _by_fallback(self, part: _Part, row: int) -> None:
        hard = self._question.hard(Fraction(part.k[row]), None)
        for facts in hard.facts():
            if self._work(facts, part.labels).points(part.k, np.array([row]), part.rows, False):
                return
        put_row(part.arrays, row, hard.row())


class _Part:
    """A run of rows."""

    labels: Labels  # as far as the tracker reaches, once the engine has been tried

    def __init__(
        self, k: Array, matrices: Sequence[Array | None], flags: Sequence[Array], part: slice
    ) -> None:
        own, own_flags = [x if x is None else x[part] for x in matrices], [x[part] for x in flags]
        self.k, self.arrays, self.rows = k, own + own_flags, Rows(len(k), own, *own_flags)

    def undone(self) -> Array:
        """In order of k."""
        (rows,) = (~self.rows.done).nonzero()
        found: Array = rows[self.k[rows].argsort(kind="stable")]
        return found


def put_row(arrays: Sequence[Array | None], row: int, found: Row) -> None:
    for array, value in zip(arrays, found, strict=True):
        if array is not None:
            array[row] = value
