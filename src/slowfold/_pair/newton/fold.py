"""The end of a reduction, from the invariance equations alone."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Generic

import mpmath

from slowfold._base.results import Immutable, matrix_text, public
from slowfold._base.types import Array, Real
from slowfold._core.machine import in_ieee
from slowfold._exact.ball import Ball, bits_for, to_double, to_mpf
from slowfold._exact.matrices import log_bound
from slowfold._exact.polynomials import dyadic
from slowfold._pair.exact.beads import Beads
from slowfold._reduced.selection import Selection

from . import fold_search
from .invariance import closure_array
from .weak_coupling import NoFold

_GUARD_BITS = 32


@public
class Fold(Immutable, Generic[Real]):
    """Where a reduction's closure meets another solution of the invariance equations, and ends.

    Made by `Oscillators.locate_fold`; its constructor is not part of the API.

    Attributes:
        k: The critical coupling, rounded down.
        closure: The closure at the fold itself, not at the rounded `k`.
        iterations: Newton steps on the bordered system.
    """

    k: Real
    closure: Array
    iterations: int

    def __init__(self, k: Real, closure: Array, iterations: int) -> None:
        self._set(k=k, closure=closure, iterations=iterations)

    @in_ieee
    def __repr__(self) -> str:
        k = repr(self.k) if isinstance(self.k, float) else mpmath.nstr(self.k, 17)
        return f"Fold(k={k}, closure={matrix_text(self.closure)}, iterations={self.iterations})"


def locate_fold(beads: Beads, selection: Selection, digits: int | None) -> Fold:
    try:
        fold = fold_search.approach(beads, selection)
    except NoFold as reason:
        where = f", at k = {float(reason.k * dyadic(1, 2 * beads.scale)):.15g}" if reason.k else ""
        keep = ",".join(selection.keep)
        raise ValueError(f"the reduction to {keep!r} has no fold: {reason}{where}") from None

    bits = bits_for(digits)
    k_bits = 53 if digits is None else bits
    # An end that stays this close to a number of k_bits bits is that number: a root of a
    # polynomial of this degree and height cannot be closer without being equal.
    for accuracy in (bits + _GUARD_BITS, 6 * bits + 16 * beads.height):
        fold = fold_search.refined(beads, selection, fold, accuracy)
        doubt = fold.k / 2**accuracy
        mantissa, exponent = _floor(fold.k + doubt, k_bits)
        if dyadic(mantissa, exponent) <= fold.k - doubt:
            break
    exponent += 2 * beads.scale
    noise = Ball(0, 0, 1, int(log_bound(fold.closure)) - accuracy, accuracy)
    closure = [[(x + noise).denoised() for x in row] for row in fold.closure]
    return Fold(
        k=to_double(mantissa, exponent) if digits is None else to_mpf(mantissa, exponent, bits),
        closure=closure_array(beads, selection, closure, digits, False),
        iterations=fold.iterations,
    )


def _floor(value: Fraction, bits: int) -> tuple[int, int]:
    """(mantissa, exponent) of the largest number of `bits` bits that is not above `value`."""
    exponent = value.numerator.bit_length() - value.denominator.bit_length() - bits - 1
    mantissa = math.floor(value * dyadic(1, -exponent))
    excess = mantissa.bit_length() - bits
    return mantissa >> excess, exponent + excess
