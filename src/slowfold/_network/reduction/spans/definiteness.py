"""Where on a span a real symmetric matrix is positive semidefinite."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from slowfold._base.types import Array

from .equations import is_dominant, off_diagonal, quotient
from .failures import TooDelicate, TooWide
from .series import Series

_SINGULAR = 2.0**-40  # of the largest eigenvalue: worth asking whether one is exactly zero


def where_semidefinite(
    matrix: Series, t: float, rank_at_t: Callable[[], int | None]
) -> bool | Series:
    """Everywhere, nowhere, or where a single series is positive and not where it is negative.

    The exact rank at a generic t bounds it on the whole span. None there means indefinite.
    """
    scales = _scales(matrix)
    values, vectors = np.linalg.eigh(scales * matrix.centre * scales.T)
    turned = matrix.seen_through(Series.of((scales * vectors).T[np.argsort(-abs(values))]))
    centres, spreads = turned.centre.diagonal(), 1.001 * turned.variation.diagonal()
    if (centres + spreads < 0).any():
        return False

    def is_definite(size: int) -> bool:
        return is_dominant((centres - spreads)[:size], off_diagonal(turned)[:size, :size])

    rank = len(centres)
    if is_definite(rank):
        return True
    sizes = abs(np.linalg.eigvalsh(turned.at(t)))
    if sizes.min() <= _SINGULAR * sizes.max() and (exact := rank_at_t()) is not None:
        rank = exact
        if is_definite(rank):
            return True
    if (turned.norm <= 4 * turned.error + 2.0**-98 * sizes.max()).diagonal()[:rank].any():
        raise TooDelicate
    if not is_definite(rank - 1):
        raise TooWide
    return _last_pivot(turned[:rank, :rank])


def _last_pivot(matrix: Series) -> Series:
    if matrix.shape == (1, 1):
        return matrix
    weights = quotient(matrix[-1:, :-1], matrix[:-1, :-1])
    return matrix[-1:, -1:].plus(weights * -1, matrix[:-1, -1:])


def _scales(matrix: Series) -> Array:
    """A column of factors that bring the diagonal near 1, or a row that has none."""
    sizes, noise = matrix.norm, matrix.error
    known = sizes.diagonal() > 4 * noise.diagonal()
    roots = np.sqrt(np.where(known, sizes.diagonal(), np.inf))
    borrowed = (sizes / roots).max(axis=1)
    roots = np.where(known, roots, np.where(borrowed > 0, borrowed, np.sqrt(sizes.max())))
    return np.asarray(np.ldexp(1.0, -np.frexp(roots)[1])[:, None])
