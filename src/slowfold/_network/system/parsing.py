"""Checks a network's arguments against each other, and says at once which one is wrong."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, TypeAlias

from slowfold._base.symmetry import is_nearly_symmetric
from slowfold._base.types import Array

from . import arguments
from .arguments import MAX_DEGREE, MAX_VARIABLES, Value
from .exact_matrix import BathMatrix, ExactMatrix

RATE_DECADES = 60
DIFFUSION_DECADES = 250

Terms: TypeAlias = tuple[ExactMatrix, ...]


def parsed(
    stiffness: Any, friction: Any, coupling: Value | None, mass: Any, beta: Any, bath: Any
) -> tuple[ExactMatrix, Terms, Terms, tuple[Fraction, ...] | ExactMatrix]:
    """M, C and K, and the temperatures or else B."""
    wells = arguments.by_power(stiffness, "stiffness")
    drags = arguments.by_power(friction, "friction")
    mass, beta = Value.of(mass, "mass"), Value.of(beta, "beta")
    bath = None if bath is None else Value.of(bath, "bath")
    values = [coupling, *wells.values(), *drags.values(), mass, beta, bath]
    beads, sized_by = arguments.bead_count([value for value in values if value is not None])

    inertia = mass.matrix(beads)
    if not inertia.is_zero and 2 * beads > MAX_VARIABLES:
        raise arguments.size_error(sized_by, beads)
    zero, powers = ExactMatrix.zero(beads), range(MAX_DEGREE + 1)
    c, k = ([x[p].matrix(beads) if p in x else zero for p in powers] for x in (drags, wells))
    if coupling is not None:
        k[1] = coupling.matrix(beads) if k[1].is_zero else k[1] + coupling.matrix(beads)
    degree = max(p for p in powers if p == 0 or not (c[p].is_zero and k[p].is_zero))
    del c[degree + 1 :], k[degree + 1 :]

    if inertia.is_zero and not all(term.is_zero for term in c[1:]):
        raise ValueError("with mass=0, friction must not depend on k")
    if not inertia.is_zero and not (inertia.hi.any(axis=0) | inertia.hi.any(axis=1)).all():
        raise ValueError(
            "mass must be invertible, or 0 for every bead: beads with and without mass do not mix"
        )
    return inertia, tuple(c), tuple(k), _noise(beta, bath, tuple(c))


def _noise(beta: Value, bath: Value | None, friction: Terms) -> tuple[Fraction, ...] | ExactMatrix:
    beads = len(friction[0].hi)
    temperatures = arguments.temperatures(beta, beads)
    if bath is not None:
        if temperatures.count(1) < beads:
            raise ValueError("bath gives the noise outright, so leave beta out")
        matrix = bath.matrix(beads)
        if not is_nearly_symmetric(matrix.hi):
            raise ValueError("bath must be symmetric: it is half the covariance of the forces")
        return matrix
    if temperatures.count(temperatures[0]) < beads and not all(x.is_diagonal for x in friction):
        raise ValueError(
            "beta may differ between beads only with diagonal friction: give bath= instead"
        )
    return temperatures


def check_rates(inverse: Array, friction: Terms, stiffness: Terms, inertial: bool) -> None:
    def fastest(terms: Terms) -> float:
        return max(float(abs(inverse @ term.hi).max()) for term in terms)

    if inertial:
        rates = {"friction/mass": fastest(friction), "√(stiffness/mass)": fastest(stiffness) ** 0.5}
    else:
        rates = {"stiffness/friction": fastest(stiffness)}
    for name, rate in rates.items():
        too_slow = 0 < rate == max(rates.values()) < 10.0**-RATE_DECADES
        if too_slow or not rate <= 10.0**RATE_DECADES:
            raise ValueError(
                f"{name} reaches {rate:.3g}, but the fastest rate must be between "
                f"1e-{RATE_DECADES} and 1e{RATE_DECADES}: choose another unit of time"
            )


def check_noise(inverse: Array, bath: tuple[BathMatrix, ...], name: str) -> None:
    reach = abs(inverse).max(axis=0)
    for term in bath:
        weighted = term.weights.hi.diagonal()[:, None] * abs(term.source.hi)
        size = (reach[:, None] * weighted * reach).max()
        if weighted.any() and not 10.0**-DIFFUSION_DECADES <= size <= 10.0**DIFFUSION_DECADES:
            raise ValueError(
                f"{name} gives a diffusion of about {size:.3g}, but it must be between "
                f"1e-{DIFFUSION_DECADES} and 1e{DIFFUSION_DECADES}: choose other units"
            )
