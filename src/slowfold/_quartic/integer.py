"""A quartic with integer coefficients: its exact kind, and its roots to any precision.

About the mean of its roots, a quartic splits into two real quadratics, with roots

    outer:  m ± sqrt(s + w)        inner:  -m ± sqrt(s - w)        w >= 0,  m w = skew,

where m² is a root of the resolvent cubic and s is the sum of its other two.
"""

from __future__ import annotations

import math
from enum import IntEnum
from typing import Generic, TypeVar

from slowfold._base.results import lazy
from slowfold._exact.ball import Ball, Imprecise, require_accuracy
from slowfold._exact.polynomials import Polynomial

Ring = TypeVar("Ring", int, Polynomial)


class Kind(IntEnum):
    """Every pattern of multiplicities. A "pair" is two complex conjugate roots."""

    FOUR_REAL = 0
    TWO_REAL_ONE_PAIR = 1
    TWO_PAIRS = 2
    DOUBLE_TWO_REAL = 3
    DOUBLE_ONE_PAIR = 4
    TWO_DOUBLES = 5
    DOUBLE_PAIR = 6
    TRIPLE = 7
    QUADRUPLE = 8

    @property
    def real_roots(self) -> int:
        if self in (Kind.TWO_PAIRS, Kind.DOUBLE_PAIR):
            return 0
        return 2 if self in (Kind.TWO_REAL_ONE_PAIR, Kind.DOUBLE_ONE_PAIR) else 4


class Invariants(Generic[Ring]):
    """Of a x⁴ + b x³ + c x² + d x + e, whose coefficients may themselves be polynomials."""

    def __init__(self, a: Ring, b: Ring, c: Ring, d: Ring, e: Ring) -> None:
        self.a: Ring = a
        self.b: Ring = b
        ac, ae, bb, bd, cc = a * c, a * e, b * b, b * d, c * c
        self.i: Ring = cc - 3 * bd + 12 * ae
        self.j: Ring = c * (2 * cc - 9 * bd - 72 * ae) + 27 * (bb * e + a * d * d)
        self.p: Ring = 8 * ac - 3 * bb
        self.d: Ring = 16 * (a * a * (4 * ae - cc - bd) + ac * bb) - 3 * (bb * bb)
        self.skew: Ring = 2 * (b * (4 * ac - bb) - 8 * (a * a * d))
        self.delta27: Ring = 4 * (self.i * self.i * self.i) - self.j * self.j  # 27 Δ


class Quartic(Invariants[int]):
    """Integer coefficients, highest power first, with a > 0."""

    @lazy
    def kind(self) -> Kind:
        all_real = self.p < 0 and self.d < 0
        if self.delta27 < 0:
            return Kind.TWO_REAL_ONE_PAIR
        if self.delta27 > 0:
            return Kind.FOUR_REAL if all_real else Kind.TWO_PAIRS
        if self.i == 0:
            return Kind.TRIPLE if self.p else Kind.QUADRUPLE
        if self.d == 0 and self.skew == 0:
            return Kind.TWO_DOUBLES if self.p < 0 else Kind.DOUBLE_PAIR
        return Kind.DOUBLE_TWO_REAL if all_real else Kind.DOUBLE_ONE_PAIR

    def roots(self, precision: int, layout: int) -> list[Ball]:
        """The roots in slot order, for `layout` real roots; real ones are exactly real.

        Four real roots descend. Otherwise the order is outer+, outer-, inner+, inner-, where +
        is the larger root or the one with Im > 0. `layout` is `kind.real_roots`, or at a multiple
        root that of the nearby quartics whose order is to be continued.
        """
        m, w, nested = self._split(precision, layout)
        s = -self.p - m * m
        outer = self._factor_roots(m, s + w, layout > 0)
        inner = self._factor_roots(-m, s - w, layout == 4)
        if sum(not root.im for root in outer + inner) != self.kind.real_roots:
            raise Imprecise
        if layout == 4 and nested:
            return [outer[0], *inner, outer[1]]
        return inner + outer if layout == 4 and self.skew < 0 else outer + inner

    def _factor_roots(self, centre: Ball, discriminant: Ball, real: bool) -> list[Ball]:
        """Roots of one factor. All that comes before works in the variable 4 a x + b."""
        centre = centre - self.b
        if real:
            half_gap = discriminant.sqrt()
            return [(centre + half_gap) / (4 * self.a), (centre - half_gap) / (4 * self.a)]
        upper = (centre + (-discriminant).sqrt().times_i()) / (4 * self.a)
        return [upper, upper.conjugate()]

    def _split(self, precision: int, layout: int) -> tuple[Ball, Ball, bool]:
        """m, w, and whether m² is the least of the resolvent's roots."""
        zero = Ball.of(0, precision)
        if self.skew == 0:
            if self.d < 0 or (self.d == 0 and layout > 0):
                return zero, (zero - 4 * self.d).sqrt(), True
            modulus = (zero + self.p * self.p + 4 * self.d).sqrt()
            return ((modulus - self.p) / 2).sqrt(), zero, False
        t = _isolated_root(self.i, self.j, precision)
        if layout == 0 and self.j < 0:  # only the largest root gives real factors
            t = ((12 * self.i - 3 * t * t).sqrt() - t) / 2
        m = ((4 * self.a * t - self.p) / 3).sqrt()
        return (m if self.skew > 0 else -m), abs(self.skew) / m, self.j < 0


def _isolated_root(i: int, j: int, precision: int) -> Ball:
    """The real root of t³ - 3 i t - j that has the sign of j. It is simple unless i = j = 0."""
    if j < 0:
        return -_isolated_root(i, -j, precision)
    if j == 0:
        return Ball.of(max(3 * i, 0), precision).sqrt()
    # Scaled so that every root is below 4, from where Newton's method descends monotonically.
    size = max(i.bit_length() // 2, j.bit_length() // 3) + 1
    small_i, small_j, seed = i / (1 << 2 * size), j / (1 << 3 * size), 4.0
    for _ in range(16):
        seed = (2 * seed**3 + small_j) / (3 * (seed**2 - small_i))
    t = Ball(int(math.ldexp(seed, 60)), 0, 0, size - 60, 64)
    steps = [precision]
    while steps[-1] > 80:
        steps.append(steps[-1] // 2 + 8)
    for bits in reversed(steps):
        t = Ball(t.re, 0, 0, t.exponent, bits)
        square = t * t
        step = (t * (square - 3 * i) - j) / (3 * (square - i))
        t = t - step
    # |f''/f'| < 2^(4 - size) about this root, which bounds what a last short step leaves.
    log_step = max(step.log_size() + 2, step.log_radius()) + 1
    if log_step == -math.inf:
        return t
    if log_step > size - 8:
        raise Imprecise
    return t + Ball(0, 0, 1, 2 * int(log_step) + 6 - size, precision)


def accurate(roots: list[Ball], bits: int) -> list[Ball]:
    """The same roots, none of them zero, if each is right to `bits` bits of itself."""
    for root in roots:
        require_accuracy([root], bits)
    return roots
