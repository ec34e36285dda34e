"""The nearest k in the complex plane where a kept branch meets an eliminated one.

Branches meet at the roots of Δ(k), and a loop about such a root permutes those that meet there.
So the kept roots are carried from near k = 0 round each root of Δ in turn, nearest first, until
they come back as a different set. The way there does not matter, so long as it stays nearer to 0
than the root in question: in that disc the set is single-valued.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import lru_cache, partial

from slowfold._exact.ball import Ball, Imprecise, log_modulus, with_enough_precision
from slowfold._exact.polynomials import Polynomial, dyadic, horner
from slowfold._pair.exact.beads import Beads
from slowfold._pair.exact.exceptional import exceptional_points

# k = -p1 p2/(p1 + p2) is a function of λ, so a branch is one-to-one on a disc of radius d that
# holds no root of Δ. By Koebe's theorems no other branch then comes within |λ'| d/4 of the
# central value, and a step of d/8 moves this one by less than |λ'| d/6: it cannot be mistaken.
_LOG_STEP = -3
_NEWTON_STEPS = 12
_APART = 64  # collisions are known to this many bits of their distances from each other and 0
_MAX_STEPS = 1_000_000
# Where a loop starts, seen from its centre: towards 0, but off the real axis and its roots of Δ.
_APPROACH = Ball(-57, 29, 0, -6, 64)


@lru_cache(maxsize=16)  # as a model is often expanded to several orders
def radius(beads: Beads, layout: int, slots: tuple[int, ...], bits: int) -> Ball:
    """|k| at that meeting, in rescaled units.

    `layout` and `slots` name the kept roots just above k = 0, less any that does not move with k.
    """
    collisions = with_enough_precision(partial(_collisions, beads), bits, guard=16)
    known = max(_APART - math.floor(_log_room(z, collisions) - z.log_size()) for z in collisions)
    collisions.sort(key=lambda z: _exact((z * z.conjugate()).real))
    start = dyadic(1, math.floor(log_modulus(collisions[0])) - 1)
    for collision in collisions:
        if collision.im < 0 and _nearest(collision.conjugate(), collisions) is not collision:
            continue  # its mirror image will tell the same
        others = [z for z in collisions if z is not collision]
        test = partial(_changes_the_set, beads, start, layout, slots, collision, others)
        if with_enough_precision(test, known, guard=16):
            return (collision * collision.conjugate()).real.sqrt()
    raise ArithmeticError("no kept branch was found to meet an eliminated one")


def _collisions(beads: Beads, precision: int) -> list[Ball]:
    points = exceptional_points(beads, precision)
    if any(z.log_radius() > _log_room(z, points) - _APART for z in points):
        raise Imprecise
    return points


def _log_room(z: Ball, points: list[Ball]) -> float:
    return min(log_modulus(x) for x in [z, *(z - other for other in points if other is not z)])


def _centre(z: Ball, bits: int | None = None) -> Ball:
    """The centre of a ball as an exact number, from which an iteration goes on afresh."""
    return Ball(z.re, z.im, 0, z.exponent, bits or z.bits)


def _nearest(z: Ball, points: list[Ball]) -> Ball:
    return min(points, key=lambda point: log_modulus(point - z))


def _exact(x: Ball) -> Fraction:
    return dyadic(x.re, x.exponent)


def _changes_the_set(
    beads: Beads,
    start: Fraction,
    layout: int,
    slots: tuple[int, ...],
    collision: Ball,
    others: list[Ball],
    precision: int,
) -> bool:
    """Whether one loop about `collision` takes a kept root to an eliminated one."""
    others = [_centre(z, precision) for z in [Ball.of(0, precision), *others]]
    collision = _centre(collision, precision)
    walk = _Walk(beads, [collision, *others], Ball.of(start, precision))
    roots = beads.quartic(start).roots(precision, layout)
    walk.begin([roots[slot] for slot in slots])

    room = min(log_modulus(collision - z) for z in others)
    offset = _centre(_times_power_of_two(collision * _APPROACH, room - log_modulus(collision) - 1))
    walk.go(_centre(collision + offset))
    before = walk.roots
    for _ in range(4):
        offset = offset.times_i()
        walk.go(_centre(collision + offset))
    return not all(
        any(log_modulus(root - old) < walk.log_reach(root) - 3 for old in before)
        for root in walk.roots
    )


def _times_power_of_two(z: Ball, power: float) -> Ball:
    whole = math.floor(power)
    return (z * Fraction(2 ** (power - whole))).shifted(whole)


class _Walk:
    """Some roots of χ = base + k slope, followed while k moves in the complex plane."""

    def __init__(self, beads: Beads, obstacles: list[Ball], k: Ball) -> None:
        columns = zip(*reversed(beads.characteristic), strict=True)
        self._base, self._slope = (Polynomial(*column) for column in columns)
        self._obstacles = obstacles
        self.roots: list[Ball] = []
        self._move(k)

    def begin(self, roots: list[Ball]) -> None:
        if any(root.log_radius() > self.log_reach(root) - 16 for root in roots):
            raise Imprecise
        self.roots = [_centre(root) for root in roots]

    def go(self, target: Ball) -> None:
        """Along a straight line."""
        for _ in range(_MAX_STEPS):
            rest = target - self._k
            fraction = self._log_clearance + _LOG_STEP - log_modulus(rest)
            arrived = fraction >= 0
            self._move(
                target if arrived else _centre(self._k + _times_power_of_two(rest, fraction))
            )
            self.roots = [self._corrected(root) for root in self.roots]
            if arrived:
                return
        raise ArithmeticError("a path in the complex plane of k ran into a collision")

    def log_reach(self, root: Ball) -> float:
        """log2 of |λ'| d."""
        speed = self._slope(root) / self._chi(root)[1]
        return log_modulus(speed) + self._log_clearance

    def _move(self, k: Ball) -> None:
        self._k = k
        self._log_clearance = min(log_modulus(k - z) for z in self._obstacles)
        if self._log_clearance < k.log_size() - k.bits + 16:
            raise Imprecise
        slopes = (*self._slope.coefficients, 0, 0)
        self._coefficients = [
            k * s + c for c, s in zip(self._base.coefficients, slopes, strict=True)
        ]
        self._derivative = [power * c for power, c in enumerate(self._coefficients)][1:]

    def _chi(self, root: Ball) -> tuple[Ball, Ball]:
        """χ and its derivative."""
        zero = Ball.of(0, root.bits)
        return horner(self._coefficients, root, zero), horner(self._derivative, root, zero)

    def _corrected(self, root: Ball) -> Ball:
        """Newton's method, until a step is small beside the first, which is about λ' δk."""
        enough = None
        for _ in range(_NEWTON_STEPS):
            value, derivative = self._chi(root)
            step = value / derivative
            root = _centre(root - step)
            if enough is None:
                enough = step.log_size() - 3
            elif max(step.log_size(), step.log_radius()) < enough:
                return root
        raise Imprecise
