"""Ranges of k: the one that is asked about, and the stretches of it that are returned."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from slowfold._base import inputs
from slowfold._base.types import Numbers, Real
from slowfold._exact.ball import bits_for, to_mpf
from slowfold._exact.decimals import Algebraic
from slowfold._exact.polynomials import dyadic

_ARBITRARY = math.e / 7, math.pi / 5  # shares of a stretch


class Open(NamedTuple):
    """An end that is not itself part of its stretch."""

    k: Algebraic


End: TypeAlias = Fraction | Algebraic | Open
Span: TypeAlias = tuple[Fraction, Fraction]
Stretch: TypeAlias = tuple[End, End]
Ranges: TypeAlias = tuple[tuple[Real, Real], ...]


def checked_range(k_range: Numbers) -> Span:
    given = inputs.as_array(k_range, "k_range", object)
    if given.shape != (2,):
        raise ValueError(f"k_range must be two numbers, (from, to), not {inputs.shown(k_range)}")
    low, high = (inputs.as_fraction(end, "k_range") for end in given)
    if min(low, high) < 0:
        raise ValueError(
            f"k_range must not be negative, as {inputs.shown(k_range)} is: negate the coupling, "
            "or shift k"
        )
    if low > high:
        raise ValueError(f"k_range must be (from, to) with from <= to, not {inputs.shown(k_range)}")
    if high > sys.float_info.max:
        raise ValueError("k_range must be within the range of float64")
    return low, high


def up_to(end: Algebraic | float, span: Span) -> list[Stretch]:
    """The part of `span` before the end of a reduction. A float there is 0 or inf."""
    if isinstance(end, float | int):
        return [span] if end else []
    return [span] if end.compare(span[1]) <= 0 else [(span[0], end)]


def in_doubles(span: Span, digits: int | None) -> tuple[float, float]:
    """The doubles that must be searched: those within it, or with `digits` those about it."""
    return as_double(span[0], not digits), as_double(span[1], bool(digits))


def clipped(stretches: Iterable[Stretch], span: Span) -> list[Stretch]:
    def is_short_of(x: Fraction, end: End, sign: int) -> bool:
        k = end.k if isinstance(end, Open) else end
        return sign * (x - k if isinstance(k, Fraction) else k.compare(x)) > 0

    low, high = span
    return [
        (
            low if is_short_of(low, start, 1) else start,
            high if is_short_of(high, stop, -1) else stop,
        )
        for start, stop in stretches
    ]


def common(first: Ranges[Any], second: Ranges[Any]) -> Ranges[Any]:
    ends = ((max(a, c), min(b, d)) for a, b in first for c, d in second)
    return tuple((low, high) for low, high in ends if low < high)


def determined(ranges: Ranges[Real], reduce: Callable[..., Any]) -> Ranges[Real]:
    """Those on which the kept variables determine the modes.

    A closure is analytic along a stretch. So its poles are isolated, unless it is infinite all
    along, and then it is so at two arbitrary k.
    """

    def is_valid_within(start: Any, stop: Any) -> bool:
        low, high = map(inputs.as_fraction, (start, stop))
        for share in _ARBITRARY:
            k = low + Fraction(share) * min(high - low, max(low, Fraction(1)))
            if (reduce(float(k)) if low < float(k) < high else reduce(k, digits=1)).valid:
                return True
        return False

    return tuple(ends for ends in ranges if is_valid_within(*ends))


def rounded_inward(stretches: Iterable[Stretch], digits: int | None) -> Ranges[Any]:
    """Floats, or with `digits` mpmath's numbers. What then has no length is left out."""
    if digits is None:
        ends = [(as_double(low, True), as_double(high, False)) for low, high in stretches]
    else:
        bits = bits_for(digits)
        ends = [(_as_mpf(low, True, bits), _as_mpf(high, False, bits)) for low, high in stretches]
    return tuple((low, high) for low, high in ends if low < high)


def as_double(end: End, upward: bool) -> float:
    k = end.k if isinstance(end, Open) else end
    near = float(k) if isinstance(k, Fraction) else k.floor_double()
    if isinstance(end, Open) or upward or isinstance(k, Fraction):
        excess = Fraction(near) - k if isinstance(k, Fraction) else k.compare(Fraction(near))
        if (excess < 0 if upward else excess > 0) or (isinstance(end, Open) and not excess):
            return math.nextafter(near, math.inf if upward else 0)
    return near


def _as_mpf(end: End, upward: bool, bits: int) -> Any:
    k = end.k if isinstance(end, Open) else end
    if isinstance(k, Fraction):
        exponent = k.numerator.bit_length() - k.denominator.bit_length() - bits + 1
        mantissa, rest = divmod(k, dyadic(1, exponent))
        return to_mpf(mantissa + bool(rest and upward), exponent, bits)
    mantissa, exponent = k.floor(bits)
    if upward or isinstance(end, Open):
        if k.compare(dyadic(mantissa, exponent)):
            mantissa += upward
        elif isinstance(end, Open):
            mantissa += 1 if upward else -1
    return to_mpf(mantissa, exponent, bits)
