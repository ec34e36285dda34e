"""Numbers and tables for a person to read."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from decimal import MAX_PREC, ROUND_HALF_EVEN, Context, Decimal

import mpmath

_EXACT = Context(prec=MAX_PREC)


def decimal_context(digits: int, rounding: str = ROUND_HALF_EVEN) -> Context:
    return Context(prec=digits, rounding=rounding, traps=[])


def decimal_text(value: Decimal) -> str:
    """Every digit of the value, with an exponent only when it is very small or large."""
    return f"{value:f}" if -6 <= value.adjusted() < 6 else f"{value:e}"


def exact_decimal(mantissa: int, exponent: int = 0) -> Decimal:
    """mantissa 2^exponent. By halves, as `Decimal` alone takes quadratic time, deaf to Ctrl-C."""
    if exponent < 0:
        fives = _EXACT.power(5, -exponent)
        return _EXACT.multiply(exact_decimal(mantissa), fives).scaleb(exponent, _EXACT)
    half = mantissa.bit_length() // 2
    if half < 1000:
        whole = Decimal(int(mantissa))
    else:
        high, low = mantissa >> half, mantissa & (1 << half) - 1
        whole = _EXACT.add(exact_decimal(high, half), exact_decimal(low))
    return _EXACT.multiply(whole, _EXACT.power(2, exponent))


def nearest_decimal(value: mpmath.mpf, digits: int) -> str:
    negative, mantissa, exponent, _ = value._mpf_
    exact = exact_decimal(-mantissa if negative else mantissa, exponent)
    return decimal_text(decimal_context(digits).normalize(exact))


def complex_text(real: str, imaginary: str) -> str:
    if imaginary == "0":
        return real
    return f"{imaginary}i" if real == "0" else f"{real}+{imaginary}i".replace("+-", "-")


def listed(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def aligned(rows: list[list[str]], justify: Callable[[str, int], str] = str.rjust) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(justify, row, widths)).rstrip() for row in rows)


def printable(path: str) -> str:
    """A file's name need not be text in the terminal's encoding."""
    encoding = getattr(sys.stdout, "encoding", None) or "ascii"
    return path.encode(encoding, "backslashreplace").decode(encoding)
