"""The result of a reduction."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Generic

import mpmath
import numpy as np
from numpy.typing import NDArray

from slowfold._base.memory import allocate
from slowfold._base.ranking import without_rigid
from slowfold._base.results import Fields, Immutable, frozen, lazy, matrix_text, names_text, public
from slowfold._base.types import Array, Entry, Flags, Floats, Modes, Names, Noise, Numbers, Order
from slowfold._core.machine import in_ieee
from slowfold._exact.arithmetic import arithmetic_for
from slowfold._exact.rounding import fill, rounded
from slowfold._stochastic.arguments import state, times
from slowfold._stochastic.dynamics import Dynamics

from . import comparison, export, format_1, second_step, two_modes
from .model import Model
from .reasons import why_invalid, why_unrealizable
from .request import VELOCITY_NOISES, Request
from .selection import Selection, oscillator, parse_variables
from .table import Coefficients

if TYPE_CHECKING:
    import pandas
    import xarray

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
        modes: The kept eigenvalue branches, or "slowest" or "lowest".
        noise: The rule that set the diffusion.
        digits: As asked for; None for doubles.
        valid: Whether k is within the reduction's range, with a real and finite closure.
        realizable: Whether it is valid and a real noise σ exists.
        closure: The eliminated variables (rows, in state order) from the kept ones (columns).
        drift: The matrix A of the reduced mean, y' = A y.
        diffusion: Σ = -(A R + R Aᵀ)/2, where R is `covariance`.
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
        every = without_rigid(every, self.model.rigid) if selection.ranking else every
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
    @in_ieee
    def reason(self) -> str | None:
        """Why it is not valid, in words; None if it is valid at every k."""
        if self.valid.all():
            return None
        invalid = self._k[~np.asarray(self.valid)]
        return self._known_reason or why_invalid(self.model, self._selection, invalid)

    @in_ieee
    def reduce(self, keep: Names, modes: Names | None = None) -> Reduction[Entry]:
        """A further reduction, to some of the kept variables and modes.

        By default the modes are the model's for `keep` if those were kept, or else those of
        the kept that are slowest at k = 0. It is valid where both steps are.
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
                "take one, as in reduction[0]"
            )
        if not self.valid:
            raise ValueError(f"the reduction is not valid at k = {float(self.k)}: {self.reason}")
        eigenvalues, covariance = np.asarray(self.eigenvalues, complex), _doubles(self.covariance)
        if self._truncated and (eigenvalues.real > 0).any():
            raise ValueError(
                f"the reduced drift at k = {float(self.k)} grows, so it has no "
                "stationary law: use the exact reduction, from Oscillators.reduce"
            )
        if np.isnan(_doubles(self.diffusion)).any():
            cause, remedy = self._why_unrealizable()
            raise ValueError(
                f"there is no {self.noise} noise at k = {float(self.k)}: {cause}. {remedy}"
            )
        system = partial(
            Dynamics,
            self.keep,
            _doubles(self.drift),
            _doubles(self.diffusion),
            covariance,
            eigenvalues=eigenvalues,
            realizable=bool(self.realizable),
            remedy="" if self.realizable else self._why_unrealizable()[1],
        )
        try:
            return system()
        except ValueError:
            self.model.dynamics(self._k[()])  # which refuses too, unless it allows short times
            return system(short_times=True)

    @in_ieee
    def error(self, t: Numbers, start: Numbers, variables: Names | None = None) -> Floats:
        """The Wasserstein-2 distance from the full model's law of the kept variables, at times t.

        It has the shape of `k`, then that of `t`. In an array of k, it is NaN where not valid.

        Args:
            t: Times >= 0.
            start: The kept variables, which the closure lifts to a full state, or a full state.
            variables: Those of the kept variables to measure; by default all, whatever their units.
        """
        names = (
            self.keep if variables is None else parse_variables(variables, "variables", self.keep)
        )
        t, lifted, shape = times(t), self.lift(start), np.shape(self.k)
        error = allocate(shape + t.shape, float, "t")
        error[...] = np.nan
        for index in np.ndindex(shape):
            if self.valid[index] or not shape:
                one = self[index]
                reduced, full = one.dynamics(), self.model.dynamics(one.k)
                remedy = "" if reduced.realizable else self._why_unrealizable(index)[1]
                # The reduced model too must start without the rigid part.
                first = full.moments(0, lifted[index]).mean if self.model.rigid else lifted[index]
                error[index] = comparison.distance(full, reduced, t, first, names, remedy)
        return error[()]

    def __getitem__(self, index: Any) -> Reduction[Entry]:
        """The reduction at `k[index]`."""
        index = index if isinstance(index, tuple) else (index,)
        k = np.asarray(self._k[index], self._k.dtype)

        def chosen(array: Array) -> Array:
            own_axes = (slice(None),) * (np.ndim(array) - np.ndim(self.k))
            return np.asarray(np.asarray(array)[*index, *own_axes])

        known = {x.name: vars(self).get(x.name) for x in fields(Coefficients)}
        found = Coefficients(**{name: chosen(x) for name, x in known.items() if x is not None})
        request = Request(self._selection, digits=self.digits, noise=self.noise)
        reason = self._known_reason
        return Reduction(self.model, k, request, found, truncated=self._truncated, reason=reason)

    def __iter__(self) -> Iterator[Reduction[Entry]]:
        if not np.ndim(self.k):
            raise TypeError("a reduction at one k cannot be iterated over")
        return (self[index] for index in range(len(self.k)))

    def columns(self, order: Order | None = None) -> dict[str, Array]:
        """The table that `slowfold scan` writes, with a row for each k, in C order.

        `order` is that of the full model's eigenvalues; by default by branch, if `modes` are named.
        """
        order = order or self._selection.order
        eigenvalues = self.model.eigenvalues(self._k.ravel(), order=order, digits=self.digits)
        names = (
            self.model.branches if order == "branch" else export.ranks(order, eigenvalues.shape[-1])
        )
        return export.columns(self._labelled(), dict(zip(names, eigenvalues.T, strict=True)))

    def to_dataframe(self) -> pandas.DataFrame:
        """`columns()` as a pandas DataFrame."""
        return export.optional("pandas", "to_dataframe").DataFrame(self.columns())

    def to_xarray(self) -> xarray.Dataset:
        """Every field in an xarray Dataset, on the axes k, row, column, eliminated and mode."""
        modes = (
            export.ranks(self.modes, len(self.keep)) if isinstance(self.modes, str) else self.modes
        )
        return export.dataset(self._labelled(), self.eigenvalues, modes, self.noise)

    def _labelled(self) -> export.Labelled:
        names = export.FLAGS + export.MATRICES + export.OSCILLATOR * bool(oscillator(self.keep))
        arrays = {name: np.asarray(getattr(self, name)) for name in names}
        return export.Labelled(np.asarray(self.k), self.keep, self.eliminated, arrays)

    @property
    def _k(self) -> Array:
        """The couplings to compute with."""
        return np.asarray(self.k if self.digits is None else self._exact_k)

    @lazy
    def _selection(self) -> Selection:
        if isinstance(self.modes, str):
            return Selection.ranked(self.model.variables, self.keep, self.modes)
        return Selection.named(self.model.variables, self.keep, self.modes, self.model.branches)

    def _why_unrealizable(self, index: tuple[int, ...] = ()) -> tuple[str, str]:
        k, diffusion = np.asarray(self.k, float)[index], _doubles(self.diffusion[index])
        return why_unrealizable(self.model, float(k), self.keep, self.noise, diffusion)

    def _restoring(self, name: str, column: int) -> NDArray[Entry]:
        places = oscillator(self.keep)
        if not places:
            raise AttributeError(
                f"{name} needs keep to be a position and its velocity, not {self.keep}"
            )
        entry: Array = self.drift[..., places[1], places[column]]
        found: NDArray[Entry] = frozen(_exactly_negated(entry) if self.digits else -entry)
        return found

    @in_ieee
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
        noise = (
            "realizable" if self.realizable else f"not realizable ({self._why_unrealizable()[0]})"
        )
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
    with np.errstate(invalid="ignore"):  # mpmath 1.3 makes its NaN by dividing inf by inf
        return np.array(np.asarray(values, complex).real)
