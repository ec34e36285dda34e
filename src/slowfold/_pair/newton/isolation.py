"""How far k can grow before a drift's eigenvalues could meet an eliminated one.

A step δ adds δ (p1 + p2) to Q's characteristic polynomial χ. By Rouché's theorem, a disc keeps
exactly n roots throughout the step while, on its rim, the nth term of χ's Taylor series outweighs
all the other terms and the addition together. Sizes here are logarithms to base 2.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

from slowfold._exact.ball import Ball, log_modulus, log_sum, power_of_two
from slowfold._exact.matrices import Matrix
from slowfold._pair.exact.beads import Beads

_MARGIN = 2.0**-10  # in the logarithm; far above the rounding of the sizes
_SEARCH_STEPS = 40


@dataclass(frozen=True)
class _Disc:
    centre: Ball
    log_radius: float
    log_reach: float

    def holds(self, value: Ball) -> bool:
        return log_modulus(value - self.centre) < self.log_radius


@dataclass(frozen=True)
class Isolation:
    """Discs that hold the kept eigenvalues, and no others, from k to k + reach."""

    discs: list[_Disc]  # one for each eigenvalue, or a single one for them all

    @property
    def reach(self) -> Fraction:
        return power_of_two(min(disc.log_reach for disc in self.discs) - _MARGIN)

    @property
    def both_limit_the_step(self) -> bool:
        reaches = [disc.log_reach for disc in self.discs]
        return len(reaches) == 2 and abs(reaches[0] - reaches[1]) < 0.1

    def holds(self, drift: Matrix) -> bool:
        """Whether the drift of a solution within reach has the kept eigenvalues."""
        values = _eigenvalues(drift)
        return all(any(d.holds(x) for d in self.discs) for x in values) and all(
            any(d.holds(x) for x in values) for d in self.discs
        )


def isolate(beads: Beads, k: Fraction, drift: Matrix) -> Isolation:
    values = _eigenvalues(drift)
    choices = [[_best_disc(beads, k, value, 1) for value in values]]
    if len(values) == 2:  # two kept branches may meet each other freely
        together = _best_disc(beads, k, (values[0] + values[1]).shifted(-1), 2)
        if together.holds(values[0]):
            choices.append([together])
    discs = max(choices, key=lambda discs: min(disc.log_reach for disc in discs))
    if min(disc.log_reach for disc in discs) == -math.inf:
        raise ArithmeticError("the kept eigenvalues cannot be told from the others")
    return Isolation(discs)


def _eigenvalues(drift: Matrix) -> list[Ball]:
    """Of a real matrix of order one or two."""
    if len(drift) == 1:
        return drift[0]
    (a, b), (c, d) = drift
    mean, square = (a + d).shifted(-1), ((a - d) * (a - d)).shifted(-2) + b * c
    half_gap = square.sqrt() if square.re >= 0 else (-square).sqrt().times_i()
    return [mean + half_gap, mean - half_gap]


def _best_disc(beads: Beads, k: Fraction, centre: Ball, count: int) -> _Disc:
    """The disc about `centre` that keeps `count` roots for the longest step."""
    (a0, a1), (b0, b1) = (
        (centre * (centre + gamma) + omega_sq, 2 * centre + gamma)
        for omega_sq, gamma in zip(beads.omega_sq, beads.gamma, strict=True)
    )
    s0, s1 = a0 + b0, a1 + b1
    taylor = (a0 * b0 + s0 * k, a0 * b1 + a1 * b0 + s1 * k, s0 + a1 * b1 + 2 * k, s1)
    chi, addition = [*map(log_modulus, taylor), 0.0], [log_modulus(s0), log_modulus(s1), 1.0]

    def merit(radius: float) -> tuple[bool, float]:
        """The step if there is one, or else how near there is to being one. It has one peak."""
        terms = [size + power * radius for power, size in enumerate(chi)]
        lead = terms.pop(count)
        shortfall = log_sum(terms) - lead
        if shortfall > -_MARGIN:
            return False, -shortfall
        added = log_sum([size + power * radius for power, size in enumerate(addition)])
        return True, lead + math.log2(1 - 2**shortfall) - added

    # Outside these radii some one term outweighs the lead.
    crossings = [(size - chi[count]) / (count - n or math.nan) for n, size in enumerate(chi)]
    high = min(crossings[count + 1 :])
    low = max(*crossings[:count], high - centre.bits)
    if not low < high:
        return _Disc(centre, -math.inf, -math.inf)
    for _ in range(_SEARCH_STEPS):
        left, right = (2 * low + high) / 3, (low + 2 * high) / 3
        # A tie means a root that does not move, for which the wider disc is the safer.
        low, high = (left, high) if merit(left) <= merit(right) else (low, right)
    possible, log_reach = merit(low)
    return _Disc(centre, low, log_reach if possible else -math.inf)
