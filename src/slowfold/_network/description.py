"""The plainest arguments that give a system back exactly, for pickles, equality and reprs."""

from __future__ import annotations

from decimal import Context, Inexact
from fractions import Fraction
from typing import Any

import numpy as np

from slowfold._base import inputs
from slowfold._base.results import matrix_text
from slowfold._base.types import Array

from .system import ExactMatrix, System

_DEFAULTS = {"mass": 1, "beta": 1, "rigid": 0}
_LONGEST_VECTOR = 16  # that a repr shows


def arguments_of(system: System) -> dict[str, Any]:
    """The keyword arguments of `Network`, without those that have their default."""
    stiffness = list(system.stiffness)
    has_coupling = len(stiffness) > 1 and not stiffness[1].is_zero
    has_coupling &= all(term.is_zero for term in stiffness[2:])
    found = {
        "stiffness": _by_power(stiffness[:1] if has_coupling else stiffness),
        "friction": _by_power(list(system.friction)),
    }
    if has_coupling:
        found["coupling"] = _plainest(stiffness[1])
    found["mass"] = _plainest(system.mass)
    if system.given.bath is not None:
        found["bath"] = _plainest(system.given.bath)
    else:
        found["beta"] = _plainest(system.given.beta)
    found["rigid"] = system.rigid
    if system.beads > 1 and not any(map(_has_length, found.values())):
        found["mass"] = np.full(system.beads, found["mass"])
    return {
        name: value
        for name, value in found.items()
        if name not in _DEFAULTS or _has_length(value) or value != _DEFAULTS[name]
    }


def _has_length(value: Any) -> bool:
    return any(map(np.ndim, value.values() if isinstance(value, dict) else [value]))


def _by_power(terms: list[ExactMatrix]) -> Any:
    if all(term.is_zero for term in terms[1:]):
        return _plainest(terms[0])
    return {power: _plainest(term) for power, term in enumerate(terms) if not term.is_zero}


def _plainest(matrix: ExactMatrix) -> Any:
    """A number, a vector or a matrix, of floats wherever they are exact."""
    entries = matrix.hi + 0.0
    if matrix.balls[1:].any():
        entries = entries.astype(object)
        for i, j in np.argwhere(matrix.hi).tolist():
            entries[i, j] = _number(matrix.entry(i, j))
    return _vector(entries.diagonal().copy()) if matrix.is_diagonal else entries


def _vector(entries: Array) -> Any:
    return entries.tolist()[0] if (entries == entries[0]).all() else entries


def _number(value: Fraction) -> float | Fraction:
    return float(value) if float(value) == value else value


def argument_text(value: Any) -> str:
    """Source text that gives the value back exactly, or its size if that would be too long."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{p}: {argument_text(term)}" for p, term in value.items()) + "}"
    if np.ndim(value) == 2:
        return matrix_text(value, argument_text)
    if np.ndim(value) == 1:
        too_long = len(value) > _LONGEST_VECTOR
        return (
            f"<{len(value)} numbers>" if too_long else f"[{', '.join(map(argument_text, value))}]"
        )
    if isinstance(value, float | int):
        return repr(float(value)).removesuffix(".0")
    context = Context(prec=inputs.PARAMETER_DIGITS)
    decimal = context.divide(value.numerator, value.denominator).normalize(context)
    return f"'{value}'" if context.flags[Inexact] else f"'{decimal:g}'"
