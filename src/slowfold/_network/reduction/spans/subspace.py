"""The kept modes on a span: their invariant subspace, and the noise that drives them."""

from __future__ import annotations

import numpy as np

from slowfold._base.types import Array

from .equations import is_dominant, least_sums, off_diagonal, quotient, riccati, solve
from .family import Family
from .series import Series


class Subspace:
    """The span of the first `count` vectors of the family's basis, as it moves with k.

    Q vectors = vectors drift, and `others` has the other eigenvalues of Q.
    """

    def __init__(self, family: Family, count: int) -> None:
        self._family, self._count = family, count
        state, kept, rest = family.basis.state, slice(count), slice(count, None)
        slopes = _slopes(state, count)
        self._graph = Series.stacked(Series.identity(count), slopes)
        self.vectors = family.basis.vectors @ self._graph
        self.drift = state[kept] @ self._graph
        self.others = state[rest, rest].plus(slopes * -1, state[kept, rest])

    def noise(self) -> Series:
        """The diffusion of the modes' amplitudes."""
        _, inverse, state = self._family.basis
        left = Series.stacked(
            Series.identity(self._count), _slopes(state.transposed(), self._count)
        )
        amplitudes = quotient(left, self._graph.transposed() @ left).transposed() @ inverse
        return self._family.diffusion.seen_through(amplitudes)


def _slopes(state: Series, count: int) -> Series:
    return solve(*riccati(state, np.arange(count), np.arange(count, state.shape[0])))


def territories(kept: Series, others: Series) -> Array | None:
    """Radii about the diagonal of `kept`, which hold all its eigenvalues and none of the others'.

    That is Gershgorin's theorem, with a margin for eigenvalues rounded to doubles.
    """
    distances = least_sums(kept, others * -1)
    own, theirs = distances.min(axis=1), distances.min(axis=0)
    for block, room in ((kept, own), (others, theirs)):
        rounding = 2.0**-46 * block.norm.diagonal()
        if not is_dominant(0.5 * room - rounding, off_diagonal(block)):
            return None
    return np.asarray(0.5 * own)
