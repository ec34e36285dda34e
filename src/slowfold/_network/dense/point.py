"""A system at one k: its matrices in balanced units, at any precision."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

from slowfold._base.results import lazy
from slowfold._base.types import Array
from slowfold._network.system import System
from slowfold._network.system.wide import Bounded, Wide

from .balancing import balancing_exponents
from .errors import PRECISIONS, WIDE_BITS
from .long import Long
from .pencil import Pencil


class Scaled:
    """2^rows M 2^columns / 2^exponent, whose largest entry is about 1."""

    def __init__(
        self,
        matrix: Bounded,
        rows: Array,
        columns: Array,
        exact: Callable[[int, int], Long],
        rounded_k: bool,
    ) -> None:
        """If `rounded_k`, `matrix` is that at a k nearby, and gives only the exponent."""
        places = np.nonzero((matrix.value.hi != 0) | (matrix.error != 0))
        shifts, entries = rows[places[0]] + columns[places[1]], matrix[places]
        nonzero = entries.value.hi != 0
        exponents = (np.frexp(entries.value.hi)[1] + shifts)[nonzero]
        self.exponent = int(exponents.max()) if len(exponents) else 0
        shifts -= self.exponent
        hi, lo, error = np.zeros((3, *matrix.error.shape))
        with np.errstate(under="ignore"):
            hi[places], lo[places], error[places] = (
                np.ldexp(x, shifts) for x in (entries.value.hi, entries.value.lo, entries.error)
            )
        # Doubles near underflow have fewer bits, before the scaling or after it.
        error[places] += np.ldexp(nonzero, np.maximum(shifts, 0) - 1070, dtype=float)
        self._exact = partial(exact, self.exponent)
        self.bounded = Bounded(Wide(hi, lo), error)
        if rounded_k:
            self.bounded = self._exact(PRECISIONS[1]).bounded()
        self._known: dict[int, Long] = {}

    def long(self, bits: int) -> Long:
        if bits not in self._known:
            wide = bits <= WIDE_BITS
            self._known[bits] = Long.of_bounded(self.bounded, bits) if wide else self._exact(bits)
        return self._known[bits]

    def block(self, variables: slice, bits: int) -> Long:
        """In double-double, a block keeps its own digits however small it is."""
        if bits <= WIDE_BITS:
            return Long.of_bounded(self.bounded[variables, variables], bits)
        return self.long(bits)[variables, variables]


class Point:
    """The variables are in units of 2^scale, and time in units of 2^-state.exponent."""

    def __init__(self, system: System, k: float | Fraction) -> None:
        self.system, self.k = system, float(k)
        self._rounded_k = k != self.k
        self.pencil = Pencil(system, Fraction(k))
        state = system.state_at(self.k)
        self.scale = scale = balancing_exponents(state.value.hi, system.inertial)
        self.state = Scaled(
            state, -scale, scale, partial(self.pencil.state, scale), self._rounded_k
        )

    @lazy
    def diffusion(self) -> Scaled:
        exact = partial(self.pencil.diffusion, self.scale)
        return Scaled(
            self.system.diffusion_at(self.k), -self.scale, -self.scale, exact, self._rounded_k
        )

    @lazy
    def energy(self) -> Scaled:
        exact = partial(self.pencil.energy, self.scale)
        return Scaled(self.system.energy_at(self.k), self.scale, self.scale, exact, self._rounded_k)
