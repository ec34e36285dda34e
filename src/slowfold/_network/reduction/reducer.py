"""A network's reductions and stationary covariances, at any number of k."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from slowfold._base.types import Array
from slowfold._network.exact.atlas import Atlas
from slowfold._network.exact.progress import progress
from slowfold._reduced.request import Request
from slowfold._reduced.table import Table

from .exact.rows import covariance_block, reduction_row
from .laws import Laws


class Reducer:
    def __init__(self, atlas: Atlas, scanner: object) -> None:
        self._laws = Laws(atlas)

    @property
    def in_equilibrium(self) -> bool:
        """Whether a stationary state would obey the Gibbs law."""
        return self._laws.temperature is not None

    def table(self, k: Array, request: Request, workers: int) -> Table:
        table = Table(k.size, request)
        for row in progress(range(k.size), "reducing"):
            table.put(row, reduction_row(self._laws, Fraction(k.flat[row]), request))
        return table

    def covariance(self, k: Array, variables: tuple[int, ...], digits: int | None) -> Array:
        """Of shape (*k.shape, m, m) for m variables, and NaN where there is no stationary state."""
        shape = len(variables), len(variables)
        out = np.empty((k.size, *shape), object if digits else float)
        for row in progress(range(k.size), "covariances"):
            value = k.flat[row] if digits else Fraction(float(k.flat[row]))
            out[row] = covariance_block(self._laws, value, variables, digits)
        return out.reshape(*k.shape, *shape)
