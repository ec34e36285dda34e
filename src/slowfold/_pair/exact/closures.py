"""Eigenvalues and reductions at one exact k, to any precision.

The formulas are the plain ones. Where they cancel, the balls show it and the precision rises.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from slowfold._base.types import Array
from slowfold._exact.ball import Ball, Imprecise, require_accuracy, with_enough_precision
from slowfold._exact.matrices import Matrix
from slowfold._exact.polynomials import dyadic
from slowfold._quartic.integer import accurate
from slowfold._reduced.selection import Selection, is_velocity

from . import units
from .beads import Beads
from .names import has_own_modes

# (rescaled k, working precision) -> the closure in rescaled units, or raises Imprecise.
ClosureAt = Callable[[Fraction, int], Matrix]


@dataclass(frozen=True)
class Reduced:
    """One reduction at one k, in the user's units."""

    closure: Matrix
    drift: Matrix
    diffusion: Matrix
    realizable: bool  # meaningful only where the closure is real


def eigenvalues(
    beads: Beads, k: Fraction, layout: int, slots: tuple[int, ...], bits: int
) -> list[Ball]:
    """The roots in `slots`, with k and the result in the user's units."""
    quartic = beads.quartic(beads.rescaled(k))
    roots = with_enough_precision(lambda prec: accurate(quartic.roots(prec, layout), bits), bits)
    return [roots[slot].shifted(beads.scale) for slot in slots]


def reduce(
    beads: Beads,
    k: Fraction,
    selection: Selection,
    layout: int,
    slots: tuple[int, ...],
    bits: int,
) -> Reduced | None:
    """The reduction onto the roots in `slots`, or None where its closure is infinite."""

    def closure_at(k: Fraction, precision: int) -> Matrix:
        roots = beads.quartic(k).roots(precision, layout)
        return _closure(beads, k, selection, [roots[slot] for slot in slots])

    if never_finite(beads.gamma, selection, layout, slots):
        return None
    if k > 0:
        return complete(beads, beads.rescaled(k), selection, closure_at, bits)
    if beads.resultant == 0:
        limit = limit_at_zero(beads, closure_at, bits)
        return complete(beads, k, selection, lambda *_: limit, bits) if limit else None
    if not has_own_modes(selection):
        return None  # a kept mode moves none of the kept variables
    return complete(beads, k, selection, closure_at, bits)


def never_finite(
    gamma: Sequence[object], selection: Selection, layout: int, slots: tuple[int, ...]
) -> bool:
    """With equal frictions, roots mirrored about the mean share one ratio x2/x1."""
    if gamma[0] != gamma[1] or selection.keep != ("x1", "x2"):
        return False
    return set(slots) in (({0, 3}, {1, 2}) if layout == 4 else ({0, 1}, {2, 3}))


def _closure(beads: Beads, k: Fraction, selection: Selection, kept: list[Ball]) -> Matrix:
    bead = selection.kept[0] // 2
    stiffness, gamma = beads.omega_sq[bead] + k, beads.gamma[bead]
    zero = 0 * kept[0]
    if len(kept) == 1:
        (root,) = kept
        ratio = (root * (root + gamma) + stiffness) / k if k else zero
        own, other = [[root]], [[ratio], [ratio * root]]
        return other + own if bead else own + other
    friction, omega_sq = -(kept[0] + kept[1]), kept[0] * kept[1]
    if is_velocity(selection.keep[1]):
        a, b = ((stiffness - omega_sq) / k, (gamma - friction) / k) if k else (zero, zero)
        return [[a, b], [-b * omega_sq, a - b * friction]]
    if not k:
        first, second = kept if selection.branches[0] < 2 else reversed(kept)
        return [[first, zero], [zero, second]]
    # P² + G P + K = 0 less Cayley-Hamilton's P² + Γ P + Ω² = 0 is linear in P.
    gap1, gap2 = (friction - gamma for gamma in beads.gamma)
    return [
        [(stiffness - omega_sq) / gap1, -k / gap1],
        [-k / gap2, (beads.omega_sq[1] + k - omega_sq) / gap2],
    ]


def limit_at_zero(beads: Beads, matrix_at: ClosureAt, bits: int) -> Matrix | None:
    """With a shared root a closure at k = 0 is 0/0, so it is read off at a minute k.

    It is a series in sqrt(k) whose first coefficients, unless zero, lie within 2^±reach: they are
    ratios of a few differences between the parameters. None if it grows without bound.
    """
    reach = 4 * beads.height + 64
    depth = 2 * bits + 6 * reach

    def nearly_zero(precision: int) -> Matrix:
        closure = matrix_at(dyadic(1, -depth), precision)
        if any(x.log_radius() > max(x.log_size(), 0) - depth // 2 for r in closure for x in r):
            raise Imprecise
        return closure

    near = with_enough_precision(nearly_zero, 2 * depth)
    if any(x.log_size() > reach for row in near for x in row):
        return None
    rest = Ball(0, 0, 1, reach - depth // 2, 2 * depth)
    return [[(x + rest).denoised() for x in row] for row in near]


def complete(
    beads: Beads, k: Fraction, selection: Selection, closure_at: ClosureAt, bits: int
) -> Reduced:
    """Drift and diffusion from a closure, each right to `bits` bits. k is rescaled."""
    powers = units.of_reduction(beads.scale, selection)

    def attempt(precision: int) -> Reduced:
        closure = closure_at(k, precision)
        drift = drift_of(beads, k, selection, closure)
        diffusion = diffusion_of(drift, beads.covariance(k, selection.kept))
        for matrix in (closure, drift, diffusion):
            # The rescaled unit of time is within a factor 2 of the contract's.
            require_accuracy([x for row in matrix for x in row], bits + 4)
        if is_velocity(selection.keep[-1]):
            accurate(drift[-1], bits + 4)
        return Reduced(
            in_user_units(closure, powers["closure"]),
            in_user_units(drift, powers["drift"]),
            in_user_units(diffusion, powers["diffusion"]),
            _realizable(beads, k, diffusion),
        )

    # At small k the closure is of order k, and comes from differences of order k².
    smallness = max(0, k.denominator.bit_length() - k.numerator.bit_length())
    return with_enough_precision(attempt, bits, 96 + 2 * smallness)


def drift_of(beads: Beads, k: Fraction, selection: Selection, closure: Matrix) -> Matrix:
    """M = Q_kk + Q_ke X."""
    q = beads.state_matrix(k)
    drift = [[Ball.of(q[i][j], closure[0][0].bits) for j in selection.kept] for i in selection.kept]
    for row, i in zip(drift, selection.kept, strict=True):
        for given, e in zip(closure, selection.eliminated, strict=True):
            if q[i][e]:
                row[:] = [x + y * q[i][e] for x, y in zip(row, given, strict=True)]
    return drift


def diffusion_of(drift: Matrix, stationary: list[list[Fraction]]) -> Matrix:
    """Σ = -(M R + R Mᵀ)/2."""
    size = range(len(drift))
    zero = 0 * drift[0][0]
    product = [
        [sum((row[n] * stationary[n][j] for n in size if stationary[n][j]), zero) for j in size]
        for row in drift
    ]
    return [[-(product[i][j] + product[j][i]).shifted(-1) for j in size] for i in size]


def in_user_units(matrix: Matrix, powers: Array) -> Matrix:
    return [
        [x.denoised().shifted(power) for x, power in zip(*rows, strict=True)]
        for rows in zip(matrix, powers.tolist(), strict=True)
    ]


def _realizable(beads: Beads, k: Fraction, diffusion: Matrix) -> bool:
    """Whether Σ is positive semidefinite. Its trace is positive, so its determinant decides."""
    if len(diffusion) == 1:
        return True
    (s11, s12), (_, s22) = diffusion
    determinant = (s11 * s22 - s12 * s12).real
    if not determinant.may_be_zero():
        return determinant.re > 0
    # An exact zero is told from a small number by a bound on how small an algebraic number of
    # this degree and height can be.
    height = max(beads.height, k.numerator.bit_length(), k.denominator.bit_length())
    floor = 2 * s22.log_size() - 48 * height
    if k and determinant.log_radius() > floor:
        raise Imprecise
    return True
