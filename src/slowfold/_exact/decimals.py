"""Decimal digits of an exactly known number."""

from __future__ import annotations

from decimal import MAX_PREC, ROUND_FLOOR, Context, Decimal
from fractions import Fraction
from typing import Protocol

from .ball import bits_for

_EXACT = Context(prec=MAX_PREC)
_GUARD_BITS = 32  # so that a decimal seldom falls in a number's cell, and two never do


class Algebraic(Protocol):
    """A positive number that can be compared exactly, and found to any number of bits."""

    def compare(self, x: Fraction, /) -> int:
        """The sign of x minus this."""

    def floor(self, bits: int, /) -> tuple[int, int]:
        """(mantissa, exponent) of the largest number of `bits` bits that is not above this."""

    def floor_double(self) -> float: ...


def decimal_bracket(number: Algebraic, digits: int) -> tuple[Decimal, Decimal]:
    """The decimals of `digits` digits either side of it; the same one twice if it is exact."""
    context = Context(prec=digits, rounding=ROUND_FLOOR, traps=[])
    cell, exponent = number.floor(bits_for(digits) + _GUARD_BITS)
    lower = context.plus(_exact_decimal(cell + 1, exponent))
    if lower >= _exact_decimal(cell, exponent):  # in the cell, so on either side
        short = context.normalize(lower)
        side = number.compare(Fraction(short))
        if side == 0:
            return short, short
        if side > 0:
            lower = context.next_minus(lower)
    return lower, context.next_plus(lower)


def _exact_decimal(mantissa: int, exponent: int = 0) -> Decimal:
    """mantissa 2^exponent. By halves, as `Decimal` alone takes quadratic time, deaf to Ctrl-C."""
    if exponent < 0:
        fives = _EXACT.power(5, -exponent)
        return _EXACT.multiply(_exact_decimal(mantissa), fives).scaleb(exponent, _EXACT)
    half = mantissa.bit_length() // 2
    if half < 1000:
        whole = Decimal(int(mantissa))
    else:
        high, low = mantissa >> half, mantissa & (1 << half) - 1
        whole = _EXACT.add(_exact_decimal(high, half), _exact_decimal(low))
    return _EXACT.multiply(whole, _EXACT.power(2, exponent))
