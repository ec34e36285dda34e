"""The exact parameters of a model, and its characteristic polynomial χ."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from slowfold._base.results import lazy
from slowfold._exact.polynomials import Polynomial, dyadic
from slowfold._quartic.integer import Invariants, Quartic

from .parameters import Exact

Pair = tuple[Fraction, Fraction]


@dataclass(frozen=True)
class Beads:
    """Two beads, with time rescaled so that the fastest rate is near 1.

    A rate in the user's units is 2^scale times its value here, and a coupling 4^scale times.
    Models that differ by a power of two therefore share every digit.
    """

    omega_sq: Pair
    gamma: Pair
    temperature: Fraction  # 1/(β m), as given
    scale: int

    @staticmethod
    def of(omega: Pair, gamma: Pair, temperature: Fraction) -> Beads:
        rate = max(*omega, *gamma)
        scale = rate.numerator.bit_length() - rate.denominator.bit_length()
        unit = dyadic(1, scale)
        omega_sq = ((omega[0] / unit) ** 2, (omega[1] / unit) ** 2)
        return Beads(omega_sq, (gamma[0] / unit, gamma[1] / unit), temperature, scale)

    @staticmethod
    def from_parameters(
        omega: Sequence[Exact], gamma: Sequence[Exact], beta: Exact, mass: Exact
    ) -> Beads:
        w1, w2, g1, g2 = (Fraction(rate) for rate in (*omega, *gamma))
        return Beads.of((w1, w2), (g1, g2), 1 / (Fraction(beta) * Fraction(mass)))

    def rescaled(self, k: Fraction) -> Fraction:
        """A coupling in the user's units, in the units used here."""
        return k * dyadic(1, -2 * self.scale)

    @lazy
    def overdamping(self) -> Pair:
        """γ²/4 - ω² of each bead: its roots are -γ/2 ± the square root of this."""
        (w1, w2), (g1, g2) = self.omega_sq, self.gamma
        return g1 * g1 / 4 - w1, g2 * g2 / 4 - w2

    @lazy
    def resultant(self) -> Fraction:
        """Of p1 and p2: zero when the beads share a root."""
        (w1, w2), (g1, g2) = self.omega_sq, self.gamma
        return (w1 - w2) ** 2 + (g1 - g2) * (g1 * w2 - g2 * w1)

    @property
    def shared_root(self) -> Fraction:
        """Of beads that have just one in common."""
        (w1, w2), (g1, g2) = self.omega_sq, self.gamma
        return (w2 - w1) / (g1 - g2)

    @property
    def sharing_branches(self) -> list[tuple[int, ...]]:
        """For each root that the beads have in common at k = 0, the branches that start from it."""
        if self.resultant:
            return []
        if self.gamma[0] == self.gamma[1]:
            return [(0, 2), (1, 3)]
        sides = [side * (2 * self.shared_root + gamma) for gamma in self.gamma for side in (1, -1)]
        return [tuple(branch for branch, side in enumerate(sides) if side >= 0)]

    @lazy
    def characteristic(self) -> tuple[tuple[int, int], ...]:
        """A multiple of χ: each coefficient as (constant, slope in k), highest power first."""
        (w1, w2), (g1, g2) = self.omega_sq, self.gamma
        zero, one = Fraction(0), Fraction(1)
        rows = [
            (one, zero),
            (g1 + g2, zero),
            (w1 + w2 + g1 * g2, 2 * one),
            (g1 * w2 + g2 * w1, g1 + g2),
            (w1 * w2, w1 + w2),
        ]
        common = math.lcm(*(x.denominator for row in rows for x in row))
        return tuple((int(constant * common), int(slope * common)) for constant, slope in rows)

    @property
    def height(self) -> int:
        """The bits in the longest integer of `characteristic`."""
        return max(x.bit_length() for row in self.characteristic for x in row)

    @lazy
    def invariants(self) -> Invariants[Polynomial]:
        """Of `characteristic`, as polynomials in k."""
        return Invariants(*(Polynomial(*row) for row in self.characteristic))

    @property
    def collision_polynomial(self) -> Polynomial:
        """Δ. If that is 0, a double root stays at the mean, and the others meet it where P = 0."""
        return self.invariants.delta27 or self.invariants.p

    @lazy
    def skew(self) -> int:
        """χ's skew, which does not depend on k: zero when χ is biquadratic."""
        return sum(self.invariants.skew.coefficients)

    def quartic(self, k: Fraction) -> Quartic:
        return Quartic(*(c * k.denominator + s * k.numerator for c, s in self.characteristic))

    def state_matrix(self, k: Fraction) -> list[list[Fraction | int]]:
        """Q."""
        (w1, w2), (g1, g2) = self.omega_sq, self.gamma
        return [[0, 1, 0, 0], [-w1 - k, -g1, k, 0], [0, 0, 0, 1], [k, 0, -w2 - k, -g2]]

    def covariance(self, k: Fraction, variables: tuple[int, ...]) -> list[list[Fraction]]:
        """A block of the Gibbs covariance: T K⁻¹ for positions and T for velocities."""
        w1, w2 = self.omega_sq
        factor = self.temperature / (w1 * w2 + k * (w1 + w2))

        def entry(i: int, j: int) -> Fraction:
            if i % 2 or j % 2:
                return self.temperature * (i == j)
            return factor * (k + self.omega_sq[1 - i // 2] * (i == j))

        return [[entry(i, j) for j in variables] for i in variables]
