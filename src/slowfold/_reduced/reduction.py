"""The result of a reduction."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import mpmath
import numpy as np

from slowfold._base import inputs
from slowfold._base.inputs import Array
from slowfold._base.results import Immutable, frozen
from slowfold._pair import matrices
from slowfold._pair.critical import INFINITE_CLOSURE
from slowfold._pair.exact import pointwise
from slowfold._stochastic.dynamics import Dynamics

from .langevin import reduced_dynamics, reduction_error
from .second_step import reduce_further
from .selection import Names, is_position_and_velocity

if TYPE_CHECKING:
    from slowfold._pair.oscillators import Oscillators

_exactly_negated = np.frompyfunc(lambda x: mpmath.fneg(x, exact=True), 1, 1)


class Reduction(Immutable):
    """A reduced Langevin model, dy = drift y dt + σ dW with σσᵀ = 2 diffusion, at each k.

    Made by `Oscillators.reduce`; its constructor is not part of the API. Each field has the
    shape of `k`, then its own axes. Arrays are read-only.

    Attributes:
        k: The couplings.
        keep: The kept variables.
        modes: The kept eigenvalue branches.
        noise: The rule that set the diffusion.
        valid: Whether k is within the reduction's range, with a real and finite closure.
        realizable: Whether it is valid and a real noise σ exists.
        closure: The eliminated variables (rows, in state order) from the kept ones (columns).
        drift: The matrix M of the reduced mean, y' = M y.
        diffusion: Σ = -(M R + R Mᵀ)/2, where R is `covariance`.
    """

    k: Any
    keep: tuple[str, ...]
    modes: tuple[str, ...]
    noise: str = "covariance"
    valid: Any
    realizable: Any
    closure: Array
    drift: Array
    diffusion: Array
    _model: Oscillators
    _digits: int | None
    _why_invalid: str
    _truncated = False  # whether the closure is a truncated series
    _make_covariance: Callable[[], Array]
    _make_eigenvalues: Callable[[], Array]

    def __init__(self, **fields: Any) -> None:
        self.__setstate__(fields)

    @cached_property
    def covariance(self) -> Array:
        """The stationary covariance of the kept variables."""
        return frozen(self._make_covariance())  # type: ignore[no-any-return]

    @cached_property
    def eigenvalues(self) -> Array:
        """The kept branches, complex, in the order of `modes`."""
        return frozen(self._make_eigenvalues())  # type: ignore[no-any-return]

    @cached_property
    def omega_sq(self) -> Any:
        """Ω², the effective squared frequency of a position kept with its velocity."""
        return self._restoring("omega_sq", 0)

    @cached_property
    def friction(self) -> Any:
        """Γ, the effective friction of a position kept with its velocity."""
        return self._restoring("friction", 1)

    def reduce(self, keep: Names) -> Reduction:
        """A further reduction to one position, computed from this model's own coefficients."""
        return Reduction(**reduce_further(self, keep))

    def _restoring(self, name: str, column: int) -> Any:
        if not is_position_and_velocity(self.keep):
            raise AttributeError(
                f"{name} needs keep to be a position and its velocity, not {self.keep}"
            )
        entry = self.drift[..., 1, column]
        return frozen(_exactly_negated(entry) if entry.dtype == object else -entry)

    def dynamics(self) -> Dynamics:
        """The reduced Langevin system. It needs one k, at which the reduction is valid."""
        return reduced_dynamics(self)

    def error(self, t: Any, start: Any) -> Any:
        """The Wasserstein-2 distance from the full model's law of the kept variables, at times t.

        `start` is the kept variables, which the closure lifts to a full state, or a full state.
        """
        return reduction_error(self, t, start)

    def _reason(self) -> str:
        only_at_zero = not np.asarray(self.k)[~self.valid].any()
        if only_at_zero and self._model.critical_coupling(self.keep, modes=self.modes) > 0:
            return f"at k = 0 {INFINITE_CLOSURE}"
        return self._why_invalid

    def __repr__(self) -> str:
        head = f"Reduction(keep={self.keep}, modes={self.modes}"
        head += "" if self.noise == "covariance" else f", noise={self.noise!r}"
        valid, count = np.count_nonzero(self.valid), np.size(self.valid)
        reason = "" if valid == count else f": {self._reason()}"
        if np.ndim(self.valid):
            return (
                f"{head}, k of shape {np.shape(self.k)}, realizable at "
                f"{np.count_nonzero(self.realizable)} and valid at {valid} of {count}{reason})"
            )
        k = mpmath.nstr(self.k, 17) if self._digits else repr(float(self.k))
        if not valid:
            return f"{head}, k={k}, not valid{reason})"
        rows = (", ".join(f"{complex(x).real:.8g}" for x in row) for row in self.drift)
        noise = "realizable" if self.realizable else "not realizable (indefinite diffusion)"
        return f"{head}, k={k}, drift=[[{'], ['.join(rows)}]], valid, {noise})"


def reduction_couplings(k: Any, digits: int | None) -> tuple[Array, Array]:
    """A private copy of k to compute with, and the same as a Reduction shows it."""
    if digits is None:
        copy = np.array(inputs.couplings(k), float, order="C")
        return copy, copy
    exact = inputs.exact_couplings(k)
    return exact, pointwise.fill(partial(pointwise.rounded, digits=digits), exact, ())


def stationary_covariance(
    model: Oscillators, k: Array, variables: tuple[int, ...], digits: int | None
) -> Array:
    if digits is None:
        return matrices.covariance(model._beads, k, variables)
    return pointwise.covariance_table(model._atlas, k, variables, digits)
