"""What a network's bath implies: whether its noise is real, and whether Gibbs's law holds."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np

from slowfold._base.progress import progress
from slowfold._base.results import lazy
from slowfold._base.types import Array
from slowfold._core.engine import INDEFINITE, UNDECIDED, Work
from slowfold._core.matrices import Polynomial, symmetric_part

from .definite import semidefinite_rank
from .exact_matrix import ExactMatrix, Index, as_ball
from .pencil import filled
from .system import System


class Bath:
    def __init__(self, system: System) -> None:
        self._system = system

    @lazy
    def temperature(self) -> Fraction | None:
        """T if Gibbs's law holds: B is T times the symmetric part of C; M and K are symmetric."""
        mass, friction, stiffness, beta, bath, _ = self._system.given
        if not all(term.is_symmetric for term in (mass, *stiffness)):
            return None
        if bath is not None:
            return _bath_over_damping(bath, friction)
        if beta.is_uniform:
            return 1 / beta.entry(0, 0)
        # The friction is then diagonal, and a bead without any feels no bath.
        damped = np.flatnonzero(sum(abs(term.hi.diagonal()) for term in friction)).tolist()
        felt = {beta.entry(bead, bead) for bead in damped or [0]}
        return 1 / felt.pop() if len(felt) == 1 else None

    @lazy
    def gibbs(self) -> tuple[Polynomial, Polynomial | None, tuple[float, float, float]] | None:
        """K, M and T, as the engine takes them."""
        system = self._system
        if self.temperature is None or abs(self.temperature) > 1e300:
            return None
        stiffness = Polynomial(
            [[term.balls, None] for term in system.stiffness], bytes(system.beads)
        )
        inertia = system.inertia.balls
        mass = Polynomial([[inertia, None]], bytes(inertia.shape[1])) if system.inertial else None
        return stiffness, mass, as_ball(self.temperature)

    @lazy
    def is_always_real(self) -> bool:
        """A sufficient test for every k: each power's B is positive semidefinite."""
        return all(map(_has_real_noise, self._system.bath_sources))

    def is_real_at(self, k: Fraction) -> bool:
        """Whether B is positive semidefinite."""
        from flint import fmpq_mat

        system = self._system
        if self.is_always_real:
            return True
        is_double = k < 1e300 and float(k) == k
        if is_double and (sign := Work().sign(system.noise.balls(float(k)))) != UNDECIDED:
            return sign != INDEFINITE
        matrix = filled(fmpq_mat(system.size, system.size), system.at(k).bath)
        return semidefinite_rank(matrix) is not None

    def confirm(self, k: Array, realizable: Array) -> None:
        """Clears the flags at each k where the noise is not real."""
        if self.is_always_real:
            return
        powers = [p for p, term in enumerate(self._system.bath_sources) if not term.is_zero]
        if len(powers) == 1:
            realizable &= (k == 0) & bool(powers[0])
            return
        for row in progress(np.flatnonzero(realizable), "the bath"):
            realizable.flat[row] = self.is_real_at(Fraction(k.flat[row]))


def _has_real_noise(source: ExactMatrix) -> bool:
    if source.is_diagonal:
        return bool(source.least_on_diagonal >= 0)
    if (sign := Work().sign(symmetric_part(source.balls))) != UNDECIDED:
        return sign != INDEFINITE
    exact = source.rational()
    return semidefinite_rank(exact + exact.transpose()) is not None


def _bath_over_damping(bath: ExactMatrix, friction: tuple[ExactMatrix, ...]) -> Fraction | None:
    """The ratio of the symmetric parts of B and C(k), if one holds for every entry and every k."""
    noise, damping, *varying = (_symmetric_sum(matrix) for matrix in (bath, *friction))
    ratios = {noise.get(index, 0) / x for index, x in damping.items()}
    if (noise and any(varying)) or len(ratios) > 1 or noise.keys() - damping.keys():
        return None
    return next((Fraction(int(x.p), int(x.q)) for x in ratios), Fraction(0))


def _symmetric_sum(matrix: ExactMatrix) -> dict[Index, Any]:
    """The entries of A + Aᵀ, on and above the diagonal, that are not 0."""
    entries = matrix.nonzeros()
    places = {(min(index), max(index)) for index in entries}
    sums = {(i, j): entries.get((i, j), 0) + entries.get((j, i), 0) for i, j in places}
    return {index: x for index, x in sums.items() if x}
