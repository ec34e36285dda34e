"""Finds where a solution of the invariance equations folds, with no use of the discriminant.

The march from k = 0 takes steps that provably hold no singular Jacobian, so it passes over no
complex window however narrow. When the steps collapse, the bordered system finishes the job.
Couplings are in the rescaled units of `Beads`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

from slowfold._exact.ball import Ball, Imprecise, log2, with_enough_precision
from slowfold._exact.matrices import (
    Matrix,
    add_product,
    centres,
    entries,
    in_rows,
    log_bound,
    negated,
    solve_linear,
)
from slowfold._exact.polynomials import dyadic
from slowfold._pair.exact.beads import Beads
from slowfold._reduced.selection import Selection

from . import riccati
from .isolation import Isolation, isolate
from .riccati import Equations
from .weak_coupling import NoFold, first_solution

_STRIDE = Fraction(15, 16)  # of the safe step, which next to a fold is the whole way there
_ITERATIONS = 12


@dataclass(frozen=True)
class Estimate:
    """An iterate of the bordered system. `null` is the Jacobian's null vector, as a column."""

    k: Fraction
    closure: Matrix
    null: Matrix
    double: bool  # whether two pairs of branches meet at once
    iterations: int = 0
    log_error: float = math.inf  # log2 of the last step's relative size


def approach(beads: Beads, selection: Selection) -> Estimate:
    """The first fold, to some dozens of bits. Raises NoFold if there is none."""
    bits = riccati.starting_precision(beads)
    k, closure = first_solution(beads, selection, 2 * bits)
    horizon, last_reach = _horizon(beads), Fraction(0)
    # Distinct collisions lie much further apart than this, for parameters of this length.
    finest = 64 + 4 * beads.height
    closeness = 0.0
    while k < horizon:
        precision = bits + math.ceil(2 * closeness + 2 * abs(log2(k or Fraction(1))))
        equations = Equations.at(beads, k, selection, precision)
        closure = equations.iterate(closure, _ITERATIONS) or closure
        isolation = isolate(beads, k, equations.drift(closure))
        tangent = _tangent(beads, selection, equations, closure)
        if isolation.reach < last_reach / 8:
            fold = _fold_within_reach(beads, selection, k, closure, tangent, isolation, precision)
            if fold:
                return fold
        closeness = max(0, log2((k or isolation.reach) / isolation.reach))
        if closeness > finest:
            raise NoFold("three or more branches meet where it ends", k)
        last_reach = isolation.reach
        k, closure = _advance(beads, selection, k, closure, tangent, isolation, precision)
    raise NoFold("it never ends")


def _horizon(beads: Beads) -> Fraction:
    """A coupling past which no branches meet.

    With q, h = (p1 ± p2)/2, χ = q (q + 2k) - h². For large k two roots run off along ±i sqrt(2k).
    The others have q = O(1/k), and meet only if q' = O(1/k) too: if q's own roots are that close.
    """
    gap = sum(beads.gamma) ** 2 / 16 - sum(beads.omega_sq) / 2
    return 2**14 / min(abs(Fraction(gap)) or Fraction(1), Fraction(1))


def _tangent(beads: Beads, selection: Selection, equations: Equations, closure: Matrix) -> Matrix:
    """dX/dk, as a column."""
    slope = Equations.slope(beads, selection, equations.bits).residual(closure)
    tangent = solve_linear(equations.jacobian(closure), negated(slope))
    return centres(tangent, equations.bits)


def _moved(closure: Matrix, direction: Matrix, length: Fraction | int) -> Matrix:
    pairs = zip(entries(closure), entries(direction), strict=True)
    return in_rows([x + h * length for x, h in pairs], len(closure[0]))


def _advance(
    beads: Beads,
    selection: Selection,
    k: Fraction,
    closure: Matrix,
    tangent: Matrix,
    isolation: Isolation,
    bits: int,
) -> tuple[Fraction, Matrix]:
    """One step of predictor and corrector, shortened until it stays on the same solution."""
    step = _STRIDE * isolation.reach
    for _ in range(bits):
        equations = Equations.at(beads, k + step, selection, bits)
        try:
            found = equations.iterate(_moved(closure, tangent, step), _ITERATIONS)
        except Imprecise:
            found = None
        if found and isolation.holds(equations.drift(found)):
            return k + step, found
        step /= 2
    raise ArithmeticError("the march toward the fold stalled")


def _fold_within_reach(
    beads: Beads,
    selection: Selection,
    k: Fraction,
    closure: Matrix,
    tangent: Matrix,
    isolation: Isolation,
    bits: int,
) -> Estimate | None:
    """The fold just beyond the safe step, if the bordered system converges to one there."""
    # X = X_c + V sqrt(k_c - k) gives the seed, and the tangent turns into the null vector.
    seed = _moved(closure, tangent, 2 * isolation.reach)
    null = [[x.shifted(-int(log_bound(tangent)))] for x in entries(tangent)]
    # Only eigenvalues that are symmetric about their mean have two collisions at one k.
    double = beads.overdamping[0] == beads.overdamping[1] and isolation.both_limit_the_step
    fold = Estimate(k + isolation.reach, seed, null, double)
    try:
        while fold.iterations < _ITERATIONS and fold.log_error > -bits / 2:
            fold = _bordered_step(beads, selection, fold, 4 * bits if double else 2 * bits)
    except Imprecise:
        return None
    found = fold.log_error <= -bits / 2 and 0.99 < (fold.k - k) / isolation.reach < 1.05
    return fold if found else None


def _bordered_step(beads: Beads, selection: Selection, fold: Estimate, bits: int) -> Estimate:
    """Newton's method on F(X, k) = 0 and J(X, k) v = 0, with v held in a plane."""
    closure, null = centres(fold.closure, bits), centres(fold.null, bits)
    equations = Equations.at(beads, fold.k, selection, bits)
    slope = Equations.slope(beads, selection, bits)
    size, width, zero = len(null), len(closure[0]), Ball.of(0, bits)
    blank, origin = [[zero]] * size, in_rows([zero] * size, width)

    jacobian = equations.jacobian(closure)
    # F is quadratic, so the derivative of J(X) v with respect to X is J(v) - J(0).
    curvature = [
        [a - b for a, b in zip(*rows, strict=True)]
        for rows in zip(
            equations.jacobian(in_rows(entries(null), width)),
            equations.jacobian(origin),
            strict=True,
        )
    ]
    null_slope = add_product(blank, slope.jacobian(closure), null)
    matrix = [
        *(j + [zero] * size + f for j, f in zip(jacobian, slope.residual(closure), strict=True)),
        *(c + j + f for c, j, f in zip(curvature, jacobian, null_slope, strict=True)),
        [zero] * size + entries(null) + [zero],
    ]
    residual = [*equations.residual(closure), *add_product(blank, jacobian, null), [zero]]
    if fold.double:
        # The null space is a plane, so v needs a second constraint: one equation too many.
        pin = [Ball.of(weight, bits) for weight in (17, -29, 43, 71)]
        matrix, residual = [*matrix, [zero] * size + pin + [zero]], [*residual, [zero]]
        step = _least_squares(matrix, residual)
    else:
        step = solve_linear(matrix, residual)

    k = Ball.of(fold.k, bits) - step[-1][0]
    if k.sign() < 0:
        raise Imprecise
    log_error = max(
        log_bound(step[:size]) - log_bound(closure),
        log_bound(step[-1:]) - k.log_size(),
        log_bound(residual),
    )
    closure, null = _moved(closure, step[:size], -1), _moved(null, step[size:-1], -1)
    k_next = dyadic(k.re, k.exponent)
    return Estimate(k_next, closure, null, fold.double, fold.iterations + 1, log_error)


def _least_squares(matrix: Matrix, right: Matrix) -> Matrix:
    transposed = [list(column) for column in zip(*matrix, strict=True)]
    zero, size = 0 * right[0][0], len(transposed)
    return solve_linear(
        add_product([[zero] * size] * size, transposed, matrix),
        add_product([[zero]] * size, transposed, right),
    )


def refined(beads: Beads, selection: Selection, fold: Estimate, bits: int) -> Estimate:
    """The same fold, after a step that moved it by less than 2^-bits of itself."""

    def attempt(precision: int) -> Estimate:
        better, guard = fold, precision - bits
        while better.log_error > -bits:
            # A step's size is the error before it; the error after it is about its square.
            known = -better.log_error
            working = min(precision, math.ceil(4 * known) + guard)
            better = _bordered_step(beads, selection, better, working)
            if -better.log_error <= known:
                raise Imprecise
        return better

    return with_enough_precision(attempt, bits, 4 * riccati.starting_precision(beads))
