"""The full model at one exact k."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import TypeVar

import numpy as np
from flint import fmpq_mat

from slowfold._base.ranking import TIE, are_rigid, ties_with_rigid
from slowfold._base.results import lazy
from slowfold._base.types import Array
from slowfold._exact.ball import (
    Ball,
    Imprecise,
    log_modulus,
    require_accuracy,
    with_enough_precision,
)
from slowfold._exact.matrices import Matrix, entries
from slowfold._network.algebra.numbers import rational
from slowfold._network.system import System
from slowfold._network.system.bath import Bath
from slowfold._network.system.definite import semidefinite_rank
from slowfold._network.system.facts import Facts
from slowfold._network.system.pencil import filled

from .enclosure import Enclosure
from .matrices import Matrices
from .rounding import ROUNDING_BITS
from .spectrum import LargeSpectrum, SmallSpectrum, at_rising_precision

Result = TypeVar("Result")


class Point:
    def __init__(self, system: System, bath: Bath, k: Fraction) -> None:
        self.system, self.bath, self.k = system, bath, k
        self.matrices = Matrices(system, k)

    @lazy
    def spectrum(self) -> SmallSpectrum | LargeSpectrum:
        return (SmallSpectrum if self.system.is_small else LargeSpectrum)(self.matrices)

    @lazy
    def rigid(self) -> list[int] | None:
        """Their places among the rounded eigenvalues; None if the last ties with the next."""
        if not (count := self.system.rigid):
            return []
        if isinstance(self.spectrum, SmallSpectrum):  # whose k, with digits, may pass any double
            values = self.spectrum.rounded_beside(count)
        else:
            values = self.spectrum.rounded
        places: list[int] = np.flatnonzero(are_rigid(values, count)).tolist()
        return None if ties_with_rigid(values, count) else places

    @lazy
    def is_stationary(self) -> bool:
        """An energy that has a minimum and never rises leaves no mode but to decay or to ring."""
        if self.rigid is None:
            return False
        facts = self.matrices.facts if self._is_passive else Facts()
        if facts.distinct and facts.mirrored == facts.zeros == len(self.rigid):
            return True
        if isinstance(self.spectrum, SmallSpectrum):
            return self.spectrum.is_stationary(len(self.rigid))
        is_possible = self.matrices.facts.mirrored <= len(self.rigid)
        return is_possible and decay(np.delete(self.spectrum.rounded, self.rigid))

    @lazy
    def _is_passive(self) -> bool:
        system, beads = self.system, self.system.beads
        if not ((self.bath.temperature or 0) > 0 and self.bath.is_real_at(self.k)):
            return False
        energies = [filled(fmpq_mat(beads, beads), self.matrices.pencil.stiffness)]
        energies += [system.inertia.rational()] * system.inertial
        return all(semidefinite_rank(matrix) is not None for matrix in energies)

    def with_enough_precision(self, compute: Callable[[int], Result], bits: int) -> Result:
        if self.system.is_small:
            return with_enough_precision(compute, bits, 48)
        return at_rising_precision(compute, bits + 48)

    @lazy
    def height(self) -> tuple[int, int]:
        """In bits: the longest of k and the model's numbers, and the range of their sizes."""
        system, pencil = self.system, self.matrices.pencil
        given = [
            *system.stiffness,
            *system.friction,
            system.mass,
            *system.bath_sources,
            system.given.beta,
        ]
        numbers = {x for term in given if not term.is_zero for x in term.nonzeros().values()}
        numbers |= {*pencil.force.values(), *pencil.bath.values(), rational(self.k)}
        lengths = [(int(x.p.bit_length()), int(x.q.bit_length())) for x in numbers if x]
        sizes = [0, *(top - bottom for top, bottom in lengths)]
        return max(map(min, lengths), default=0), 2 * (max(sizes) - min(sizes) + 1)

    @lazy
    def reach(self) -> int:
        """A result that may be zero, and is below 2^-reach, is taken for zero.

        The proven bound has the degree of a closure as a factor, which may be 10^8. This one allows
        for four coincidences in the last digit, and for the least number to act on each bead twice;
        or in a large network, on four beads.
        """
        digits, sizes = self.height
        return 192 + 4 * digits + (self.system.beads if self.system.is_small else 4) * sizes

    def units(self, variables: Sequence[int]) -> list[int]:
        """log2 of each variable's unit in the contract, to the nearest whole number."""
        return [round(self.log_rate) if self.system.layout.is_velocity[i] else 0 for i in variables]

    @lazy
    def log_rate(self) -> float:
        """Of the largest real or imaginary part of an eigenvalue."""
        if isinstance(self.spectrum, SmallSpectrum):
            values = self.spectrum.values(ROUNDING_BITS)
            return max(
                (log_modulus(x) for z in values for x in (z.real, z.times_i().real) if x.re),
                default=0,
            )
        return math.log2(abs(self.spectrum.rounded.view(float)).max() or 1)

    @property
    def log_rates(self) -> list[float]:
        """Of the moduli, but for the rigid modes'."""
        if isinstance(self.spectrum, SmallSpectrum):
            rates = list(map(log_modulus, self.spectrum.values(ROUNDING_BITS)))
        else:
            rates = [math.log2(x) if x else -math.inf for x in abs(self.spectrum.rounded)]
        return sorted(rates)[self.system.rigid :]

    def vanishes(self, values: Sequence[Ball]) -> bool:
        """Whether all are zero. Raises Imprecise if it is too soon to say."""
        if not all(x.may_be_zero() for x in values):
            return False
        if any(x.radius and x.log_radius() > -self.reach for x in values):
            raise Imprecise
        return True

    def accurate(
        self, matrix: Enclosure, rows: Sequence[int], columns: Sequence[int], sign: int, bits: int
    ) -> Matrix:
        """Its balls, if right to `bits` bits of the largest in the contract's units.

        An entry's unit is that of its row times that of its column to the power `sign`.
        """
        balls = matrix.balls()
        values = entries(balls)
        if self.vanishes(values):
            return balls
        if all(
            x.log_radius() <= x.log_size() - bits for x in values
        ):  # which is enough in any units
            return balls
        powers = [a + sign * b for a in self.units(rows) for b in self.units(columns)]
        require_accuracy([x.shifted(-n) for x, n in zip(values, powers, strict=True)], bits + 2)
        return balls


def decay(rounded: Array) -> bool:
    """Of a large network's eigenvalues."""
    return bool((rounded.real < -TIE * abs(rounded)).all())


def middle_rate(log_rates: Sequence[float]) -> int:
    return round((min(log_rates) + max(log_rates)) / 2)
