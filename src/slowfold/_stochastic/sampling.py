"""Sample paths from exact transitions."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from slowfold._base.types import Array
from slowfold._core.stepping import advance, classify_steps

from .gaussians import cholesky

# Working in pieces keeps Ctrl-C prompt and temporaries small.
_PIECE = 1 << 22  # numbers in the result
_TABLE = 1 << 18  # entries in the matrices of distinct steps


def sample_paths(
    transitions: Callable[[Array], tuple[Array, Array]],
    t: Array,
    starts: Array,
    rng: np.random.Generator,
) -> Array:
    """One path from each row of `starts`, which are states at time 0, seen at the times t."""
    count, size = starts.shape
    paths = np.empty((count, len(t), size))
    # Drawn in the order of the result, so a path does not depend on how many follow it.
    normals = paths.reshape(-1)
    for first in range(0, normals.size, _PIECE):
        rng.standard_normal(out=normals[first : first + _PIECE])

    starts, span = np.ascontiguousarray(starts), _PIECE // size
    first = 0
    while first < len(t):
        before = t[first - 1] if first else 0.0
        lengths, kinds = classify_steps(t[first : first + span], before, 1 + _TABLE // size**2)
        propagators, covariances = transitions(lengths)
        factors = cholesky(covariances)
        group = span // len(kinds)
        for path in range(0, count, group):
            some = slice(path, path + group)
            advance(paths[some], starts[some], first, kinds, propagators, factors)
        first += len(kinds)
    return paths
