"""A collision of eigenvalue branches."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Generic

import mpmath

from slowfold._base.results import Picklable, public
from slowfold._base.types import Complex, Real


@public
@dataclass(frozen=True, repr=False)
class CriticalPoint(Picklable, Generic[Real, Complex]):
    """One collision of eigenvalue branches.

    Attributes:
        k: The coupling, rounded down.
        bracket: Two Fractions proven to hold the exact k; equal if `k` is exact.
        eigenvalue: Where the branches meet (complex).
        branches: The branches that meet.
        kind: "to_complex", "to_real", "complex" (two complex branches), "multiple" (three or
            more) or, in a network, "crossing" (two that are both analytic there).
        amplitude: A in λ ≈ λ_c ± A sqrt(k_c - k): positive, or positive imaginary for "to_real".
            None for "multiple" and "crossing".
    """

    k: Real
    bracket: tuple[Fraction, Fraction]
    eigenvalue: Complex
    branches: tuple[str, ...]
    kind: str
    amplitude: Real | Complex | None

    def __repr__(self) -> str:
        given: Any = self.eigenvalue
        eigenvalue = complex(given)
        return (
            f"CriticalPoint(k={mpmath.nstr(self.k, 17)}, kind={self.kind!r}, "
            f"branches={self.branches}, "
            f"eigenvalue={eigenvalue if eigenvalue.imag else eigenvalue.real:.12g})"
        )
