"""Whether a real symmetric matrix is positive semidefinite throughout a span, or nowhere in it."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from slowfold._base.types import Array

from .equations import is_dominant, off_diagonal
from .failures import TooDelicate, TooWide
from .series import Series

_SINGULAR = 2.0**-40  # of the largest eigenvalue: worth asking whether one is exactly zero


def is_semidefinite(matrix: Series, t: float, rank_at_t: Callable[[], int | None]) -> bool:
    """The exact rank at a generic t bounds it on the whole span. None there means indefinite."""
    scales = _scales(matrix)
    vectors = np.linalg.eigh(scales * matrix.centre * scales.T)[1][:, ::-1]
    turned = matrix.seen_through(Series.of((scales * vectors).T))
    centres, spreads = turned.centre.diagonal(), 1.001 * turned.variation.diagonal()
    if (centres + spreads < 0).any():
        return False

    def is_definite(size: int) -> bool:
        return is_dominant((centres - spreads)[:size], off_diagonal(turned)[:size, :size])

    if is_definite(len(centres)):
        return True
    sizes = abs(np.linalg.eigvalsh(turned.at(t)))
    if sizes.min() <= _SINGULAR * sizes.max():
        rank = rank_at_t()
        if rank is not None and is_definite(rank):
            return True
        centres = centres[:rank]
    floor = turned.error.diagonal()[: len(centres)] + 2.0**-100 * sizes.max()
    raise TooDelicate if (abs(centres) <= 4 * floor).any() else TooWide


def _scales(matrix: Series) -> Array:
    """A column of factors that bring the diagonal near 1, or a row that has none."""
    sizes, noise = matrix.norm, matrix.error
    known = sizes.diagonal() > 4 * noise.diagonal()
    roots = np.sqrt(np.where(known, sizes.diagonal(), np.inf))
    borrowed = (sizes / roots).max(axis=1)
    roots = np.where(known, roots, np.where(borrowed > 0, borrowed, np.sqrt(sizes.max())))
    return np.asarray(np.ldexp(1.0, -np.frexp(roots)[1])[:, None])
