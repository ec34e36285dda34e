"""Reads what the user typed."""

from __future__ import annotations

import re
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NoReturn

from slowfold import Oscillators, as_fraction

from .streams import say
from .text import quoted

MAX_ROWS = 10**15  # every row number is then exact as a double

PAPER_EXAMPLE: dict[str, Any] = {
    "omega": ["0.3", "0.4"],
    "gamma": ["1", "1.2"],
    "beta": "1",
    "mass": "1",
}
KEEPS = ["x1,v1", "x2,v2", "x1,x2", "x1", "x2"]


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


def add_model_options(parser: ArgumentParser, *, thermal: bool = True) -> None:
    group = parser.add_argument_group(
        "model", "The default is the paper's example. Write numbers as 0.3, 3/10 or 3e-1."
    )
    for name, letter, meaning in (
        ("omega", "W", "angular frequencies of the wells"),
        ("gamma", "G", "friction rates"),
    ):
        group.add_argument(
            f"--{name}",
            nargs="+",
            metavar=(f"{letter}1", f"{letter}2"),
            help=f"{meaning}; one serves both beads (default: {' '.join(PAPER_EXAMPLE[name])})",
        )
    if thermal:
        group.add_argument("--beta", metavar="B", help="inverse temperature (default: 1)")
        group.add_argument("--mass", metavar="M", help="mass of each bead (default: 1)")
    parser.set_defaults(**PAPER_EXAMPLE)


def parameters(options: Namespace) -> dict[str, Any]:
    """The arguments of `Oscillators` as they were typed, so that they stay exact."""
    return {
        "omega": _for_each_bead(options.omega, "omega"),
        "gamma": _for_each_bead(options.gamma, "gamma"),
        "beta": options.beta.strip(),
        "mass": options.mass.strip(),
    }


def model(options: Namespace) -> Oscillators:
    return Oscillators(**parameters(options))


def heading(options: Namespace) -> str:
    typed = parameters(options)
    title = "The paper's example" if model(options) == Oscillators(**PAPER_EXAMPLE) else "Model"
    return (
        f"{title}: omega = ({', '.join(typed['omega'])}), gamma = ({', '.join(typed['gamma'])}), "
        f"beta = {typed['beta']}, mass = {typed['mass']}"
    )


def _for_each_bead(words: list[str], name: str) -> list[str]:
    for word in words:
        if "," in word and ("." in word or word.endswith(",")):
            raise ValueError(
                f"{name} takes numbers with a space between them and no comma, "
                f"not {quoted(' '.join(words))}"
            )
    return [word.strip() for word in words] * (2 if len(words) == 1 else 1)


def choice(word: str, name: str, allowed: Sequence[str]) -> str:
    if word not in allowed:
        raise ValueError(f"{name} must be {' or '.join(map(repr, allowed))}, not {quoted(word)}")
    return word


def keep(options: Namespace) -> str | None:
    """One of KEEPS, from `X1, V1` or `x1 v1`, quoted or not."""
    names = ",".join(" ".join(options.keep).replace(",", " ").lower().split())
    return None if choice(names, "--keep", [*KEEPS, "none"]) == "none" else names


def count(text: str, name: str, most: int) -> int:
    """A positive whole number, which may be written 1e6 or 1_000_000."""
    try:
        value = as_fraction(text.replace("_", ""), name)
    except ValueError:
        value = Fraction(0)
    if value.denominator != 1 or not 1 <= value <= most:
        raise ValueError(f"{name} must be a whole number from 1 to {most}, not {quoted(text)}")
    return int(value)
