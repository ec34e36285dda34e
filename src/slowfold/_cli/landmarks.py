"""A model's critical points and the ends of its reductions, in decimal."""

from __future__ import annotations

from dataclasses import dataclass

from slowfold import Oscillators

from .arguments import KEEPS
from .text import aligned, decimal_text, listed

_MATCHED = 20  # digits to which an end is matched with a critical point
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
    """Couplings are rounded down in decimal."""

    def __init__(self, pair: Oscillators, digits: int) -> None:
        brackets = [Bracket(*map(decimal_text, ends)) for ends in pair.critical_decimals(digits)]
        self.points = list(zip(brackets, pair.critical_points(digits), strict=True))
        self.first = brackets[0].lower if brackets else "inf"
        self.modes = {keep: pair.default_modes(keep) for keep in KEEPS}
        self.ends = {keep: _end(pair, keep, brackets) for keep in KEEPS}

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
            [keep, ", ".join(self.modes[keep]), words.get(end, f"at k = {end}")]
            for keep, end in self.ends.items()
        ]
        return aligned([["reduction", "modes", "ends"], *rows], str.ljust)


def _end(model: Oscillators, keep: str, brackets: list[Bracket]) -> str:
    """The first point at the end's k that parts a kept branch from an eliminated one."""
    end, kept = model.critical_coupling(keep, digits=_MATCHED), set(model.default_modes(keep))
    for point, bracket in zip(model.critical_points(_MATCHED), brackets, strict=True):
        if point.k == end and 0 < len(kept.intersection(point.branches)) < len(point.branches):
            return bracket.lower
    return f"{float(end):g}"
