"""The stationary covariance: Gibbs's in equilibrium, and otherwise from Lyapunov's equation."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from slowfold._base.types import Array
from slowfold._core.dense import substitute
from slowfold._exact.ball import Imprecise
from slowfold._network.system.wide import Bounded

from .errors import PRECISIONS, WIDE_BITS, at_some_precision, least_precision
from .field import Field, Units, symmetric_sum
from .long import Long, place_below
from .point import Point
from .solving import EPS, SLACK_BITS, is_surely_definite, least_sign, solve, step_limit
from .spectrum import Spectrum

_WEAK = 2.0**-30  # a damping this far below the fastest rate may count as none: ask the spectrum


class Covariance:
    """R = factor S R' S at a stationary point, where S = 2^scale."""

    def __init__(self, point: Point, spectrum: Spectrum) -> None:
        self._point, self._spectrum = point, spectrum
        self._temperature = point.system.temperature
        if self._temperature:
            self.factor = self._temperature / Fraction(2) ** point.energy.exponent
        else:
            self.factor = Fraction(2) ** (point.diffusion.exponent - point.state.exponent + 1)

    def times(self, columns: Long, bits: int) -> Long:
        """R' times these columns."""
        if self._temperature:
            return self._gibbs(columns, bits)
        return (self._lyapunov(bits) @ columns).trimmed(bits)

    def _gibbs(self, columns: Long, bits: int) -> Long:
        """The energy of the positions and that of the velocities are inverted apart."""
        energy, step = self._point.energy, 1 + self._point.system.inertial
        parts = [columns[kind::step] for kind in range(step)]
        for kind, part in enumerate(parts):
            if part.size or part.radius:
                parts[kind] = solve(energy.block(slice(kind, None, step), bits), part, bits)
        return Long.interleaved(parts)

    def block(self, variables: Array, bits: int) -> Long:
        """Twice the block of R' for these variables."""
        if not self._temperature:
            return symmetric_sum(self._lyapunov(bits)[np.ix_(variables, variables)])
        columns = Long.near(np.eye(self._point.system.size).take(variables, axis=1))
        return symmetric_sum(self.times(columns, bits)[variables])

    def _lyapunov(self, bits: int) -> Long:
        """R' with Q R' + R' Qᵀ + D = 0.

        For a stable Q the solution grows with D. So a residual within ±ρ I leaves an error within
        ±ρ H, where H solves the equation for D = I.
        """
        state, noise = self._point.state.long(bits), self._point.diffusion.long(bits)
        if not noise.size:
            return noise
        gain, doubt = self._refined(state, Long.near(np.eye(len(noise.rounded))), bits, 2.0**-4)
        if not doubt < 1 / 2:
            raise Imprecise("a mode is too weakly damped")
        solution, residual = self._refined(state, noise, bits)
        return solution.widened(2 * residual * gain.size).trimmed(bits)

    def _refined(
        self, state: Long, noise: Long, bits: int, enough: float = 0
    ) -> tuple[Long, float]:
        """An approximate solution, and a bound on the norm of its residual."""
        centre, residual = state.centre, noise
        solution = step = self._step(noise.rounded)
        order, first_size = len(noise.rounded), step.size
        for _ in step_limit(bits):
            residual = (residual + symmetric_sum(centre @ step)).cut(place_below(first_size, bits))
            if residual.size <= max(2.0 ** (SLACK_BITS - bits) * first_size, enough / order):
                break
            step = self._step(residual.rounded)
            solution += step
        unknown = 2 * state.radius * abs(solution.rounded).sum(axis=0).max() + residual.radius
        return solution, float(abs(residual.rounded).sum(axis=0).max() + order * unknown)

    def _step(self, noise: Array) -> Long:
        """The solution in doubles. Refined eigenvalues keep the digits of a weak damping."""
        frame = self._spectrum.frame
        blocks = np.ascontiguousarray(frame.refined.value.hi)
        # Bᴴ is lower triangular, and upper with its rows and columns reversed.
        mirrored = np.ascontiguousarray(blocks.conj().T[::-1, ::-1])
        with np.errstate(all="ignore"):
            weights = -1 / (blocks.diagonal()[:, None] + mirrored.diagonal())
            inner = frame.left @ noise @ frame.left[::-1].conj().T
            substitute(blocks, mirrored, weights, inner)
            step = (frame.right @ inner @ frame.right[:, ::-1].conj().T).real
        if not abs(step).max() < 2.0**400:
            raise Imprecise("a mode is too weakly damped")
        return Long.near((step + step.T) / 2)


def _velocities(point: Point) -> Array:
    return np.asarray(np.arange(point.system.size) % (1 + point.system.inertial) == 1)


def spectral_units(point: Point, spectrum: Spectrum) -> Units:
    rate = point.state.exponent + int(np.frexp(abs(spectrum.values).max())[1])
    return Units(point.scale, point.scale - rate * _velocities(point))


def covariance_at(point: Point, variables: Array, digits: int | None) -> Array | None:
    """None without a stationary state."""
    spectrum = Spectrum(point)
    if not (_dissipates(point) or spectrum.is_stationary()):
        return None
    covariance = Covariance(point, spectrum)

    def entries(bits: int) -> Array:
        block = covariance.block(variables, bits)
        if not point.system.temperature:
            units = spectral_units(point, spectrum)[variables]
            field = Field(block, units, units, covariance.factor / 2)
            return noise_entries(field, bits, digits)
        # Gibbs's positions and velocities are independent, so each is held to its own size, and
        # no eigenvalue is needed.
        units, kinds = Units(point.scale, point.scale)[variables], _velocities(point)[variables]
        for alike in (np.flatnonzero(kinds == kind) for kind in np.unique(kinds)):
            Field(block[np.ix_(alike, alike)], units[alike], units[alike]).require_accuracy(digits)
        return Field(block, units, units, covariance.factor / 2).entries(digits)

    return at_some_precision(entries, least_precision(digits))


def noise_entries(field: Field, bits: int, digits: int | None) -> Array:
    """Noise may never reach some variables. What no precision tells from 0 counts as 0."""
    if bits == PRECISIONS[-1] and field.may_be_zero and field.matrix.radius < 2.0 ** (100 - bits):
        field = field.zeroed()
    return field.entries(digits)


def _dissipates(point: Point) -> bool:
    """In equilibrium, an energy with a minimum and friction on every motion make it stationary."""
    if (point.system.temperature or 0) <= 0:
        return False
    rows = slice(1, None, 2) if point.system.inertial else slice(None)
    if point.system.inertial and abs(point.state.bounded.value.hi.diagonal()[rows]).min() < _WEAK:
        return False
    return all(map(_is_definite, (point.energy.bounded, point.diffusion.bounded[rows, rows])))


def _is_definite(matrix: Bounded) -> bool:
    roots = np.sqrt(abs(matrix.value.hi.diagonal()))
    is_accurate = (matrix.error <= EPS * roots * roots[:, None]).all()
    return bool(is_accurate) and is_surely_definite(matrix.value.hi)


def has_noise(point: Point) -> bool:
    """Whether D is positive semidefinite."""
    sources = [term.source for term in point.system.bath]
    if all(source.is_diagonal and (source.hi.diagonal() >= 0).all() for source in sources):
        return True
    diffusion = point.diffusion.bounded
    rows = np.flatnonzero(diffusion.value.hi.any(axis=0))
    block = diffusion[np.ix_(rows, rows)]
    if np.count_nonzero(block.value.hi) == np.count_nonzero(block.value.hi.diagonal()):
        return bool((block.value.hi >= 0).all())
    if _is_definite(block):
        return True
    return least_sign(point.diffusion.long(WIDE_BITS)[np.ix_(rows, rows)]) >= 0
