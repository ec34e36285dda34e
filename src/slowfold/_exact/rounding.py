"""Exact results as the API gives them: floats, or with `digits` mpmath's numbers."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np

from slowfold._base.memory import allocate
from slowfold._base.types import Array

from .ball import Ball, bits_for, to_mpf
from .decimals import Algebraic


def to_number(value: Ball, digits: int | None, complex_type: bool) -> Any:
    """A float or complex, or with `digits` an mpf or mpc."""
    if digits is None:
        return complex(value) if complex_type else complex(value).real
    return value.to_mpc(bits_for(digits)) if complex_type else value.to_mpf(bits_for(digits))


def rounded(value: Fraction, digits: int) -> Any:
    return to_number(Ball.of(value, bits_for(digits) + 8), digits, False)


def rounded_down(k: Algebraic | float, digits: int | None) -> Any:
    """A float here is 0 or inf."""
    if isinstance(k, float | int):
        return k if digits is None else mpmath.mp.make_mpf(mpmath.libmp.from_float(k))
    bits = bits_for(digits)
    return k.floor_double() if digits is None else to_mpf(*k.floor(bits), bits)


def not_a_number(digits: int | None, complex_type: bool) -> Any:
    if digits is None:
        return complex(math.nan, math.nan) if complex_type else math.nan
    nan = mpmath.libmp.fnan
    return mpmath.mp.make_mpc((nan, nan)) if complex_type else mpmath.mp.make_mpf(nan)


def fill(rows: Callable[[Fraction], Any], k: Array, shape: tuple[int, ...]) -> Array:
    """An object array of `rows` at each k."""
    result = allocate((*k.shape, *shape), object, "k")
    for index, value in np.ndenumerate(k):
        result[index] = rows(value)
    return result
