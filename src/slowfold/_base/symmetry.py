"""Whether a matrix that the caller computed was meant to be symmetric."""

from __future__ import annotations

import numpy as np

from slowfold._base.types import Array

_ROUND_OFF = 1e-12  # the asymmetry that a computed matrix may have


def is_nearly_symmetric(matrix: Array) -> bool:
    spread = np.sqrt(np.abs(matrix.diagonal()))
    size = np.maximum(np.outer(spread, spread), np.abs(matrix))
    return not (np.abs(matrix - matrix.T) > _ROUND_OFF * size).any()
