"""Reads what the user typed."""

from __future__ import annotations

import re
import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NoReturn

from slowfold._base import inputs
from slowfold._base.text import shown

from .streams import say

MAX_ROWS = 10**15  # every row number is then exact as a double


class Parser(ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **settings)
        # argparse takes -1e-3 and -1/2 for unknown options, and then misses a value.
        self._negative_number_matcher = re.compile(r"-([\d.,]|inf|nan)", re.IGNORECASE)

    def print_help(self, file: object = None) -> None:
        say(self.format_help().rstrip())

    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message} (see `{self.prog} --help`)")


def choice(word: str | None, name: str, allowed: Sequence[str], default: str = "") -> Any:
    """In any letter case."""
    return inputs.choice(default if word is None else word.strip().lower(), name, allowed)


def names(words: list[str]) -> str:
    """As `x1,v1`, from `X1, V1` or `x1 v1`, quoted or not."""
    return ",".join(" ".join(words).replace(",", " ").lower().split())


def count(text: str, name: str, most: int) -> int:
    """A positive whole number, which may be written 1e6 or 1_000_000."""
    try:
        value = inputs.as_fraction(text.replace("_", ""), name)
    except ValueError:
        value = Fraction(0)
    if value.denominator != 1 or not 1 <= value <= most:
        raise ValueError(f"{name} must be a whole number from 1 to {most}, not {shown(text)}")
    return int(value)


def typed_range(words: list[str] | None, log: bool = False) -> tuple[Fraction, Fraction] | None:
    """The ends that --k gave, exactly."""
    if not words:
        return None
    if len(words) > 2:
        raise ValueError(f"--k takes one number or two, not {len(words)}")
    ends = [inputs.as_fraction(word, "k") for word in words]
    for end, word in zip(ends, words, strict=True):
        if end < 0:
            raise ValueError(
                f"k must be finite and not negative, not {shown(word)}: negate the coupling, or "
                "shift k"
            )
        if end > sys.float_info.max:
            raise ValueError("k must be within the range of float64")
        if log and not float(end):
            raise ValueError(f"--log needs k above 0, not {shown(word)}")
    return ends[0], ends[-1]
