"""The inverse of the matrix that leads the equation: the mass, or without one the friction."""

from __future__ import annotations

import numpy as np

from slowfold._base.types import Array

from .exact_matrix import ExactMatrix
from .wide import Bounded, Wide, product_error

_EPS = 2.0**-52
_WORST_RESIDUAL = 2.0**-7
_NEWTON_STEPS = 4  # each squares the residual


def rough_inverse(matrix: ExactMatrix, name: str, exactly: bool) -> Array:
    """The inverse in doubles, once it is proven to exist.

    Where rounding hides the answer, `exactly` decides in rationals; otherwise that is an error.
    """
    if not (matrix.hi.any(axis=0).all() and matrix.hi.any(axis=1).all()):
        raise ValueError(f"{name} must be invertible, but it is singular")
    if matrix.is_diagonal:
        return np.diag(1 / matrix.hi.diagonal())
    inverse = proven_inverse(matrix.hi)
    if inverse is not None:
        return inverse
    if not exactly:
        raise ValueError(
            f"{name} must be invertible, but it is singular, or too nearly so for a network "
            "this large"
        )
    try:
        return ExactMatrix.of_rational(matrix.rational().inv()).hi
    except (ZeroDivisionError, OverflowError):
        raise ValueError(f"{name} must be invertible, but it is singular") from None


def proven_inverse(matrix: Array) -> Array | None:
    """An inverse in doubles whose residual proves that the true one exists, or None."""
    rows = np.ldexp(1.0, -np.frexp(abs(matrix).max(axis=1, keepdims=True))[1])
    columns = np.ldexp(1.0, -np.frexp(abs(matrix * rows).max(axis=0, keepdims=True))[1])
    scaled = matrix * rows * columns
    with np.errstate(all="ignore"):
        try:
            inverse = np.linalg.inv(scaled)
        except np.linalg.LinAlgError:
            return None
        residual = abs(np.eye(len(matrix)) - scaled @ inverse)
        residual += (len(matrix) + 1) * _EPS * abs(scaled) @ abs(inverse)
        proven = residual.sum(axis=1).max() < _WORST_RESIDUAL
        return columns.T * inverse * rows.T if proven else None


def refined_inverse(matrix: ExactMatrix, rough: Array) -> Bounded:
    """The inverse in double-double, by Newton's iteration."""
    inverse, moduli = Wide.of(rough), abs(matrix.hi)
    for _ in range(1 if matrix.is_diagonal else _NEWTON_STEPS):
        residual = -(matrix.wide @ inverse - np.eye(len(rough))).hi
        inverse += inverse.hi @ residual
    residual = abs((matrix.wide @ inverse - np.eye(len(rough))).hi)
    residual += product_error(moduli) @ abs(inverse.hi)
    return Bounded(inverse, 2 * abs(inverse.hi) @ residual)
