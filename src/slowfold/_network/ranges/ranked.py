"""Where the slowest or lowest modes stand apart from the rest."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from slowfold._base.ranking import LOWEST, TIE, ties_with_rigid, what_is_parted, without_rigid
from slowfold._base.types import Array, Ranking
from slowfold._exact.decimals import Algebraic
from slowfold._network.engine import Engine
from slowfold._network.system import System
from slowfold._network.system.facts import mirrored_about_mean
from slowfold._reduced.ranges import End, Open, Span, Stretch, clipped, in_doubles

from .cover import (
    FAILS,
    HOLDS,
    UNKNOWN,
    WIDEST_TIE,
    Piece,
    Unproven,
    cover,
    gaps_of,
    least_followed,
)
from .stable import require_internal_state

_EQUAL = 2 * TIE  # of the modulus: eigenvalues further apart differ in any network
_TIED = 64 * _EQUAL  # the most that the engine leaves open beside a tie
_MOST_DOUBLES = 32


def ranked_stretches(
    system: System, engine: Engine, span: Span, ranking: Ranking, count: int, digits: int | None
) -> list[Stretch]:
    low, high = in_doubles(span, digits)
    if low >= high:
        return []
    facts = engine.facts.find()
    if 0 < system.rigid < facts.zeros:
        return []
    if ranking != LOWEST:
        facts = facts._replace(mirrored=mirrored_about_mean(system))
    modes, request = (
        _Modes(system, engine, ranking, count),
        system.request(by_modulus=ranking == LOWEST),
    )
    for by_height in False, True:
        pieces = cover(request, facts, count, low, high, by_height)
        if not (doubts := [x[1] for x in gaps_of(pieces) if not modes.explain(*x, high)]):
            break
    else:
        require_internal_state(system, engine, doubts[0])
        raise Unproven(f"which modes are the {ranking}", doubts[0])
    starts: dict[float, End] = {}
    stops: dict[float, End] = {}
    for before, gap, after in gaps_of(pieces):
        if system.is_small and after == HOLDS and not gap.low and modes.part_at_once(gap):
            starts[gap.high] = Fraction(math.ulp(0))  # the least k that a double can say
        elif system.is_small and HOLDS in (before, after) and digits:
            met = modes.meetings_in(gap)
            if met and before == HOLDS:
                stops[gap.low] = met[0]
            if met and after == HOLDS:
                starts[gap.high] = met[-1]
        elif (before, after) == (HOLDS, FAILS):
            stops[gap.low] = Fraction(modes.last_valid(gap.low, gap.high))
        elif (before, after) == (FAILS, HOLDS):
            starts[gap.high] = Fraction(modes.last_valid(gap.high, gap.low))
    found = [
        (starts.get(start, Fraction(start)), stops.get(stop, Fraction(stop)))
        for start, stop, verdict in pieces
        if verdict == HOLDS
    ]
    return clipped(found, span)


class _Modes:
    """What happens at the cut, within the gaps that enclosures leave."""

    def __init__(self, system: System, engine: Engine, ranking: Ranking, count: int) -> None:
        self._rigid, self._engine, self._ranking, self._count = system.rigid, engine, ranking, count

    def explain(self, before: int, gap: Piece, after: int, high: float) -> bool:
        """Whether a gap is due to the cut, and no wider than rounding and ties make it."""
        is_narrow = gap.ulps <= _MOST_DOUBLES
        if (is_narrow and FAILS in (before, after)) or gap.high < least_followed(
            high, self._rigid, self._engine.facts.find()
        ):
            return True
        if gap.high - gap.low > WIDEST_TIE * (gap.high if gap.low else min(high, 1)):
            return False
        ends = [k for k, side in zip(gap[:2], (before, after), strict=True) if side != UNKNOWN]
        share = WIDEST_TIE if is_narrow else _TIED  # one step of k may be many ties
        is_tie = bool(ends) and all(self._are_tied(k, share, is_narrow) for k in ends)
        return is_tie or (is_narrow and self._jump(gap))

    def _jump(self, gap: Piece) -> bool:
        """Whether the kept modes change, as they may where undamped ones leave their axis."""
        before, after = self._values(gap.low), self._values(gap.high)
        moves = abs(before[: self._count, None] - after[: self._count])
        return bool(max(moves.min(0).max(), moves.min(1).max()) > WIDEST_TIE * abs(before).max())

    def _are_tied(self, k: float, share: float, of_all: bool) -> bool:
        """The two modes at a cut; or what it parts, and some other mode."""
        every = self._engine.spectrum(k, self._ranking)
        if self._rigid:
            moduli = np.sort(abs(every))
            if moduli[self._rigid] - moduli[self._rigid - 1] <= share * moduli[-1]:
                return True
        values = without_rigid(every, self._rigid)
        if self._count == len(values):
            return False
        values = values.real + 1j * abs(values.imag)
        if self._ranking == LOWEST:  # a mirror image always ties, so some third mode must
            cut = abs(values[self._count])
            near = values[abs(abs(values) - cut) <= share * cut]
            if len(set(abs(near.real) + 1j * near.imag)) > 1:
                return True
        first, others = values[self._count], values[[self._count - 1]]
        if first == others[0]:
            if not first.imag or np.count_nonzero(values == first) > 2:
                return True
            others = values[values != first]
        tie = share * (abs(values).max() if of_all else np.maximum(abs(others), abs(first)))
        lead = abs(others.real - first.real)  # which is 0 where heights decide the order
        if self._ranking == LOWEST:
            lead = abs(abs(others) - abs(first))
        return bool((np.where(lead > 0, lead, abs(others - first)) <= tie).any())

    def last_valid(self, start: float, towards: float) -> float:
        """Within a tie the rounded eigenvalues decide, so each double is asked in turn."""
        for _ in range(_MOST_DOUBLES):
            if (k := math.nextafter(start, towards)) == towards:
                break
            every = self._engine.spectrum(k, self._ranking)
            values = without_rigid(every, self._rigid)
            if ties_with_rigid(every, self._rigid) or what_is_parted(values, self._count, _EQUAL):
                break
            start = k
        return start

    def part_at_once(self, gap: Piece) -> bool:
        """Whether real modes that are equal at k = 0 are proven to stay apart across the gap."""
        values = self._values(gap.high)
        if self._rigid > self._engine.facts.find().zeros:
            return False
        if self._count == len(values):
            return not self._meetings(gap)
        near = abs(values.real - values[self._count].real) <= WIDEST_TIE * abs(values).max()
        return not values[near].imag.any() and not self._meetings(gap)

    def meetings_in(self, gap: Piece) -> list[End]:
        return [Open(k) for k in self._meetings(gap)]

    def _meetings(self, gap: Piece) -> list[Algebraic]:
        low, high = Fraction(gap.low), Fraction(gap.high)
        roots = (meeting.k for meeting in self._engine.branches.atlas.meetings)
        return [k for k in roots if k.compare(low) <= 0 <= k.compare(high)]

    def _values(self, k: float) -> Array:
        return without_rigid(self._engine.spectrum(k, self._ranking), self._rigid)
