"""Sample paths from exact transitions."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from slowfold._base.progress import progress
from slowfold._base.types import Array
from slowfold._core.stepping import advance, classify_steps

from .gaussians import cholesky

# Working in pieces keeps Ctrl-C prompt and temporaries small.
_PIECE = 1 << 22  # numbers in the result
_TABLE = 1 << 18  # entries in the matrices of distinct steps
_PRODUCTS = 1 << 24
_EVEN_GRID = 32  # distinct steps, which round-off alone can make


def sample_paths(
    transitions: Callable[[Array], tuple[Array, Array]],
    t: Array,
    starts: Array,
    rng: np.random.Generator,
    stationary: Array | None = None,
) -> Array:
    """One path from each row of `starts`, which are states at time 0, seen at the times t.

    Given the `stationary` covariance, each path is first seen in that law instead.
    """
    count, size = starts.shape
    paths = np.empty((count, len(t), size))
    # Drawn in the order of the result, so a path does not depend on how many follow it.
    normals = paths.reshape(-1)
    for first in range(0, normals.size, _PIECE):
        rng.standard_normal(out=normals[first : first + _PIECE])

    starts, first = np.ascontiguousarray(starts), 0
    if stationary is not None and len(t):
        law, first = stationary[np.newaxis], 1
        _advance(paths, starts, 0, np.zeros(1, np.intc), np.zeros_like(law), cholesky(law))
    most = max(_EVEN_GRID, _TABLE // size**2)
    while first < len(t):
        before = t[first - 1] if first else 0.0
        lengths, kinds = classify_steps(t[first : first + _PIECE], before, most)
        propagators, covariances = transitions(lengths)
        _advance(paths, starts, first, kinds, propagators, cholesky(covariances))
        first += len(kinds)
    return paths


def _advance(
    paths: Array, starts: Array, first: int, kinds: Array, propagators: Array, factors: Array
) -> None:
    """`advance`, in pieces."""
    steps = max(1, _PRODUCTS // paths.shape[2] ** 2)
    for done in progress(range(0, len(kinds), steps), "steps"):
        piece = kinds[done : done + steps]
        group = steps // len(piece)
        for path in progress(range(0, len(paths), group), "paths"):
            some = slice(path, path + group)
            advance(paths[some], starts[some], first + done, piece, propagators, factors)
