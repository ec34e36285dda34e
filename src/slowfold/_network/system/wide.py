"""Matrices in double-double, real or complex."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from slowfold._base.types import Array
from slowfold._core import twofold

# What one product and sum may lose, relative to the moduli of its terms.
WIDE_EPS = 2.0**-103


def two_sum(a: Array, b: Array) -> tuple[Array, Array]:
    """a + b rounded, and exactly what the rounding lost."""
    total = a + b
    b_part = total - a
    return total, (a - (total - b_part)) + (b - b_part)


@dataclass(frozen=True, eq=False)
class Wide:
    """The matrix hi + lo, where hi is the sum rounded."""

    hi: Array
    lo: Array

    @staticmethod
    def of(value: Wide | Array) -> Wide:
        return value if isinstance(value, Wide) else Wide(value, np.zeros(value.shape, value.dtype))

    @property
    def T(self) -> Wide:
        return Wide(self.hi.T, self.lo.T)

    def __getitem__(self, index: Any) -> Wide:
        return Wide(self.hi[index], self.lo[index])

    def __neg__(self) -> Wide:
        return Wide(-self.hi, -self.lo)

    def __add__(self, other: Wide | Array) -> Wide:
        other = Wide.of(other)
        total, lost = two_sum(self.hi, other.hi)
        return Wide(*two_sum(total, lost + (self.lo + other.lo)))

    def __sub__(self, other: Wide | Array) -> Wide:
        return self + -other

    def __matmul__(self, other: Wide | Array) -> Wide:
        """The zeros of the left factor cost nothing, so a sparse one belongs there."""
        return self.times(other)

    def times(self, other: Wide | Array, plus: Wide | None = None) -> Wide:
        """The product, summed onto `plus`. Each term may then lose WIDE_EPS / 2 of that too."""
        other = Wide.of(other)
        dtype = np.result_type(self.hi, other.hi)
        if plus is None:
            hi, lo = np.zeros((2, len(self.hi), other.hi.shape[1]), dtype)
        else:
            hi, lo = (np.array(x, dtype, order="C") for x in (plus.hi, plus.lo))

        def add(left: tuple[Array, Array], right: Wide) -> None:
            a_hi, a_lo = map(np.ascontiguousarray, left)
            b_hi, b_lo = (np.ascontiguousarray(x, dtype).view(float) for x in (right.hi, right.lo))
            twofold.add_product(a_hi, a_lo, b_hi, b_lo, hi.view(float), lo.view(float))

        add((self.hi.real, self.lo.real), other)
        if np.iscomplexobj(self.hi):
            add((self.hi.imag, self.lo.imag), other.scaled(1j))
        return Wide(hi, lo)

    def scaled(self, powers_of_two: Array | complex) -> Wide:
        return Wide(self.hi * powers_of_two, self.lo * powers_of_two)

    def symmetric_part(self) -> Wide:
        return (self + self.T).scaled(0.5)


@dataclass(frozen=True, eq=False)
class Bounded:
    """A matrix, and a bound on the error of each of its entries."""

    value: Wide
    error: Array

    @staticmethod
    def rounded(value: Wide) -> Bounded:
        """An exact matrix, rounded to double-double."""
        return Bounded(value, WIDE_EPS * abs(value.hi))

    @property
    def T(self) -> Bounded:
        return Bounded(self.value.T, self.error.T)

    def __getitem__(self, index: Any) -> Bounded:
        return Bounded(self.value[index], self.error[index])

    def __matmul__(self, other: Bounded) -> Bounded:
        left, right = abs(self.value.hi), abs(other.value.hi)
        error = (self.error + product_error(left)) @ right + left @ other.error
        return Bounded(self.value @ other.value, error)

    def scaled(self, powers_of_two: Array | float) -> Bounded:
        return Bounded(self.value.scaled(powers_of_two), self.error * abs(powers_of_two))

    def symmetric_part(self) -> Bounded:
        error = self.error + WIDE_EPS * abs(self.value.hi)
        return Bounded(self.value.symmetric_part(), (error + error.T) / 2)


def product_error(moduli: Array) -> Array:
    """E such that `Wide` computes A B to within E |B|, given |A|; twice that if complex."""
    terms = np.count_nonzero(moduli, axis=1)[:, None]
    return np.asarray(WIDE_EPS * (1 + terms / 2) * moduli)
