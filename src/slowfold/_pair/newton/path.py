"""Follows one solution of the invariance equations in k, at any precision.

Steps are bold, since each is checked: the solution is enclosed, and no eliminated branch may be an
eigenvalue of its drift. Couplings are in the rescaled units of `Beads`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction

from slowfold._base.results import lazy
from slowfold._exact.ball import (
    Ball,
    Imprecise,
    log2,
    log_modulus,
    power_of_two,
    with_enough_precision,
)
from slowfold._exact.matrices import Matrix, centres, entries, in_rows
from slowfold._exact.polynomials import Root
from slowfold._pair.exact.beads import Beads
from slowfold._reduced.selection import Selection

from . import riccati
from .riccati import Equations

_ITERATIONS = 16  # a seed that needs more is better replaced by a shorter step
_MAX_ATTEMPTS = 200
# A longer way from k = 0, as for stiff or nearly alike beads, would take longer than a whole scan.
_FIRST_STEPS = 2, 6  # in octaves below the middle
_ATTEMPTS_TO_THE_MIDDLE = 6

# (k, precision) -> the kept and the eliminated eigenvalues.
Eigenvalues = Callable[[Fraction, int], tuple[list[Ball], list[Ball]]]


@dataclass(frozen=True)
class Node:
    k: Fraction
    closure: Matrix


@dataclass(frozen=True)
class _Interval:
    """Rational ends for a path, which walks in the logarithm of the odds, (k - low)/(high - k)."""

    low: Fraction
    high: Fraction | None

    def odds(self, k: Fraction) -> Fraction:
        return (k - self.low) / (1 if self.high is None else self.high - k)

    def coupling(self, odds: Fraction) -> Fraction:
        share = odds if self.high is None else (self.high - self.low) * odds / (1 + odds)
        return self.low + share


@dataclass(frozen=True)
class Path:
    """One solution over the stretches between two singular points of the Jacobian.

    Attributes:
        low: The collision that it starts at, or None for k = 0.
        high: The collision that it ends at, or None if it never does.
        eigenvalues: Tells the wanted solution from the others.
        restart: (k, precision) -> a seed, where no short way leads from the solution at k = 0.
    """

    beads: Beads
    selection: Selection
    low: Root | None
    high: Root | None
    eigenvalues: Eigenvalues
    restart: Callable[[Fraction, int], Matrix]

    @lazy
    def anchor(self) -> Node:
        """The solution in the middle of the path, from which every other one is reached."""
        low = self.low.point_above() if self.low else Fraction(0)
        middle = (low + self.high.lower) / 2 if self.high else 2 * low + 1
        first = self._leave_zero(middle) if not self.low and self.beads.resultant else None
        return (
            self._walk(first, middle, _ATTEMPTS_TO_THE_MIDDLE) if first else self._restarted(middle)
        )

    def solve(self, k: Fraction) -> Matrix:
        """An enclosure of the closure at a k strictly inside the path."""
        return self._walk(self.anchor, k, _MAX_ATTEMPTS).closure

    def sharpened(self, k: Fraction, closure: Matrix, bits: int) -> Matrix:
        """What `solve` gave, enclosed again at `bits` bits and shown to be the same solution."""
        sharp = riccati.sharpened(self.beads, k, self.selection, closure, bits)
        precision = sharp[0][0].bits
        drift = Equations.at(self.beads, k, self.selection, precision).drift(sharp)
        if any(_may_be_eigenvalue(drift, root) for root in self.eigenvalues(k, precision)[1]):
            raise Imprecise
        return sharp

    @lazy
    def _precision(self) -> int:
        return riccati.starting_precision(self.beads)

    def _leave_zero(self, k: Fraction) -> Node | None:
        """A first solution at or below k, from the uncoupled one."""
        seed = riccati.uncoupled(self.beads, self.selection, self._precision)
        if not seed:
            return None
        for octaves in _FIRST_STEPS:
            if node := self._correct(k / 2**octaves, seed, self._precision + 2 * octaves):
                return node
        return None

    def _restarted(self, k: Fraction) -> Node:
        def attempt(precision: int) -> Node:
            if node := self._correct(k, self.restart(k, precision), precision):
                return node
            raise Imprecise

        return with_enough_precision(attempt, self._precision)

    def _interval(self, *couplings: Fraction) -> _Interval:
        """Ends so close to the true ones that, seen from `couplings`, they are the same."""

        def narrowed(root: Root) -> Root:
            while (root.upper - root.lower) * 2**16 > min(abs(k - root.lower) for k in couplings):
                root = root.refined(2 * root.cell.bit_length())
            return root

        low = narrowed(self.low).upper if self.low else Fraction(0)
        return _Interval(low, narrowed(self.high).lower if self.high else None)

    def _walk(self, start: Node, k: Fraction, attempts: int) -> Node:
        interval = self._interval(start.k, k)
        goal = log2(interval.odds(k))
        nodes, stride = [start], 8.0
        for _ in range(attempts):
            if nodes[-1].k == k:
                return nodes[-1]
            here = log2(interval.odds(nodes[-1].k))
            stride = min(stride, abs(goal - here))
            there = here + math.copysign(stride, goal - here)
            target = k if stride == abs(goal - here) else interval.coupling(power_of_two(there))
            bits = self._precision + 2 * math.ceil(abs(there) + abs(log2(target)))
            for seed in _predictions(interval, nodes, target, bits):
                if node := self._correct(target, seed, bits):
                    nodes, stride = [nodes[-1], node], 1.5 * stride
                    break
            else:
                stride /= 3
        return self._restarted(k)

    def _correct(self, k: Fraction, seed: Matrix, bits: int) -> Node | None:
        """The wanted solution, if Newton's method goes there from `seed`."""
        for precision in (bits, 4 * bits):
            equations = Equations.at(self.beads, k, self.selection, precision)
            try:
                settled = equations.iterate(seed, _ITERATIONS)
                if settled is None:
                    return None
                closure = equations.enclose(settled)
                drift = equations.drift(closure)
                kept, eliminated = self.eigenvalues(k, precision)
            except Imprecise:
                continue
            if not any(_may_be_eigenvalue(drift, root) for root in eliminated):
                return Node(k, closure)
            if not all(_may_be_eigenvalue(drift, root) for root in kept):
                return None
        return None


def _may_be_eigenvalue(drift: Matrix, value: Ball) -> bool:
    if len(drift) == 1:
        return (drift[0][0] - value).may_be_zero()
    (a, b), (c, d) = drift
    return ((a - value) * (d - value) - b * c).may_be_zero()


def _predictions(
    interval: _Interval, nodes: list[Node], k: Fraction, bits: int
) -> Iterator[Matrix]:
    """Seeds at k from the last one or two solutions, the likeliest first."""
    if len(nodes) == 1:
        yield nodes[0].closure
        return
    width = len(nodes[0].closure[0])
    pairs = list(zip(*(entries(centres(n.closure, bits)) for n in nodes), strict=True))
    odds = [interval.odds(value) for value in (nodes[0].k, nodes[1].k, k)]

    # A finite closure is smooth in the square root of the distance to the end ahead.
    before, last, then = (Ball.of(x if odds[2] < odds[1] else 1 / x, bits).sqrt() for x in odds)
    if not (last - before).may_be_zero():
        reach = (then - last) / (last - before)
        yield in_rows([new + (new - old) * reach for old, new in pairs], width)

    # One that grows without bound follows a power law.
    exponent = log2(odds[2] / odds[1]) / (log2(odds[1] / odds[0]) or math.inf)
    growth = [max(0, log_modulus(new) - log_modulus(old)) for old, new in pairs]
    if 0 < max(growth) < math.inf:
        factors = [power_of_two(exponent * rate) for rate in growth]
        yield in_rows([new * x for (_, new), x in zip(pairs, factors, strict=True)], width)
