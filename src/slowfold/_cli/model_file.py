"""A model file: the arguments of `Network`, in TOML."""

from __future__ import annotations

import difflib
from fractions import Fraction
from typing import Any

import numpy as np

import slowfold as sf

from . import toml_text
from .tables import Array
from .text import counted, listed, quoted
from .toml_text import MAX_BEADS

_Joint = tuple[int, int, Fraction]  # two beads, counted from 0, and a multiple of k

_KEYS = ("stiffness", "friction", "coupling", "springs", "mass", "beta", "bath")
_WITH_POWERS = ("stiffness", "friction")


class _ShapeError(ValueError):
    """One that a decimal comma may have caused."""


def load(path: str) -> sf.Network:
    try:
        text = toml_text.read_text(path)
        try:
            return sf.Network(**_arguments(text))
        except _ShapeError as error:
            hint = "; is there a decimal comma?" * toml_text.may_have_decimal_comma(text)
            raise ValueError(f"{error}{hint}") from None
    except (ValueError, TypeError) as error:
        raise ValueError(f"--model {path!r}: {error}") from None


def _arguments(text: str) -> dict[str, Any]:
    arguments = _known_keys(toml_text.parse(text))
    springs = arguments.pop("springs", None)
    values: dict[str, Any] = {}
    for key, value in arguments.items():
        if isinstance(value, dict):
            arguments[key] = _powers(key, value)
            values |= {f"{key}.{power}": term for power, term in value.items()}
        else:
            values[key] = value
    for key in _WITH_POWERS:
        if key not in arguments:
            raise ValueError(f"the key {key} is missing")
    beads = _bead_count(values)
    # A decimal comma lengthens a row, which a matrix shows, and so does a spring on the last bead.
    is_counted = any(isinstance(x, list) and isinstance(x[0], list) for x in values.values())
    if springs is not None:
        if "coupling" in arguments:
            raise ValueError("give springs or coupling, not both")
        joints = _joints(springs, beads or MAX_BEADS)
        last = 1 + max(max(i, j) for i, j, _ in joints)
        arguments["coupling"] = _laplacian(joints, beads or last)
        is_counted |= last == beads
    toml_text.require_one_reading(text, length_is_known=is_counted)
    return arguments


def _bead_count(values: dict[str, Any]) -> int | None:
    """None if all the values are numbers."""
    sizes = {name: size for name, value in values.items() if (size := _size(name, value))}
    first, beads = next(iter(sizes.items()), ("", None))
    for name, size in sizes.items():
        if size != beads:
            raise _ShapeError(f"{name} is for {counted(size, 'bead')}, but {first} for {beads}")
    return beads


def _known_keys(table: dict[str, Any]) -> dict[str, Any]:
    arguments = {}
    for typed, value in table.items():
        key = typed.strip().lower()
        if key not in _KEYS:
            near = difflib.get_close_matches(key[:40], _KEYS, 1)
            hint = f"did you mean {near[0]}?" if near else f"the keys are {listed(_KEYS)}"
            raise ValueError(f"unknown key {quoted(typed)}; {hint}")
        if key in arguments:
            raise ValueError(f"the key {key} is given twice")
        arguments[key] = value
    return arguments


def _powers(key: str, table: dict[str, Any]) -> dict[int, Any]:
    if key not in _WITH_POWERS:
        raise ValueError(f"{key} cannot be a table; only {listed(_WITH_POWERS)} take powers of k")
    for power in table:
        if power not in ("0", "1", "2"):
            hint = f"; put it above [{key}]" if power.lower() in _KEYS else ""
            raise ValueError(
                f"unknown key {quoted(power)} in {key}, whose keys are the powers of k, "
                f"0, 1 and 2{hint}"
            )
    return {int(power): value for power, value in table.items()}


def _size(name: str, value: object) -> int | None:
    """The number of beads that a vector or a matrix is for, or None for a number."""
    if not isinstance(value, list):
        _check_numbers(name, [value])
        return None
    if not value:
        raise ValueError(f"{name} is empty")
    if not any(isinstance(row, list) for row in value):
        _check_numbers(name, value)
        return len(value)
    for number, row in enumerate(value, 1):
        if not isinstance(row, list) or len(row) != len(value):
            found = f"has {counted(len(row), 'number')}" if isinstance(row, list) else "is no list"
            raise _ShapeError(
                f"{name} must be square, but it has {counted(len(value), 'row')} "
                f"and row {number} {found}"
            )
        _check_numbers(name, row)
    return len(value)


def _check_numbers(name: str, values: list[Any]) -> None:
    for value in values:
        if type(value) not in (int, str):  # a decimal is its text here, and true is no number
            raise ValueError(f"{name} must hold numbers, not {quoted(str(value))}")


def _joints(springs: object, beads: int) -> list[_Joint]:
    if not isinstance(springs, list) or not springs:
        raise ValueError("springs must be a list such as [[1, 2], [2, 3, 0.5]]")
    return [_joint(f"entry {n} of springs", spring, beads) for n, spring in enumerate(springs, 1)]


def _laplacian(joints: list[_Joint], size: int) -> Array:
    matrix = np.full((size, size), 0.0, object)  # Network reads floats far faster than fractions
    for i, j, multiple in joints:
        for place, sign in (((i, i), 1), ((j, j), 1), ((i, j), -1), ((j, i), -1)):
            matrix[place] = Fraction(matrix[place]) + sign * multiple
    return matrix


def _joint(name: str, spring: object, beads: int) -> _Joint:
    if not isinstance(spring, list) or len(spring) not in (2, 3):
        raise _ShapeError(
            f"{name} must be a list of two beads and an optional multiple of k, "
            f"not {quoted(str(spring))}"
        )
    _check_numbers(name, spring)
    first, second, multiple = (sf.as_fraction(x, name) for x in [*spring, 1][:3])
    for bead, typed in zip((first, second), spring, strict=False):
        if bead.denominator != 1 or not 1 <= bead <= beads:
            raise ValueError(f"{name} must name beads from 1 to {beads}, not {quoted(str(typed))}")
    if first == second:
        raise ValueError(f"{name} joins bead {first} to itself")
    return int(first) - 1, int(second) - 1, multiple
