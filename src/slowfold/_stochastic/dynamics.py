"""A linear Langevin system of any dimension, solved exactly."""

from __future__ import annotations

from functools import partial
from typing import Literal

import numpy as np

from slowfold._base import inputs
from slowfold._base.memory import require_memory
from slowfold._base.results import Immutable, lazy, matrix_text, names_text, public
from slowfold._base.types import Array, Complexes, Floats, Names, Number, Numbers, Seed
from slowfold._core.machine import in_ieee

from . import arguments, sensitivity, spectra
from .balancing import Balanced, balanced
from .gaussians import Moments, Transition, diagonal, independence, is_semidefinite, transposed
from .projection import Memory, projected
from .resolvent import Resolvent
from .sampling import sample_paths
from .stability import decays
from .transitions import Transitions, within_range

_MAX_PATHS = 10**10
_SURELY_STEPPABLE = 1e-10  # an `independence`; no error then grows more than its inverse root


@public
class Dynamics(Immutable):
    """The system dy = drift y dt + σ dW with σσᵀ = 2 diffusion, in double precision.

    Made by `from_matrices`, or by the `dynamics` of a model or a reduction; its constructor is
    not part of the API. For a network with rigid modes y is the internal state, and any start loses
    its rigid part.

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
    _exact = False  # whether the matrices are the system itself, and not a model's, rounded
    _internal: Floats | None = None  # the projector that takes any rigid motion out of a state
    _rigid_decay = 0.0  # is added to the rigid modes' rates, so that round-off there dies out
    _delicate = False  # whether, though exact, it is not to be trusted to doubles

    def __init__(
        self,
        variables: tuple[str, ...],
        drift: Array,
        diffusion: Array,
        covariance: Array,
        *,
        eigenvalues: Array | None = None,
        internal: Array | None = None,
        realizable: bool = True,
        remedy: str = "",
        short_times: bool = False,
    ) -> None:
        """Given the exact `eigenvalues`, it refuses a drift whose rounding loses the behaviour.

        With `short_times` it refuses only the stationary state, and the times that are too late.
        """
        self._set(variables=variables, drift=drift, diffusion=diffusion, covariance=covariance)
        self._set(realizable=realizable, _remedy=remedy)
        if internal is not None and eigenvalues is not None:
            self._set(_internal=internal, _rigid_decay=2 * float(abs(eigenvalues).min()))
        if eigenvalues is None or not self.stationary:
            return
        if not (fault := sensitivity.suspect(eigenvalues, covariance)):
            return
        with np.errstate(all="ignore"):
            limit = sensitivity.limit(balanced(self._damped, diffusion, covariance), exact=False)
        if limit is None:
            fault = fault if internal is None else sensitivity.WEAK_FRICTION
            self._set(_fragility=f"{fault} {sensitivity.GROWTH}")
            if not short_times:
                raise ValueError(f"the dynamics are past double precision: {self._fragility}")

    @staticmethod
    @in_ieee
    def from_matrices(
        drift: Numbers, diffusion: Numbers, variables: Names | None = None
    ) -> Dynamics:
        """Any linear Langevin system, stable or not. Its entries, as doubles, are taken as exact.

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
            verdict, in_units = decays(drift), balanced(drift, diffusion)
        if verdict is None:
            verdict = sensitivity.limit(in_units, exact=False) is not None
        limit = sensitivity.limit(in_units, exact=True) if verdict else None
        system = Dynamics(
            names,
            drift,
            diffusion,
            limit.covariance if limit else np.full_like(drift, np.nan),
            realizable=bool(is_semidefinite(diffusion)),
            remedy="Pass a diffusion that is positive semidefinite.",
        )
        system._set(_exact=True, stationary=verdict)
        if limit:
            system._set(_delicate=limit.in_doubles > spectra.TOLERANCE)
        elif verdict:
            system._set(_fragility="its stationary covariance overflows, or is lost in round-off")
        return system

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
        mean, covariance = self._evolved(t, self._internal_part(start)[:, np.newaxis])
        return Moments(mean[..., 0], covariance)

    @in_ieee
    def transition(self, t: Numbers) -> Transition:
        """The exact step over times t >= 0: y -> `matrix` y + a Gaussian of this `covariance`.

        The matrix is exp(drift t). Both have the shape of `t`, then (variables, variables). They
        are what a Kalman filter, or the likelihood of a sampled trace, needs.

        >>> matrix, covariance = Dynamics.from_matrices([[0, 1], [0, 0]], [0, 1.5]).transition(2)
        >>> matrix.tolist(), covariance.tolist()
        ([[1.0, 2.0], [0.0, 1.0]], [[8.0, 6.0], [6.0, 6.0]])
        """
        start = np.eye(len(self.variables)) if self._internal is None else self._internal
        return Transition(*self._evolved(arguments.times(t), start))

    @in_ieee
    def autocorrelation(self, t: Numbers, *, variables: Names | None = None) -> Floats:
        """The stationary <y_i(s + t) y_j(s)>, with the shape of `t`, then (i, j).

        Lags may have either sign. It is not divided by the variance: at t = 0 it is `covariance`.
        `variables` picks the rows and columns, in its own order.
        """
        t, chosen = arguments.finite(t, "t"), self._chosen(variables)
        self._require_stationary("an autocorrelation")
        # Far from normal, the rounding of an exact system's covariance would be magnified.
        start = np.diag(1.0 * self.covariance.any(axis=0)) if self._exact else self.covariance
        forward, _ = self._transitions.at(
            np.abs(t), start[:, chosen], rows=chosen, noisy=False, lagged=self._exact
        )
        forward[t == 0] = self.covariance[np.ix_(chosen, chosen)]
        return np.where(t[..., None, None] < 0, transposed(forward), forward)

    @in_ieee
    def spectrum(
        self,
        angular_frequency: Numbers,
        *,
        dt: Number | None = None,
        variables: Names | None = None,
    ) -> Complexes:
        """The two-sided spectral density S(ω) = ∫ autocorrelation(t) exp(-iωt) dt.

        It is complex and Hermitian, with the shape of `angular_frequency`, then (i, j). Its
        integral over all ω, divided by 2π, is `covariance`. The one-sided power spectral density
        of variable i, per hertz, is 2 S(2πf)[i, i].real.

        Args:
            angular_frequency: ω, of either sign.
            dt: The time between samples. The integral is then a sum over them, so the density has
                the aliasing of a measured trace, and the period 2π/dt.
            variables: The rows and columns that are wanted, in order; by default all.
        """
        frequency = arguments.finite(angular_frequency, "angular_frequency")
        dt, chosen = None if dt is None else arguments.interval(dt), self._chosen(variables)
        self._require_stationary("a spectrum")
        source = self._source if dt is None else spectra.sampled(self._transitions, dt)
        density = spectra.density(source, frequency.reshape(-1), chosen, self._delicate)
        return density.reshape(frequency.shape + density.shape[1:])

    @in_ieee
    def memory(self, t: Numbers, keep: Names) -> Memory:
        """The exact equation of the variables `keep`, for which a reduction stands in.

        Their autocorrelation obeys C'(t) = Ω C(t) - ∫ K(t - s) C(s) ds, over 0 < s < t. `instant`
        is Ω, and `kernel` is K at the times t >= 0, with the shape of `t` and then of Ω.

        >>> bead = Dynamics.from_matrices([[0, 1], [-4, -1]], [0, 1], "x,v")
        >>> print(f"{bead.memory(1, 'x').kernel[0, 0]:.6f}")  # 4 exp(-t)
        1.471518
        """
        t, kept = arguments.times(t), arguments.positions(keep, "keep", self.variables)
        self._require_stationary("a memory kernel")
        return projected(self._balanced, self.covariance, kept, t)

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
            # Weak friction hides how the law is reached, but not the law.
            if not self._fragility.startswith(sensitivity.WEAK_FRICTION):
                self._require_stationary('start="stationary"')
            law, start = self.covariance, np.zeros(len(self.variables))
        starts, rng = arguments.states(start, self.variables, count), arguments.generator(rng)
        if not (self._settles and independence(self.covariance) > _SURELY_STEPPABLE):
            self._transitions.require_steppable(t.max(initial=0), self._settles)
        step = partial(self._evolved, start=np.eye(len(self.variables)))
        samples = sample_paths(step, t, self._internal_part(starts), rng, law)
        return samples if self._settles else within_range(samples)

    def _evolved(self, t: Array, start: Array) -> tuple[Array, Array]:
        """exp(drift t) `start`, and the covariance grown from a point."""
        moved, covariance = self._transitions.at(t, start)
        if self.realizable and (variances := diagonal(covariance)).min(initial=0) < 0:
            lost = variances.min(axis=-1) < -variances.max(axis=-1) / sensitivity.MAX_SENSITIVITY
            if lost.any():
                raise ValueError(
                    f"t is too late for this system: by t = {t[lost].min():.3g} a variance is "
                    "negative, as the diffusion is semidefinite only to round-off"
                )
            covariance[(variances < 0)[..., None] | (variances < 0)[..., None, :]] = 0
        return moved, covariance

    def _internal_part(self, states: Array) -> Array:
        return states if self._internal is None else np.asarray(states @ self._internal.T)

    @property
    def _damped(self) -> Array:
        """A drift that moves the internal state as `drift` does."""
        if self._internal is None:
            return self.drift
        rigid = np.eye(len(self.drift)) - self._internal
        return np.asarray(self.drift - self._rigid_decay * rigid)

    def _chosen(self, variables: Names | None) -> Array:
        if variables is None:
            return np.arange(len(self.variables), dtype=np.intc)
        return arguments.positions(variables, "variables", self.variables)

    def _require_stationary(self, purpose: str) -> None:
        remedy = "Use moments, or a given start"
        if not self._exact and self._internal is None:
            remedy += "; or if a Network is free to move as a whole, give it rigid="
        elif not self._exact:
            remedy += "; or with little or no friction, count each rigid motion twice"
        if not self.stationary:
            raise ValueError(
                f"{purpose} needs a stationary state, and this system has none: one of its modes "
                f"does not decay, but diffuses, rings or grows. {remedy}"
            )
        if self._fragility:
            raise ValueError(f"{purpose} is past double precision: {self._fragility}. {remedy}")

    @property
    def _settles(self) -> bool:
        """Whether it is stationary even with its drift rounded."""
        return self.stationary and not self._fragility

    @lazy
    def _balanced(self) -> Balanced:
        return balanced(self._damped, self.diffusion, self.covariance if self._settles else None)

    @lazy
    def _transitions(self) -> Transitions:
        return Transitions(self._balanced, self._exact, may_leak=not self.stationary)

    @lazy
    def _source(self) -> spectra.Source:
        return spectra.Source(Resolvent(*self._balanced), self._balanced, None)

    @in_ieee
    def __repr__(self) -> str:
        noise = "realizable" if self.realizable else "not realizable (indefinite diffusion)"
        noise += "" if self.stationary else ", with no stationary state"
        variables, drift = names_text(self.variables), matrix_text(self.drift)
        return f"Dynamics(variables={variables}, drift={drift}, {noise})"
