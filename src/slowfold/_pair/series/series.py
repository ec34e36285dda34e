"""The weak-coupling (Chapman-Enskog) series of a closure."""

from __future__ import annotations

import math
import sys
import warnings
from fractions import Fraction
from functools import partial
from typing import Any, Generic, Protocol

import mpmath
import numpy as np
from numpy.typing import NDArray

from slowfold._base import inputs
from slowfold._base.results import Immutable, lazy, public
from slowfold._base.types import Array, Entry, Numbers, Real
from slowfold._core.machine import in_ieee
from slowfold._exact.ball import bits_for
from slowfold._exact.rounding import rounded_down, to_number
from slowfold._pair.exact.atlas import Atlas
from slowfold._pair.exact.beads import Beads
from slowfold._pair.exact.names import BRANCHES, select
from slowfold._reduced.model import Model
from slowfold._reduced.reduction import Reduction
from slowfold._reduced.selection import Selection

from . import expansion, monodromy, truncated

MAX_ORDER = 5_000
MAX_ORDER_TIMES_DIGITS = 1_000_000
_DOUBLE_RANGE_BITS = 2_100


class _Pair(Model[Reduction], Protocol):
    """`Oscillators`, which imports this module."""

    omega: tuple[float | Fraction, float | Fraction]
    gamma: tuple[float | Fraction, float | Fraction]
    beta: float | Fraction
    mass: float | Fraction


@public
class Series(Immutable, Generic[Entry, Real]):
    """The closure as a power series in k, cut after k^order.

    Made by `Oscillators.series`; its constructor is not part of the API. Call it with couplings
    to get the `Reduction` of the truncated closure. Order 1 is the paper's weak-coupling regime.

    Attributes:
        keep: The kept variables.
        modes: The kept eigenvalue branches.
        order: The highest power of k, from 0 to 5,000.
        coefficients: `coefficients[j]` multiplies k^j and has the closure's shape. Each entry is
            right to its own last digit.
        radius: The radius of convergence: the distance to the nearest k, real or complex,
            where a kept branch meets an eliminated one.

    >>> from slowfold import Oscillators
    >>> series = Oscillators(omega=(0.3, 0.4), gamma=(1.0, 1.2)).series("x1,v1", 10)
    >>> print(f"{series.radius:.12f} {series(0.005).friction:.9f}")
    0.022213369346 0.999065855
    """

    keep: tuple[str, ...]
    modes: tuple[str, ...]
    order: int
    coefficients: NDArray[Entry]
    radius: Real
    _row_sums: Array | None
    _model: _Pair
    _digits: int | None

    def __init__(
        self, model: _Pair, atlas: Atlas, selection: Selection, order: int, digits: int | None
    ) -> None:
        order = inputs.integer(order, "order", 0, MAX_ORDER)
        if order * (digits or 0) > MAX_ORDER_TIMES_DIGITS:
            raise ValueError(f"order times digits must be at most {MAX_ORDER_TIMES_DIGITS:,}")
        beads, bits = atlas.beads, bits_for(digits)
        _require_expansion(beads, selection)
        first = atlas.stretches[0]
        # Of the branches that start from a root of both beads, bead 1's stays there.
        still = {min(group) for group in beads.sharing_branches}
        moving = tuple(first.slots[branch] for branch in selection.branches if branch not in still)
        radius = monodromy.radius(beads, first.kind.real_roots, moving, bits)
        # For both positions, the rows' sums cancel by up to k/ω².
        both_positions = selection.keep == ("x1", "x2")
        spare = both_positions * (int(4 / min(beads.omega_sq)).bit_length() + 8)
        expand = partial(expansion.coefficients, beads, selection, radius=radius, bits=bits + spare)
        radius = radius.shifted(2 * beads.scale)
        if digits is None:
            # Each order is about 1/radius times the last, so a hopeless request shows early.
            hopeless = _DOUBLE_RANGE_BITS // max(abs(radius.log_size() + 0.5) - 0.5, 0.1) + 2
            if order > hopeless:
                _as_doubles(expand(int(hopeless)))
        balls = expand(order)
        rounded = np.frompyfunc(lambda x: to_number(x, digits, False), 1, 1)
        coefficients = _as_doubles(balls) if digits is None else rounded(balls)
        row_sums = (
            rounded(balls.sum(axis=-1)).astype(coefficients.dtype) if both_positions else None
        )
        # Where the radius is the end of the reduction, it is rounded down as that is.
        end = rounded_down(atlas.end(selection), digits)
        self._set(
            keep=selection.keep,
            modes=selection.modes,
            order=order,
            coefficients=coefficients,
            radius=min(to_number(radius, digits, False), end),
            _row_sums=row_sums,
            _model=model,
            _digits=digits,
        )

    @in_ieee
    def __call__(self, k: Numbers) -> Reduction[Entry]:
        """The reduction whose closure is the truncated sum, at each k.

        It knows nothing of k_c, and is valid wherever it is finite. Its covariance is the full
        model's. A RuntimeWarning says if any k lies beyond `radius`.
        """
        selection = select(self.keep, self.modes)
        reduced = truncated.reduction(
            self._model, self._beads, selection, self.coefficients, self._row_sums, k, self._digits
        )
        radius: Any = self.radius
        if np.any(reduced.k > radius):
            warnings.warn(
                f"k = {_short(np.max(reduced.k))} is beyond the series' radius of convergence, "
                f"{_short(self.radius)}, where more terms make it worse; reduce() is exact",
                RuntimeWarning,
                stacklevel=2,
            )
        return reduced

    @lazy
    def _beads(self) -> Beads:
        model = self._model
        return Beads.from_parameters(model.omega, model.gamma, model.beta, model.mass)

    def __repr__(self) -> str:
        digits = "" if self._digits is None else f", digits={self._digits}"
        return f"Series(keep={self.keep}, order={self.order}, radius={_short(self.radius)}{digits})"


def _short(value: Any) -> str:
    return str(mpmath.nstr(value, 8)) if isinstance(value, mpmath.mpf) else f"{value:.8g}"


def _require_expansion(beads: Beads, selection: Selection) -> None:
    """The kept roots at k = 0 must be closed under conjugation, and apart from the others."""
    kept, keep = set(selection.branches), ",".join(selection.keep)
    for bead, overdamping in enumerate(beads.overdamping):
        if overdamping <= 0 and len(kept & {2 * bead, 2 * bead + 1}) == 1:
            state = "underdamped" if overdamping else "critically damped"
            raise ValueError(
                f"keep={keep!r} has no series in k, as bead {bead + 1} is {state}: it needs "
                f"gamma > 2 omega. Keep the bead's velocity with its position, or use reduce() "
                "with continuation=True"
            )
    for group in map(set, beads.sharing_branches):
        if group & kept and group - kept:
            ours, theirs = BRANCHES[min(group & kept)], BRANCHES[min(group - kept)]
            raise ValueError(
                f"keep={keep!r} has no weak-coupling series, as the kept {ours} and the eliminated "
                f"{theirs} coincide at k = 0 (the paper's P is 0). Use reduce(), which is exact "
                "at every k"
            )


def _as_doubles(balls: Array) -> Array:
    values = np.array([complex(x).real for x in balls.flat]).reshape(balls.shape)
    for order, (matrix, exact) in enumerate(zip(values, balls, strict=True)):
        largest = abs(matrix).max()
        if largest == math.inf or (largest < sys.float_info.min and any(x.re for x in exact.flat)):
            fault = "overflow" if largest > 1 else "underflow"
            raise ValueError(
                f"the series' coefficients {fault} doubles at order {order}: ask for order <= "
                f"{order - 1}, or pass digits= (such as digits=17), which has no such limit"
            )
    return values
