"""Reads each argument of a network: a number, a vector, a matrix, or a dict of them by power.

Shapes are read first and numbers last, so that whatever is refused is refused at once.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from slowfold._base import inputs
from slowfold._base.exact_arrays import ExactArray
from slowfold._base.inputs import shown
from slowfold._base.types import Array
from slowfold._core.matrices import as_balls, chain_laplacian, ordinary

from .exact_matrix import ExactMatrix

MAX_VARIABLES = 1000
MAX_EXACT_VARIABLES = 32
MAX_DEGREE = 2
MAX_ENTRY = 1e150  # so that the product of two entries is a double
ENTRY_DIGITS = 4 * inputs.PARAMETER_DIGITS  # room for a pair's m ω²


class Value:
    """An argument whose shape is checked."""

    def __init__(self, value: Any, name: str) -> None:
        self.name, self._plain = name, ordinary(value, MAX_ENTRY, MAX_VARIABLES)
        if self._plain is not None:
            self.shape = self._plain.shape
            return
        if _is_sparse(value):
            _check_shape(value.shape, name)
            value = value.toarray()
        elif isinstance(value, Mapping):
            raise TypeError(f"{name} cannot be a dict here: it takes a number, vector or matrix")
        self._given, self._array = value, inputs.as_array(value, name)
        self.shape = self._array.shape
        _check_shape(self.shape, name)

    def has_more_rows(self, most: int) -> bool:
        """Whether more than so many are not 0. A number stands for any number of them."""
        array = self._array if self._plain is None else self._plain
        rows = array.reshape(len(array) if array.ndim else 1, -1)
        if array.dtype.kind in "OU":
            exact = partial(inputs.exact_number, name=self.name, max_digits=ENTRY_DIGITS)
            used = sum(any(map(exact, row)) for row in rows)
        else:
            used = int(np.count_nonzero(rows.any(axis=1)))
        return used > most * bool(array.ndim)

    def check_sizes(self) -> None:
        """As far as that needs no exact number, which takes far longer to make."""
        if self._plain is not None or self._array.dtype.kind not in "OU":
            return
        for entry in self._array.flat:
            try:
                size = abs(float(entry))
            except OverflowError:
                raise self._range_error(entry) from None
            except (TypeError, ValueError):
                continue
            if size > MAX_ENTRY or not size:
                self._exact(entry)

    def matrix(self, order: int) -> ExactMatrix:
        if self._plain is not None:
            return ExactMatrix(as_balls(self._plain, order))
        if self._array.dtype.kind in "OU":
            given, plain = self._array, np.full(self.shape, np.nan)
        else:
            numbers = ExactArray.of(self._given, self.name)
            given, plain = numbers.given, np.array(numbers.plain, float)
        entries = {}
        for index in map(tuple, np.argwhere(~(abs(plain) <= MAX_ENTRY)).tolist()):
            plain[index], number = 0, self._exact(given[index])
            places = [index] if len(index) == 2 else [(i, i) for i in index or range(order)]
            entries.update(dict.fromkeys(places if number else (), number))
        return ExactMatrix(as_balls(plain, order), entries)

    def _exact(self, entry: Any) -> Fraction:
        number = inputs.exact_number(entry, self.name, ENTRY_DIGITS)
        try:
            size = abs(float(number))
        except OverflowError:
            size = math.inf
        if size > MAX_ENTRY or (number and not size):
            raise self._range_error(entry)
        return number

    def _range_error(self, entry: object) -> ValueError:
        allowed = "0, or between 5e-324 and 1e150 in size"
        if self.name == "beta":
            allowed = f"between 1e-{inputs.THERMAL_DECADES} and 1e{inputs.THERMAL_DECADES}"
        return ValueError(f"each entry of {self.name} must be {allowed}, not {shown(entry)}")


def _is_sparse(value: object) -> bool:
    return hasattr(value, "toarray") and hasattr(value, "shape")


def _check_shape(shape: tuple[int, ...], name: str) -> None:
    if len(shape) > 2 or 0 in shape or len(set(shape)) > 1:
        raise ValueError(
            f"{name} must be a number, a vector or a square matrix, not of shape {shape}"
        )
    if shape and shape[0] > MAX_VARIABLES:
        raise size_error(name, shape[0])


def size_error(name: str, beads: int) -> ValueError:
    return ValueError(
        f"{name} gives {beads:,} beads, but a network has at most {MAX_VARIABLES:,} variables: "
        f"{MAX_VARIABLES // 2:,} beads with mass, or {MAX_VARIABLES:,} with mass=0"
    )


def by_power(value: Any, name: str) -> dict[int, Value]:
    # One sparse format is a dict.
    if type(value) is np.ndarray or not isinstance(value, Mapping) or _is_sparse(value):
        return {0: Value(value, name)}
    powers = (inputs.integer(power, f"a power of k in {name}", 0, MAX_DEGREE) for power in value)
    return {power: Value(value[power], f"{name}[{power}]") for power in powers}


def bead_count(values: list[Value]) -> tuple[int, str]:
    """How many beads the values describe, and the first argument to say so."""
    first = None
    for value in values:
        if value.shape:
            first = first or value
            if value.shape[0] != first.shape[0]:
                raise ValueError(
                    f"{value.name} is of size {value.shape[0]}, but {first.name} is of size "
                    f"{first.shape[0]}"
                )
    return (first.shape[0], first.name) if first else (1, values[0].name)


def chain_coupling(n: int, ends: str = "free") -> Array:
    """The Laplacian of n beads in a row. A fixed end is tied to a wall by one more spring."""
    n = inputs.integer(n, "n", 1, MAX_VARIABLES)
    ends = inputs.choice(ends, "ends", ("free", "fixed", "ring"))
    return chain_laplacian(n, ends == "fixed", ends == "ring")
