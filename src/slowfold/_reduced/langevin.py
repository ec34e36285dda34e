"""The Langevin systems of a model and of its reductions, and the distance between them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from slowfold._base import inputs
from slowfold._base.inputs import Array, Number
from slowfold._stochastic.dynamics import Dynamics, state, times
from slowfold._stochastic.gaussians import Moments, independence, is_semidefinite, wasserstein

from .selection import STATE, is_position_and_velocity, is_velocity

if TYPE_CHECKING:
    from slowfold._pair.oscillators import Oscillators

    from .reduction import Reduction

_ERROR_BATCH = 1 << 14  # times
_MAX_SENSITIVITY = 1e12


def full_dynamics(model: Oscillators, k: Number) -> Dynamics:
    k = inputs.couplings(k)
    if k.ndim:
        raise ValueError(f"k must be one number for dynamics, not an array of shape {k.shape}")
    drift, covariance = model.matrix(k), model.covariance(k)
    _check_sensitivity(model.eigenvalues(k), covariance)
    # Each velocity is driven by its friction times the temperature, which is its variance.
    driven = [is_velocity(name) for name in STATE]
    strength = np.where(driven, -drift.diagonal() * covariance.diagonal(), 0.0)
    return Dynamics(
        variables=STATE,
        drift=drift,
        diffusion=np.diag(strength),
        covariance=covariance,
        realizable=True,
        _remedy="",
    )


def reduced_dynamics(reduction: Reduction) -> Dynamics:
    if np.ndim(reduction.k):
        raise ValueError(
            f"this needs a reduction at one k, not at an array of shape {np.shape(reduction.k)}: "
            "reduce at each k in turn"
        )
    if not reduction.valid:
        raise ValueError(
            f"the reduction is not valid at k = {float(reduction.k)}: {reduction._reason()}"
        )
    eigenvalues = np.asarray(reduction.eigenvalues, complex)
    if (eigenvalues.real > 0).any():
        raise ValueError(
            f"the reduced drift at k = {float(reduction.k)} grows, so it has no "
            "stationary law: use the exact reduction, from Oscillators.reduce"
        )
    covariance = _doubles(reduction.covariance)
    _check_sensitivity(eigenvalues, covariance)
    if is_position_and_velocity(reduction.keep):
        remedy = 'Pass noise="position" or noise="velocity" to Oscillators.reduce.'
    else:
        remedy = "Choose other modes, or keep one position, which is always realizable."
    return Dynamics(
        variables=reduction.keep,
        drift=_doubles(reduction.drift),
        diffusion=_doubles(reduction.diffusion),
        covariance=covariance,
        realizable=bool(reduction.realizable),
        _remedy=remedy,
    )


def _check_sensitivity(eigenvalues: Array, covariance: Array) -> None:
    """Refuse a system whose behaviour is lost when its drift is rounded to doubles.

    That moves each frequency by eps, which tells over as many radians as the mode lasts. And where
    a stiff spring locks variables together, it swamps the soft ones that hold them in place.
    """
    damping = (-eigenvalues.real / np.maximum(np.abs(eigenvalues), np.finfo(float).tiny)).min()
    if not damping * independence(covariance) * _MAX_SENSITIVITY >= 1:
        raise ValueError(
            "k and gamma put the dynamics past double precision: the coupling is so strong, or the "
            f"friction so weak, that round-off would grow over {_MAX_SENSITIVITY:g} times"
        )


class Comparison:
    """A reduced system beside the full one that it came from."""

    def __init__(self, reduction: Reduction) -> None:
        self.reduced = reduced_dynamics(reduction)
        self.full = full_dynamics(reduction._model, reduction.k)
        self.kept = [self.full.variables.index(name) for name in reduction.keep]
        self._closure = _doubles(reduction.closure)

    def full_state(self, start: Any) -> Array:
        """`start` if it is a full state, or else the point of the manifold above it."""
        given = state(start, self.reduced.variables, self.full.variables)
        if len(given) == len(self.full.variables):
            return given
        lifted = np.empty(len(self.full.variables))
        lifted[self.kept] = given
        lifted[np.delete(np.arange(len(lifted)), self.kept)] = self._closure @ given
        return lifted

    def distance(self, t: Array, start: Array) -> Array:
        """At a 1-D array of times, from a full state."""
        reduced = self.reduced.moments(t, start[self.kept])
        if not self.reduced.realizable:
            lawless = t[~is_semidefinite(reduced.covariance)]
            if lawless.size:
                raise ValueError(
                    f"the reduced model has no law at t = {lawless[0]:g}: it is not realizable, "
                    f"and its covariance there is indefinite. {self.reduced._remedy}"
                )
        mean, covariance = self.full.moments(t, start)
        marginal = Moments(mean[:, self.kept], covariance[:, self.kept][:, :, self.kept])
        return wasserstein(marginal, reduced)


def reduction_error(reduction: Reduction, t: Any, start: Any) -> Any:
    comparison = Comparison(reduction)
    t, start = times(t), comparison.full_state(start)
    flat, error = t.reshape(-1), np.empty(t.size)
    for first in range(0, t.size, _ERROR_BATCH):
        part = slice(first, first + _ERROR_BATCH)
        error[part] = comparison.distance(flat[part], start)
    return error.reshape(t.shape)[()]


def _doubles(values: Array) -> Array:
    """The real parts, of floats, complex numbers or mpmath's."""
    return np.array(np.asarray(values, complex).real)
