"""What a network's structure tells of its stationary state and its noise, for every k at once."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from flint import fmpq, fmpq_mat

from slowfold._base.results import lazy
from slowfold._network.exact.atlas import Atlas
from slowfold._network.exact.definite import is_semidefinite
from slowfold._network.exact.numbers import rational
from slowfold._network.system import ExactMatrix
from slowfold._reduced.selection import is_velocity


def _stays_definite(terms: Sequence[fmpq_mat]) -> bool:
    """A sufficient test that the sum of k^p terms[p] is positive definite at every k > 0."""
    return all(map(is_semidefinite, terms)) and sum(terms[1:], terms[0]).det() != 0


class Laws:
    def __init__(self, atlas: Atlas) -> None:
        self.atlas, self.system = atlas, atlas.system
        self.velocities = np.array(list(map(is_velocity, self.system.variables)))

    @lazy
    def rounded_state(self) -> list[ExactMatrix]:
        return list(map(ExactMatrix.of_rational, self.system.state_terms()))

    @lazy
    def rounded_diffusion(self) -> list[ExactMatrix]:
        return list(map(ExactMatrix.of_rational, self.system.diffusion_terms()))

    @lazy
    def rounded_temperatures(self) -> ExactMatrix:
        """`temperature` times the identity."""
        beads = self.system.beads
        identity = fmpq_mat(np.eye(beads, dtype=int).tolist())
        return ExactMatrix.of_rational(identity * (self.temperature or 0))

    @lazy
    def stiffness_terms(self) -> list[fmpq_mat]:
        return [term.rational() for term in self.system.stiffness]

    @lazy
    def _damping_terms(self) -> list[fmpq_mat]:
        terms = (term.rational() for term in self.system.friction)
        return [(term + term.transpose()) / 2 for term in terms]

    @lazy
    def temperature(self) -> fmpq | None:
        """T, if a stationary state would obey the Gibbs law at that temperature."""
        temperature = self.system.temperature
        return None if temperature is None else rational(temperature)

    @lazy
    def inverse_mass(self) -> fmpq_mat:
        return self.system.mass.rational().inv()

    @lazy
    def always_stationary(self) -> bool:
        """A sufficient test for every k > 0: the energy has a minimum, and motion drains it."""
        masses = [[self.system.mass.rational()]] * self.system.inertial
        return all(map(_stays_definite, [self.stiffness_terms, self._damping_terms, *masses]))

    @lazy
    def undamped(self) -> int:
        """How many eigenvalues share a factor with their negatives, as those on the axis do."""
        return sum(
            factor.degree * factor.copies
            for factor in self.atlas.factors
            if not any(factor.coefficients[factor.degree - 1 :: -2])
        )

    @lazy
    def has_noise(self) -> bool | None:
        """Whether the bath is positive semidefinite; None if that may change with k > 0."""
        terms = [term.rational() for term in self.system.bath if any(term.rational().entries())]
        if all(map(is_semidefinite, terms)):
            return True
        return False if len(terms) == 1 else None
