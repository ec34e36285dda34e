"""Matrices of power series in t, in double-double, with a proven error for |t| <= 1."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from slowfold._base.results import lazy
from slowfold._base.types import Array
from slowfold._core.series import TERMS, add_product
from slowfold._network.scan.table import Span
from slowfold._network.system import ExactMatrix

RE_HI, RE_LO, IM_HI, IM_LO = range(4)


class Series:
    """Each entry is within its `error` of the polynomial in `terms`: row, column, part, power."""

    def __init__(self, terms: Array, error: Array) -> None:
        self.terms, self.error = np.ascontiguousarray(terms), np.ascontiguousarray(error)
        self.shape: tuple[int, int] = error.shape

    @staticmethod
    def zeros(rows: int, columns: int) -> Series:
        return Series(np.zeros((rows, columns, 4, TERMS)), np.zeros((rows, columns)))

    @staticmethod
    def of(coefficients: Array) -> Series:
        """Exactly this matrix of doubles, or these, one for each power."""
        by_entry = np.atleast_3d(
            coefficients.transpose(1, 2, 0) if coefficients.ndim == 3 else coefficients
        )
        series = Series.zeros(*by_entry.shape[:2])
        series.terms[:, :, RE_HI, : by_entry.shape[2]] = by_entry.real
        if by_entry.dtype == complex:
            series.terms[:, :, IM_HI, : by_entry.shape[2]] = by_entry.imag
        return series

    @staticmethod
    def identity(size: int) -> Series:
        return Series.of(np.eye(size))

    @staticmethod
    def polynomial(matrices: Sequence[ExactMatrix], span: Span) -> Series:
        """The sum of k^p matrices[p], with k = centre + half t."""
        k = Series.of(np.multiply.outer([span.centre, span.half], np.eye(len(matrices[0].hi))))
        total = None
        for matrix in reversed(matrices):
            term = Series.of(matrix.hi)
            term.terms[:, :, RE_LO, 0] = matrix.lo
            term.error[...] = abs(matrix.hi) * 2.0**-104
            total = term if total is None else term.plus(k, total)
        assert total is not None
        return total

    @staticmethod
    def stacked(top: Series, bottom: Series) -> Series:
        return Series(np.vstack([top.terms, bottom.terms]), np.vstack([top.error, bottom.error]))

    def plus(self, left: Series, right: Series) -> Series:
        """self + left right."""
        return Series(self.terms.copy(), self.error.copy())._gaining(left, right)

    def __matmul__(self, other: Series) -> Series:
        return Series.zeros(self.shape[0], other.shape[1])._gaining(self, other)

    def _gaining(self, left: Series, right: Series) -> Series:
        add_product(self.terms, self.error, left.terms, left.error, right.terms, right.error)
        return self

    def __add__(self, other: Series) -> Series:
        return self.plus(Series.identity(self.shape[0]), other)

    def __mul__(self, power_of_two: float) -> Series:
        return Series(self.terms * power_of_two, self.error * abs(power_of_two))

    def __getitem__(self, index: Any) -> Series:
        return Series(self.terms[index], self.error[index])

    def block(self, rows: Array, columns: Array) -> Series:
        return self[rows[:, None], columns]

    def transposed(self) -> Series:
        return Series(self.terms.swapaxes(0, 1), self.error.T)

    def mirrored(self) -> Series:
        """The upper triangle, and its mirror image in place of the lower."""
        rows, columns = np.indices(self.shape)
        return self[np.minimum(rows, columns), np.maximum(rows, columns)]

    def seen_through(self, matrix: Series) -> Series:
        """matrix self matrixᵀ, with no conjugation."""
        return matrix @ self @ matrix.transposed()

    def real_part(self) -> Series:
        terms = self.terms.copy()
        terms[:, :, IM_HI:] = 0
        return Series(terms, self.error)

    def at_centre(self) -> Series:
        terms = np.zeros_like(self.terms)
        terms[..., 0] = self.terms[..., 0]
        return Series(terms, self.error)

    def within(self, error: Array) -> Series:
        return Series(self.terms, error)

    @lazy
    def doubles(self) -> Array:
        """The coefficients, rounded, by row, column and power. They are real if they can be."""
        re, im = self.terms[:, :, RE_HI], self.terms[:, :, IM_HI]
        return re + 1j * im if im.any() else re

    @property
    def centre(self) -> Array:
        return self.doubles[:, :, 0]

    @lazy
    def variation(self) -> Array:
        """How far each entry may be from the constant term."""
        spread: Array = abs(self.doubles[:, :, 1:]).sum(axis=2) + self.error
        return spread

    @lazy
    def norm(self) -> Array:
        """A bound on each entry's modulus."""
        bound: Array = abs(self.centre) + self.variation
        return bound

    def at(self, t: float) -> Array:
        value: Array = self.doubles @ t ** np.arange(TERMS)
        return value
