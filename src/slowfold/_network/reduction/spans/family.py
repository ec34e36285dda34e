"""The full model on a span of k."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

import numpy as np

from slowfold._base.results import lazy
from slowfold._base.types import Array
from slowfold._network.reduction.laws import Laws
from slowfold._network.scan.table import Span

from .eigenbasis import Eigenbasis
from .equations import lyapunov, quotient
from .failures import BadCentre
from .series import Series

GENERIC = 0.2360679774997897  # a t where nothing special is likely


class Family:
    """`first` marks the kept among eigenvalues at the centre; by default, all are."""

    def __init__(
        self, laws: Laws, span: Span, first: Callable[[Array], Array] = np.isfinite
    ) -> None:
        self.laws, self.span, self._first = laws, span, first
        self.state = Series.polynomial(laws.rounded_state, span)
        if not np.isfinite(self.state.norm).all():
            raise BadCentre

    @property
    def generic_k(self) -> Fraction:
        return Fraction(self.span.centre) + Fraction(self.span.half) * Fraction(GENERIC)

    @lazy
    def diffusion(self) -> Series:
        return Series.polynomial(self.laws.rounded_diffusion, self.span)

    @lazy
    def basis(self) -> Eigenbasis:
        return Eigenbasis.of(self.state, self.laws.velocities, self._first)

    @lazy
    def rates(self) -> tuple[float, float]:
        """The range of the largest |λ|: that of the centre and the ends, widened fourfold."""
        if not self.laws.system.inertial:
            return 1.0, 1.0
        rates = abs(np.linalg.eigvals([self.state.at(t) for t in (-1, 0, 1)])).max(axis=1)
        return rates.min() / 4, rates.max() * 4

    def covariance(self, variables: Sequence[int]) -> Series:
        """A block of the stationary covariance, continued analytically where there is none."""
        if self.laws.temperature is not None:
            return self._gibbs(variables)
        vectors, inverse, state = self.basis
        modal = lyapunov(state, self.diffusion.seen_through(inverse))
        return modal.seen_through(vectors[list(variables)]).real_part()

    def _gibbs(self, variables: Sequence[int]) -> Series:
        system, places = self.laws.system, np.array(variables)
        covariance = Series.zeros(len(places), len(places))
        temperatures = Series.polynomial([self.laws.rounded_temperatures], self.span)
        for is_velocity, energy in enumerate((system.stiffness, [system.mass])):
            (among,) = np.nonzero(self.laws.velocities[places] == is_velocity)
            if among.size:
                beads = places[among] // (1 + system.inertial)
                block = quotient(temperatures[beads], Series.polynomial(energy, self.span))[
                    :, beads
                ]
                covariance.terms[np.ix_(among, among)] = block.terms
                covariance.error[np.ix_(among, among)] = block.error
        return covariance
