"""A model's critical points and the ends of its reductions, in decimal."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import ROUND_FLOOR
from fractions import Fraction

from slowfold._exact.ball import bits_for
from slowfold._exact.polynomials import Root
from slowfold._pair.critical import CriticalPoint
from slowfold._pair.oscillators import Oscillators
from slowfold._reduced.selection import select

from ._options import KEEPS
from ._text import aligned, decimal_context, decimal_text, exact_decimal, listed

_GUARD_BITS = 32  # so that a decimal seldom falls in a root's cell, and two never do
_OUTCOMES = {
    "to_complex": "meet and turn complex",
    "to_real": "meet and turn real",
    "complex": "meet in the complex plane",
    "multiple": "meet all at once",
}


@dataclass(frozen=True)
class Bracket:
    """The decimals either side of a coupling; the same one twice if it is exact."""

    lower: str
    upper: str


class Landmarks:
    """Couplings are rounded down in decimal, from the exact roots.

    The API rounds down in binary, and going on from there would turn 0.08 into 0.0799…9.
    """

    def __init__(self, pair: Oscillators, digits: int) -> None:
        atlas = pair._atlas
        brackets = {root: _bracket(root, digits) for root in atlas.couplings}
        roots = [
            root
            for root, collision in zip(atlas.couplings, atlas.collisions, strict=True)
            for _ in collision.meetings
        ]
        self.points: list[tuple[Bracket, CriticalPoint]] = [
            (brackets[root], point)
            for root, point in zip(roots, pair.critical_points(digits), strict=True)
        ]
        self.first = self.points[0][0].lower if self.points else "inf"
        ends = {keep: atlas.end(select(keep)) for keep in KEEPS}
        self.ends = {
            keep: brackets[end].lower if isinstance(end, Root) else f"{end:g}"
            for keep, end in ends.items()
        }

    def headlines(self) -> list[str]:
        """A line for each point. The first is k_c."""
        return [
            f"{'k  ' if index else 'k_c'} = {bracket.lower}, "
            f"where {listed(point.branches)} {_OUTCOMES[point.kind]}"
            for index, (bracket, point) in enumerate(self.points)
        ]

    def collisions_text(self) -> str:
        return "\n".join(self.headlines()) or "k_c = inf: no two branches meet at any k > 0"

    def ends_text(self) -> str:
        words = {"inf": "never", "0": "at once"}
        rows = [
            [keep, ", ".join(select(keep).modes), words.get(end, f"at k = {end}")]
            for keep, end in self.ends.items()
        ]
        return aligned([["reduction", "modes", "ends"], *rows], str.ljust)


def _bracket(root: Root, digits: int) -> Bracket:
    context = decimal_context(digits, ROUND_FLOOR)
    cell = root.refined(bits_for(digits) + _GUARD_BITS)
    lower = context.plus(exact_decimal(cell.cell + 1, cell.exponent))
    if lower >= exact_decimal(cell.cell, cell.exponent):  # in the cell, so on either side
        short = context.normalize(lower)
        side = root.compare(Fraction(short))
        if side == 0:
            return Bracket(decimal_text(short), decimal_text(short))
        if side > 0:
            lower = context.next_minus(lower)
    return Bracket(decimal_text(lower), decimal_text(context.next_plus(lower)))
