"""The result of classifying quartics."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from slowfold._base.results import Immutable, frozen, lazy, public
from slowfold._base.types import Array, Floats
from slowfold._core.machine import in_ieee

from .integer import Kind

_NAMES = np.array([kind.name.lower() for kind in Kind])
_REAL_ROOTS = np.array([kind.real_roots for kind in Kind])


@public
class Discriminant(Immutable):
    """The discriminant of each quartic, and what it says of the roots.

    Attributes:
        delta, p, d: The paper's Δ, P and D. Their signs are exact. A value beyond the range of
            doubles is ±inf, or ±5e-324.
    """

    delta: Floats
    p: Floats
    d: Floats
    _kinds: Array

    def __init__(self, delta: Array, p: Array, d: Array, kinds: Array) -> None:
        self._set(delta=delta, p=p, d=d, _kinds=kinds)

    @lazy
    def real_roots(self) -> NDArray[np.int_]:
        """0, 2 or 4, counted with multiplicity."""
        return frozen(_REAL_ROOTS[self._kinds])

    @lazy
    def kind(self) -> NDArray[np.str_]:
        """The pattern of multiplicities, where a "pair" is two complex conjugate roots.

        One of "four_real", "two_real_one_pair", "two_pairs", "double_two_real",
        "double_one_pair", "two_doubles", "double_pair", "triple" and "quadruple".
        """
        return frozen(_NAMES[self._kinds])

    @in_ieee
    def __repr__(self) -> str:
        if np.ndim(self._kinds):
            counts = np.bincount(self._kinds.ravel(), minlength=len(Kind))
            tally = "".join(f", {n} {name}" for n, name in zip(counts, _NAMES, strict=True) if n)
            return f"Discriminant(shape {self._kinds.shape}{tally})"
        return (
            f"Discriminant(delta={self.delta:.8g}, p={self.p:.8g}, d={self.d:.8g}, "
            f"real_roots={self.real_roots}, kind='{self.kind}')"
        )
