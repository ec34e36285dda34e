"""Integer polynomials and their positive roots, in exact arithmetic."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise, zip_longest
from typing import Any, TypeVar

from mpmath import libmp

from .ball import DOUBLE_BITS, Ball, with_enough_precision

Value = TypeVar("Value")


def sign(value: Fraction | int) -> int:
    return (value > 0) - (value < 0)


def horner(coefficients: Sequence[Any], x: Any, zero: Value) -> Value:
    """A polynomial, lowest power first, over any ring: integers, balls or arrays."""
    value = zero
    for coefficient in reversed(coefficients):
        value = value * x + coefficient
    return value


class Polynomial:
    """Integer coefficients, lowest power first. The zero polynomial has none."""

    __slots__ = ("coefficients",)

    def __init__(self, *coefficients: int) -> None:
        while coefficients and not coefficients[-1]:
            coefficients = coefficients[:-1]
        self.coefficients = coefficients

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1

    def __bool__(self) -> bool:
        return bool(self.coefficients)

    def __add__(self, other: Polynomial) -> Polynomial:
        pairs = zip_longest(self.coefficients, other.coefficients, fillvalue=0)
        return Polynomial(*[a + b for a, b in pairs])

    def __sub__(self, other: Polynomial) -> Polynomial:
        return self + -1 * other

    def __rmul__(self, factor: int) -> Polynomial:
        return Polynomial(*[factor * c for c in self.coefficients])

    def __mul__(self, other: Polynomial) -> Polynomial:
        product = [0] * (self.degree + other.degree + 1)
        for i, a in enumerate(self.coefficients):
            for j, b in enumerate(other.coefficients):
                product[i + j] += a * b
        return Polynomial(*product)

    def derivative(self) -> Polynomial:
        return Polynomial(*[power * c for power, c in enumerate(self.coefficients)][1:])

    def primitive(self) -> Polynomial:
        content = math.gcd(*self.coefficients)
        return Polynomial(*[c // content for c in self.coefficients])

    def divide(self, divisor: Polynomial) -> tuple[Polynomial, Polynomial]:
        """Quotient and remainder, both times one positive integer."""
        lead = divisor.coefficients[-1]
        quotient, rest = Polynomial(), self
        while rest.degree >= divisor.degree:
            zeros = [0] * (rest.degree - divisor.degree)
            term = Polynomial(*zeros, sign(lead) * rest.coefficients[-1])
            quotient, rest = abs(lead) * quotient + term, abs(lead) * rest - term * divisor
        return quotient, rest

    def numerator_at(self, x: Fraction) -> int:
        """The value at x, times x.denominator^degree."""
        degree, bottom = self.degree, x.denominator
        scaled = [c * bottom ** (degree - n) for n, c in enumerate(self.coefficients)]
        return horner(scaled, x.numerator, 0)

    def numerator_at_dyadic(self, mantissa: int, exponent: int) -> int:
        """As `numerator_at` for mantissa 2^exponent, with shifts for the multiplications."""
        x, step = mantissa << max(exponent, 0), max(-exponent, 0)
        last = self.degree * step
        return horner([c << last - n * step for n, c in enumerate(self.coefficients)], x, 0)

    def __call__(self, x: Ball) -> Ball:
        return horner(self.coefficients, x, Ball.of(0, x.bits))


def dyadic(mantissa: int, exponent: int) -> Fraction:
    return Fraction(int(mantissa) << max(exponent, 0), 1 << max(-exponent, 0))


@dataclass(frozen=True)
class Root:
    """The only root of a square-free polynomial in [cell, cell + 1) 2^exponent."""

    polynomial: Polynomial
    cell: int
    exponent: int
    sign_above: int  # of the polynomial, just above the root

    @property
    def lower(self) -> Fraction:
        return dyadic(self.cell, self.exponent)

    @property
    def upper(self) -> Fraction:
        return dyadic(self.cell + 1, self.exponent)

    def compare(self, x: Fraction) -> int:
        """The sign of x - root."""
        if x < self.lower:
            return -1
        if x >= self.upper:
            return 1
        return sign(self.polynomial.numerator_at(x)) * self.sign_above

    def equals(self, mantissa: int, exponent: int) -> bool:
        """As `compare(...) == 0`, but quick for a long mantissa."""
        is_a_root = not self.polynomial.numerator_at_dyadic(mantissa, exponent)
        return is_a_root and self.lower <= dyadic(mantissa, exponent) < self.upper

    def refined(self, bits: int) -> Root:
        """The same root in a cell of at least `bits` bits, by quadratic interval refinement.

        A secant picks one of 2^gain subcells, and exact signs confirm it. The gain doubles on
        success and halves on failure; a gain of one is bisection.
        """
        at = self.polynomial.numerator_at_dyadic
        cell, exponent, gain = libmp.MPZ(self.cell), self.exponent, max(2, self.cell.bit_length())
        low, high = abs(at(cell, exponent)), abs(at(cell + 1, exponent))
        while cell.bit_length() < bits:
            gain = min(gain, bits - cell.bit_length())
            dropped = max(0, (low + high).bit_length() - gain - 8)
            secant = ((low >> dropped) << gain) // ((low + high >> dropped) or 1)
            first, last, finer = cell << gain, (cell + 1 << gain) - 1, exponent - gain
            guess = min(first + secant, last)
            left, right = (at(x, finer) * self.sign_above for x in (guess, guess + 1))
            if left > 0:
                guess, left, right = guess - 1, at(guess - 1, finer) * self.sign_above, left
            elif right <= 0 and guess < last:
                guess, left, right = guess + 1, right, at(guess + 2, finer) * self.sign_above
            if left <= 0 and (right > 0 or guess == last):
                cell, exponent, low, high, gain = guess, finer, -left, abs(right), 2 * gain
            else:
                gain //= 2
        return Root(self.polynomial, int(cell), exponent, self.sign_above)

    def floor(self, bits: int) -> tuple[int, int]:
        """(mantissa, exponent) of the largest number of `bits` bits that is not above the root."""
        root = self.refined(bits)
        excess = root.cell.bit_length() - bits
        return root.cell >> excess, root.exponent + excess

    def floor_double(self) -> float:
        bound = min(dyadic(*self.floor(53)), Fraction(sys.float_info.max))
        nearest = float(bound)
        return nearest if nearest <= bound else math.nextafter(nearest, 0)

    def ball(self, bits: int) -> Ball:
        mantissa, exponent = self.floor(bits)
        return Ball(libmp.MPZ(mantissa), 0, 1, exponent, bits)

    def sign_of(self, other: Polynomial) -> int:
        """The sign here of a polynomial known not to vanish here."""
        return with_enough_precision(lambda bits: other(self.ball(bits)).sign(), 0, DOUBLE_BITS)

    def point_above(self) -> Fraction:
        """A number between this root and the polynomial's next."""
        root = self
        while not self.polynomial.numerator_at(root.upper):
            root = root.refined(root.cell.bit_length() + 1)
        return root.upper


def sturm_chain(polynomial: Polynomial) -> list[Polynomial]:
    """The Sturm chain of the square-free part, which comes first."""
    chain = [polynomial.primitive(), polynomial.derivative().primitive()]
    while chain[-1].degree > 0:
        _, rest = chain[-2].divide(chain[-1])
        if not rest:
            return sturm_chain(polynomial.divide(chain[-1])[0])
        chain.append((-1 * rest).primitive())
    return chain


def positive_roots(polynomial: Polynomial) -> list[Root]:
    """Every distinct root above zero, in increasing order."""
    while polynomial and not polynomial.coefficients[0]:
        polynomial = Polynomial(*polynomial.coefficients[1:])
    if polynomial.degree < 1:
        return []
    chain = sturm_chain(polynomial)
    *others, lead = chain[0].coefficients

    def roots_from(cell: int, exponent: int) -> int:
        """How many roots are at or above the point, plus a constant."""
        values = [p.numerator_at_dyadic(cell, exponent) for p in chain]
        signs = [value > 0 for value in values if value]
        return sum(a != b for a, b in pairwise(signs)) + (values[0] == 0)

    # Fujiwara's bound on the roots' moduli.
    top = 2 + max(
        (c.bit_length() - lead.bit_length() + 1) // (len(others) - power)
        for power, c in enumerate(others)
        if c
    )
    beyond = roots_from(1, top)
    roots, pending = [], [(0, top, roots_from(0, top), beyond)]
    while pending:
        cell, exponent, at_lower, at_upper = pending.pop()
        if at_lower - at_upper == 1:
            sign_above = sign(lead) * (-1 if (at_upper - beyond) % 2 else 1)
            roots.append(Root(chain[0], cell, exponent, sign_above).refined(DOUBLE_BITS))
        elif at_lower > at_upper:
            at_middle = roots_from(2 * cell + 1, exponent - 1)
            pending.append((2 * cell + 1, exponent - 1, at_middle, at_upper))
            pending.append((2 * cell, exponent - 1, at_lower, at_middle))
    return roots
