"""Square matrices of exact numbers, at the cost of doubles where the numbers are doubles."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from slowfold._base.types import Array
from slowfold._core.matrices import survey

if TYPE_CHECKING:
    from flint import fmpq, fmpq_mat

Index: TypeAlias = tuple[int, int]


def as_ball(number: Fraction) -> tuple[float, float, float]:
    """The nearest double, the double nearest to the rest, and a radius that is 0 if that is all."""
    hi = float(number)
    rest = number - Fraction(hi)
    lo = float(rest)
    return hi, lo, 0.0 if rest == lo else math.ulp(lo)


class ExactMatrix:
    """An entry is its ball's midpoint, or if that has a radius it is kept as a Fraction too."""

    def __init__(self, balls: Array, entries: Mapping[Index, Fraction] | None = None) -> None:
        """Takes over the array of balls, and puts `entries` in place of its own."""
        self.balls = balls
        self._fractions: dict[Index, Fraction] = {}
        if entries:
            self._put(entries)
        (
            self.is_zero,
            self.is_diagonal,
            self.is_symmetric,
            self.is_uniform,  # along its diagonal
            self.largest,
            self.least_on_diagonal,
            self.smallest_on_diagonal,  # in modulus
        ) = survey(balls)
        if self._fractions:
            mirrored = {(j, i): x for (i, j), x in self._fractions.items()}
            self.is_symmetric &= mirrored == self._fractions
            self.is_uniform &= len({self.entry(i, i) for i in range(len(self.hi))}) == 1

    def _put(self, entries: Mapping[Index, Fraction]) -> None:
        known: dict[tuple[int, int], tuple[float, float, float]] = {}  # Fractions hash slowly
        found = []
        for index, number in entries.items():
            ratio = number.as_integer_ratio()
            found.append(known.get(ratio) or known.setdefault(ratio, as_ball(number)))
            if found[-1][2]:
                self._fractions[index] = number
        rows, columns = zip(*entries, strict=True)
        self.balls[:, rows, columns] = np.transpose(found)

    @staticmethod
    def zero(order: int) -> ExactMatrix:
        return ExactMatrix(np.zeros((3, order, order)))

    @staticmethod
    def of_rational(matrix: fmpq_mat) -> ExactMatrix:
        order = matrix.nrows()
        entries = {
            divmod(place, order): Fraction(int(number.p), int(number.q))
            for place, number in enumerate(matrix.entries())
            if number
        }
        return ExactMatrix(np.zeros((3, order, order)), entries)

    @property
    def hi(self) -> Array:
        """The nearest doubles."""
        rounded: Array = self.balls[0]
        return rounded

    def used_lines(self) -> bytes:
        """For each index, whether its row or its column holds anything but 0."""
        if self.smallest_on_diagonal or self.is_zero:
            return bytes([not self.is_zero]) * len(self.hi)
        return np.asarray(self.hi.any(0) | self.hi.any(1)).tobytes()

    def only_columns(self, wanted: Array) -> ExactMatrix:
        """With 0 in the columns whose flag is not set."""
        entries = {index: x for index, x in self._fractions.items() if wanted[index[1]]}
        return ExactMatrix(np.where(wanted, self.balls, 0.0), entries)

    def among(self, indices: list[int]) -> ExactMatrix:
        """These rows and columns, which must be all that hold anything."""
        place = {index: n for n, index in enumerate(indices)}
        entries = {(place[i], place[j]): x for (i, j), x in self._fractions.items()}
        return ExactMatrix(np.ascontiguousarray(self.balls[:, indices][:, :, indices]), entries)

    def entry(self, row: int, column: int) -> Fraction:
        if (row, column) in self._fractions:
            return self._fractions[row, column]
        hi, lo, _ = self.balls[:, row, column].tolist()
        return Fraction(hi) + Fraction(lo) if lo else Fraction(hi)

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
        return {*_indices(self.balls[1]), *self._fractions}

    def __add__(self, other: ExactMatrix) -> ExactMatrix:
        long = self._long_entries() | other._long_entries()
        total = self.hi + other.hi
        part = total - self.hi
        lost = (self.hi - (total - part)) + (other.hi - part)  # exactly, by Knuth's two-sum
        entries = {index: self.entry(*index) + other.entry(*index) for index in long}
        return ExactMatrix(np.array([total, lost, 0 * total]) + 0.0, entries)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, ExactMatrix)
            and np.array_equal(self.balls, other.balls)
            and self._fractions == other._fractions
        )

    def __hash__(self) -> int:
        return hash((self.hi + 0.0).tobytes())  # adding 0 turns -0 into 0


def _indices(array: Array) -> list[Index]:
    rows, columns = np.nonzero(array)
    return list(zip(rows.tolist(), columns.tolist(), strict=True))
