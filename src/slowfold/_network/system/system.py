"""M x'' + C(k) x' + K(k) x = ξ with exact matrices, and the state equation that it gives."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from slowfold._base.results import Immutable, lazy
from slowfold._base.types import Array

from . import arguments
from .arguments import MAX_EXACT_VARIABLES, Value
from .exact_matrix import BathMatrix, ExactMatrix, Index
from .inverse import refined_inverse, rough_inverse
from .parsing import check_noise, check_rates, parsed
from .polynomial import MatrixPolynomial, overflow_error
from .wide import Bounded, Wide

if TYPE_CHECKING:
    from flint import fmpq_mat

POSITIONS, VELOCITIES = slice(0, None, 2), slice(1, None, 2)


class System(Immutable):
    """`friction`, `stiffness` and `bath` hold C, K and B by powers of k, up to `degree`.

    `temperatures` holds each bead's 1/β, or None if B was given outright.
    """

    mass: ExactMatrix
    friction: tuple[ExactMatrix, ...]
    stiffness: tuple[ExactMatrix, ...]
    bath: tuple[BathMatrix, ...]
    temperatures: tuple[Fraction, ...] | None
    beads: int
    inertial: bool

    def __init__(
        self,
        mass: ExactMatrix,
        friction: tuple[ExactMatrix, ...],
        stiffness: tuple[ExactMatrix, ...],
        noise: tuple[Fraction, ...] | ExactMatrix,
    ) -> None:
        """`noise` is the temperatures, or B."""
        beads = len(mass.hi)
        if isinstance(noise, ExactMatrix):
            sources = (noise, *[ExactMatrix.zero(beads)] * (len(friction) - 1))
            weights, temperatures = ExactMatrix(np.eye(beads)), None
        else:
            entries = {(i, i): temperature for i, temperature in enumerate(noise)}
            sources, temperatures = friction, noise
            weights = ExactMatrix(np.zeros((beads, beads)), None, entries)
        self._set(
            mass=mass,
            friction=friction,
            stiffness=stiffness,
            bath=tuple(BathMatrix(source, weights) for source in sources),
            temperatures=temperatures,
            beads=beads,
            inertial=not mass.is_zero,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        noise = self.temperatures or self.bath[0].source
        return System, (self.mass, self.friction, self.stiffness, noise)

    @staticmethod
    def of(
        stiffness: Any,
        friction: Any,
        coupling: Any = None,
        mass: Any = 1,
        beta: Any = 1,
        bath: Any = None,
    ) -> System:
        springs = None if coupling is None else Value.of(coupling, "coupling")
        return System(*parsed(stiffness, friction, springs, mass, beta, bath))._checked()

    @staticmethod
    def chain(
        n: int, stiffness: Any, friction: Any, ends: str = "free", mass: Any = 1, beta: Any = 1
    ) -> System:
        springs = Value("n", arguments.chain_coupling(n, ends), {})
        return System(*parsed(stiffness, friction, springs, mass, beta, None))._checked()

    def _checked(self) -> System:
        with np.errstate(all="ignore"):
            check_rates(self.rough_inverse, self.friction, self.stiffness, self.inertial)
            check_noise(self.rough_inverse, self.bath, "beta" if self.temperatures else "bath")
        return self

    @property
    def size(self) -> int:
        return self.beads * (2 if self.inertial else 1)

    @property
    def degree(self) -> int:
        return len(self.stiffness) - 1

    @property
    def is_small(self) -> bool:
        """Whether exact algebra is quick enough."""
        return self.size <= MAX_EXACT_VARIABLES

    @lazy
    def variables(self) -> tuple[str, ...]:
        letters = "xv" if self.inertial else "x"
        return tuple(f"{letter}{i + 1}" for i in range(self.beads) for letter in letters)

    @lazy
    def temperature(self) -> Fraction | None:
        """T if Gibbs's law holds: B is T times the symmetric part of C; M and K are symmetric."""
        if not all(term.is_symmetric for term in (self.mass, *self.stiffness)):
            return None
        if self.temperatures is None:
            return _bath_over_damping(self.bath[0].source, self.friction)
        if self.temperatures.count(self.temperatures[0]) == self.beads:
            return self.temperatures[0]
        # The friction is then diagonal, and a bead without any feels no bath.
        damped = np.flatnonzero(sum(abs(term.hi.diagonal()) for term in self.friction))
        felt = {self.temperatures[bead] for bead in damped} or {self.temperatures[0]}
        return felt.pop() if len(felt) == 1 else None

    @property
    def leading(self) -> ExactMatrix:
        """The matrix of the highest derivative."""
        return self.mass if self.inertial else self.friction[0]

    @lazy
    def rough_inverse(self) -> Array:
        name = "mass" if self.inertial else "with mass=0, friction"
        return rough_inverse(self.leading, name, self.is_small)

    def state_terms(self) -> list[fmpq_mat]:
        """Q(k) by powers of k."""
        return list(self._state_terms)

    def diffusion_terms(self) -> list[fmpq_mat]:
        """D(k) by powers of k."""
        return list(self._diffusion_terms)

    def matrix(self, k: Array) -> Array:
        return self._state.rounded(k) if self.is_small else self._rounded(self.state_at, k)

    def diffusion(self, k: Array) -> Array:
        return self._diffusion.rounded(k) if self.is_small else self._rounded(self.diffusion_at, k)

    def energy_at(self, k: float) -> Bounded:
        """H in double-double, where zᵀ H z / 2 is the energy."""
        springs = self._stiffness.at(k)
        if not self.inertial:
            return springs
        return self._state_blocks(springs, None, Bounded.rounded(self.mass.wide))

    def state_at(self, k: float) -> Bounded:
        """Q(k) in double-double."""
        if self.is_small:
            return self._state.at(k)
        with np.errstate(all="ignore"):
            inverse = self._inverse.scaled(-1.0)
            state = inverse @ self._stiffness.at(k)
            if self.inertial:
                state = self._state_blocks(None, state, inverse @ self._friction.at(k))
                np.fill_diagonal(state.value.hi[POSITIONS, VELOCITIES], 1)
        return _finite(state, k)

    def diffusion_at(self, k: float) -> Bounded:
        """D(k) in double-double."""
        if self.is_small:
            return self._diffusion.at(k)
        with np.errstate(all="ignore"):
            source = MatrixPolynomial([term.source for term in self.bath]).at(k)
            bath = Bounded.rounded(self.bath[0].weights.wide) @ source.symmetric_part()
            noise = (self._inverse @ (self._inverse @ bath).T).symmetric_part()
            return _finite(self._state_blocks(None, None, noise) if self.inertial else noise, k)

    def _state_blocks(self, xx: Bounded | None, vx: Bounded | None, vv: Bounded) -> Bounded:
        hi, lo, error = parts = np.zeros((3, self.size, self.size))
        places = (POSITIONS, POSITIONS), (VELOCITIES, POSITIONS), (VELOCITIES, VELOCITIES)
        for (rows, columns), block in zip(places, (xx, vx, vv), strict=True):
            if block is not None:
                parts[:, rows, columns] = block.value.hi, block.value.lo, block.error
        return Bounded(Wide(hi, lo), error)

    def _rounded(self, matrix_at: Callable[[float], Bounded], k: Array) -> Array:
        out = np.empty((*k.shape, self.size, self.size))
        for index, point in np.ndenumerate(k):
            out[index] = matrix_at(float(point)).value.hi
        return out

    @lazy
    def _inverse(self) -> Bounded:
        return refined_inverse(self.leading, self.rough_inverse)

    @lazy
    def _stiffness(self) -> MatrixPolynomial:
        return MatrixPolynomial(self.stiffness)

    @lazy
    def _friction(self) -> MatrixPolynomial:
        return MatrixPolynomial(self.friction)

    @lazy
    def _state(self) -> MatrixPolynomial:
        return MatrixPolynomial([ExactMatrix.of_rational(term) for term in self._state_terms])

    @lazy
    def _diffusion(self) -> MatrixPolynomial:
        return MatrixPolynomial([ExactMatrix.of_rational(term) for term in self._diffusion_terms])

    @lazy
    def _exact_inverse(self) -> fmpq_mat:
        return self.leading.rational().inv()

    @lazy
    def _state_terms(self) -> tuple[fmpq_mat, ...]:
        terms = [-self._exact_inverse * term.rational() for term in self.stiffness]
        if self.inertial:
            drags = (-self._exact_inverse * term.rational() for term in self.friction)
            terms = [_exact_velocity_rows(*blocks) for blocks in zip(terms, drags, strict=True)]
            for i in range(self.beads):
                terms[0][2 * i, 2 * i + 1] = 1
        return tuple(terms)

    @lazy
    def _diffusion_terms(self) -> tuple[fmpq_mat, ...]:
        inverse = self._exact_inverse
        terms = (inverse * term.rational() * inverse.transpose() for term in self.bath)
        return tuple(_exact_velocity_rows(x * 0, x) if self.inertial else x for x in terms)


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


def _finite(matrix: Bounded, k: float) -> Bounded:
    if not np.isfinite(matrix.value.hi).all():
        raise overflow_error(k)
    return matrix


def _exact_velocity_rows(positions: fmpq_mat, velocities: fmpq_mat) -> fmpq_mat:
    size = 2 * positions.nrows()
    matrix = type(positions)(size, size)
    for offset, block in enumerate((positions, velocities)):
        for place, entry in enumerate(block.entries()):
            if entry:
                row, column = divmod(place, size // 2)
                matrix[2 * row + 1, 2 * column + offset] = entry
    return matrix
