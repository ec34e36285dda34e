"""Numbers and tables for a person to read."""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal
from typing import Any

Record = dict[str, Any]  # a JSON object


def decimal_text(value: Decimal) -> str:
    """Every digit of the value, with an exponent only when it is very small or large."""
    return f"{value:f}" if -6 <= value.adjusted() < 6 else f"{value:e}"


def complex_text(real: str, imaginary: str) -> str:
    if imaginary == "0":
        return real
    return f"{imaginary}i" if real == "0" else f"{real}+{imaginary}i".replace("+-", "-")


def aligned(rows: list[list[str]], justify: Callable[[str, int], str] = str.rjust) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(justify, row, widths)).rstrip() for row in rows)


def byte_count(size: int) -> str:
    units = ("bytes", "kB", "MB", "GB", "TB", "PB", "EB")
    power = min((len(str(round(size * 1.0005))) - 1) // 3, len(units) - 1)
    return f"{size / 1000**power:.3g} {units[power]}"
