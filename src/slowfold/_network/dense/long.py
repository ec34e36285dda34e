"""Matrices in fixed point of any length, which BLAS multiplies exactly.

A matrix is a stack of digits: matrices of small integers, held in doubles. A product of two digits
has no rounding error, whatever the order in which BLAS adds it up.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from slowfold._base.results import lazy
from slowfold._base.types import Array
from slowfold._core.dense import carry
from slowfold._exact.ball import Imprecise
from slowfold._network.system.exact_matrix import Index
from slowfold._network.system.wide import WIDE_EPS, Bounded, Wide

# Products of digits reach 2^36. A double holds 2^17 of them: 1,000 complex terms, 64 digits long.
DIGIT_BITS = 19
_SPARE_DIGITS = 2  # for what a sum of products carries
_LOWEST_PLACE, _HIGHEST_PLACE = -53, 50  # the weight of a digit is a normal double
_SPARSE_SIZE, _SPARSE_SHARE = 1 << 16, 1 / 32


def weight(place: int) -> float:
    return math.ldexp(1, DIGIT_BITS * place)


def place_below(size: float, bits: int) -> int:
    """The place of the last digit, if a number of this size is to have `bits` bits."""
    return max((math.frexp(size)[1] - bits) // DIGIT_BITS, _LOWEST_PLACE)


@dataclass(frozen=True, eq=False)
class Long:
    """Σ digits[s] · weight(place + s). No entry is further than `radius` from the exact one."""

    digits: Array
    place: int
    radius: float = 0.0

    @staticmethod
    def near(array: Array, bits: int = 44) -> Long:
        """Some exact matrix that agrees with `array` to `bits` bits of its largest entry."""
        return Long._rounded_to(array, place_below(abs(array).max(), bits))

    @staticmethod
    def of_bounded(matrix: Bounded, bits: int) -> Long:
        hi, lo = matrix.value.hi, matrix.value.lo
        place = place_below(abs(hi).max(), bits)
        # Only the entries other than 0 are worked on, as one row.
        entries = np.flatnonzero(hi) if hi.any() else np.zeros(1, int)
        row = Long._rounded_to(hi.take(entries[None]), place)
        row += Long._rounded_to(lo.take(entries[None]), place)
        digits = np.zeros((len(row.digits), hi.size), hi.dtype)
        digits[:, entries] = row.digits[:, 0]
        total = Long(digits.reshape(-1, *hi.shape), row.place)
        return total.widened(matrix.error.max() + (2 * weight(place) if hi.any() else 0))

    @staticmethod
    def of_integers(entries: Mapping[Index, int], shape: Index, place: int) -> Long:
        """The real matrix with these entries, in units of weight(place)."""
        numbers = np.array(list(entries.values()), object)
        count = max((abs(x).bit_length() for x in entries.values()), default=0) // DIGIT_BITS + 2
        digits = np.zeros((count, *shape))
        rows, columns = np.array(list(entries), np.intp).reshape(-1, 2).T
        for digit in digits[:-1]:
            digit[rows, columns] = numbers & ((1 << DIGIT_BITS) - 1)
            numbers = numbers >> DIGIT_BITS
        digits[-1, rows, columns] = numbers
        return Long._carried(digits, place, 0)

    @staticmethod
    def beside(matrices: Sequence[Long]) -> Long:
        """The matrices side by side."""
        place, top = _span(matrices)
        digits = np.concatenate([x._padded(place, top) for x in matrices], axis=2)
        return Long(digits, place, max(x.radius for x in matrices))

    @staticmethod
    def interleaved(matrices: Sequence[Long]) -> Long:
        """The first row of each matrix, then the second of each, and so on."""
        joined = Long.beside(matrices)
        count, width = len(joined.digits), matrices[0].digits.shape[2]
        return replace(joined, digits=joined.digits.reshape(count, -1, width))

    @staticmethod
    def _rounded_to(array: Array, place: int) -> Long:
        size = abs(array).max()
        if not size < weight(_HIGHEST_PLACE):
            raise Imprecise("a matrix overflows")
        count = max(place_below(size, -1) - place, 0) + 1 if size else 1
        digits = np.empty((count, *array.shape), array.dtype)
        for index in reversed(range(count)):
            np.rint(array * weight(-place - index), out=digits[index])
            array = array - digits[index] * weight(place + index)
        return Long(digits, place)

    @staticmethod
    def _carried(digits: Array, place: int, radius: float) -> Long:
        carry(digits.reshape(len(digits), -1).view(float), weight(1))
        first, last = 0, len(digits) - 1
        while last and not digits[last].any():
            last -= 1
        while first < last and not digits[first].any():
            first += 1
        if place + last > _HIGHEST_PLACE:
            raise Imprecise("a matrix overflows")
        return Long(digits[first : last + 1], place + first, radius)

    @lazy
    def rounded(self) -> Array:
        """The centre in doubles, each part within 1 eps."""
        total = self.digits[0] * weight(self.place)
        for place, digit in enumerate(self.digits[1:], self.place + 1):
            total += digit * weight(place)
        return np.asarray(total)

    @lazy
    def size(self) -> float:
        return float(abs(self.rounded).max())

    @property
    def centre(self) -> Long:
        return replace(self, radius=0.0) if self.radius else self

    @property
    def T(self) -> Long:
        return replace(self, digits=self.digits.transpose(0, 2, 1))

    @property
    def real(self) -> Long:
        return replace(self, digits=self.digits.real)

    @property
    def imag(self) -> Long:
        return replace(self, digits=self.digits.imag)

    def __getitem__(self, index: Any) -> Long:
        index = index if isinstance(index, tuple) else (index,)
        return replace(self, digits=self.digits[(slice(None), *index)])

    def __neg__(self) -> Long:
        return replace(self, digits=-self.digits)

    def __add__(self, other: Long) -> Long:
        place, top = _span([self, other])
        digits = self._padded(place, top + 1, np.result_type(self.digits, other.digits))
        digits[other.place - place :][: len(other.digits)] += other.digits
        return Long._carried(digits, place, self.radius + other.radius)

    def __sub__(self, other: Long) -> Long:
        return self + -other

    def __matmul__(self, other: Long) -> Long:
        dtype = np.result_type(self.digits, other.digits)
        count = len(self.digits) + len(other.digits) - 1 + _SPARE_DIGITS
        digits = np.zeros((count, self.digits.shape[1], other.digits.shape[2]), dtype)
        # The right factor's digits stand side by side, so that one product serves them all.
        right, totals = np.ascontiguousarray(other.digits.transpose(1, 0, 2), dtype), digits
        if not np.iscomplexobj(self.digits):
            right, totals = right.view(float), totals.view(float)
        for i, left in enumerate(self._factors):
            products = (left @ right.reshape(len(right), -1)).reshape(-1, *right.shape[1:])
            totals[i : i + len(other.digits)] += products.transpose(1, 0, 2)
        radius = self.radius * other.radius * self.digits.shape[2]
        if self.radius:
            radius += self.radius * abs(other.rounded).sum(axis=0).max()
        if other.radius:
            radius += other.radius * abs(self.rounded).sum(axis=1).max()
        return Long._carried(digits, self.place + other.place, float(radius))

    def scaled(self, powers_of_two: Array | float) -> Long:
        """Each entry times its own power of 2."""
        places, shifts = np.divmod(np.frexp(powers_of_two)[1] - 1, DIGIT_BITS)
        lowest, count = int(np.min(places)), len(self.digits)
        shape = count + int(np.ptp(places)) + 1, *self.digits.shape[1:]
        digits = np.zeros(shape, self.digits.dtype)
        for place in np.unique(places):
            digits[place - lowest :][:count] += self.digits * ((places == place) * np.exp2(shifts))
        return Long._carried(digits, self.place + lowest, self.radius * np.max(powers_of_two))

    def times_i(self) -> Long:
        return replace(self, digits=1j * self.digits)

    def widened(self, error: float) -> Long:
        return replace(self, radius=self.radius + float(error))

    def cut(self, place: int) -> Long:
        """Without the digits below `place`, which go into the radius."""
        dropped = place - self.place
        if dropped <= 0:
            return self
        digits = self.digits[dropped:] if dropped < len(self.digits) else 0 * self.digits[:1]
        return Long(digits, place, self.radius + weight(place))

    def trimmed(self, bits: int) -> Long:
        return self.cut(place_below(self.size, bits)) if self.size else self

    def bounded(self) -> Bounded:
        total = Wide.of(np.zeros_like(self.digits[0]))
        for place, digit in enumerate(self.digits, self.place):
            total += digit * weight(place)
        return Bounded(total, self.radius + WIDE_EPS * abs(total.hi))

    def integers(self) -> Array:
        """The centre of a real matrix as Python integers, in units of weight(place)."""
        total = np.zeros(self.digits.shape[1:], object)
        for digit in self.digits[::-1]:
            total = (total << DIGIT_BITS) + digit.astype(np.int64).astype(object)
        return total

    @lazy
    def _factors(self) -> list[Any]:
        """The digits in the form that multiplies fastest."""
        entries = self.digits[0].size
        if entries < _SPARSE_SIZE or np.count_nonzero(self.rounded) > _SPARSE_SHARE * entries:
            return list(np.ascontiguousarray(self.digits))
        from scipy.sparse import csr_array

        return [csr_array(digit) for digit in self.digits]

    def _padded(self, place: int, top: int, dtype: Any = None) -> Array:
        digits = np.zeros((top - place, *self.digits.shape[1:]), dtype or self.digits.dtype)
        digits[self.place - place :][: len(self.digits)] = self.digits
        return digits


def _span(matrices: Iterable[Long]) -> tuple[int, int]:
    places = [place for x in matrices for place in (x.place, x.place + len(x.digits))]
    return min(places), max(places)
