"""Reads each argument of a network: a number, a vector, a matrix, or a dict of them by power."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from slowfold._base import inputs
from slowfold._base.exact_arrays import ExactArray
from slowfold._base.inputs import shown
from slowfold._base.types import Array

from .exact_matrix import ExactMatrix

MAX_VARIABLES = 1000
MAX_EXACT_VARIABLES = 32
MAX_DEGREE = 2
ENTRY_DECADES = 150  # so that the product of two entries is a double
ENTRY_DIGITS = 4 * inputs.PARAMETER_DIGITS  # room for a pair's m ω²


@dataclass(frozen=True)
class Value:
    """A checked argument. `plain` is NaN where an entry is no double, and `others` has those."""

    name: str
    plain: Array
    others: dict[tuple[int, ...], Fraction]

    @staticmethod
    def of(value: Any, name: str) -> Value:
        if _is_sparse(value):
            _check_shape(value.shape, name)
            value = value.toarray()
        elif isinstance(value, Mapping):
            raise TypeError(f"{name} cannot be a dict here: it takes a number, vector or matrix")
        _check_shape(inputs.as_array(value, name).shape, name)
        array = ExactArray.of(value, name)
        plain = np.array(array.plain, float)
        others = {}
        for index in map(tuple, np.argwhere(~np.isfinite(plain)).tolist()):
            others[index] = inputs.exact_number(array.given[index], name, ENTRY_DIGITS)
            if abs(others[index]) > 10 ** (ENTRY_DECADES + 1):
                raise _range_error(name, array.given[index])
        moduli = np.array(abs(plain))
        for index, number in others.items():
            moduli[index] = abs(float(number))
        too_small = (moduli < float(f"1e-{ENTRY_DECADES}")) & (plain != 0)
        for place in np.argwhere(too_small | (moduli > float(f"1e{ENTRY_DECADES}"))):
            if others.get(tuple(place)) != 0:
                raise _range_error(name, array.given[tuple(place)])
        return Value(name, plain, others)

    def matrix(self, order: int) -> ExactMatrix:
        if self.plain.ndim == 2:
            entries = {(i, j): number for (i, j), number in self.others.items()}
            return ExactMatrix(self.plain.copy(), None, entries)
        if self.plain.ndim == 1:
            entries = {(i, i): number for (i,), number in self.others.items()}
        else:
            entries = {(i, i): number for number in self.others.values() for i in range(order)}
        return ExactMatrix(np.diag(np.broadcast_to(self.plain, order)), None, entries)


def _is_sparse(value: object) -> bool:
    return hasattr(value, "toarray") and hasattr(value, "shape")


def _range_error(name: str, entry: object) -> ValueError:
    return ValueError(
        f"each entry of {name} must be 0, or between 1e-{ENTRY_DECADES} and 1e{ENTRY_DECADES} in "
        f"size, not {shown(entry)}"
    )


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
    if _is_sparse(value) or not isinstance(value, Mapping):  # one sparse format is a dict
        return {0: Value.of(value, name)}
    powers = (inputs.integer(power, f"a power of k in {name}", 0, MAX_DEGREE) for power in value)
    return {power: Value.of(value[power], f"{name}[{power}]") for power in powers}


def bead_count(values: list[Value]) -> tuple[int, str]:
    """How many beads the values describe, and the first argument to say so."""
    sized = [(len(value.plain), value.name) for value in values if value.plain.ndim]
    beads, first = sized[0] if sized else (1, values[0].name)
    for count, name in sized:
        if count != beads:
            raise ValueError(f"{name} is of size {count}, but {first} is of size {beads}")
    return beads, first


def temperatures(beta: Value, beads: int) -> tuple[Fraction, ...]:
    if beta.plain.ndim == 2:
        raise ValueError("beta must be a number or a vector, not a matrix")
    given = (beta.others.get(index, x) for index, x in np.ndenumerate(beta.plain))
    found = tuple(1 / inputs.parameter(x, "beta", inputs.THERMAL_DECADES) for x in given)
    return found if beta.plain.ndim else found * beads


def chain_coupling(n: int, ends: str = "free") -> Array:
    """The Laplacian of n beads in a row. A fixed end is tied to a wall by one more spring."""
    n = inputs.integer(n, "n", 1, MAX_VARIABLES)
    ends = inputs.choice(ends, "ends", ("free", "fixed", "ring"))
    coupling = 2 * np.eye(n) - np.eye(n, k=1) - np.eye(n, k=-1)
    for end, other in ((0, -1), (-1, 0)):
        if ends != "fixed":
            coupling[end, end if ends == "free" else other] -= 1
    return coupling
