"""Checks what only a plot is given. The models check the rest."""

from __future__ import annotations

import numbers
import reprlib
from collections.abc import Sequence
from typing import Any, SupportsFloat, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from slowfold import Network, Oscillators, as_fraction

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


def integer(value: int, name: str, least: int, most: int | None) -> int:
    if not isinstance(value, numbers.Integral) or isinstance(value, bool):
        if hasattr(value, "ndim"):
            doubles(value, name)  # which has better words for a unit or a mask
        raise TypeError(f"{name} must be an integer, not {reprlib.repr(value)}")
    if value < least or (most is not None and value > most):
        allowed = f"at least {least}" if most is None else f"between {least} and {most}"
        raise ValueError(f"{name} must be {allowed}, not {value}")
    return int(value)


def listed(names: Names) -> list[str]:
    """Names that a model has accepted, as it spells them."""
    given = names.split(",") if isinstance(names, str) else names
    return [name.strip().lower() for name in given]


def require_model(value: object, name: str) -> None:
    if not isinstance(value, Oscillators | Network):
        raise TypeError(f"{name} must be an Oscillators or a Network, not {type(value).__name__}")
