"""The full model at one exact k."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from flint import acb, fmpq_mat

from slowfold._base.results import lazy
from slowfold._core.precision import at_precision
from slowfold._exact.ball import Ball, Imprecise, log_modulus, require_accuracy
from slowfold._exact.matrices import Matrix, entries
from slowfold._network.exact.curves import matrix_at
from slowfold._network.exact.definite import is_semidefinite
from slowfold._network.exact.numbers import rational
from slowfold._network.reduction.laws import Laws
from slowfold._reduced.selection import is_velocity

from .enclosure import Enclosure, stationary_covariance


class Point:
    def __init__(self, laws: Laws, k: Fraction) -> None:
        self.laws, self.atlas, self.system, self.k = laws, laws.atlas, laws.system, k
        self.state = matrix_at(self.system.state_terms(), k)
        self.diffusion = matrix_at(self.system.diffusion_terms(), k)

    @lazy
    def is_stationary(self) -> bool:
        return (self.k > 0 and self.laws.always_stationary) or self.atlas.is_stationary(self.k)

    @lazy
    def has_noise(self) -> bool:
        return bool(self.laws.has_noise) or is_semidefinite(self.diffusion)

    @lazy
    def height(self) -> tuple[int, int]:
        """In bits: the longest of k and the model's numbers, and the range of their sizes."""
        terms = [*self.system.state_terms(), *self.system.diffusion_terms(), self.state]
        numbers = [x for term in terms for x in (*term.entries(), rational(self.k)) if x]
        lengths = [(int(x.p.bit_length()), int(x.q.bit_length())) for x in numbers]
        sizes = [0, *(top - bottom for top, bottom in lengths)]
        return max(map(min, lengths), default=0), max(sizes) - min(sizes) + 1

    @lazy
    def reach(self) -> int:
        """A result that may be zero, and is below 2^-reach, is taken for zero.

        The proven bound has the degree of a closure as a factor, which may be 10^8. This one allows
        for four coincidences in the last digit, and for the least number to act on each bead twice.
        """
        digits, sizes = self.height
        return 192 + 4 * digits + 2 * self.system.beads * sizes

    def covariance(self, variables: Sequence[int], precision: int) -> Enclosure:
        """A block of the stationary covariance, which must exist."""
        if self._gibbs is not None:
            return Enclosure.of(self._gibbs, precision).take(variables, variables)
        precision += 8 * self.system.size
        chi = [at_precision(precision, acb, x) for x in self.state.charpoly().coeffs()[::-1]]
        state, diffusion = (Enclosure.of(x, precision) for x in (self.state, self.diffusion))
        return stationary_covariance(state, diffusion, chi).take(variables, variables)

    @lazy
    def _gibbs(self) -> fmpq_mat | None:
        temperature = self.laws.temperature
        if temperature is None:
            return None
        positions = matrix_at(self.laws.stiffness_terms, self.k).inv() * temperature
        if not self.system.inertial:
            return positions
        whole = fmpq_mat(self.system.size, self.system.size)
        for offset, block in enumerate((positions, self.laws.inverse_mass * temperature)):
            for i, row in enumerate(block.tolist()):
                for j, entry in enumerate(row):
                    whole[2 * i + offset, 2 * j + offset] = entry
        return whole

    def units(self, variables: Sequence[int]) -> list[int]:
        """log2 of each variable's unit in the contract, to the nearest whole number."""
        return [self._log_rate if is_velocity(self.system.variables[i]) else 0 for i in variables]

    @lazy
    def _log_rate(self) -> int:
        rates = [log_modulus(z) for z in self.atlas.spectrum(self.k, 16) if not z.may_be_zero()]
        return round(max(rates, default=0))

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
        try:  # which is enough in any units
            for x in values:
                require_accuracy([x], bits)
        except Imprecise:
            powers = [a + sign * b for a in self.units(rows) for b in self.units(columns)]
            require_accuracy([x.shifted(-n) for x, n in zip(values, powers, strict=True)], bits + 2)
        return balls
