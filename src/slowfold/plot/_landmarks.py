"""The couplings at which something happens to a model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from slowfold import Model, Reduction

from ._arguments import Array

_FEW_VARIABLES = 16  # with more, the exceptional points take seconds: ask only if none is real
_SHARP = 0.2  # |Im k / Re k| of an exceptional point beside which the branches bend sharply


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


def landmarks(model: Model[Reduction]) -> Landmarks:
    collisions, points = np.empty(0), np.empty(0, complex)
    if not is_large(model):
        collisions = np.unique([point.k for point in model.critical_points()])
        if not collisions.size or len(model.variables) <= _FEW_VARIABLES:
            points = model.exceptional_points()
    off_axis = points[points.imag > 0]
    bends = np.sort(off_axis.real[off_axis.imag < _SHARP * off_axis.real])
    # A point near the negative axis only bends the branches gently.
    sizes = np.union1d(collisions, abs(off_axis[off_axis.imag > -off_axis.real]))
    if not sizes.size:
        sizes = abs(points[:1]) if points.size else _balances(model)
    return Landmarks(collisions, bends, sizes)


def rates(model: Model[Reduction], matrix: Array) -> Array:
    """The rates that the stiffness and the friction in a state matrix stand for."""
    if "v1" not in model.variables:
        return np.array([np.linalg.norm(matrix, np.inf)])
    stiffness, friction = (np.linalg.norm(matrix[1::2, first::2], np.inf) for first in (0, 1))
    return np.array([np.sqrt(stiffness), friction / 2])


def _balances(model: Model[Reduction]) -> Array:
    """The couplings at which the part of Q that k adds is as fast as a part of Q(0)."""
    at_rest, found = model.matrix(0.0), []
    for rate in rates(model, at_rest):
        low, high = bounds = -70.0, 70.0  # decades
        while high - low > 0.05:
            middle = (low + high) / 2
            reached = rates(model, model.matrix(10**middle) - at_rest).max() >= rate
            low, high = (low, middle) if reached else (middle, high)
        if low not in bounds and high not in bounds:
            found.append(10**high)
    if not found:
        return np.array([1.0])
    # The fastest modes feel the coupling first, and the slowest later, the more beads there are.
    return np.unique([*found, min(found) * len(model.variables)])
