"""The spectral density G 2Σ Gᴴ, where G = (iω - A)⁻¹ is the response to the noise."""

from __future__ import annotations

import numpy as np

from slowfold._base.memory import allocate
from slowfold._base.progress import progress
from slowfold._base.types import Array
from slowfold._core import response

from .transitions import transposed

_BATCH = 1 << 18  # matrix entries


def spectral_density(drift: Array, diffusion: Array, units: Array, frequency: Array) -> Array:
    """At a 1-D array of frequencies. The matrices are in `units`, and the result is not."""
    density = allocate((len(frequency), *drift.shape), complex, "angular_frequency")
    fill = response.densities if len(drift) <= response.MOST_VARIABLES else _by_lapack
    batch = max(1, _BATCH // drift.size)
    for first in progress(range(0, len(frequency), batch), "spectrum"):
        part = slice(first, first + batch)
        fill(drift, diffusion, units, np.ascontiguousarray(frequency[part]), density[part])
    return density


def _by_lapack(drift: Array, diffusion: Array, units: Array, frequency: Array, out: Array) -> None:
    shifted = 1j * frequency[:, np.newaxis, np.newaxis] * np.eye(len(drift)) - drift
    gain = units[:, np.newaxis] * np.linalg.inv(shifted)
    half = gain @ diffusion @ transposed(gain).conj()
    out[...] = half + transposed(half).conj()
