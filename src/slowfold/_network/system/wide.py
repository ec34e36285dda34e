"""Real matrices in double-double."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._base.inputs import Array
from ..._core import twofold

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
        return value if isinstance(value, Wide) else Wide(value, np.zeros(value.shape))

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
        other = Wide.of(other)
        hi, lo = np.zeros((2, len(self.hi), other.hi.shape[1]))
        factors = (self.hi, self.lo, other.hi, other.lo)
        a_hi, a_lo, b_hi, b_lo = (np.ascontiguousarray(part, float) for part in factors)
        twofold.add_product(a_hi, a_lo, b_hi, b_lo, hi, lo)
        return Wide(hi, lo)

    def scaled(self, powers_of_two: Array | float) -> Wide:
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
    """E such that `Wide` computes A B to within E |B|, given |A|."""
    terms = np.count_nonzero(moduli, axis=1)[:, None]
    return np.asarray(WIDE_EPS * (1 + terms / 2) * moduli)
