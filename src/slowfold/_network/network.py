"""The model: any linear system of beads."""

from __future__ import annotations

import math
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, Self, TypeAlias, overload

import mpmath
import numpy as np

from slowfold._base import inputs
from slowfold._base.results import Immutable, lazy, public
from slowfold._base.types import Array, Complexes, Floats, Names, Numbers, Objects, Order
from slowfold._core.machine import in_ieee
from slowfold._exact.ball import bits_for
from slowfold._exact.decimals import Algebraic, decimal_bracket
from slowfold._exact.rounding import rounded_down, to_number
from slowfold._reduced.critical_point import CriticalPoint
from slowfold._reduced.model import Model
from slowfold._reduced.selection import SLOWEST, Selection, is_slowest, parse_variables

from .description import argument_text, arguments_of
from .system import MAX_EXACT_VARIABLES, System

if TYPE_CHECKING:  # these import FLINT, which a large network may never need
    from scipy.sparse import sparray, spmatrix

    from .exact.atlas import Atlas

Matrix: TypeAlias = "Numbers | sparray | spmatrix"
Polynomial: TypeAlias = "Matrix | Mapping[int, Matrix]"


class _TooLarge(ValueError, AttributeError):
    """Also an AttributeError, so that `hasattr` and `isinstance` can look at `branches`."""


@public
class Network(Immutable):
    """Beads that obey M x'' + C(k) x' + K(k) x = ξ, with ⟨ξ(t) ξ(s)ᵀ⟩ = 2 B δ(t - s).

    Each value is a number (for every bead), a vector (a diagonal), a matrix or a SciPy sparse
    matrix. Its entries are taken exactly, and nothing need be symmetric or stable.

    Args:
        stiffness: K(0); or K by powers of k, as a dict whose keys are 0, 1 or 2.
        friction: C, likewise.
        coupling: The part of K that k multiplies, such as a graph's Laplacian.
        mass: M, which is invertible; or 0, for overdamped beads without velocities.
        beta: The inverse temperature: B is the symmetric part of C over it. With diagonal
            friction each bead may have its own.
        bath: A constant B, outright.

    >>> net = Network(["0.09", "0.16"], [1, "1.2"], coupling=[[1, -1], [-1, 1]])
    >>> net.critical_coupling()
    0.08768269182172472
    """

    _system: System

    @in_ieee
    def __init__(
        self,
        stiffness: Polynomial,
        friction: Polynomial,
        *,
        coupling: Matrix | None = None,
        mass: Matrix = 1,
        beta: Numbers = 1,
        bath: Matrix | None = None,
    ) -> None:
        self._set(_system=System.of(stiffness, friction, coupling, mass, beta, bath))

    @classmethod
    @in_ieee
    def chain(
        cls,
        n: int,
        stiffness: Polynomial,
        friction: Polynomial,
        *,
        ends: Literal["free", "fixed", "ring"] = "free",
        mass: Matrix = 1,
        beta: Numbers = 1,
    ) -> Self:
        """n beads in a row, joined by springs of stiffness k.

        Its `ends` are free, fixed to walls by two more such springs, or joined in a ring.

        >>> Network.chain(3, 0, 1, mass=0).eigenvalues(1).real
        array([ 0., -1., -3.])
        """
        chain = cls.__new__(cls)
        chain._set(_system=System.chain(n, stiffness, friction, ends, mass, beta))
        return chain

    @lazy
    def _atlas(self) -> Atlas:
        from .exact.atlas import Atlas

        return Atlas(self._system)

    def _require_small(self, what: str, instead: str) -> None:
        if not self._system.is_small:
            raise _TooLarge(
                f"{what} for up to {MAX_EXACT_VARIABLES} variables, and this network has "
                f"{self._system.size:,}: {instead}"
            )

    def _exact(self, what: str) -> Atlas:
        self._require_small(
            what, 'eigenvalues(k, order="slowest") works, and so does modes="slowest"'
        )
        return self._atlas

    @property
    def variables(self) -> tuple[str, ...]:
        """The state: x1, v1, x2, v2, …; or without mass x1, x2, …"""
        return self._system.variables

    @property
    def branches(self) -> tuple[str, ...]:
        """The eigenvalues' names: slow1, fast1, … if each has its bead at k = 0; else mode1, …"""
        return self._exact("branches are named").branches

    @in_ieee
    def matrix(self, k: Numbers) -> Floats:
        """Q(k), of shape (..., n, n): the mean obeys z' = Q z."""
        return self._system.matrix(inputs.couplings(k))

    @in_ieee
    def diffusion(self, k: Numbers) -> Floats:
        """D(k), of shape (..., n, n): the state obeys dz = Q z dt + σ dW with σσᵀ = 2 D."""
        return self._system.diffusion(inputs.couplings(k))

    @overload
    def eigenvalues(
        self,
        k: Numbers,
        *,
        order: Order = "branch",
        digits: None = None,
        workers: int = 1,
        out: Complexes | None = None,
    ) -> Complexes: ...
    @overload
    def eigenvalues(
        self, k: Numbers, *, order: Order = "branch", digits: int, workers: int = 1
    ) -> Objects: ...
    @overload
    def eigenvalues(
        self, k: Numbers, *, order: Order = "branch", digits: int | None = None, workers: int = 1
    ) -> Array: ...
    @in_ieee
    def eigenvalues(
        self,
        k: Numbers,
        *,
        order: Order = "branch",
        digits: int | None = None,
        workers: int = 1,
        out: Complexes | None = None,
    ) -> Array:
        """The eigenvalues of Q(k), of shape (..., n).

        Each is within 4 eps of its modulus; a real one is exactly real, and 0 is exactly 0.

        Args:
            k: Couplings, of any shape.
            order: "branch" gives the columns of `branches`, each continued along k - i0.
                "slowest" sorts at each k: by decreasing real part, then increasing |Im|, then
                Im > 0 first.
            digits: Take k exactly, and return mpmath numbers with this many correct digits.
            workers: Threads to use; -1 for all cores.
            out: A writable C-contiguous complex128 array to fill, in place of a new one.
        """
        if inputs.choice(order, "order", ("branch", SLOWEST)) == "branch":
            self._require_small('order="branch" works', 'use order="slowest"')
        digits, workers = inputs.digit_count(digits), inputs.worker_count(workers)
        from .exact import values

        if digits is not None:
            self._require_small("digits works", "leave it out")
            if out is not None:
                raise ValueError("out cannot be combined with digits")
            return values.eigenvalue_table(self._atlas, inputs.exact_couplings(k), order, digits)
        k = inputs.couplings(k)
        out = inputs.output(out, (*k.shape, self._system.size), k)
        for index, x in np.ndenumerate(k):
            found = values.eigenvalues_at(self._atlas, Fraction(float(x)), order, bits_for(None))
            out[index] = [complex(z) for z in found]
        return out

    def default_modes(self, keep: Names) -> tuple[str, ...]:
        """The branches that `reduce` keeps unless told otherwise."""
        kept = parse_variables(keep, "keep", self.variables, proper=True)
        atlas = self._exact("branches are named")
        columns = atlas.default_modes([self.variables.index(name) for name in kept])
        return tuple(atlas.branches[column] for column in columns)

    def _select(self, keep: Names, modes: Names | None) -> Selection:
        kept = parse_variables(keep, "keep", self.variables, proper=True)
        if is_slowest(modes):
            return Selection.slowest(self.variables, kept)
        self._require_small("named modes work", 'use modes="slowest"')
        modes = self.default_modes(kept) if modes is None else modes
        selection = Selection.named(self.variables, kept, modes, self.branches)
        self._atlas.require_whole(selection.branches)
        return selection

    def _end(self, selection: Selection) -> Algebraic | float:
        return math.inf if selection.order == SLOWEST else self._atlas.end(selection.branches)

    @overload
    def critical_coupling(
        self, keep: Names | None = None, *, modes: Names | None = None, digits: None = None
    ) -> float: ...
    @overload
    def critical_coupling(
        self, keep: Names | None = None, *, modes: Names | None = None, digits: int
    ) -> mpmath.mpf: ...
    @in_ieee
    def critical_coupling(
        self, keep: Names | None = None, *, modes: Names | None = None, digits: int | None = None
    ) -> float | mpmath.mpf:
        """Where a reduction ends: 0 if at once, inf if never. Rounded down.

        Without `keep`, the first critical point that is not a crossing, or inf.
        """
        if keep is None and modes is not None:
            raise ValueError("modes needs keep as well")
        digits = inputs.digit_count(digits)
        if keep is None:
            return rounded_down(self._exact("critical points are found").first_collision(), digits)
        return rounded_down(self._end(self._select(keep, modes)), digits)

    @overload
    def critical_points(self, digits: None = None) -> tuple[CriticalPoint[float, complex], ...]: ...
    @overload
    def critical_points(self, digits: int) -> tuple[CriticalPoint[mpmath.mpf, mpmath.mpc], ...]: ...
    @in_ieee
    def critical_points(self, digits: int | None = None) -> tuple[CriticalPoint, ...]:
        """Every collision at k > 0, in order of k, with one entry for each (k, eigenvalue)."""
        from .exact.values import critical_points

        digits = inputs.digit_count(digits)
        return critical_points(self._exact("critical points are found"), digits)

    @in_ieee
    def critical_decimals(self, digits: int = 16) -> tuple[tuple[Decimal, Decimal], ...]:
        """For each of `critical_points()`, the decimals of `digits` digits either side of its k."""
        digits = inputs.integer(digits, "digits", 1, inputs.MAX_DIGITS)
        meetings = self._exact("critical points are found").meetings
        return tuple(decimal_bracket(meeting.k, digits) for meeting in meetings)

    @overload
    def exceptional_points(self, digits: None = None) -> Complexes: ...
    @overload
    def exceptional_points(self, digits: int) -> Objects: ...
    @in_ieee
    def exceptional_points(self, digits: int | None = None) -> Array:
        """Each k but 0, real or complex, where distinct branches meet: by modulus, Im > 0 first."""
        digits = inputs.digit_count(digits)
        points = self._exact("exceptional points are found").exceptional_points(bits_for(digits))
        return np.array([to_number(k, digits, True) for k in points], object if digits else complex)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), **arguments_of(self._system)), ()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Network) and _identity(self._system) == _identity(other._system)

    def __hash__(self) -> int:
        return hash(_identity(self._system))

    def __repr__(self) -> str:
        arguments = arguments_of(self._system).items()
        return f"Network({', '.join(f'{name}={argument_text(x)}' for name, x in arguments)})"


def _identity(system: System) -> tuple[object, ...]:
    return (
        system.mass,
        system.friction,
        system.stiffness,
        system.temperatures or system.bath[0].source,
    )


Model.register(Network)
