"""A matrix on its way back to the caller's units, and the test that it keeps the contract."""

from __future__ import annotations

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from slowfold._base.types import Array
from slowfold._exact.ball import Ball, Imprecise, bits_for
from slowfold._exact.rounding import to_number

from .errors import Unsettled
from .long import DIGIT_BITS, Long
from .solving import EPS


def tolerance(digits: int | None) -> float:
    return EPS / 2 if digits is None else 2.0 ** -bits_for(digits)


@dataclass(frozen=True)
class Units:
    """Exponents of 2 for some variables: from the engine's units to the caller's, and to those of
    the contract, where velocities are over the largest |λ|."""

    callers: Array
    contract: Array

    def __getitem__(self, variables: Array) -> Units:
        return Units(self.callers[variables], self.contract[variables])

    def __neg__(self) -> Units:
        return Units(-self.callers, -self.contract)


@dataclass(frozen=True)
class Field:
    """factor 2^rows matrix 2^columns, where `matrix` is real."""

    matrix: Long
    rows: Units
    columns: Units
    factor: Fraction = Fraction(1)

    @property
    def may_be_zero(self) -> bool:
        return self.matrix.size <= self.matrix.radius

    def zeroed(self) -> Field:
        return replace(self, matrix=Long.near(0 * self.matrix.rounded))

    def require_accuracy(self, digits: int | None) -> None:
        rows, columns = (np.exp2(x.contract - x.contract.max()) for x in (self.rows, self.columns))
        largest = (abs(self.matrix.rounded) * rows[:, None] * columns).max()
        if not self.matrix.radius <= tolerance(digits) * largest < np.inf:
            raise Imprecise("a matrix is too sensitive")

    def entries(self, digits: int | None) -> Array:
        """Floats or mpmath's numbers. An entry that may be 0 is 0."""
        self.require_accuracy(digits)
        moduli, radius = abs(self.matrix.rounded), self.matrix.radius
        exponents = self.rows.callers[:, None] + self.columns.callers
        if digits is None:
            return self._doubles(np.where(moduli > radius, self.matrix.rounded, 0), exponents)
        integers = np.where(moduli > radius, self.matrix.integers(), 0)
        bits = bits_for(digits) + 8
        factor = Ball.of(self.factor, bits)

        def number(integer: int, exponent: int) -> object:
            return to_number(Ball(integer, 0, 0, int(exponent), bits) * factor, digits, False)

        exponents += DIGIT_BITS * self.matrix.place
        return np.asarray(np.frompyfunc(number, 2, 1)(integers, exponents))

    def _doubles(self, matrix: Array, exponents: Array) -> Array:
        power = self.factor.numerator.bit_length() - self.factor.denominator.bit_length()
        with np.errstate(over="ignore"):
            found = np.ldexp(matrix * float(self.factor / Fraction(2) ** power), exponents + power)
        if matrix.any() and not np.finfo(float).tiny <= abs(found).max() < np.inf:
            raise Unsettled("a matrix is outside the range of doubles")
        return np.asarray(found)


def symmetric_sum(matrix: Long) -> Long:
    """A + Aᵀ."""
    return matrix + matrix.T
