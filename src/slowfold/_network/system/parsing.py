"""Checks a network's arguments against each other, and says at once which one is wrong."""

from __future__ import annotations

from typing import Any, NamedTuple, TypeAlias

import numpy as np

from slowfold._base import inputs
from slowfold._base.symmetry import is_nearly_symmetric
from slowfold._base.text import listed

from . import arguments
from .arguments import MAX_VARIABLES, Value
from .exact_matrix import ExactMatrix
from .layout import Layout, layout_of

Terms: TypeAlias = tuple[ExactMatrix, ...]

_LEAST_BETA, _MOST_BETA = float(f"1e-{inputs.THERMAL_DECADES}"), 10.0**inputs.THERMAL_DECADES


class Parsed(NamedTuple):
    """`friction` and `stiffness` are by powers of k, and as long as each other."""

    mass: ExactMatrix
    friction: Terms
    stiffness: Terms
    beta: ExactMatrix  # diagonal
    bath: ExactMatrix | None
    rigid: int


def parsed(
    stiffness: Any,
    friction: Any,
    coupling: Value | None,
    mass: Any,
    beta: Any,
    bath: Any,
    rigid: Any,
) -> tuple[Parsed, Layout]:
    wells = arguments.by_power(stiffness, "stiffness")
    drags = arguments.by_power(friction, "friction")
    mass, beta = Value(mass, "mass"), Value(beta, "beta")
    bath = None if bath is None else Value(bath, "bath")
    values = [x for x in (coupling, *wells.values(), *drags.values(), mass, beta, bath) if x]
    beads, sized_by = arguments.bead_count(values)
    if 2 * beads > MAX_VARIABLES and mass.has_more_rows(MAX_VARIABLES - beads):
        raise arguments.size_error(sized_by, beads)
    if len(beta.shape) == 2:
        raise ValueError("beta must be a number or a vector, not a matrix")
    for value in values:
        value.check_sizes()

    inertia, zero = mass.matrix(beads), ExactMatrix.zero(beads)
    layout = layout_of(inertia.used_lines())
    if layout.size > MAX_VARIABLES:  # as a column may hold mass where its row does not
        raise arguments.size_error(sized_by, beads)
    rigid = inputs.integer(rigid, "rigid", 0, layout.size - 1)
    c, k = [zero] * 3, [zero] * 3
    for terms, given in (c, drags), (k, wells):
        for power, value in given.items():
            terms[power] = value.matrix(beads)
    if coupling is not None:
        k[1] = coupling.matrix(beads) if k[1].is_zero else k[1] + coupling.matrix(beads)
    while len(k) > 1 and c[-1].is_zero and k[-1].is_zero:
        del c[-1], k[-1]

    if layout.massless:
        _check_massless(layout, c)
    noise = beta.matrix(beads), bath and bath.matrix(beads)
    found = Parsed(inertia, tuple(c), tuple(k), *noise, rigid)
    _check_bath(found)
    return found, layout


def _check_massless(layout: Layout, friction: list[ExactMatrix]) -> None:
    own = layout.massless
    for term in friction[1:]:
        if not term.is_zero and (varying := [i for i in own if term.used_lines()[i]]):
            raise ValueError(
                f"with mass=0, friction must not depend on k, as that of {beads_text(varying)} "
                "does: give such a bead some mass"
            )
    if not friction[0].smallest_on_diagonal:
        block = friction[0].hi[np.ix_(own, own)]
        if loose := np.compress(~(block.any(0) & block.any(1)), own).tolist():
            raise frictionless_error(loose)


def frictionless_error(beads: list[int], doubt: str = "") -> ValueError:
    return ValueError(
        f"with mass=0, friction must be invertible, but on {beads_text(beads)} it is singular"
        f"{doubt}. A coordinate with neither mass nor friction follows the others at once: "
        "condense it out of the stiffness"
    )


def beads_text(beads: list[int]) -> str:
    numbers = [str(bead + 1) for bead in beads]
    numbers[6:] = [f"{len(beads) - 6} more"] if len(beads) > 7 else numbers[6:]
    return f"bead{'s' * (len(beads) > 1)} {listed(numbers)}"


def _check_bath(given: Parsed) -> None:
    beta = given.beta
    if not _LEAST_BETA <= beta.least_on_diagonal <= beta.largest <= _MOST_BETA:
        for bead in np.argsort(beta.hi.diagonal())[[0, -1]].tolist():
            inputs.parameter(float(beta.hi[bead, bead]), "beta", inputs.THERMAL_DECADES)
    if given.bath is not None:
        if not beta.is_uniform or beta.entry(0, 0) != 1:
            raise ValueError("bath gives the noise outright, so leave beta out")
        if not is_nearly_symmetric(given.bath.hi):
            raise ValueError("bath must be symmetric: it is half the covariance of the forces")
    elif not beta.is_uniform and not all(term.is_diagonal for term in given.friction):
        raise ValueError(
            "beta may differ between beads only with diagonal friction: give bath= instead"
        )
