"""Arrays whose numbers are all taken exactly, though a kernel can only take doubles."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from slowfold._base.types import Array

from .containers import distinct
from .inputs import as_array, exact_number
from .memory import OBJECT_BYTES, is_on_disk, require_memory

_EXACT_INTEGERS = 2**53


@dataclass(frozen=True)
class ExactArray:
    """`given` holds the caller's numbers. `plain` holds those that are doubles, and NaN for the
    rest, which a kernel leaves unsettled. They are one array if its dtype is enough."""

    given: Array
    plain: Array

    @staticmethod
    def of(value: object, name: str) -> ExactArray:
        given = as_array(value, name)
        if given.dtype.kind not in "fiuOU":
            raise TypeError(f"{name} must be real numbers, not {given.dtype}")
        # In a mixed list or table, NumPy rounds integers to match floats.
        if not hasattr(value, "dtype") and given.dtype.kind == "f" and _is_large(given):
            given = as_array(value, name, object)
        if not is_on_disk(given):
            require_memory(given.size * (OBJECT_BYTES if given.dtype.kind in "OU" else 8), name)
        if given.dtype.kind in "OU":
            plain = np.array([_double(x, name) for x in given.flat], float).reshape(given.shape)
        elif given.dtype.kind == "f" and given.dtype.itemsize > 8:
            with np.errstate(over="ignore", under="ignore"):
                rounded = given.astype(float)
            plain = np.where(rounded == given, rounded, np.nan)
        elif given.dtype.kind in "iu" and _is_large(distinct(given, name)):
            plain = np.where((given < _EXACT_INTEGERS) & (given > -_EXACT_INTEGERS), given, np.nan)
        else:
            plain = given
        return ExactArray(given, plain)


def _is_large(array: Array) -> bool:
    return bool(array.size) and max(float(array.max()), -float(array.min())) >= _EXACT_INTEGERS


def _double(value: object, name: str) -> float:
    if isinstance(value, float):
        return value
    try:
        exact = exact_number(value, name)
        return float(exact) if Fraction(float(exact)) == exact else math.nan
    except (OverflowError, TypeError, ValueError):  # whoever reads `given` says where
        return math.nan
