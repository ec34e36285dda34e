"""The numbers in any container, where NumPy alone would drop a unit, a mask or a digit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .memory import OBJECT_BYTES, is_on_disk, require_memory
from .types import Array

_PLAIN = frozenset({float, int, str, np.float64, np.ndarray})
_MAX_DEPTH = 64  # NumPy's most axes


def require_plain(value: Any, name: str, depth: int = 0) -> None:
    """Refuse units and masks, wherever in `value` they are."""
    if type(value) in _PLAIN or depth > _MAX_DEPTH:
        return
    if _has_unit(value):
        raise TypeError(
            f"{name} carries a unit, and slowfold converts none: pass plain numbers in "
            "consistent units"
        )
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries: fill them or leave them out first")
    for part in _parts(value):
        require_plain(part, name, depth + 1)


def _has_unit(value: object) -> bool:
    """As astropy, pint and unyt give one. A mere label, as in xarray's attributes, is text."""
    names = [x for x in ("unit", "units") if hasattr(type(value), x) or x in _attributes(value)]
    return any(not isinstance(getattr(value, name, None), str | None) for name in names)


def _attributes(value: object) -> Any:
    return getattr(value, "__dict__", ())


def _parts(value: Any) -> Sequence[Any]:
    """What could hide a unit or a mask inside a container."""
    if isinstance(value, str | bytes | bytearray | memoryview | range):
        return ()
    if isinstance(value, Sequence):
        return () if _PLAIN.issuperset(map(type, value)) else value
    if columns := _columns(value):
        return columns
    if hasattr(value, "dims") and hasattr(value, "data"):  # xarray
        return [value.data]
    # Dask keeps a sample of its blocks, and pandas keeps a unit in the dtype.
    return [getattr(value, name) for name in ("_meta", "dtype") if hasattr(type(value), name)]


def _columns(table: Any) -> list[Any]:
    """Of a pandas, polars or Arrow table; none of anything else."""
    if not hasattr(type(table), "columns") or not hasattr(type(table), "__array__"):
        return []
    if hasattr(table, "iloc"):
        return [table.iloc[:, index] for index in range(table.shape[1])]
    return [table[name] for name in getattr(table, "column_names", table.columns)]


def as_array(value: Any, name: str, dtype: type | None = None) -> Array:
    """An array that is one already is not copied. With `dtype=object`, no number is rounded."""
    if type(value) is not np.ndarray and not isinstance(value, float):
        _require_room(value, name)
        require_plain(value, name)
    try:
        array = np.asarray(value)
        if array.dtype.kind in "mM":  # as objects, some would pass for integers
            raise TypeError(f"{name} must be real numbers, not {array.dtype}")
        # Beside text in a list, NumPy turns numbers into text.
        if dtype is object or (array.dtype.kind == "U" and not hasattr(value, "dtype")):
            require_memory(array.size * OBJECT_BYTES, name)
            if columns := _columns(value):
                return np.stack([np.asarray(column).astype(object) for column in columns], axis=-1)
            return np.asarray(value, object)
    except ValueError as error:
        if isinstance(error, MemoryError):
            raise
        raise ValueError(f"{name} must be a number or a rectangular array of numbers") from None
    return array if dtype is None else array.astype(dtype, copy=False)


def _require_room(value: Any, name: str) -> None:
    """A range or a Dask array is small until NumPy writes it out."""
    if isinstance(value, range):
        require_memory((value.stop - value.start) // value.step * 40, name)
    elif not isinstance(value, np.ndarray) and isinstance(getattr(value, "shape", 0), tuple):
        require_memory(math.prod(value.shape) * 8, name)


def distinct(array: Array, name: str) -> Array:
    """The array without the repeats that broadcasting made, to be checked in a moment."""
    if array.size <= 1 << 16:
        return array
    array = array[tuple(slice(None if stride else 1) for stride in array.strides)]
    if not is_on_disk(array):  # overlapping windows can still be more than any result could be
        require_memory(array.nbytes, name)
    return array
