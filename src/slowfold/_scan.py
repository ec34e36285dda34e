"""Dense scans in double precision."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from . import _pointwise
from ._atlas import Atlas
from ._inputs import Array


class Scanner:
    def __init__(self, atlas: Atlas) -> None:
        self._atlas = atlas

    def eigenvalues(self, k: Array, out: Array, workers: int) -> None:
        for index, value in np.ndenumerate(k):
            out[index] = _pointwise.eigenvalues(self._atlas, Fraction(float(value)), None)

    def reduction(self, k: Array, request: _pointwise.Request, workers: int) -> _pointwise.Table:
        exact = np.array([Fraction(x) for x in k.flat], object)
        return _pointwise.reduction_table(self._atlas, exact, request)
