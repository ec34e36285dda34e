"""Square matrices of exact numbers, at the cost of doubles where the numbers are doubles."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from slowfold._base.results import Immutable
from slowfold._base.types import Array

from .wide import Wide, two_sum

if TYPE_CHECKING:
    from flint import fmpq, fmpq_mat

Index: TypeAlias = tuple[int, int]


def split(number: Fraction) -> tuple[float, float, bool]:
    """The nearest double, the double nearest to the rest, and whether they add up exactly."""
    hi = float(number)
    rest = number - Fraction(hi)
    lo = float(rest)
    return hi, lo, rest == lo


class ExactMatrix(Immutable):
    """Each entry is hi + lo exactly, or else it is also kept as a Fraction."""

    hi: Array
    lo: Array
    _fractions: dict[Index, Fraction]

    def __init__(
        self, hi: Array, lo: Array | None = None, entries: Mapping[Index, Fraction] | None = None
    ) -> None:
        """Takes over the arrays, and puts `entries` in place of theirs."""
        lo = np.zeros(hi.shape) if lo is None else lo
        fractions = {}
        known: dict[tuple[int, int], tuple[float, float, bool]] = {}  # Fractions hash slowly
        for index, number in (entries or {}).items():
            ratio = number.as_integer_ratio()
            parts = known.get(ratio) or known.setdefault(ratio, split(number))
            hi[index], lo[index], exact = parts
            if not exact:
                fractions[index] = number
        self._set(hi=hi, lo=lo, _fractions=fractions)

    @staticmethod
    def zero(order: int) -> ExactMatrix:
        return ExactMatrix(np.zeros((order, order)))

    @staticmethod
    def of_rational(matrix: fmpq_mat) -> ExactMatrix:
        order = matrix.nrows()
        entries = {
            divmod(place, order): Fraction(int(number.p), int(number.q))
            for place, number in enumerate(matrix.entries())
            if number
        }
        return ExactMatrix(np.zeros((order, order)), None, entries)

    @property
    def wide(self) -> Wide:
        return Wide(self.hi, self.lo)

    @property
    def is_zero(self) -> bool:
        return not self.hi.any()

    @property
    def is_diagonal(self) -> bool:
        return bool(np.count_nonzero(self.hi) == np.count_nonzero(self.hi.diagonal()))

    @property
    def is_symmetric(self) -> bool:
        return self.is_diagonal or (
            np.array_equal(self.hi, self.hi.T)
            and np.array_equal(self.lo, self.lo.T)
            and all(self._fractions.get((j, i)) == x for (i, j), x in self._fractions.items())
        )

    def entry(self, row: int, column: int) -> Fraction:
        index = row, column
        if index in self._fractions:
            return self._fractions[index]
        hi = Fraction(self.hi[index])
        return hi + Fraction(self.lo[index]) if self.lo[index] else hi

    def nonzeros(self) -> dict[Index, fmpq]:
        from flint import fmpq

        doubles = self.hi[self.hi != 0].tolist()
        exact = {x: fmpq(*x.as_integer_ratio()) for x in set(doubles)}
        entries = dict(zip(_indices(self.hi), map(exact.__getitem__, doubles), strict=True))
        for index in self._long_entries():
            entries[index] = fmpq(*self.entry(*index).as_integer_ratio())
        return entries

    def rational(self) -> fmpq_mat:
        from flint import fmpq_mat

        matrix = fmpq_mat(*self.hi.shape)
        for index, number in self.nonzeros().items():
            matrix[index] = number
        return matrix

    def _long_entries(self) -> set[Index]:
        return {*_indices(self.lo), *self._fractions}

    def __add__(self, other: ExactMatrix) -> ExactMatrix:
        long = self._long_entries() | other._long_entries()
        entries = {index: self.entry(*index) + other.entry(*index) for index in long}
        return ExactMatrix(*two_sum(self.hi, other.hi), entries)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, ExactMatrix)
            and np.array_equal(self.hi, other.hi)
            and np.array_equal(self.lo, other.lo)
            and self._fractions == other._fractions
        )

    def __hash__(self) -> int:
        return hash((self.hi + 0.0).tobytes())  # adding 0 turns -0 into 0


def _indices(array: Array) -> list[Index]:
    rows, columns = np.nonzero(array)
    return list(zip(rows.tolist(), columns.tolist(), strict=True))


class BathMatrix(Immutable):
    """The symmetric part of a matrix, with each row times a weight. Nothing is computed early."""

    source: ExactMatrix
    weights: ExactMatrix

    def __init__(self, source: ExactMatrix, weights: ExactMatrix) -> None:
        self._set(source=source, weights=weights)

    @property
    def wide(self) -> Wide:
        return self.weights.wide @ self.source.wide.symmetric_part()

    @property
    def hi(self) -> Array:
        return self.wide.hi

    @property
    def lo(self) -> Array:
        return self.wide.lo

    def rational(self) -> fmpq_mat:
        source = self.source.rational()
        return self.weights.rational() * (source + source.transpose()) / 2
