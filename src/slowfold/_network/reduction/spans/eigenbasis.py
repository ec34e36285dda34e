"""The state matrix on a span, in the basis of its eigenvectors at the centre."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from slowfold._base.types import Array

from .failures import TooDelicate
from .series import Series

_WORST_CONDITION = 2.0**24


class Eigenbasis(NamedTuple):
    """`state` is inverse Q vectors."""

    vectors: Series
    inverse: Series
    state: Series

    @staticmethod
    def of(state: Series, velocities: Array, first: Callable[[Array], Array]) -> Eigenbasis:
        """`first` marks, among eigenvalues, those whose vectors are to come first."""
        rate = abs(np.linalg.eigvals(state.centre)).max() if velocities.any() else 1
        units = np.where(velocities, np.ldexp(1.0, np.frexp(rate)[1]), 1)[:, None]
        matrix = state.centre / units * units.T
        values, columns = np.linalg.eig(matrix)
        columns = columns[:, np.argsort(~first(values), kind="stable")]
        if not np.linalg.cond(columns) < _WORST_CONDITION:
            columns = _triangular_basis(matrix, first)
        vectors = Series.of(units * columns)
        inverse = _inverse(vectors, np.linalg.inv(columns) / units.T)
        return Eigenbasis(vectors, inverse, inverse @ (state @ vectors))


def _inverse(matrix: Series, guess: Array) -> Series:
    """Of a constant matrix, by Newton's method: each step squares the residual."""
    inverse = Series.of(guess)
    residual = Series.identity(len(guess)).plus(inverse * -1, matrix)
    for _ in range(2):
        inverse, residual = inverse.plus(residual, inverse), residual @ residual
    shares = residual.norm.sum(axis=1)
    if not shares.max() < 0.25:
        raise TooDelicate
    return inverse.within(inverse.error + 2 * np.outer(shares, inverse.norm.max(axis=0)))


def _triangular_basis(matrix: Array, first: Callable[[Array], Array]) -> Array:
    """Schur's basis, for a matrix that has too few eigenvectors."""
    from scipy.linalg import lapack, schur

    triangle, basis = schur(matrix, output="complex")
    *_, basis, _, _, _, _, status = lapack.ztrsen(first(triangle.diagonal()), triangle, basis, "N")
    if status:
        raise TooDelicate
    return np.asarray(basis)
