"""The model: two Brownian oscillators joined by a spring."""

from __future__ import annotations

import math
from decimal import Context, Inexact
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

from slowfold._base import inputs
from slowfold._base.inputs import Array, Number
from slowfold._base.results import Immutable
from slowfold._pair.exact.atlas import Atlas
from slowfold._pair.exact.beads import Beads
from slowfold._pair.newton.fold import Fold, locate_fold
from slowfold._pair.newton.invariance import InvarianceSolution, solve_invariance
from slowfold._pair.scan.scanner import Scanner
from slowfold._pair.series.series import Series
from slowfold._quartic.discriminant import Discriminant
from slowfold._reduced.langevin import full_dynamics
from slowfold._reduced.noise import check_noise, with_noise
from slowfold._reduced.reduction import Reduction, reduction_couplings, stationary_covariance
from slowfold._reduced.selection import BRANCHES, STATE, Names, select
from slowfold._stochastic.dynamics import Dynamics

from . import critical, matrices
from .critical import CriticalPoint
from .exact import pointwise
from .newton.scanner import NewtonScanner


class Oscillators(Immutable):
    """Two beads in harmonic wells, with state (x1, v1, x2, v2).

    Each number is taken exactly: a float as its binary value, and a string ("0.3", "3/10"),
    int, Fraction, Decimal or mpf as its own.

    Args:
        omega: The wells' angular frequencies: a pair, or one number for both beads.
        gamma: The friction rates, likewise.
        beta: The inverse temperature.
        mass: The mass of each bead.

    The attributes of the same names hold floats, or Fractions where a float would not be exact.

    >>> pair = Oscillators(omega=(0.3, 0.4), gamma=(1.0, 1.2))
    >>> pair.critical_coupling()
    0.08768269182172472
    """

    omega: tuple[float | Fraction, float | Fraction]
    gamma: tuple[float | Fraction, float | Fraction]
    beta: float | Fraction
    mass: float | Fraction
    _beads: Beads

    def __init__(self, omega: Number, gamma: Number, beta: Number = 1, mass: Number = 1) -> None:
        omega, gamma = inputs.rates(omega, "omega"), inputs.rates(gamma, "gamma")
        beta = inputs.parameter(beta, "beta", inputs.THERMAL_DECADES)
        mass = inputs.parameter(mass, "mass", inputs.THERMAL_DECADES)
        self.__setstate__(
            {
                "omega": tuple(map(_plainest, omega)),
                "gamma": tuple(map(_plainest, gamma)),
                "beta": _plainest(beta),
                "mass": _plainest(mass),
                "_beads": Beads.of(omega, gamma, 1 / (beta * mass)),
            }
        )

    @cached_property
    def _atlas(self) -> Atlas:
        return Atlas(self._beads)

    @cached_property
    def _scanner(self) -> Scanner:
        return Scanner(self._atlas)

    @cached_property
    def _newton(self) -> NewtonScanner:
        return NewtonScanner(self._atlas)

    def matrix(self, k: Any) -> Array:
        """Q(k), of shape (..., 4, 4): the mean obeys z' = Q z."""
        return matrices.state_matrix(self._beads, inputs.couplings(k))

    def covariance(self, k: Any) -> Array:
        """The stationary covariance of the state, of shape (..., 4, 4)."""
        return matrices.covariance(self._beads, inputs.couplings(k), tuple(range(len(STATE))))

    def eigenvalues(
        self, k: Any, *, digits: int | None = None, workers: int = 1, out: Array | None = None
    ) -> Array:
        """The eigenvalues of Q(k), of shape (..., 4), with columns in the order of `BRANCHES`.

        Each is within 4 eps of its modulus, and a real one has imaginary part exactly 0.

        Args:
            k: Couplings, of any shape.
            digits: Take k exactly, and return mpmath numbers with this many correct digits.
            workers: Threads to use; -1 for all cores.
            out: A writable C-contiguous complex128 array to fill, in place of a new one.

        >>> Oscillators(omega=0.3, gamma=1).eigenvalues(0.06).real
        array([-0.1, -0.9, -0.3, -0.7])
        """
        plain = digits is None and out is None and type(workers) is int and workers == 1
        if plain and isinstance(k, float) and 0 <= k < math.inf:
            # Callers' own loops and root finders come one float at a time.
            found = self._scanner.eigenvalues_at(k)
            if found is not None:
                return found
        digits, workers = inputs.digit_count(digits), inputs.worker_count(workers)
        if digits is not None:
            if out is not None:
                raise ValueError("out cannot be combined with digits")
            return pointwise.eigenvalue_table(self._atlas, inputs.exact_couplings(k), digits)
        k = inputs.couplings(k)
        out = inputs.output(out, (*k.shape, len(BRANCHES)), k)
        self._scanner.eigenvalues(k, out, workers)
        return out

    def dynamics(self, k: Number) -> Dynamics:
        """The full Langevin system at one k."""
        return full_dynamics(self, k)

    def discriminant(self, k: Any) -> Discriminant:
        """The paper's Δ, P and D at each k, and the exact number and kind of the eigenvalues."""
        return self._scanner.discriminant(inputs.couplings(k))

    def critical_coupling(
        self, keep: Names | None = None, *, modes: Names | None = None, digits: int | None = None
    ) -> Any:
        """Where a reduction ends: 0 if at once, inf if never. Rounded down.

        Without `keep`, the first collision of any two branches at k > 0, or inf.
        """
        if keep is None and modes is not None:
            raise ValueError("modes needs keep as well")
        selection = None if keep is None else select(keep, modes)
        digits = inputs.digit_count(digits)
        return critical.rounded_down(self._atlas.end(selection), digits)

    def critical_points(self, digits: int | None = None) -> tuple[CriticalPoint, ...]:
        """Every collision at k > 0, in order of k, with one entry for each (k, eigenvalue)."""
        digits = inputs.digit_count(digits)
        return critical.critical_points(self._atlas, digits)

    def solve_invariance(
        self, k: Number, keep: Names, guess: Any, *, digits: int | None = None
    ) -> InvarianceSolution:
        """Newton's method on the invariance equations at one k, from a guess at the closure.

        It goes to whichever solution is near the guess. Check `converged` on the result.
        """
        return solve_invariance(self._beads, k, select(keep), guess, inputs.digit_count(digits))

    def locate_fold(self, keep: Names, *, digits: int | None = None) -> Fold:
        """The end of a reduction, found from the invariance equations alone.

        Raises:
            ValueError: If the reduction does not end at a fold.
        """
        return locate_fold(self._beads, select(keep), inputs.digit_count(digits))

    def reduce(
        self,
        k: Any,
        keep: Names,
        *,
        modes: Names | None = None,
        continuation: bool = False,
        method: str = "factor",
        noise: str = "covariance",
        digits: int | None = None,
        workers: int = 1,
    ) -> Reduction:
        """The Langevin model of the variables in `keep`, at each k.

        Args:
            k: Couplings, of any shape.
            keep: "x1,v1", "x2,v2", "x1,x2", "x1" or "x2", or the same as a tuple.
            modes: The branches to keep, one for each variable. By default a bead's own two, or
                each kept position's slow one.
            continuation: Return complex arrays, which go on past the end in place of NaN.
            method: "factor" factors the characteristic polynomial. "newton" solves the
                invariance equations instead: a slower, independent route to the same accuracy.
            noise: "covariance" keeps the full model's stationary covariance, as in the paper.
                For a position and its velocity that leaves no real noise, so "position" and
                "velocity" drive the velocity alone and keep the variance of the one they name.
            digits: Take k exactly, and return mpmath numbers with this many correct digits.
            workers: Threads to use; -1 for all cores.

        >>> reduced = Oscillators(omega=(0.3, 0.4), gamma=(1.0, 1.2)).reduce(0.05, "x1,v1")
        >>> print(f"{reduced.diffusion[0, 1]:.12f}", reduced.valid, reduced.realizable)
        -0.118161979468 True False
        """
        selection = select(keep, modes)
        newton = inputs.choice(method, "method", ("factor", "newton")) == "newton"
        digits, workers = inputs.digit_count(digits), inputs.worker_count(workers)
        request = pointwise.Request(selection, inputs.flag(continuation, "continuation"), digits)
        check_noise(noise, selection)
        exact_k, k = reduction_couplings(k, digits)
        if digits is None:
            table = (self._newton if newton else self._scanner).reduction(k, request, workers)
        else:
            solve = self._newton.solve if newton else pointwise.by_factoring
            table = pointwise.reduction_table(self._atlas, exact_k, request, solve)
        reduced = Reduction(
            k=k,
            keep=selection.keep,
            modes=selection.modes,
            **table.shaped(k.shape),
            _model=self,
            _digits=digits,
            _why_invalid=critical.why_invalid(self._atlas, selection),
            _make_covariance=partial(stationary_covariance, self, exact_k, selection.kept, digits),
            _make_eigenvalues=partial(_branches, self, exact_k, selection.branches, digits),
        )
        return with_noise(reduced, noise)

    def series(self, keep: Names, order: int, *, digits: int | None = None) -> Series:
        """The weak-coupling (Chapman-Enskog) expansion of the closure, up to k^order."""
        return Series(self, select(keep), order, inputs.digit_count(digits))

    def _parameters(self) -> tuple[Any, ...]:
        return self.omega, self.gamma, self.beta, self.mass

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), self._parameters()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Oscillators) and self._parameters() == other._parameters()

    def __hash__(self) -> int:
        return hash(self._parameters())

    def __repr__(self) -> str:
        omega, gamma = (", ".join(map(_typed, pair)) for pair in (self.omega, self.gamma))
        return (
            f"Oscillators(omega=({omega}), gamma=({gamma}), "
            f"beta={_typed(self.beta)}, mass={_typed(self.mass)})"
        )


def _branches(model: Oscillators, k: Array, columns: tuple[int, ...], digits: int | None) -> Array:
    return model.eigenvalues(k, digits=digits).take(columns, axis=-1)


def _plainest(value: Fraction) -> float | Fraction:
    return float(value) if float(value) == value else value


def _typed(value: float | Fraction) -> str:
    """Source text that gives the value back exactly."""
    if isinstance(value, float):
        return repr(value)
    context = Context(prec=inputs.PARAMETER_DIGITS)
    decimal = context.divide(value.numerator, value.denominator).normalize(context)
    return f"'{value}'" if context.flags[Inexact] else f"'{decimal:g}'"
