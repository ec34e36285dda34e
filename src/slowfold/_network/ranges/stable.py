"""Where no Re λ > 0: by energy, or else by enclosures, or else by exact algebra."""

from __future__ import annotations

from fractions import Fraction
from itertools import pairwise

from slowfold._base.ranking import SLOWEST, TIE, without_rigid
from slowfold._core.engine import Request
from slowfold._network.engine import Engine
from slowfold._network.system import System
from slowfold._reduced.ranges import Span, Stretch, clipped, in_doubles

from .cover import FAILS, HOLDS, WIDEST_TIE, Piece, Unproven, cover, gaps_of
from .energy import is_passive, only_scales

_MOST_DOUBLES = 64  # in a gap, for each to be asked


def stable_stretches(
    system: System, engine: Engine, span: Span, digits: int | None
) -> list[Stretch]:
    low, high = in_doubles(span, digits)
    if low >= high or span[0] == span[1]:
        return []
    if is_passive(system, *span):
        return [span]
    facts = engine.facts.find()
    rigid = system.rigid * (system.rigid > facts.zeros)  # exact zeros are stable in any case
    request = Request(system.state, system.layout.is_velocity, system.is_small and not rigid, rigid)
    if rigid or not system.is_small:
        pieces = cover(request, facts, 0, low, high)
        settled = [x for gap in gaps_of(pieces) for x in _settled(system, engine, *gap)]
        return clipped(_stretches(sorted(pieces + settled)), span)
    if digits is None:
        pieces = cover(request, facts, 0, low, high)
        if all(_hides_nothing(*gap) for gap in gaps_of(pieces)):
            return _stretches(pieces)
    from .boundary import exact_stretches

    return exact_stretches([factor.curve for factor in engine.branches.atlas.factors], span)


def _hides_nothing(before: int, gap: Piece, after: int) -> bool:
    """Whether no stretch of doubles can end in it, or pass through it."""
    if before == after == FAILS:
        return gap.ulps <= 2
    return before * after < 0 and gap.ulps == 1


def _settled(system: System, engine: Engine, before: int, gap: Piece, after: int) -> list[Piece]:
    """What is stable in a gap that algebra cannot fill, as about a threshold that is a double."""
    if _hides_nothing(before, gap, after):
        return []
    if is_passive(system, Fraction(gap.low), Fraction(gap.high)):
        return [gap._replace(verdict=HOLDS)]
    is_round_off = system.rigid > engine.facts.find().zeros
    if gap.ulps > _MOST_DOUBLES:
        # A mode that passes 0, or starts there, cannot be told from rigid ones that are round-off.
        is_tie = gap.high - gap.low < WIDEST_TIE * (gap.high if gap.low else 1)
        if is_round_off and is_tie:
            goes_on = not gap.low and after == HOLDS and only_scales(system, Fraction(gap.high))
            return [gap._replace(verdict=HOLDS)] * goes_on
        require_internal_state(system, engine, gap)
        raise Unproven("stability", gap)
    k = list(gap.doubles())
    values = [without_rigid(engine.spectrum(x, SLOWEST), system.rigid) for x in k]
    are_stable = [bool((row.real <= TIE * abs(row)).all()) for row in values]
    steps = [
        Piece(a, b, HOLDS)
        for (a, b), both in zip(pairwise(k), pairwise(are_stable), strict=True)
        if all(both)
    ]
    is_bridge = before == after == HOLDS and all(are_stable) and not is_round_off
    if is_bridge and not all(is_passive(system, Fraction(a), Fraction(b)) for a, b, _ in steps):
        raise Unproven("stability", gap)
    return steps


def require_internal_state(system: System, engine: Engine, gap: Piece) -> None:
    """The likeliest cause of a wide gap is a wrong count of rigid modes."""
    if system.rigid:
        engine.internal_spectrum(gap.low + (gap.high - gap.low) / 2, SLOWEST)


def _stretches(pieces: list[Piece]) -> list[Stretch]:
    ends: list[tuple[float, float]] = []
    for start, stop, verdict in pieces:
        if verdict == HOLDS:
            ends.append((ends.pop()[0] if ends and ends[-1][1] == start else start, stop))
    return [(Fraction(start), Fraction(stop)) for start, stop in ends]
