"""Linear systems and definiteness, with proof."""

from __future__ import annotations

import numpy as np

from slowfold._base.types import Array
from slowfold._network.system.inverse import proven_inverse

from . import balls
from .errors import Singular
from .long import Long, place_below

EPS = 2.0**-52
SLACK_BITS = 20  # a refinement stops this far short of its precision, which saves a step


def step_limit(bits: int) -> range:
    """A refinement that converges at all gains four bits a step."""
    return range(bits // 4)


def solve(matrix: Long, right: Long, bits: int) -> Long:
    """X with A X = B, by iterative refinement."""
    inverse = proven_inverse(matrix.rounded)
    if inverse is not None:
        reach = abs(inverse).sum(axis=1).max()
        shrinkage = abs(np.eye(len(inverse)) - inverse @ matrix.rounded).sum(axis=1).max()
        shrinkage += len(inverse) * reach * (matrix.radius + EPS * matrix.size)
    if inverse is None or not shrinkage < 1 / 8:
        return (balls.inverse(matrix, bits) @ right).trimmed(bits)
    centre, residual = matrix.centre, right
    solution = step = Long.near(inverse @ right.rounded)
    for _ in step_limit(bits):
        residual = (residual - centre @ step).cut(place_below(solution.size / reach, bits))
        if reach * residual.size <= 2.0 ** (SLACK_BITS - bits) * solution.size:
            break
        step = Long.near(inverse @ residual.rounded)
        solution += step
    unknown = matrix.radius * abs(solution.rounded).sum(axis=0).max()
    return solution.widened(2 * reach * (residual.size + residual.radius + unknown)).trimmed(bits)


def inverted(matrix: Long, bits: int) -> Long:
    inverse = solve(matrix, Long.near(np.eye(len(matrix.rounded))), bits)
    if not inverse.radius < inverse.size:
        raise Singular("a matrix is too nearly singular")
    return inverse


def is_surely_definite(symmetric: Array) -> bool:
    """True only if every matrix within a few eps of this one, entry by entry, is positive definite.

    Cholesky's method, where it runs to the end, has an error of at most n² eps on a unit diagonal.
    """
    order, diagonal = len(symmetric), symmetric.diagonal()
    if not (diagonal > 0).all():
        return False
    scale = diagonal**-0.5
    with np.errstate(all="ignore"):
        shifted = symmetric * scale * scale[:, None] - (order + 4) ** 2 * EPS * np.eye(order)
    try:
        return bool(np.isfinite(np.linalg.cholesky(shifted)).all())
    except np.linalg.LinAlgError:
        return False


def least_sign(symmetric: Long) -> int:
    """The sign of the least eigenvalue, or 0 if that is lost in the radius."""
    if not symmetric.size:
        return 0
    # In a basis of eigenvectors, rounding to doubles keeps the digits of the small eigenvalues.
    basis = Long.near(np.linalg.eigh(symmetric.rounded)[1])
    turned = basis.T @ symmetric @ basis
    doubt = len(turned.rounded) * (turned.radius + 2.0**-110 * turned.size)
    margin = 2 * doubt * np.eye(len(turned.rounded))
    if is_surely_definite(turned.rounded - margin):
        return 1
    return 0 if is_surely_definite(turned.rounded + margin) else -1
