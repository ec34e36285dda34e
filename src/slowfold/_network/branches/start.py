"""The names of the branches, and their eigenvalues at k = 0 where doubles show them plainly."""

from __future__ import annotations

import cmath

import numpy as np

from slowfold._base.types import Array
from slowfold._core.engine import Request, Rows, Work
from slowfold._core.ordering import sort_rows
from slowfold._network.system import System

from .records import rough_discs

_FORMULA_ERROR = 2.0**-22  # of a bead's roots, even at critical damping
_ROUNDING = 2.0**-51


def beads_start_apart(system: System) -> bool:
    """Whether nothing couples them at k = 0."""
    return all(x.is_diagonal for x in (system.mass, system.friction[0], system.stiffness[0]))


def branch_names(system: System, by_bead: bool) -> tuple[str, ...]:
    if not by_bead:
        return tuple(f"mode{number + 1}" for number in range(system.size))
    return tuple([("slow" if name[0] == "x" else "fast") + name[1:] for name in system.variables])


def plain_start(system: System, request: Request) -> Array | None:
    """Discs by label, if the eigenvalues are distinct and their order needs no closer look."""
    if beads_start_apart(system):
        return _bead_discs(system)
    values = np.empty((1, system.size), complex)
    if not Work(request).points(np.zeros(1), None, Rows(1, [values]), False):
        return None
    sort_rows(values)
    before, after = values[0, :-1], values[0, 1:]
    is_clear = before.real - after.real > 8 * _ROUNDING * abs(values).max()
    is_pair = (before == after.conj()) & (before.imag > 0)
    return rough_discs(values[0], _ROUNDING) if (is_clear | is_pair).all() else None


def _bead_discs(system: System) -> Array | None:
    matrices = system.mass, system.friction[0], system.stiffness[0]
    roots: list[complex] = []
    for mass, friction, stiffness in zip(
        *(x.hi.diagonal().tolist() for x in matrices), strict=True
    ):
        if not all(1e-100 < abs(x) < 1e100 for x in (mass, friction, stiffness) if x):
            return None
        if not mass:
            roots.append(-stiffness / friction)
            continue
        mean = -friction / mass / 2
        offset = cmath.sqrt(mean * mean - stiffness / mass)
        if offset.real:  # the root of smaller modulus would cancel
            far = mean + offset.real if mean > 0 else mean - offset.real
            roots += sorted((far, stiffness / mass / far), reverse=True)
        else:
            roots += mean + offset, mean - offset
    values = np.array(roots, complex)
    discs = rough_discs(values, _FORMULA_ERROR)
    meetings = np.count_nonzero(abs(values[:, None] - values) <= 4 * discs[-1])
    return discs if meetings == len(values) else None
