"""Numbers and tables for a person to read."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from decimal import Context, Decimal

import mpmath


def decimal_text(value: Decimal) -> str:
    """Every digit of the value, with an exponent only when it is very small or large."""
    return f"{value:f}" if -6 <= value.adjusted() < 6 else f"{value:e}"


def nearest_decimal(value: mpmath.mpf, digits: int) -> str:
    longer = Decimal(mpmath.nstr(value, digits + 20))
    return decimal_text(Context(prec=digits, traps=[]).normalize(longer))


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
