"""Checks what only a plot is given. The models check the rest."""

from __future__ import annotations

import numbers
import reprlib
from collections.abc import Sequence
from typing import Any, SupportsFloat, TypeAlias

from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Names: TypeAlias = str | Sequence[str]
Numbers: TypeAlias = "SupportsFloat | ArrayLike | Sequence[Numbers]"


def choice(value: str, name: str, allowed: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(
            f"{name} must be {' or '.join(map(repr, allowed))}, not {reprlib.repr(value)}"
        )
    return value


def index(value: int, name: str, size: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {reprlib.repr(value)}")
    if not 0 <= value < size:
        raise ValueError(f"{name} must be between 0 and {size - 1}, not {value}")
    return int(value)
