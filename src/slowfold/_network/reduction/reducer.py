"""A network's reductions and stationary covariances, at any number of k."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, partial

import numpy as np

from slowfold._base.memory import allocate
from slowfold._base.progress import progress
from slowfold._base.types import Array
from slowfold._network.exact.atlas import Atlas
from slowfold._network.scan.scanner import Scanner
from slowfold._reduced.request import VELOCITY_NOISES, Request
from slowfold._reduced.table import Table

from .covariances import CovarianceScan
from .exact.point import Point
from .exact.rows import covariance_block, reduction_row
from .laws import Laws
from .reductions import ReductionScan

_REMEMBERED = 8  # requests whose panels are kept


class Reducer:
    """Doubles come from panels, and `digits` from the exact path."""

    def __init__(self, atlas: Atlas, scanner: Scanner) -> None:
        self._laws = laws = Laws(atlas)
        self._reductions = lru_cache(_REMEMBERED)(partial(ReductionScan, laws, scanner))
        self._covariances = lru_cache(_REMEMBERED)(partial(CovarianceScan, laws, scanner))

    @property
    def in_equilibrium(self) -> bool:
        """Whether a stationary state would obey the Gibbs law."""
        return self._laws.temperature is not None

    def has_noise(self, k: Array) -> Array:
        """Whether the bath is positive semidefinite at each k."""
        found = np.ones(k.shape, bool)
        if not self._laws.has_noise:
            for row in progress(range(k.size), "the bath"):
                found.flat[row] = Point(self._laws, Fraction(k.flat[row])).has_noise
        return found

    def table(self, k: Array, request: Request, workers: int) -> Table:
        """The noises "position" and "velocity" get the paper's diffusion, to be replaced."""
        if request.noise in VELOCITY_NOISES:
            request = replace(request, noise="covariance")
        table = Table(k.size, request)
        if request.digits is None:
            self._reductions(request).fill(k, table, workers)
            return table
        for row in progress(range(k.size), "reducing"):
            table.put(row, reduction_row(self._laws, k.flat[row], request))
        return table

    def covariance(self, k: Array, variables: tuple[int, ...], digits: int | None) -> Array:
        """Of shape (*k.shape, m, m) for m variables, and NaN where there is no stationary state."""
        size = len(variables)
        out = allocate((k.size, size, size), object if digits else float, "k")
        if digits is None:
            self._covariances(variables).fill(k, out.reshape(k.size, size**2))
        else:
            for row in progress(range(k.size), "covariances"):
                out[row] = covariance_block(self._laws, k.flat[row], variables, digits)
        return out.reshape(*k.shape, size, size)
