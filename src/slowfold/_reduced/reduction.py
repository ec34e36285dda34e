"""The result of a reduction."""

from __future__ import annotations

from dataclasses import fields, replace
from functools import partial
from typing import Any, Generic

import mpmath
import numpy as np
from numpy.typing import NDArray

from slowfold._base.results import Fields, Immutable, frozen, lazy, matrix_text, names_text, public
from slowfold._base.types import Array, Entry, Flags, Floats, Names, Noise, Numbers
from slowfold._core.machine import in_ieee
from slowfold._exact.arithmetic import arithmetic_for
from slowfold._exact.rounding import fill, rounded
from slowfold._stochastic.arguments import state, times
from slowfold._stochastic.dynamics import Dynamics
from slowfold._stochastic.sensitivity import check_sensitivity

from . import comparison, format_1, second_step, two_modes
from .model import Model
from .reasons import why_invalid
from .request import VELOCITY_NOISES, Request
from .selection import SLOWEST, Modes, Selection, oscillator
from .table import Coefficients

_exactly_negated = np.frompyfunc(lambda x: mpmath.fneg(x, exact=True), 1, 1)


@public
class Reduction(Immutable, Generic[Entry]):
    """A reduced Langevin model, dy = drift y dt + σ dW with σσᵀ = 2 diffusion, at each k.

    Made by a model's `reduce`; its constructor is not part of the API. Each array has the shape
    of `k`, then its own axes, and is read-only. One with no axes is a scalar.

    Attributes:
        model: The full model.
        k: The couplings.
        keep: The kept variables.
        modes: The kept eigenvalue branches, or "slowest".
        noise: The rule that set the diffusion.
        digits: As asked for; None for doubles.
        valid: Whether k is within the reduction's range, with a real and finite closure.
        realizable: Whether it is valid and a real noise σ exists.
        closure: The eliminated variables (rows, in state order) from the kept ones (columns).
        drift: The matrix M of the reduced mean, y' = M y.
        diffusion: Σ = -(M R + R Mᵀ)/2, where R is `covariance`.
    """

    model: Model[Reduction[Any]]
    k: Array
    keep: tuple[str, ...]
    modes: Modes
    noise: Noise
    digits: int | None
    valid: Flags
    realizable: Flags
    closure: NDArray[Entry]
    drift: NDArray[Entry]
    diffusion: NDArray[Entry]
    _exact_k: Any  # with `digits`, the Fractions that `k` rounds
    _truncated: bool  # whether the closure is a truncated series
    _known_reason: str  # for not being valid, where the model could not tell it

    def __init__(
        self,
        model: Model[Reduction[Any]],
        k: Array,
        request: Request,
        found: Coefficients,
        *,
        truncated: bool = False,
        reason: str = "",
    ) -> None:
        """`k` is from `reduction_couplings`."""
        digits = request.digits
        self._set(
            model=model,
            k=k if digits is None else fill(partial(rounded, digits=digits), k, ()),
            keep=request.selection.keep,
            modes=request.selection.modes,
            noise=request.noise,
            digits=digits,
            **{name: array for name, array in vars(found).items() if array is not None},
            _exact_k=None if digits is None else k,
            _truncated=truncated,
            _known_reason=reason,
        )

    @property
    def eliminated(self) -> tuple[str, ...]:
        """The variables that are not kept: the rows of `closure`."""
        return tuple(name for name in self.model.variables if name not in self.keep)

    @lazy
    def covariance(self) -> Array:
        """The stationary covariance of the kept variables."""
        return frozen(self.model.covariance(self._k, self.keep, digits=self.digits))

    @lazy
    @in_ieee
    def eigenvalues(self) -> Array:
        """The kept branches, complex, in the order of `modes`."""
        selection, size = self._selection, len(self.keep)
        every = self.model.eigenvalues(self._k, order=selection.order, digits=self.digits)
        kept = every.take(selection.branches, axis=-1)
        if self._truncated:  # its own, each in the place of the branch that it approximates
            arithmetic = arithmetic_for(self.digits)
            own = arithmetic.load(self.drift).reshape(-1, size, size)
            if size == 2:
                with np.errstate(all="ignore"):
                    guide = arithmetic.load(kept).reshape(-1, size)
                    own = two_modes.eigenvalues(own, guide, arithmetic)
            kept = arithmetic.store(own, True, True).reshape(kept.shape)
        return frozen(kept)

    @lazy
    def omega_sq(self) -> NDArray[Entry]:
        """Ω², the effective squared frequency of a position kept with its velocity."""
        return self._restoring("omega_sq", 0)

    @lazy
    def friction(self) -> NDArray[Entry]:
        """Γ, the effective friction of a position kept with its velocity."""
        return self._restoring("friction", 1)

    @property
    def reason(self) -> str | None:
        """Why it is not valid, in words; None if it is valid at every k."""
        if self.valid.all():
            return None
        invalid = self._k[~np.asarray(self.valid)]
        return self._known_reason or why_invalid(self.model, self._selection, invalid)

    @in_ieee
    def reduce(self, keep: Names, modes: Names | None = None) -> Reduction[Entry]:
        """A further reduction, to some of the kept variables and modes.

        By default the modes are the model's for `keep` if those were kept, or else the slowest
        that were. It is valid where both steps are.
        """
        selection = second_step.narrowed(self.model, self._selection, keep, modes)
        continuation = any(isinstance(x, complex | mpmath.mpc) for x in self.drift.flat[:1])
        continuation |= self.drift.dtype == complex
        request, first = Request(selection, continuation, self.digits, self.noise), _found(self)
        variances = None
        if self._truncated or self.noise in VELOCITY_NOISES:
            place = [self.keep.index(name) for name in selection.keep]
            variances = self.covariance[..., place, :][..., place]
        if self._truncated and variances is not None:
            self.model.default_modes(keep)  # which refuses what the model could not keep
            found = second_step.of_truncated(
                self._selection, first, self.eigenvalues, variances, request
            )
            reason = "the truncated model that it comes from has no real slow mode there"
            return Reduction(self.model, self._k, request, found, truncated=True, reason=reason)
        direct = self.model.reduce(
            self._k,
            selection.keep,
            modes=selection.modes,
            continuation=continuation,
            noise="covariance" if self.noise in VELOCITY_NOISES else self.noise,
            digits=self.digits,
        )
        found = second_step.within_first_step(first, variances, _found(direct), request)
        if self.noise == "projected":
            found = replace(found, covariance=direct.covariance)
        ended_first = (direct.valid & ~self.valid).any()
        reason = f"it comes from a model of {self.keep}, and {self.reason}" if ended_first else ""
        return Reduction(self.model, self._k, request, found, reason=reason)

    @in_ieee
    def lift(self, start: Numbers) -> Floats:
        """The full state at which the kept variables are `start`, and the closure holds.

        It has the shape of `k`, then (variables,). A `start` that is a full state stays as it is.
        """
        variables, selection = self.model.variables, self._selection
        given, full = (
            state(start, self.keep, variables),
            np.empty((*np.shape(self.k), len(variables))),
        )
        if len(given) == len(variables):
            full[...] = given
        else:
            full[..., selection.kept] = given
            full[..., selection.eliminated] = _doubles(self.closure) @ given
        return full

    @in_ieee
    def dynamics(self) -> Dynamics:
        """The reduced Langevin system. It needs one k, at which the reduction is valid."""
        if np.ndim(self.k):
            raise ValueError(
                f"this needs a reduction at one k, not at an array of shape {np.shape(self.k)}: "
                "reduce at each k in turn"
            )
        if not self.valid:
            raise ValueError(f"the reduction is not valid at k = {float(self.k)}: {self.reason}")
        eigenvalues, covariance = np.asarray(self.eigenvalues, complex), _doubles(self.covariance)
        if (eigenvalues.real > 0).any():
            raise ValueError(
                f"the reduced drift at k = {float(self.k)} grows, so it has no "
                "stationary law: use the exact reduction, from Oscillators.reduce"
            )
        check_sensitivity(eigenvalues, covariance)
        return Dynamics(
            self.keep,
            _doubles(self.drift),
            _doubles(self.diffusion),
            covariance,
            realizable=bool(self.realizable),
            remedy=comparison.remedy(self.keep),
        )

    @in_ieee
    def error(self, t: Numbers, start: Numbers) -> Floats:
        """The Wasserstein-2 distance from the full model's law of the kept variables, at times t.

        `start` is the kept variables, which the closure lifts to a full state, or a full state.
        """
        reduced, full = self.dynamics(), self.model.dynamics(self.k)
        return comparison.distance(full, reduced, times(t), self.lift(start))[()]

    @property
    def _k(self) -> Array:
        """The couplings to compute with."""
        return np.asarray(self.k if self.digits is None else self._exact_k)

    @lazy
    def _selection(self) -> Selection:
        if self.modes == SLOWEST:
            return Selection.slowest(self.model.variables, self.keep)
        return Selection.named(self.model.variables, self.keep, self.modes, self.model.branches)

    def _restoring(self, name: str, column: int) -> NDArray[Entry]:
        places = oscillator(self.keep)
        if not places:
            raise AttributeError(
                f"{name} needs keep to be a position and its velocity, not {self.keep}"
            )
        entry: Array = self.drift[..., places[1], places[column]]
        found: NDArray[Entry] = frozen(_exactly_negated(entry) if self.digits else -entry)
        return found

    def __repr__(self) -> str:
        head = f"Reduction(keep={names_text(self.keep)}, modes={names_text(self.modes)}"
        head += "" if self.noise == "covariance" else f", noise={self.noise!r}"
        valid, count = np.count_nonzero(self.valid), np.size(self.valid)
        reason = "" if valid == count else f": {self.reason}"
        if np.ndim(self.valid):
            return (
                f"{head}, k of shape {np.shape(self.k)}, realizable at "
                f"{np.count_nonzero(self.realizable)} and valid at {valid} of {count}{reason})"
            )
        k = mpmath.nstr(self.k, 17) if self.digits else repr(float(self.k))
        if not valid:
            return f"{head}, k={k}, not valid{reason})"
        noise = "realizable" if self.realizable else "not realizable (indefinite diffusion)"
        return f"{head}, k={k}, drift={matrix_text(_doubles(self.drift))}, valid, {noise})"

    @staticmethod
    def _from_format_1(old: Fields) -> Fields:
        return format_1.reduction_fields(old)


def _found(reduction: Reduction[Any]) -> Coefficients:
    """The arrays that are there already."""
    names = (field.name for field in fields(Coefficients) if field.default is not None)
    return Coefficients(*(np.asarray(getattr(reduction, name)) for name in names))


def _doubles(values: Array) -> Floats:
    """The real parts, of floats, complex numbers or mpmath's."""
    return np.array(np.asarray(values, complex).real)
