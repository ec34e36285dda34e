"""The couplings at which something happens to a model, and the range of k that shows them."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ._base.types import Array
from ._pair.oscillators import Oscillators
from ._reduced.model import Model
from ._reduced.reduction import Reduction

FEW_VARIABLES = 16  # with more, the exceptional points take seconds, or minutes
_NEARLY_REAL = 0.05  # Im k / Re k
_MARGIN = 1.5
_ROUND_NUMBERS = (1, 1.5, 2, 3, 4, 5, 6, 8, 10, 15)


@dataclass(frozen=True)
class Landmarks:
    """Sorted couplings > 0.

    Attributes:
        collisions: Those of the critical points.
        bends: Those beside an exceptional point that is nearly real.
        sizes: The scales on which the spectrum changes, collisions included. Never empty.
    """

    collisions: Array
    bends: Array
    sizes: Array


def is_large(model: Model[Reduction]) -> bool:
    """Whether it is past the size for named branches and critical points."""
    return not hasattr(model, "branches")


def default_ranking(model: Model[Reduction]) -> str | None:
    """The modes that are kept if none are named; None if the variables choose their own."""
    return "slowest" if is_large(model) or model.rigid else None


def nearly_real(points: Array) -> Array:
    """The exceptional points beside which branches turn sharply, one of each conjugate two."""
    return np.sort(points[(points.imag > 0) & (points.imag <= _NEARLY_REAL * points.real)])


def landmarks(model: Model[Reduction]) -> Landmarks:
    collisions = _collisions(model)
    is_needed = not collisions.size or len(model.variables) <= FEW_VARIABLES
    points = _exceptional_points(model) if is_needed else np.empty(0, complex)
    # A point near the negative axis only bends the branches gently.
    sizes = np.union1d(collisions, abs(points[points.imag > np.maximum(-points.real, 0)]))
    sizes = sizes if sizes.size else np.array(_stand_ins(model))
    return Landmarks(collisions, nearly_real(points).real, sizes)


def default_range(model: Model[Reduction], log: bool) -> tuple[Fraction, Fraction]:
    """To a round number well past the last landmark; from 0, or two decades before the first."""
    marks = _collisions(model).tolist() or _stand_ins(model)
    first, last = (min(max(k, 1e-300), 1e300) for k in (marks[0], _MARGIN * marks[-1]))
    ends = (Fraction(f"{digits}e{math.floor(math.log10(last))}") for digits in _ROUND_NUMBERS)
    start = Fraction(10) ** (math.floor(math.log10(first)) - 2) if log else Fraction(0)
    return start, next(k for k in ends if float(k) >= last)


def _collisions(model: Model[Reduction]) -> Array:
    return np.unique([] if is_large(model) else [point.k for point in model.critical_points()])


def _exceptional_points(model: Model[Reduction]) -> Array:
    return np.empty(0, complex) if is_large(model) else model.exceptional_points()


def _stand_ins(model: Model[Reduction]) -> list[float]:
    """For the critical points of a model that has none: the first of these kinds that it has."""
    points = _exceptional_points(model)
    if (bends := nearly_real(points)).size:
        return list(bends.real)
    if isinstance(model, Oscillators):
        return [float(max(model.omega)) ** 2]
    return list(abs(points) if points.size else _balances(model))


def _rates(model: Model[Reduction], matrix: Array) -> Array:
    """The rates that the stiffness and the friction in a state matrix stand for."""
    names = set(model.variables)
    is_velocity = np.array([name[0] == "v" for name in model.variables])
    is_overdamped = np.array([f"v{name[1:]}" not in names for name in model.variables])

    def size(rows: Array, columns: Array) -> float:
        return float(abs(matrix[rows][:, columns]).sum(axis=1).max())

    found = [size(is_overdamped, ~is_velocity)] if is_overdamped.any() else []
    if is_velocity.any():
        found += [size(is_velocity, ~is_velocity) ** 0.5, size(is_velocity, is_velocity) / 2]
    return np.array(found)


def _balances(model: Model[Reduction]) -> Array:
    """The couplings at which the part of Q that k adds is as fast as a part of Q(0)."""
    at_rest, found = model.matrix(0.0), []
    for rate in _rates(model, at_rest):
        low, high = bounds = -70.0, 70.0  # decades
        while high - low > 0.05:
            middle = (low + high) / 2
            reached = _rates(model, model.matrix(10**middle) - at_rest).max() >= rate
            low, high = (low, middle) if reached else (middle, high)
        if low not in bounds and high not in bounds:
            found.append(10**high)
    if not found:
        return np.array([1.0])
    # The fastest modes feel the coupling first, and the slowest later, the more beads there are.
    return np.unique([*found, min(found) * len(model.variables)])


def unstable_ranges(model: Model[Reduction], low: float, high: float) -> list[tuple[float, float]]:
    """What lies between the stable ones."""
    ends = [low, *(k for stretch in model.stable_ranges((low, high)) for k in stretch), high]
    # At k = 0 a free structure may be all rigid, and a proof may then stop just short of it.
    least = 2.0**-32 * min(high, 1) if model.rigid else 0
    return [(a, b) for a, b in zip(ends[::2], ends[1::2], strict=True) if max(a, least) < b]
