"""Checks what only a plot is given. The models check the rest."""

from __future__ import annotations

import numbers
import reprlib
from collections.abc import Sequence
from typing import Any, SupportsFloat, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slowfold import as_fraction

Array: TypeAlias = NDArray[Any]
Names: TypeAlias = str | Sequence[str]
Numbers: TypeAlias = "SupportsFloat | ArrayLike | Sequence[Numbers]"


def choice(value: str, name: str, allowed: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(
            f"{name} must be {' or '.join(map(repr, allowed))}, not {reprlib.repr(value)}"
        )
    return value


def doubles(value: Any, name: str) -> Array:
    """Any array of numbers. `as_fraction` sees each as it was given, with its unit or its mask."""
    if type(value) is np.ndarray and value.dtype.kind in "fiu" and np.isfinite(value).all():
        return value.astype(float)
    if hasattr(value, "to_numpy") and not hasattr(value, "units"):
        return doubles(value.to_numpy(), name)
    if not isinstance(value, list | tuple | range) and not getattr(value, "ndim", 0):
        try:
            return np.array(float(as_fraction(value, name)))
        except OverflowError:
            raise ValueError(f"{name} must be within the range of float64") from None
    rows = [doubles(row, name) for row in value]
    if len({row.shape for row in rows}) > 1:
        raise ValueError(f"{name} must be a number or a rectangular array of numbers")
    return np.array(rows)


def index(value: int, name: str, size: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {reprlib.repr(value)}")
    if not 0 <= value < size:
        raise ValueError(f"{name} must be between 0 and {size - 1}, not {value}")
    return int(value)
