"""Every root of an integer polynomial, real or not, to any precision."""

from __future__ import annotations

import math

from .ball import Ball, Imprecise, require_accuracy, with_enough_precision
from .polynomials import Polynomial, sturm_chain

APART = 48  # roots are known to this many bits of their distances from each other and from 0


def centre(z: Ball, bits: int | None = None) -> Ball:
    """The centre of a ball as an exact number, from which an iteration goes on afresh."""
    return Ball(z.re, z.im, 0, z.exponent, bits or z.bits)


def square_free(polynomial: Polynomial) -> Polynomial:
    """The polynomial with the same roots, each once, except for 0."""
    while not polynomial.coefficients[0]:
        polynomial = Polynomial(*polynomial.coefficients[1:])
    return sturm_chain(polynomial)[0]


def isolate(polynomial: Polynomial) -> list[Ball]:
    """The roots of a `square_free` polynomial, by Weierstrass's simultaneous iteration."""
    degree, lead = polynomial.degree, polynomial.coefficients[-1]
    roots = _starting_points(polynomial)

    def attempt(precision: int) -> list[Ball]:
        roots[:] = [centre(z, precision) for z in roots]
        for _ in range(2 * precision):  # a cluster is approached by about a bit a sweep
            settled = 0
            for i, z in enumerate(roots):
                gaps = [z - other for other in roots[:i] + roots[i + 1 :]]
                step = polynomial(z) / math.prod(gaps, start=Ball.of(lead, precision))
                enough = min(x.log_size() for x in [z, *gaps]) - APART
                if step.may_be_zero() and step.log_radius() > enough:
                    raise Imprecise
                settled += max(step.log_size(), step.log_radius()) <= enough
                roots[i] = centre(z - step)
            if settled == degree:
                return roots
        raise Imprecise

    return with_enough_precision(attempt, APART)


def _starting_points(polynomial: Polynomial) -> list[Ball]:
    """Points of the sizes that the Newton polygon gives, so that no scale has to be searched."""
    sizes = {n: math.log2(abs(c)) for n, c in enumerate(polynomial.coefficients) if c}
    points: list[Ball] = []
    while (low := len(points)) < polynomial.degree:
        size, high = min(((sizes[low] - s) / (n - low), n) for n, s in sizes.items() if n > low)
        for n in range(low, high):
            angle = 0.7 + 2.4 * n  # no two alike or conjugate
            re, im = (int(2**20 * part(angle)) for part in (math.cos, math.sin))
            points.append(Ball(re, im, 0, round(size) - 20, 64))
    return points


def polished(polynomial: Polynomial, root: Ball, bits: int) -> Ball:
    """A root from `isolate` to `bits` bits, by Newton's method at a doubling precision."""
    derivative = polynomial.derivative()

    def attempt(precision: int) -> Ball:
        z, working = root, root.bits
        for _ in range(precision.bit_length() + 4):
            working = min(2 * working, precision + root.bits)
            z = centre(z, working)
            step = polynomial(z) / derivative(z)
            z = z - step
            if max(step.log_size(), step.log_radius()) < z.log_size() - bits - 4:
                require_accuracy([z], bits)
                return z
        raise Imprecise

    return with_enough_precision(attempt, bits)
