"""Which root is which, between two real collisions.

Real roots keep their order there. Those with Im > 0 are followed from an anchor, as far as anyone
asks. Towards a collision, 0 or infinity that could take any number of steps, but near enough the
roots are proven to keep their order along some direction, which names them from there on.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import count

import numpy as np

from slowfold._base.types import Array

from .curves import Curve
from .neighbourhoods import Neighbourhood
from .numbers import separations
from .progress import progress
from .roots import Discs, isolate, matched
from .turns import Turn, conjugates
from .walks import Line, Step

_DIRECTIONS = np.linspace(0, np.pi, 512, endpoint=False)


@dataclass(frozen=True)
class End:
    """One end of a stretch. Each part is found only if it is needed."""

    around: Callable[[], Neighbourhood]
    turn: Callable[[], Turn]


@dataclass(frozen=True)
class _Order:
    """Along this direction, each followed root has this rank."""

    direction: float
    ranks: list[int]


class Stretch:
    """A curve's sheets between two ends, given their roots at one k, the anchor."""

    def __init__(self, curve: Curve, anchor: Fraction, roots: Discs, ends: tuple[End, End]) -> None:
        self._curve = curve
        self.conjugates = tuple(conjugates(roots))
        real = [sheet for sheet, other in enumerate(self.conjugates) if sheet == other]
        self._real = sorted(real, key=lambda sheet: roots[sheet].real.mid(), reverse=True)
        self._upper = [sheet for sheet, z in enumerate(roots) if z.imag > 0]
        self._anchor, upper = anchor, [roots[sheet] for sheet in self._upper]
        self._tracks = [
            _Track(Line(curve, anchor, Fraction(0), way, upper=True), upper, self._upper, end)
            for way, end in zip((-1, 1), ends, strict=True)
        ]

    def roots(self, k: Fraction, bits: int) -> Discs:
        """By sheet, at a k where the roots are distinct."""
        found = isolate(self._curve.at(k), bits)
        real, pairs = len(self._real), len(self._upper)
        upper = found[real : real + pairs]
        places = self._tracks[k >= self._anchor].places(k, upper) if pairs > 1 else range(pairs)
        by_sheet = dict(zip(self._real, found, strict=False))
        for sheet, place in zip(self._upper, places, strict=True):
            by_sheet[sheet] = upper[place]
            by_sheet[self.conjugates[sheet]] = found[real + pairs + place]
        return [by_sheet[sheet] for sheet in range(len(found))]


class _Track:
    """The roots with Im > 0, followed from the anchor towards one end."""

    def __init__(self, line: Line, roots: Discs, sheets: list[int], end: End) -> None:
        self._line, self._roots, self._sheets, self._end = line, roots, sheets, end
        self._steps: list[Step] = []
        self._order: tuple[Fraction, _Order] | None = None  # and the t that it holds from

    def places(self, k: Fraction, roots: Discs) -> list[int]:
        """Where each followed root is among these, the roots at k."""
        t = abs(k - self._line.real)
        if t == 0:
            return matched(self._roots, roots)
        for _ in progress(count(), "following the branches"):
            if self._order and t >= self._order[0]:
                order = self._order[1]
                ranks = _ranks(separations(roots)[1], order.direction)
                return [ranks.index(rank) for rank in order.ranks]
            if self._steps and t <= self._steps[-1].end:
                break
            self._extend(t)
        step = self._steps[bisect_left(self._steps, t, key=lambda step: step.end)]
        return matched(step.at(t), roots)

    def _extend(self, goal: Fraction) -> None:
        """Take one more step. Threads may race here, but each would store the same."""
        done = len(self._steps)
        if done == 0:
            step = self._line.first(self._roots, self._line.real or Fraction(2) ** 256)
        elif self._steps[done - 1].end < goal:  # so the next step starts within the stretch
            step = self._line.after(self._steps[done - 1])
        else:
            return
        self._steps[done : done + 1] = [step]
        k = self._line.real + int(self._line.direction.real) * step.start
        # The turn starts from the roots at its entry, so it can be asked for only beyond that.
        if step.end < goal and not self._order and self._end.around().holds(k):
            order = _lasting_order(self._end.turn(), k, step.tubes.starts, self._sheets)
            if order:
                self._order = step.start, order


def _ranks(angles: Array, direction: float) -> list[int]:
    ahead = (np.cos(angles - direction) > 0) & ~np.eye(len(angles), dtype=bool)
    ranks: list[int] = ahead.sum(axis=1).tolist()
    return ranks


def _lasting_order(turn: Turn, k: Fraction, roots: Discs, sheets: list[int]) -> _Order | None:
    """An order of the roots at k that is proven to last until the turn's collision, if one is.

    A difference of roots is (k - k_c)^ν U, where U is analytic in s = (k - k_c)^(1/period), is
    never zero, and is bounded. So log(bound / U) has a positive real part u, and by Harnack's
    inequality arg U changes by at most 2 u s / (1 - s²), with s in units of the radius.
    """
    sizes, angles = separations(roots)
    pairs = np.tri(len(roots), k=-1, dtype=bool)
    distance, periods = turn.around.log_distance(k), np.array(turn.periods)[sheets]
    orders = turn.orders[np.ix_(sheets, sheets)][pairs]
    u = np.log(2) * (turn.log_bound + 1 - sizes[pairs] + orders * distance) + 0.01
    s = np.exp2(np.maximum(-abs(distance) / np.lcm.outer(periods, periods)[pairs], -200))
    drift = np.minimum(2 * u * s / (1 - s * s), np.pi / 2)
    margins = (abs(np.cos(angles[pairs] - _DIRECTIONS[:, None])) - np.sin(drift)).min(axis=1)
    best = _DIRECTIONS[margins.argmax()]
    return _Order(best, _ranks(angles, best)) if margins.max() > 1e-3 else None
