"""Complex numbers of any precision that carry a bound on their own error.

mpmath's interval type keeps its precision in a shared context and is several times slower, so
the arithmetic is done here on mpmath's integers (gmpy2's, when it is installed).
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any, TypeAlias, TypeVar

import mpmath
from mpmath import libmp

Operand: TypeAlias = "Ball | Fraction | int"
Result = TypeVar("Result")

DOUBLE_BITS = 64  # enough that rounding to a double is all the error that shows
_MAX_GUARD_BITS = 1 << 24


class Imprecise(ArithmeticError):
    """The working precision is too low to go on."""


class Ball:
    """The disc of centre (re + i im) 2^exponent and radius `radius` 2^exponent.

    Every operation returns a disc that holds the exact result, trimmed to `bits` bits.
    """

    __slots__ = ("bits", "exponent", "im", "radius", "re")

    def __init__(self, re: int, im: int, radius: int, exponent: int, bits: int) -> None:
        excess = (abs(re) | abs(im) | radius).bit_length() - bits
        if excess > 0:
            re, im, radius = re >> excess, im >> excess, (radius >> excess) + 3
            exponent += excess
        self.re, self.im, self.radius, self.exponent, self.bits = re, im, radius, exponent, bits

    @staticmethod
    def of(value: Operand, bits: int) -> Ball:
        if isinstance(value, Ball):
            return value
        top, bottom = libmp.MPZ(value.numerator), value.denominator
        if bottom & (bottom - 1) == 0:
            return Ball(top, 0, 0, 1 - bottom.bit_length(), bits)
        return Ball(top, 0, 0, 0, bits) / Ball(libmp.MPZ(bottom), 0, 0, 0, bits)

    def __add__(self, other: Operand) -> Ball:
        a, b = self, Ball.of(other, self.bits)
        if a.exponent < b.exponent:
            a, b = b, a
        gap = a.exponent - b.exponent
        radius = (a.radius << gap) + b.radius
        return Ball((a.re << gap) + b.re, (a.im << gap) + b.im, radius, b.exponent, self.bits)

    __radd__ = __add__

    def __neg__(self) -> Ball:
        return Ball(-self.re, -self.im, self.radius, self.exponent, self.bits)

    def __sub__(self, other: Operand) -> Ball:
        return self + -other

    def __rsub__(self, other: Operand) -> Ball:
        return -self + other

    def __mul__(self, other: Operand) -> Ball:
        a, b = self, Ball.of(other, self.bits)
        radius = (abs(a.re) + abs(a.im) + a.radius) * b.radius + (abs(b.re) + abs(b.im)) * a.radius
        re, im = a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re
        return Ball(re, im, radius, a.exponent + b.exponent, self.bits)

    __rmul__ = __mul__

    def __truediv__(self, other: Operand) -> Ball:
        a, b = self, Ball.of(other, self.bits)
        if b.im:
            return a * b.conjugate() / (b * b.conjugate()).real
        margin = abs(b.re) - b.radius
        if margin <= 0:
            raise Imprecise
        size = (abs(a.re) | abs(a.im) | a.radius).bit_length()
        shift = max(0, self.bits + b.re.bit_length() - size)
        re, re_rest = divmod(a.re << shift, b.re)
        im, im_rest = divmod(a.im << shift, b.re)
        spread = (a.radius << shift) + (abs(re) + abs(im) + 2) * b.radius
        radius = -(-spread // margin) + bool(re_rest) + bool(im_rest)
        return Ball(re, im, radius, a.exponent - b.exponent - shift, self.bits)

    def __rtruediv__(self, other: Operand) -> Ball:
        return Ball.of(other, self.bits) / self

    def sqrt(self) -> Ball:
        """The root of a number known to be real and not negative; centred on 0 if it may be 0."""
        shift = 2 * self.bits - (abs(self.re) | self.radius).bit_length()
        shift += (self.exponent - shift) % 2
        centre, radius = self.re << shift, self.radius << shift
        exponent = (self.exponent - shift) // 2
        if centre <= radius:
            return Ball(0, 0, math.isqrt(2 * radius) + bool(radius), exponent, self.bits)
        root = libmp.MPZ(libmp.isqrt(centre))
        return Ball(root, 0, radius // root + 2, exponent, self.bits)

    @property
    def real(self) -> Ball:
        return Ball(self.re, 0, self.radius, self.exponent, self.bits)

    def conjugate(self) -> Ball:
        return Ball(self.re, -self.im, self.radius, self.exponent, self.bits)

    def times_i(self) -> Ball:
        return Ball(-self.im, self.re, self.radius, self.exponent, self.bits)

    def shifted(self, places: int) -> Ball:
        """This times 2^places."""
        return Ball(self.re, self.im, self.radius, self.exponent + places, self.bits)

    def may_be_zero(self) -> bool:
        return max(abs(self.re), abs(self.im)) <= self.radius

    def sign(self) -> int:
        """The sign of a real number known not to be zero."""
        if abs(self.re) <= self.radius:
            raise Imprecise
        return 1 if self.re > 0 else -1

    def log_size(self) -> float:
        """An n with |centre| >= 2^n."""
        size = abs(self.re) | abs(self.im)
        return size.bit_length() - 1 + self.exponent if size else -math.inf

    def log_radius(self) -> float:
        """An n with radius <= 2^n."""
        return self.radius.bit_length() + self.exponent if self.radius else -math.inf

    def denoised(self) -> Ball:
        """The same, with each part that may be zero set to zero."""
        re, im = (part if abs(part) > self.radius else 0 for part in (self.re, self.im))
        return Ball(re, im, 3 * self.radius, self.exponent, self.bits)

    def __complex__(self) -> complex:
        return complex(to_double(self.re, self.exponent), to_double(self.im, self.exponent))

    def to_mpf(self, bits: int) -> Any:
        return to_mpf(self.re, self.exponent, bits)

    def to_mpc(self, bits: int) -> Any:
        parts = (to_mpf(part, self.exponent, bits)._mpf_ for part in (self.re, self.im))
        return mpmath.mp.make_mpc(tuple(parts))


def log_modulus(x: Ball) -> float:
    """log2 of the centre's modulus."""
    dropped = max(0, (abs(x.re) | abs(x.im)).bit_length() - 60)
    modulus = math.hypot(int(x.re >> dropped), int(x.im >> dropped))
    return math.log2(modulus) + dropped + x.exponent if modulus else -math.inf


def log2(value: Fraction) -> float:
    return math.log2(abs(value.numerator)) - math.log2(value.denominator)


def log_sum(logs: list[float]) -> float:
    """log2 of a sum, from the log2 of its terms."""
    top = max(logs)
    return top + math.log2(sum(2 ** (x - top) for x in logs))


def power_of_two(power: float) -> Fraction:
    """2^power to a double's accuracy, without a double's limits on size."""
    return Fraction(2 ** (power % 1)) * Fraction(2) ** math.floor(power)


def to_double(mantissa: int, exponent: int) -> float:
    """mantissa 2^exponent, rounded to nearest; infinite if it is too large."""
    try:
        return (int(mantissa) << max(exponent, 0)) / (1 << max(-exponent, 0))
    except OverflowError:
        return math.inf if mantissa > 0 else -math.inf


def to_mpf(mantissa: int, exponent: int, bits: int) -> Any:
    """An ordinary mpf of `bits` bits, made without consulting mpmath's global precision."""
    return mpmath.mp.make_mpf(libmp.from_man_exp(libmp.MPZ(mantissa), exponent, bits, "n"))


def bits_for(digits: int | None) -> int:
    """The accuracy to work to, for `digits` decimal digits or else for a double."""
    return DOUBLE_BITS if digits is None else max(DOUBLE_BITS, math.ceil(digits * 3.3220) + 8)


def require_accuracy(entries: list[Ball], bits: int) -> None:
    """Raise Imprecise unless every entry is right to `bits` bits of the largest."""
    if max(x.log_radius() for x in entries) > max(x.log_size() for x in entries) - bits:
        raise Imprecise


def with_enough_precision(compute: Callable[[int], Result], bits: int, guard: int = 64) -> Result:
    """Call `compute(precision)`, with ever more guard bits, until it stops raising Imprecise."""
    while guard <= _MAX_GUARD_BITS:
        try:
            return compute(bits + guard)
        except Imprecise:
            guard = max(3 * guard, bits // 2)
    raise ArithmeticError(f"no answer within {bits + _MAX_GUARD_BITS} bits of working precision")
