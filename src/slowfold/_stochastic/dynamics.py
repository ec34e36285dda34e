"""A linear Langevin system of any dimension, solved exactly."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal

import numpy as np

from slowfold._base import inputs
from slowfold._base.memory import require_memory
from slowfold._base.results import Immutable, lazy, matrix_text, names_text, public
from slowfold._base.types import Array, Complexes, Floats, Names, Numbers, Seed
from slowfold._core.machine import in_ieee

from . import arguments, sensitivity
from .balancing import Balanced, balanced
from .gaussians import Moments, is_semidefinite
from .sampling import sample_paths
from .spectra import spectral_density
from .transitions import Ladder, transposed

_MAX_PATHS = 10**10


@public
class Dynamics(Immutable):
    """The system dy = drift y dt + σ dW with σσᵀ = 2 diffusion, in double precision.

    Made by `from_matrices`, or by the `dynamics` of a model or a reduction; its constructor is
    not part of the API.

    Attributes:
        variables: The names of the components of y.
        drift: The matrix of the mean, y' = drift y.
        diffusion: Half the noise's covariance per unit time.
        covariance: The stationary covariance; NaN if there is no stationary state.
        realizable: Whether a real σ exists. Without one the system has moments, but no paths.
    """

    variables: tuple[str, ...]
    drift: Floats
    diffusion: Floats
    covariance: Floats
    realizable: bool
    _remedy: str  # what to do if it is not realizable
    _fragility = ""  # why round-off hides its stationary state, if it does

    def __init__(
        self,
        variables: tuple[str, ...],
        drift: Array,
        diffusion: Array,
        covariance: Array,
        *,
        eigenvalues: Array | None = None,
        realizable: bool = True,
        remedy: str = "",
        short_times: bool = False,
    ) -> None:
        """Given the exact `eigenvalues`, it refuses a drift whose rounding loses the behaviour.

        With `short_times` it refuses only the stationary state, and the times that are too late.
        """
        self._set(variables=variables, drift=drift, diffusion=diffusion, covariance=covariance)
        self._set(realizable=realizable, _remedy=remedy)
        if eigenvalues is None or not self.stationary:
            return
        if fault := sensitivity.suspect(eigenvalues, covariance):
            with np.errstate(all="ignore"):
                limit = sensitivity.stationary_covariance(
                    *balanced(drift, diffusion, covariance)[1:]
                )
            if limit is None:
                self._set(_fragility=f"{fault} {sensitivity.GROWTH}")
                if not short_times:
                    raise ValueError(f"the dynamics are past double precision: {self._fragility}")

    @staticmethod
    @in_ieee
    def from_matrices(
        drift: Numbers, diffusion: Numbers, variables: Names | None = None
    ) -> Dynamics:
        """Any linear Langevin system, stable or not.

        Args:
            drift: A square matrix, of order up to 1,000.
            diffusion: A symmetric matrix, its diagonal, or one number for the whole diagonal.
            variables: Their names; by default x1, x2, …

        >>> print(f"{Dynamics.from_matrices([[-2]], 1).covariance[0, 0]:.12f}")
        0.500000000000
        """
        drift, diffusion = arguments.matrices(drift, diffusion)
        names = arguments.names(variables, len(drift))
        with np.errstate(all="ignore"):
            units, *in_units = balanced(drift, diffusion)
            limit = sensitivity.stationary_covariance(*in_units)
        covariance = (
            np.full_like(drift, np.nan) if limit is None else limit * np.outer(units, units)
        )
        return Dynamics(
            names,
            drift,
            diffusion,
            covariance,
            realizable=bool(is_semidefinite(diffusion)),
            remedy="Pass a diffusion that is positive semidefinite.",
        )

    @lazy
    def stationary(self) -> bool:
        """Whether every mode decays, so that there is a stationary state."""
        return bool(np.isfinite(self.covariance).all())

    @in_ieee
    def moments(self, t: Numbers, start: Numbers) -> Moments:
        """The exact mean and covariance at times t >= 0, from the state `start` at time 0.

        They have the shape of `t`, then (variables,) and (variables, variables). If the system is
        not realizable, the covariance is indefinite at early times, and is returned as it is.

        >>> bead = Oscillators(omega=0.3, gamma=1).reduce(0, "x1").dynamics()
        >>> mean, covariance = bead.moments(10, start=1)
        >>> print(f"{mean[0]:.6f} {covariance[0, 0]:.6f}")
        0.367879 9.607386
        """
        t, start = arguments.times(t), arguments.state(start, self.variables)
        propagator, covariance = self._transitions(t)(t)
        return Moments(propagator @ start, covariance)

    @in_ieee
    def autocorrelation(self, t: Numbers) -> Floats:
        """The stationary <y_i(s + t) y_j(s)>, with the shape of `t`, then (i, j).

        Lags may have either sign. It is not divided by the variance: at t = 0 it is `covariance`.
        """
        self._require_stationary("an autocorrelation")
        t = arguments.finite(t, "t")
        lags = np.abs(t)
        forward = self._transitions(lags)(lags)[0] @ self.covariance
        return np.where(t[..., None, None] < 0, transposed(forward), forward)

    @in_ieee
    def spectrum(self, angular_frequency: Numbers) -> Complexes:
        """The two-sided spectral density S(ω) = ∫ autocorrelation(t) exp(-iωt) dt.

        It is complex and Hermitian, with the shape of `angular_frequency`, then (i, j). Its
        integral over all ω, divided by 2π, is `covariance`. The one-sided power spectral density
        of variable i, per hertz, is 2 S(2πf)[i, i].real.
        """
        self._require_stationary("a spectrum")
        frequency = arguments.finite(angular_frequency, "angular_frequency")
        units, drift, diffusion = self._balanced
        density = spectral_density(drift, diffusion, units, frequency.reshape(-1))
        return density.reshape(frequency.shape + drift.shape)

    @in_ieee
    def simulate(
        self, t: Numbers, start: Numbers | Literal["stationary"], paths: int = 1, rng: Seed = None
    ) -> Floats:
        """Sample paths, of shape (paths, len(t), variables), with no step-size error.

        Args:
            t: Times >= 0, in increasing order. They need not be evenly spaced, and may repeat.
            start: The state at time 0, an array (paths, variables) with one for each path, or
                "stationary" to draw each from the stationary law.
            paths: How many independent paths to draw.
            rng: A seed or a `numpy.random.Generator`. By default, fresh entropy.
        """
        if not self.realizable:
            raise ValueError(
                "this model cannot be simulated: its diffusion matrix is indefinite, or comes "
                f"from one that is, so no real noise produces it. {self._remedy}"
            )
        t, count = arguments.ordered_times(t), inputs.integer(paths, "paths", 1, _MAX_PATHS)
        require_memory(8 * count * (len(t) + 1) * len(self.variables), "paths times len(t)")
        law = None
        if arguments.is_stationary(start):
            self._require_stationary('start="stationary"')
            law, start = self.covariance, np.zeros(len(self.variables))
        starts, rng = arguments.states(start, self.variables, count), arguments.generator(rng)
        samples = sample_paths(self._transitions(t), t, starts, rng, law)
        return samples if self._settles else _within_range(samples)

    def _require_stationary(self, purpose: str) -> None:
        if not self.stationary:
            raise ValueError(
                f"{purpose} needs a stationary state, and this system has none: one of its modes "
                "does not decay, but diffuses, rings or grows. Use moments, or a given start"
            )
        if self._fragility:
            raise ValueError(
                f"{purpose} is past double precision: {self._fragility}. Use moments, or a "
                "given start"
            )

    @property
    def _settles(self) -> bool:
        """Whether it is stationary even with its drift rounded."""
        return self.stationary and not self._fragility

    @lazy
    def _balanced(self) -> Balanced:
        return balanced(self.drift, self.diffusion, self.covariance if self._settles else None)

    def _transitions(self, times: Array) -> Callable[[Array], tuple[Array, Array]]:
        """Gives exp(drift t), and the covariance grown from a point, for t up to any of `times`."""
        (units, drift, diffusion), longest = self._balanced, float(times.max(initial=0))
        with np.errstate(all="ignore"):
            if not self._settles and longest > (last := sensitivity.horizon(drift, longest)):
                raise ValueError(
                    f"t must be at most {last:.3g} for this system, which does not settle by then: "
                    f"later it would overflow, or {sensitivity.GROWTH}"
                )
            ladder = Ladder(drift, diffusion, longest)

        def at(t: Array) -> tuple[Array, Array]:
            require_memory(2 * t.size * drift.nbytes, "t")
            with np.errstate(all="ignore"):
                propagator, covariance = ladder.at(t.reshape(-1))
                propagator *= units[:, None] / units
                covariance *= np.outer(units, units)
            shape = t.shape + drift.shape
            propagator, covariance = map(_within_range, (propagator, covariance))
            return propagator.reshape(shape), covariance.reshape(shape)

        return at

    @in_ieee
    def __repr__(self) -> str:
        noise = "realizable" if self.realizable else "not realizable (indefinite diffusion)"
        noise += "" if self.stationary else ", with no stationary state"
        variables, drift = names_text(self.variables), matrix_text(self.drift)
        return f"Dynamics(variables={variables}, drift={drift}, {noise})"


def _within_range(values: Array) -> Array:
    if not np.isfinite(values).all():
        raise ValueError("t is too late for this system, which by then has grown past 1e308")
    return values
