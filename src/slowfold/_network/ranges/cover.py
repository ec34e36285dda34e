"""Covers a range of k with intervals on each of which the engine proves a verdict.

An interval reaches almost to a threshold, so the gap about one shrinks to adjacent doubles in a
few steps, and nothing else can lie hidden beside it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import closing
from itertools import count
from typing import NamedTuple

from slowfold._base.progress import progress
from slowfold._core.engine import Request, Work
from slowfold._network.system.facts import Facts

HOLDS, UNKNOWN, FAILS = 1, 0, -1

_MOST_FAILURES = 3  # in a row, while halving one gap
# Of the range: eigenvalues that meet at k = 0 are followed no nearer to it. Rigid ones are met
# sooner, as they may be a Jordan block, or 0 only to round-off.
_NEAR_ZERO, _NEAR_RIGID, _NEAR_ROUND_OFF = 2.0**-60, 2.0**-44, 2.0**-32
WIDEST_TIE = 2.0**-20  # of k
_MOST_STEPS, _STEPS_PER_VARIABLE = 2048, 64  # many times what an ordinary network takes
_GROWTH = 2  # of a step, over the last
_STEPS_FROM_ONE_BASIS = 32  # as the basis of a cluster slowly loses its conditioning
_SLOW_SIZE = 500  # past so many variables, one step takes a second or more


class Piece(NamedTuple):
    """A closed interval; or if its verdict is unknown, the gap between two."""

    low: float
    high: float
    verdict: int

    @property
    def ulps(self) -> float:
        """At least as many as the steps from double to double across it."""
        return (self.high - self.low) / math.ulp(self.low)

    def doubles(self) -> Iterator[float]:
        k = self.low
        while k <= self.high:
            yield k
            k = math.nextafter(k, math.inf)


class _Gap(NamedTuple):
    start: float
    stop: float
    reach: float  # of the step beside it
    failures: int


class Unproven(ValueError, ArithmeticError):
    def __init__(self, what: str, gap: Piece) -> None:
        super().__init__(
            f"{what} cannot be proven for k from {gap.low!r} to {gap.high!r}: "
            "a k_range that leaves this out may work"
        )


def least_followed(high: float, rigid: int, facts: Facts) -> float:
    share = _NEAR_ROUND_OFF if rigid > facts.zeros else _NEAR_RIGID if rigid else _NEAR_ZERO
    return share * min(high, 1)


def cover(
    request: Request, facts: Facts, modes: int, low: float, high: float, by_height: bool = False
) -> list[Piece]:
    """In order, from `low` to `high`. With no `modes` the verdicts are on stability."""
    proven: list[Piece] = []
    tried: set[float] = set()
    most_steps, floor = (
        _MOST_STEPS + _STEPS_PER_VARIABLE * request.size,
        least_followed(high, request.rigid, facts),
    )
    gaps = [_Gap(low, high, high - low, 0)]
    with closing(progress(count(), "proving ranges", request.size > _SLOW_SIZE)) as steps:
        while gaps and next(steps) < most_steps:
            start, stop, reach, failures = gaps.pop()
            # Near the last k, whose basis is a good guess, but so that little is covered twice.
            half = (stop - start) / 2
            k = start + min(max(0.8 * reach, math.ulp(start)), half) if tried else low
            if is_inside := start < k < stop:
                if not start and stop < floor / 16:
                    continue
            elif (k := stop if start in tried else start) in tried:
                continue
            if not len(tried) % _STEPS_FROM_ONE_BASIS:
                work = Work(request, facts)
            tried.add(k)
            length = max(min(_GROWTH * reach, max(k - start, stop - k)), math.ulp(k))
            verdict, first, last = work.survey(modes, by_height, k, length)
            if verdict:
                proven.append(Piece(max(first, low), min(last, high), verdict))
            if first < last:
                reach, failures = max(k - first, last - k, 2 * math.ulp(last)), 0
            elif 0.8 * reach < half:  # leaps over what may be a fold
                reach *= 4
            else:
                failures += is_inside
            if failures < _MOST_FAILURES:
                parts = (last, stop), (start, first)
                gaps += [_Gap(a, b, reach, failures) for a, b in parts if a < b]
    pieces = _joined(sorted(proven), low, high)
    for n, piece in reversed(list(enumerate(pieces))):
        if not (low or piece.verdict) and piece.high < floor:
            return [piece._replace(low=low), *pieces[n + 1 :]]
    return pieces


def _joined(proven: list[Piece], low: float, high: float) -> list[Piece]:
    pieces: list[Piece] = []
    for piece in proven:
        reached = pieces[-1].high if pieces else low
        if piece.low > reached:
            pieces += [Piece(reached, piece.low, UNKNOWN), piece]
        elif not pieces:
            pieces.append(piece)
        elif piece.verdict != pieces[-1].verdict:
            raise ArithmeticError(f"two proofs disagree at k = {piece.low!r}")
        elif piece.high > reached:
            pieces[-1] = pieces[-1]._replace(high=piece.high)
    reached = pieces[-1].high if pieces else low
    return pieces + [Piece(reached, high, UNKNOWN)] * (reached < high)


def gaps_of(pieces: list[Piece]) -> Iterator[tuple[int, Piece, int]]:
    """Each gap, between the verdicts on its two sides. Past an end of the range it is unknown."""
    verdicts = [UNKNOWN, *(piece.verdict for piece in pieces), UNKNOWN]
    for before, piece, after in zip(verdicts, pieces, verdicts[2:], strict=False):
        if not piece.verdict:
            yield before, piece, after
