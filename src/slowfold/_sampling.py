"""Sample paths from exact transitions."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ._core.recurrence import advance
from ._gaussians import cholesky
from ._inputs import Array

# Pieces of about this many numbers keep Ctrl-C prompt and temporaries small.
_PIECE = 1 << 21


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

    span = max(1, _PIECE // size**2)
    for first in range(0, len(t), span):
        steps = np.diff(t[first : first + span], prepend=t[first - 1] if first else 0.0)
        # The steps of an even grid differ by round-off, but take only a few distinct values.
        distinct = np.unique(steps)
        kinds = np.searchsorted(distinct, steps)
        propagators, covariances = transitions(distinct)
        factors = cholesky(covariances)
        before = paths[:, first - 1] if first else starts
        group = span // len(steps)
        for path in range(0, count, group):
            some = slice(path, path + group)
            advance(paths[some, first : first + span], before[some], propagators, factors, kinds)
    return paths
