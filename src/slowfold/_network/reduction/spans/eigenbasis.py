"""The state matrix on a span, in the basis of its eigenvectors at the centre."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from slowfold._base.types import Array

from .equations import guess, quotient, riccati
from .failures import BadCentre, TooDelicate
from .series import Series

_WORST_CONDITION = 2.0**24
# Twins differ by less than the first share of their size. Below the second, doubles lose them.
_NEAR, _SAME = 2.0**-9, 2.0**-45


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
        is_first = first(values)
        columns = columns[:, np.argsort(~is_first, kind="stable")]
        if not np.linalg.cond(columns) < _WORST_CONDITION:
            columns = _triangular_basis(matrix, first)
        vectors = Series.of(units * columns)
        inverse = _inverse(vectors, np.linalg.inv(columns) / units.T)
        basis = Eigenbasis(vectors, inverse, inverse @ (state @ vectors))
        groups = _twin_groups(basis.state, int(is_first.sum()))
        return basis._following(groups) if len(groups) > 1 else basis

    def _following(self, groups: list[Array]) -> Eigenbasis:
        """A basis that moves with the subspace of each group, and so keeps the groups apart."""
        size = self.state.shape[0]
        turn = Series.identity(size)
        for own in groups:
            rest = np.delete(np.arange(size), own)
            turn.terms[np.ix_(rest, own)] = guess(*riccati(self.state, own, rest)).terms
        back = quotient(Series.identity(size), turn)
        return Eigenbasis(self.vectors @ turn, back @ self.inverse, back @ (self.state @ turn))


def _twin_groups(state: Series, count: int) -> list[Array]:
    """Sets of twins, some among the first `count` and some not, and then all the others.

    Twins, as near symmetry makes them, move side by side much further than they are apart. In a
    fixed basis, a span could be no wider than the square root of their distance.
    """
    diagonal = state.doubles.diagonal().T
    differences = abs(diagonal[:, None] - diagonal)
    gaps, itself = differences[:, :, 0], np.eye(len(diagonal), dtype=bool)
    sizes = abs(diagonal[:, 0])
    couplings = np.where(itself, 0, state.variation + state.variation.T)
    is_steady = differences[:, :, 1:].sum(axis=2) + couplings < gaps + _SAME * sizes
    twins = is_steady & (gaps < np.minimum(couplings.max(axis=1), _NEAR * sizes))
    if not twins[:count, count:].any():
        return []
    if (twins & (gaps < _SAME * sizes))[:count, count:].any():
        raise TooDelicate
    leaders = np.linalg.matrix_power(twins | twins.T | itself, len(twins)).argmax(axis=1)
    is_mixed = np.isin(leaders, leaders[:count]) & np.isin(leaders, leaders[count:])
    labels = np.where(is_mixed, leaders, -1)
    return [np.flatnonzero(labels == label) for label in sorted(set(labels.tolist()))]


def _inverse(matrix: Series, rough: Array) -> Series:
    """Of a constant matrix, by Newton's method: each step squares the residual."""
    inverse = Series.of(rough)
    residual = Series.identity(len(rough)).plus(inverse * -1, matrix)
    for _ in range(2):
        inverse, residual = inverse.plus(residual, inverse), residual @ residual
    shares = residual.norm.sum(axis=1)
    if not shares.max() < 0.25:
        raise BadCentre
    return inverse.within(inverse.error + 2 * np.outer(shares, inverse.norm.max(axis=0)))


def _triangular_basis(matrix: Array, first: Callable[[Array], Array]) -> Array:
    """Schur's basis, for a matrix that has too few eigenvectors."""
    from scipy.linalg import lapack, schur

    triangle, basis = schur(matrix, output="complex")
    *_, basis, _, _, _, _, status = lapack.ztrsen(first(triangle.diagonal()), triangle, basis, "N")
    if status:
        raise BadCentre
    return np.asarray(basis)
