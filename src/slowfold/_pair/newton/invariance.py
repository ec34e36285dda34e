"""Newton's method on the invariance equations, from a caller's guess."""

from __future__ import annotations

import math
import numbers
from fractions import Fraction
from typing import Any, Generic

import mpmath
import numpy as np

from slowfold._base import inputs
from slowfold._base.results import Immutable, matrix_text, public
from slowfold._base.types import Array, Number, Real
from slowfold._core.machine import in_ieee
from slowfold._exact.ball import (
    DOUBLE_BITS,
    Ball,
    Imprecise,
    bits_for,
    log_modulus,
    log_sum,
    power_of_two,
    require_accuracy,
    with_enough_precision,
)
from slowfold._exact.matrices import (
    Matrix,
    centres,
    entries,
    identity,
    in_rows,
    log_bound,
    solve_linear,
)
from slowfold._exact.rounding import to_number
from slowfold._pair.exact import units
from slowfold._pair.exact.beads import Beads
from slowfold._reduced.selection import Selection

from . import compiled, riccati
from .riccati import Equations

_MAX_STEPS = 100
_MAX_HALVINGS = 4000  # more steps, one for each bit of k: next to a fold, a step gains one bit


@public
class InvarianceSolution(Immutable, Generic[Real]):
    """Where Newton's method went from a guess.

    Made by `Oscillators.solve_invariance`; its constructor is not part of the API. `residual` and
    `condition` take the fastest rate, to the nearest power of two or so, as the unit of rate.

    Attributes:
        closure: The solution, or the last iterate if there is none. Complex if the guess was.
        converged: Whether an exact solution is proven to agree with `closure` to full accuracy.
        iterations: The Newton steps taken.
        residual: The largest entry of the equations' left side at `closure`.
        condition: The Jacobian's condition number there, in the maximum norm. It is infinite at a
            fold.
    """

    closure: Array
    converged: bool
    iterations: int
    residual: Real
    condition: Real

    def __init__(
        self, closure: Array, converged: bool, iterations: int, residual: Real, condition: Real
    ) -> None:
        self._set(closure=closure, converged=converged, iterations=iterations)
        self._set(residual=residual, condition=condition)

    @in_ieee
    def __repr__(self) -> str:
        closure = f"closure={matrix_text(self.closure, _short)}, converged in"
        return (
            f"InvarianceSolution({closure if self.converged else 'NOT converged after'} "
            f"{self.iterations} iterations, residual={_short(self.residual, 2)}, "
            f"condition={_short(self.condition, 2)})"
        )


def _short(value: Any, digits: int = 8) -> str:
    return (
        f"{value:.{digits}g}"
        if isinstance(value, np.number | float)
        else mpmath.nstr(value, digits)
    )


def solve_invariance(
    beads: Beads, k: Number, selection: Selection, guess: Any, digits: int | None
) -> InvarianceSolution:
    coupling = beads.rescaled(_one_coupling(k, digits))
    length = min(coupling.numerator.bit_length(), coupling.denominator.bit_length())
    halvings = min(length, _MAX_HALVINGS)
    bits = bits_for(digits)
    precision = riccati.starting_precision(beads) + 2 * halvings
    seed, complex_type = _exact_closure(beads, selection, guess, bits + precision)

    found = None if digits else _in_doubles(beads, coupling, selection, seed, complex_type)
    closure, converged, iterations = found or _precisely(
        beads, coupling, selection, seed, precision, _MAX_STEPS + halvings, bits
    )
    result = closure_array(beads, selection, closure, digits, complex_type)

    # The figures describe the numbers that the caller gets, after rounding.
    equations = Equations.at(beads, coupling, selection, bits + precision)
    finite = all(map(mpmath.isfinite, result.flat))
    if digits:
        closure = centres(closure, bits)
    elif finite:
        closure, _ = _exact_closure(beads, selection, result, equations.bits)
    closure = centres(closure, equations.bits)
    # Where the Jacobian is singular, the only proof to be had is a residual of exactly zero.
    converged = converged or riccati.solves_exactly(beads, coupling, selection, closure)
    return InvarianceSolution(
        closure=result,
        converged=converged and finite,
        iterations=iterations,
        residual=_from_log(max(map(log_modulus, entries(equations.residual(closure)))), digits),
        condition=_from_log(_log_condition(equations, closure), digits),
    )


def _in_doubles(
    beads: Beads, k: Fraction, selection: Selection, seed: Matrix, complex_type: bool
) -> tuple[Matrix, bool, int] | None:
    """The compiled solver's answer, if it can prove one."""
    if not compiled.LEAST_COUPLING <= k <= compiled.GREATEST_COUPLING:
        return None
    closure = np.array([to_number(x, None, complex_type) for x in entries(seed)])
    steps = compiled.compiled(beads, selection).solve(float(k), closure, _MAX_STEPS)
    balls = [_ball(x, DOUBLE_BITS) for x in closure] if steps else []
    return (in_rows(balls, len(seed[0])), True, steps) if steps else None


def _precisely(
    beads: Beads,
    k: Fraction,
    selection: Selection,
    closure: Matrix,
    precision: int,
    limit: int,
    bits: int,
) -> tuple[Matrix, bool, int]:
    """The last iterate, whether it is a proven solution to `bits` bits, and the steps taken."""
    equations, steps, raises = Equations.at(beads, k, selection, precision), 0, 0
    while steps < limit and raises <= 3:
        try:
            closure, settled = equations.step(closure)
            steps += 1
            if not k and log_bound(closure) < -precision:  # X = 0 has no leading digits to settle
                closure = [[0 * x for x in row] for row in closure]
            if settled:
                enclosure = equations.enclose(closure)
                break
        except Imprecise:
            equations, raises = Equations.at(beads, k, selection, 3 * equations.bits), raises + 1
    else:
        return closure, False, steps

    def sharpen(working: int) -> Matrix:
        sharp = riccati.sharpened(beads, k, selection, enclosure, working)
        require_accuracy(entries(sharp), bits + 4)
        return [[x.denoised() for x in row] for row in sharp]

    doublings = max(0, math.ceil(math.log2(bits / equations.bits)))
    return with_enough_precision(sharpen, bits), True, steps + doublings


def closure_array(
    beads: Beads, selection: Selection, closure: Matrix, digits: int | None, complex_type: bool
) -> Array:
    """A rescaled closure, in the user's units and number type."""
    powers = units.of_reduction(beads.scale, selection)["closure"]
    values = [
        to_number(x.shifted(int(power)), digits, complex_type)
        for x, power in zip(entries(closure), powers.flat, strict=True)
    ]
    return np.array(values, object if digits else None).reshape(powers.shape)


def _one_coupling(k: Number, digits: int | None) -> Fraction:
    values = inputs.couplings(k) if digits is None else inputs.exact_couplings(k)
    if values.ndim:
        raise ValueError(f"k must be one number, not an array of shape {values.shape}")
    return Fraction(values.item() if digits else float(values))


def _exact_closure(
    beads: Beads, selection: Selection, guess: Any, bits: int
) -> tuple[Matrix, bool]:
    """A closure that a caller gave, rescaled, and whether it is of a complex type."""
    powers = units.of_reduction(beads.scale, selection)["closure"]
    given = inputs.as_array(guess, "guess", object)
    if given.shape != powers.shape and not (powers.shape[1] == 1 and given.shape == (powers.size,)):
        raise ValueError(
            f"guess must have the closure's shape, {powers.shape} for "
            f"{','.join(selection.keep)!r}, not {given.shape}"
        )
    balls = [
        _ball(x, bits).shifted(-int(power))
        for x, power in zip(given.flat, powers.flat, strict=True)
    ]
    return in_rows(balls, powers.shape[1]), any(map(_is_complex, given.flat))


def _is_complex(value: object) -> bool:
    return isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real)


def _ball(value: Any, bits: int) -> Ball:
    if _is_complex(value):
        return _ball(value.real, bits) + _ball(value.imag, bits).times_i()
    return Ball.of(inputs.exact_number(value, "guess", inputs.COUPLING_DIGITS), bits)


def _log_condition(equations: Equations, closure: Matrix) -> float:
    jacobian = equations.jacobian(closure)
    try:
        inverse = solve_linear(jacobian, identity(len(jacobian), equations.bits))
    except Imprecise:
        return math.inf
    return sum(
        max(log_sum([log_modulus(x) for x in row]) for row in matrix)
        for matrix in (jacobian, inverse)
    )


def _from_log(power: float, digits: int | None) -> Any:
    """2^power: a float, or with `digits` an mpf, which cannot underflow."""
    if math.isfinite(power):
        return to_number(Ball.of(power_of_two(power), DOUBLE_BITS), digits and 1, False)
    value = 2.0**power
    return mpmath.mp.make_mpf(mpmath.libmp.from_float(value)) if digits else value
