"""A reduction at one exact k. Where a formula cancels, the balls show it and precision rises."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

from slowfold._exact.ball import Ball, Imprecise, require_accuracy
from slowfold._exact.matrices import Matrix, add_product, entries
from slowfold._reduced.request import Request
from slowfold._reduced.selection import oscillator

from .covariance import stationary_covariance
from .enclosure import Enclosure
from .lyapunov import solve_lyapunov
from .modes import Modes
from .point import Point, middle_rate


@dataclass(frozen=True)
class Solution:
    """`matrices` holds those of closure, drift, diffusion and covariance that exist."""

    matrices: dict[str, Matrix]
    is_real: bool
    realizable: bool  # if the full model's noise is


def solve(point: Point, modes: Modes, request: Request, bits: int, real: bool) -> Solution | None:
    """None if the closure is infinite. `real` says that it is known to be real."""
    return point.with_enough_precision(partial(_attempt, point, modes, request, bits, real), bits)


def covariance(point: Point, variables: tuple[int, ...], bits: int) -> Matrix:
    """A block of the full model's stationary covariance, which must exist."""

    def attempt(precision: int) -> Matrix:
        return point.accurate(
            stationary_covariance(point, variables, precision), variables, variables, 1, bits
        )

    return point.with_enough_precision(attempt, bits)


def _attempt(
    point: Point, modes: Modes, request: Request, bits: int, real: bool, precision: int
) -> Solution | None:
    kept, eliminated = request.selection.kept, request.selection.eliminated
    projected = request.noise == "projected"
    found = modes.bases(projected, precision)
    right, *left = [basis.real_part() for basis in found] if real else found
    lift = _quotient(point, right, right.take(kept))
    if lift is None:
        return None
    drift = point.matrices.state(lift.bits).take(kept) @ lift
    matrices = {
        "closure": point.accurate(lift.take(eliminated), eliminated, kept, -1, bits),
        "drift": point.accurate(drift, kept, kept, -1, bits),
    }
    if places := oscillator(request.selection.keep):
        for entry in matrices["drift"][places[1]]:
            if not point.vanishes([entry]):
                require_accuracy([entry], bits)
    if not real and not point.k:  # modes that turn complex at once may still have a real limit
        closure = entries(matrices["closure"])
        real = point.vanishes([x.times_i().real for x in closure])

    noises = {}
    if projected:
        noises = _projected(point, modes, kept, right, left[0], drift)
    elif point.is_stationary:
        noises["diffusion"] = (
            drift @ stationary_covariance(point, kept, lift.bits)
        ).symmetric_part() * -1
    matrices |= {name: point.accurate(x, kept, kept, 1, bits) for name, x in noises.items()}
    realizable = (
        real and bool(noises) and (projected or _is_semidefinite(point, matrices["diffusion"]))
    )
    return Solution(matrices, real, realizable)


def _quotient(point: Point, top: Enclosure, bottom: Enclosure) -> Enclosure | None:
    """top bottom⁻¹, or None if bottom is singular."""
    try:
        return top.over(bottom)
    except Imprecise:
        if bottom.log_radius() > -point.reach:
            raise
        return None


def _projected(
    point: Point,
    modes: Modes,
    kept: tuple[int, ...],
    right: Enclosure,
    left: Enclosure,
    drift: Enclosure,
) -> dict[str, Enclosure]:
    """The kept block of Π D Πᵀ with Π = V (Uᵀ V)⁻¹ Uᵀ, and the covariance that it sustains."""
    weights = _quotient(point, right.take(kept), left.transposed() @ right)
    if weights is None:
        return {}
    rows, precision = weights @ left.transposed(), drift.bits
    noise = (rows @ point.matrices.diffusion(precision) @ rows.transposed()).symmetric_part()
    if (log_rates := modes.log_rates(precision)) is None:
        return {"diffusion": noise}
    return {"diffusion": noise, "covariance": solve_lyapunov(drift, noise, middle_rate(log_rates))}


def _is_semidefinite(point: Point, matrix: Matrix) -> bool:
    rest = [[x.real for x in row] for row in matrix]
    while rest:
        diagonal = {i: row[i] for i, row in enumerate(rest) if not row[i].may_be_zero()}
        if any(x.re < 0 for x in diagonal.values()):
            return False
        if not diagonal:
            point.vanishes([row[i] for i, row in enumerate(rest)])
            return point.vanishes(entries(rest))
        rest = _eliminated(rest, max(diagonal, key=lambda i: diagonal[i].log_size()))
    return True


def _eliminated(matrix: Matrix, place: int) -> Matrix:
    """The Schur complement of one diagonal entry."""
    rows = [[x for j, x in enumerate(row) if j != place] for row in matrix]
    pivot_row: list[Ball] = rows.pop(place)
    return add_product(rows, [[-x / matrix[place][place]] for x in pivot_row], [pivot_row])
