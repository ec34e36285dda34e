"""A linear Langevin system of any dimension, solved exactly."""

from __future__ import annotations

import numpy as np

from slowfold._base import inputs
from slowfold._base.results import Immutable, lazy, matrix_text, names_text, public
from slowfold._base.types import Array, Complexes, Floats, Numbers, Seed

from .arguments import finite, generator, ordered_times, state, times
from .gaussians import Moments
from .sampling import sample_paths
from .transitions import transitions, transposed

_MAX_PATHS = 10**10
_SPECTRUM_BATCH = 1 << 18  # matrix entries


@public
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
    drift: Floats
    diffusion: Floats
    covariance: Floats
    realizable: bool
    _remedy: str  # what to do if it is not realizable

    def __init__(
        self,
        variables: tuple[str, ...],
        drift: Array,
        diffusion: Array,
        covariance: Array,
        *,
        realizable: bool = True,
        remedy: str = "",
    ) -> None:
        self._set(variables=variables, drift=drift, diffusion=diffusion, covariance=covariance)
        self._set(realizable=realizable, _remedy=remedy)

    def moments(self, t: Numbers, start: Numbers) -> Moments:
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

    def autocorrelation(self, t: Numbers) -> Floats:
        """The stationary <y_i(s + t) y_j(s)>, with the shape of `t`, then (i, j).

        Lags may have either sign. It is not divided by the variance: at t = 0 it is `covariance`.
        """
        t = finite(t, "t")
        forward = self._transitions(np.abs(t))[0] @ self.covariance
        return np.where(t[..., None, None] < 0, transposed(forward), forward)

    def spectrum(self, angular_frequency: Numbers) -> Complexes:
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

    def simulate(self, t: Numbers, start: Numbers, paths: int = 1, rng: Seed = None) -> Floats:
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

    @lazy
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
        noise = "realizable" if self.realizable else "not realizable (indefinite diffusion)"
        variables, drift = names_text(self.variables), matrix_text(self.drift)
        return f"Dynamics(variables={variables}, drift={drift}, {noise})"
