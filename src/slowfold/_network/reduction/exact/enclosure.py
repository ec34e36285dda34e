"""Matrices of FLINT's balls, each with a precision of its own."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from flint import acb, acb_mat, acb_poly, arb, fmpq_mat

from slowfold._core.precision import at_precision
from slowfold._exact.ball import Ball, Imprecise
from slowfold._exact.matrices import Matrix, in_rows
from slowfold._network.exact.numbers import to_ball


class Enclosure:
    """Every operation gives balls that hold the exact result."""

    def __init__(self, matrix: acb_mat, bits: int) -> None:
        self.matrix, self.bits = matrix, bits

    @staticmethod
    def of(matrix: fmpq_mat, bits: int) -> Enclosure:
        return Enclosure(at_precision(bits, acb_mat, matrix), bits)

    @staticmethod
    def identity(size: int, bits: int) -> Enclosure:
        ones = [int(i == j) for i in range(size) for j in range(size)]
        return Enclosure.of(fmpq_mat(size, size, ones), bits)

    def _apply(self, function: Callable[..., Any], *others: Any) -> Enclosure:
        return Enclosure(at_precision(self.bits, function, self.matrix, *others), self.bits)

    def __add__(self, other: Enclosure) -> Enclosure:
        return self._apply(operator.add, other.matrix)

    def __sub__(self, other: Enclosure) -> Enclosure:
        return self._apply(operator.sub, other.matrix)

    def __matmul__(self, other: Enclosure) -> Enclosure:
        return self._apply(operator.mul, other.matrix)

    def __mul__(self, factor: acb | float) -> Enclosure:
        return self._apply(operator.mul, acb(factor))

    def transposed(self) -> Enclosure:
        return self._apply(acb_mat.transpose)

    def symmetric_part(self) -> Enclosure:
        return (self + self.transposed()) * 0.5

    def real_part(self) -> Enclosure:
        return self._like([acb(z.real) for z in self.matrix.entries()])

    def rounded(self, bits: int) -> Enclosure:
        return Enclosure(self.matrix, bits) * 1

    def widened(self, log_radius: int) -> Enclosure:
        spread = at_precision(30, arb, 0, (1, log_radius))
        count = self.matrix.nrows() * self.matrix.ncols()
        return self + self._like([acb(spread, spread)] * count)

    def _like(self, entries: list[acb]) -> Enclosure:
        return Enclosure(acb_mat(self.matrix.nrows(), self.matrix.ncols(), entries), self.bits)

    def take(self, rows: Sequence[int], columns: Sequence[int] | None = None) -> Enclosure:
        columns = range(self.matrix.ncols()) if columns is None else columns
        return Enclosure(acb_mat([[self.matrix[i, j] for j in columns] for i in rows]), self.bits)

    def over(self, divisor: Enclosure) -> Enclosure:
        """self divisor⁻¹. Raises Imprecise if the divisor may be singular."""
        solve = partial(acb_mat.solve, algorithm="lu")
        try:
            return divisor.transposed()._apply(solve, self.transposed().matrix).transposed()
        except ZeroDivisionError:
            raise Imprecise from None

    def log_radius(self) -> float:
        """An n with every radius at most 2^n."""
        return self._log_largest(acb.rad)

    def log_bound(self) -> float:
        """An n with every modulus at most 2^n."""
        return self._log_largest(acb.abs_upper)

    def _log_largest(self, size: Callable[[acb], arb]) -> float:
        mantissa, exponent = at_precision(30, max, map(size, self.matrix.entries())).man_exp()
        return int(exponent) + int(mantissa.bit_length()) if mantissa else -math.inf

    def balls(self) -> Matrix:
        return in_rows([to_ball(z, self.bits) for z in self.matrix.entries()], self.matrix.ncols())


def monic(roots: Sequence[Ball], bits: int, real: bool) -> list[acb]:
    """The coefficients of the polynomial with these roots, highest first. `real` if they are."""
    discs = [acb(_part(z, z.re), _part(z, z.im) if z.im or not real else 0) for z in roots]
    coefficients = at_precision(bits, acb_poly.from_roots, discs).coeffs()[::-1]
    return [acb(z.real) for z in coefficients] if real else coefficients


def _part(z: Ball, centre: int) -> arb:
    exponent = int(z.exponent)
    parts = (int(centre), exponent), (int(z.radius), exponent)
    return at_precision(centre.bit_length() + 2, arb, *parts)


def stationary_covariance(drift: Enclosure, diffusion: Enclosure, chi: list[acb]) -> Enclosure:
    """The R with A R + R Aᵀ = -2 D, given the characteristic polynomial χ of the drift A.

    With B = -Aᵀ, χ(A) R - R χ(B) is a sum of terms A^i (A R - R B) B^j, and χ(A) = 0. Horner's
    rule gathers those terms and χ(B) together.
    """
    mirrored = drift.transposed() * -1
    identity = Enclosure.identity(len(chi) - 1, drift.bits)
    value, terms = identity, identity * 0
    for coefficient in chi[1:]:
        terms = drift @ terms + diffusion @ value
        value = value @ mirrored + identity * coefficient
    return (terms.over(value) * 2).symmetric_part()
