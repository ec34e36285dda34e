"""A reduction at one k, from the invariant subspace of its modes.

If V spans the modes and V_k is its kept rows, the whole state is V V_k⁻¹ times the kept variables.
That stays well conditioned where kept eigenvalues collide with each other.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from slowfold._base.results import lazy
from slowfold._base.types import Array
from slowfold._core.dense import match
from slowfold._core.ordering import slowest_order
from slowfold._exact.ball import Imprecise

from .errors import Singular, at_some_precision, least_precision
from .field import Field, symmetric_sum
from .frame import Frame
from .long import Long
from .modes import basis
from .point import Point
from .solving import inverted, least_sign, solve
from .spectrum import EQUAL, Spectrum, in_callers_units
from .stationary import Covariance, has_noise, noise_entries, spectral_units

# What is still singular, or still 0, when it is known this well counts as exactly so.
_CONVINCING = 2.0**-300


class SlowestModes:
    """The first `count` in slowest order. `fault` says why they cannot be kept, if so."""

    def __init__(self, point: Point, spectrum: Spectrum, count: int) -> None:
        self.point, self.spectrum = point, spectrum
        values = spectrum.values
        order = slowest_order(values)
        self.values, rest = values[order[:count]], values[order[count:]]
        sizes = np.maximum(abs(self.values)[:, None], abs(rest))
        self.fault = None
        if (abs(self.values[:, None] - rest) <= EQUAL * sizes).any():
            self.fault = "equal eigenvalues"
        elif not np.isin(self.values.conj(), self.values).all():
            self.fault = "a conjugate pair"

    def right(self, bits: int) -> Long:
        state = self.point.state.long(bits)
        return basis(self.spectrum.frame, state, self.spectrum.by_column, self._chosen, bits)

    def left(self, bits: int) -> Long:
        state, values = self.point.state.long(bits).T, self.spectrum.by_column[::-1]
        return basis(self._transposed, state, values, self._chosen[::-1], bits)

    def lift(self, right: Long, kept: Array, bits: int) -> Long | None:
        """V V_k⁻¹, or None if the kept variables do not determine the modes."""
        try:
            return (right @ inverted(right[kept], bits)).real.trimmed(bits)
        except Singular:
            if right.radius > _CONVINCING:
                raise
        return None

    @lazy
    def _chosen(self) -> Array:
        chosen = np.zeros(len(self.spectrum.values), bool)
        chosen[match(self.values[None], self.spectrum.by_column[None])] = True
        return chosen

    @lazy
    def _transposed(self) -> Frame:
        return self.spectrum.frame.transposed()


class _Reduction:
    def __init__(self, modes: SlowestModes, kept: Sequence[int], digits: int | None) -> None:
        self._modes, self._point, self._digits = modes, modes.point, digits
        self._kept = np.array(kept)
        self._rest = np.setdiff1d(np.arange(modes.point.system.size), kept)
        units = spectral_units(modes.point, modes.spectrum)
        self._units, self._rest_units = units[self._kept], units[self._rest]
        self._rate = Fraction(2) ** modes.point.state.exponent
        stationary = modes.spectrum.is_stationary()
        self._covariance = Covariance(modes.point, modes.spectrum) if stationary else None

    def row(self, projected: bool, bits: int) -> dict[str, Any]:
        right = self._modes.right(bits)
        lift = self._modes.lift(right, self._kept, bits)
        if lift is None:
            return {}
        drift = (self._point.state.long(bits)[self._kept] @ lift).trimmed(bits)
        found = {"valid": True, "closure": self._closure(lift), "drift": self._drift(drift)}
        return found | (self._projected(right, bits) if projected else self._papers(drift, bits))

    def _closure(self, lift: Long) -> Array:
        field = Field(lift[self._rest], self._rest_units, -self._units)
        # Where the kept variables do not drive the others, 0 solves the invariance equation.
        undriven = not self._point.state.bounded.error[np.ix_(self._rest, self._kept)].any()
        is_zero = undriven and field.may_be_zero and lift.radius < 2.0**-60
        return (field.zeroed() if is_zero else field).entries(self._digits)

    def _drift(self, drift: Long) -> Array:
        field = Field(drift, self._units, -self._units, self._rate)
        if field.may_be_zero and not self._modes.values.any():
            is_zero = len(self._kept) == 1 or drift.radius < _CONVINCING
            field = field.zeroed() if is_zero else field
        return field.entries(self._digits)

    def _papers(self, drift: Long, bits: int) -> dict[str, Any]:
        if self._covariance is None:
            return {}
        block, factor = self._covariance.block(self._kept, bits), self._covariance.factor / 2
        diffusion = -symmetric_sum(drift @ block).trimmed(bits)
        return {
            "covariance": self._noise(block, factor, bits),
            "diffusion": self._noise(diffusion, factor * self._rate / 2, bits),
            "realizable": has_noise(self._point) and self._is_semidefinite(diffusion),
        }

    def _projected(self, right: Long, bits: int) -> dict[str, Any]:
        left = self._modes.left(bits)
        # The kept rows of the projector V (Wᵀ V)⁻¹ Wᵀ, as columns.
        weights = solve((right.T @ left).trimmed(bits), right[self._kept].T, bits)
        columns = (left @ weights).real.trimmed(bits)

        def sandwiched(product: Long, factor: Fraction) -> Array:
            return self._noise(symmetric_sum(columns.T @ product.trimmed(bits)), factor / 2, bits)

        noise = self._point.diffusion
        found = {
            "diffusion": sandwiched(noise.long(bits) @ columns, Fraction(2) ** noise.exponent),
            "realizable": has_noise(self._point),
        }
        if covariance := self._covariance:
            found["covariance"] = sandwiched(covariance.times(columns, bits), covariance.factor)
        return found

    def _noise(self, matrix: Long, factor: Fraction, bits: int) -> Array:
        field = Field(matrix, self._units, self._units, factor)
        return noise_entries(field, bits, self._digits)

    def _is_semidefinite(self, diffusion: Long) -> bool:
        # A position kept with its velocity gets no noise, so it can share none.
        silent = np.isin(self._kept + 1, self._kept) & (self._kept % 2 == 0)
        silent &= self._point.system.inertial
        if (abs(diffusion.rounded[silent]) > diffusion.radius).any():
            return False
        return least_sign(diffusion) >= 0


def reduction_at(
    point: Point, kept: Sequence[int], projected: bool, digits: int | None = None
) -> dict[str, Any]:
    """The fields of a reduction to the slowest modes. One that is left out is NaN, or false."""
    modes = SlowestModes(point, Spectrum(point), len(kept))
    found = {} if digits else {"eigenvalues": in_callers_units(modes.values, point)}
    if modes.fault:
        return found
    row = partial(_Reduction(modes, kept, digits).row, projected)
    return found | at_some_precision(row, least_precision(digits))


def suggestion_at(point: Point, count: int) -> Array:
    """The positions on which an orthonormal basis of the slowest modes is best conditioned."""
    from scipy.linalg import qr

    spectrum, system = Spectrum(point), point.system
    modes = SlowestModes(point, spectrum, count)
    if modes.fault:
        others = sorted(range(1, min(system.beads + 1, system.size)), key=lambda n: abs(n - count))
        whole = next((n for n in others[:16] if not SlowestModes(point, spectrum, n).fault), None)
        raise ValueError(
            f"at k = {float(point.k)!r} the slowest {count} modes split {modes.fault}, so no "
            f"positions determine them{f'; count={whole} splits none' if whole else ''}"
        )
    units = spectral_units(point, spectrum).contract
    step = 1 + system.inertial

    def choose(bits: int) -> Array | None:
        right = modes.right(bits)
        if not right.radius < 2.0**-40:
            raise Imprecise("the slowest modes are too sensitive")
        orthonormal = qr(right.rounded * np.exp2(units - units.max())[:, None], mode="economic")[0]
        kept = step * np.sort(qr(orthonormal[::step].T, mode="r", pivoting=True)[1][:count])
        return None if modes.lift(right, kept, bits) is None else kept

    kept = at_some_precision(choose)
    if kept is None:
        raise ValueError(
            f"at k = {float(point.k)!r} no {count} positions determine the slowest {count} modes: "
            "some of those differ only in their velocities, as the two of an oscillation do. "
            "Keep velocities too"
        )
    return kept
