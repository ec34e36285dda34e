"""A linear Langevin system of any dimension, solved exactly."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from slowfold._base import inputs
from slowfold._base.inputs import Array
from slowfold._base.results import Immutable

from .gaussians import Moments
from .sampling import sample_paths
from .transitions import transitions, transposed

_MAX_PATHS = 10**10
_SPECTRUM_BATCH = 1 << 18  # matrix entries


class Dynamics(Immutable):
    """The system dy = drift y dt + σ dW with σσᵀ = 2 diffusion, in double precision.

    Made by `Oscillators.dynamics` and `Reduction.dynamics`; its constructor is not part of the API.

    Attributes:
        variables: The names of the components of y.
        drift: The matrix of the mean, y' = drift y.
        diffusion: Half the noise's covariance per unit time.
        covariance: The stationary covariance.
        realizable: Whether a real σ exists. Without one the system has moments, but no paths.
    """

    variables: tuple[str, ...]
    drift: Array
    diffusion: Array
    covariance: Array
    realizable: bool
    _remedy: str  # what to do if it is not realizable

    def __init__(self, **fields: Any) -> None:
        self.__setstate__(fields)

    def moments(self, t: Any, start: Any) -> Moments:
        """The exact mean and covariance at times t >= 0, from the state `start` at time 0.

        They have the shape of `t`, then (variables,) and (variables, variables). If the system is
        not realizable, the covariance is indefinite at early times, and is returned as it is.

        >>> from slowfold import Oscillators
        >>> bead = Oscillators(omega=0.3, gamma=1).reduce(0, "x1").dynamics()
        >>> mean, covariance = bead.moments(10, start=1)
        >>> print(f"{mean[0]:.6f} {covariance[0, 0]:.6f}")
        0.367879 9.607386
        """
        t, start = times(t), state(start, self.variables)
        propagator, covariance = self._transitions(t)
        return Moments(propagator @ start, covariance)

    def autocorrelation(self, t: Any) -> Array:
        """The stationary <y_i(s + t) y_j(s)>, with the shape of `t`, then (i, j).

        Lags may have either sign. It is not divided by the variance: at t = 0 it is `covariance`.
        """
        t = finite(t, "t")
        forward = self._transitions(np.abs(t))[0] @ self.covariance
        return np.where(t[..., None, None] < 0, transposed(forward), forward)

    def spectrum(self, angular_frequency: Any) -> Array:
        """The two-sided spectral density S(ω) = ∫ autocorrelation(t) exp(-iωt) dt.

        It is complex and Hermitian, with the shape of `angular_frequency`, then (i, j). Its
        integral over all ω, divided by 2π, is `covariance`. The one-sided power spectral density
        of variable i, per hertz, is 2 S(2πf)[i, i].real.
        """
        frequency = finite(angular_frequency, "angular_frequency")
        units, drift, diffusion = self._balanced
        flat = frequency.reshape(-1, 1, 1)
        density = np.empty((len(flat), *drift.shape), complex)
        batch = max(1, _SPECTRUM_BATCH // drift.size)
        for first in range(0, len(flat), batch):
            part = slice(first, first + batch)
            response = units[:, None] * np.linalg.inv(1j * flat[part] * np.eye(len(drift)) - drift)
            half = response @ diffusion @ transposed(response).conj()
            density[part] = half + transposed(half).conj()
        return density.reshape(frequency.shape + drift.shape)

    def simulate(self, t: Any, start: Any, paths: int = 1, rng: Any = None) -> Array:
        """Sample paths, of shape (paths, len(t), variables), with no step-size error.

        Args:
            t: Times >= 0, in increasing order. They need not be evenly spaced, and may repeat.
            start: The state at time 0, or an array (paths, variables) with one for each path.
            paths: How many independent paths to draw.
            rng: A seed or a `numpy.random.Generator`. By default, fresh entropy.
        """
        if not self.realizable:
            raise ValueError(
                "this model cannot be simulated: its diffusion matrix is indefinite, so no real "
                f"noise produces it. {self._remedy}"
            )
        t = ordered_times(t)
        shape = inputs.integer(paths, "paths", 1, _MAX_PATHS), len(self.variables)
        start = finite(start, "start")
        if start.ndim < 2:
            start = np.broadcast_to(state(start, self.variables), shape)
        elif start.shape != shape:
            raise ValueError(
                f"start must be one state, or one for each path with shape {shape}, "
                f"not of shape {start.shape}"
            )
        return sample_paths(self._transitions, t, start, generator(rng))

    @cached_property
    def _balanced(self) -> tuple[Array, Array, Array]:
        """Powers of two near the stationary deviations, and the drift and diffusion in those units.

        In the user's units the drift's entries can differ by many orders for no physical reason.
        """
        units = np.ldexp(1.0, np.frexp(self.covariance.diagonal())[1] // 2)
        return units, self.drift * (units / units[:, None]), self.diffusion / np.outer(units, units)

    def _transitions(self, t: Array) -> tuple[Array, Array]:
        """exp(drift t), and the covariance grown from a point, in the user's units."""
        units, drift, diffusion = self._balanced
        propagator, covariance = transitions(drift, diffusion, t.reshape(-1))
        propagator *= units[:, None] / units
        covariance *= np.outer(units, units)
        return propagator.reshape(t.shape + drift.shape), covariance.reshape(t.shape + drift.shape)

    def __repr__(self) -> str:
        rows = (", ".join(f"{x:.8g}" for x in row) for row in self.drift)
        noise = "realizable" if self.realizable else "not realizable (indefinite diffusion)"
        return f"Dynamics(variables={self.variables}, drift=[[{'], ['.join(rows)}]], {noise})"


def finite(value: Any, name: str) -> Array:
    """A float64 array with no NaN or infinity."""
    with np.errstate(over="ignore"):
        array = np.require(inputs.real_array(value, name), float, "A")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, not {array[~np.isfinite(array)][0]}")
    return array


def times(value: Any) -> Array:
    t = finite(value, "t")
    if t.size and t.min() < 0:
        raise ValueError(f"t must be 0 or later (start is at time 0), not {t.min()}")
    return t


def ordered_times(value: Any) -> Array:
    t = times(value)
    if t.ndim != 1:
        raise ValueError(f"t must be a one-dimensional array of times, not of shape {t.shape}")
    (back,) = np.nonzero(t[1:] < t[:-1])
    if back.size:
        i = back[0] + 1
        raise ValueError(f"t must be in increasing order, but t[{i}] = {t[i]} follows {t[i - 1]}")
    return t


def state(start: Any, *layouts: tuple[str, ...]) -> Array:
    """A vector with a value for each variable of one of the layouts."""
    given = finite(start, "start")
    if given.ndim > 1 or given.size not in map(len, layouts):
        allowed = " or of ".join(f"({', '.join(names)})" for names in layouts)
        raise ValueError(
            f"start must hold one value for each of {allowed}, not {inputs.shown(start)}"
        )
    return given.reshape(-1)


def generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            "rng must be an integer seed >= 0, a numpy.random.Generator or None, "
            f"not {inputs.shown(rng)}"
        ) from None
