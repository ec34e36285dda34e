"""Colours, dashes and names that tell curves apart."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from slowfold._base.types import Array

# The first eight can be told apart with any common colour blindness: they are Okabe and Ito's, with
# two of Paul Tol's in place of black and yellow, which vanish on some backgrounds.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255", "#999933"),
    *("#332288", "#EE2255", "#66CC33", "#AA44DD", "#7A4A1E", "#11DDCC", "#1B5E20", "#FF9988"),
)
SAFE_COLOURS = 8
MARKERS = ("o", "s", "^", "D", "v", "P", "*")
GREY, PALE = "#777777", "#BBBBBB"
DASHED, DOTTED = (0, (6, 2)), (0, (1.5, 1.5))
_DASHES = ("-", DASHED, (0, (4, 1.5, 1, 1.5)), DOTTED, (0, (4, 1.5, 1, 1.5, 1, 1.5)))


def colour(n: int) -> str:
    return COLOURS[n % len(COLOURS)]


def style(n: int) -> dict[str, Any]:
    """The first eighty differ, and neighbours differ without colour too."""
    return {"color": colour(n), "linestyle": _DASHES[n % len(_DASHES)]}


def merged(curves: dict[str, Array]) -> dict[str, Array]:
    """Curves that coincide, as some do for identical beads, become one with all their names."""
    names: list[list[str]] = []
    distinct: list[Array] = []
    for name, values in curves.items():
        probe = np.argmax(abs(np.nan_to_num(values)))
        near = np.isclose([v[probe] for v in distinct], values[probe], 1e-12, 0, equal_nan=True)
        for n in np.flatnonzero(near):
            if np.allclose(distinct[n], values, 1e-12, 0, equal_nan=True):
                names[n].append(name)
                break
        else:
            names.append([name])
            distinct.append(values)
    short = [group if len(group) < 5 else [*group[:2], f"{len(group) - 2} more"] for group in names]
    return dict(zip(map(" = ".join, short), distinct, strict=True))


def is_symbol(variable: str) -> bool:
    """Whether it is a name such as x1. Any other is a user's, and is drawn as it is."""
    return bool(re.fullmatch("[A-Za-z][0-9]+", variable))


def symbol(variable: str) -> str:
    """A variable's name, for use inside $...$."""
    letter, number = variable[0], variable[1:]
    return f"{letter}_{number}" if len(number) == 1 else f"{letter}_{{{number}}}"


def symbols(variables: Iterable[str]) -> str:
    return f"${', '.join(map(symbol, variables))}$"


def number(value: float, digits: int = 3) -> str:
    """For use inside $...$."""
    factor, _, exponent = f"{value + 0:.{digits}g}".partition("e")
    return rf"{factor}{{\times}}10^{{{int(exponent)}}}" if exponent else factor


def complex_text(value: complex, digits: int = 3) -> str:
    """A number and its conjugate."""
    imaginary = rf" \pm {number(abs(value.imag), digits)}\,i" if value.imag else ""
    return f"${number(value.real, digits)}{imaginary}$"
