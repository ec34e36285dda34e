"""The pair's eigenvalues in slowest or lowest order, and which branches come first in it."""

from __future__ import annotations

from fractions import Fraction

import numpy as np

from slowfold._base.chunks import each_chunk
from slowfold._base.types import Array, Ranking
from slowfold._core.ordering import ranked_places, sort_rows
from slowfold._exact.ball import bits_for
from slowfold._exact.ordering import exact_places
from slowfold._pair.exact import closures, pointwise
from slowfold._pair.exact.atlas import Atlas, Labels
from slowfold._pair.exact.names import BRANCHES
from slowfold._pair.scan.scanner import Scanner


def sort(values: Array, ranking: Ranking, workers: int) -> None:
    """Doubles, in place."""
    rows = np.asarray(values).reshape(-1, len(BRANCHES))
    each_chunk(lambda part: sort_rows(rows[part], ranking), lambda *_: None, len(rows), workers)


def exact_eigenvalues(atlas: Atlas, k: Array, ranking: Ranking, digits: int) -> Array:
    table = pointwise.eigenvalue_table(atlas, k, digits)
    return np.take_along_axis(table, _exact_order(atlas, k, ranking, digits), axis=-1)


def _exact_order(atlas: Atlas, k: Array, ranking: Ranking, digits: int) -> Array:
    """The branches in order, at each of an array of Fractions."""

    def order(value: Fraction) -> list[int]:
        layout, slots = atlas.labels[atlas.stretch_at(value).index]
        roots = closures.eigenvalues(atlas.beads, value, layout, slots, bits_for(digits))
        return exact_places(roots, ranking)

    return np.array([order(value) for value in k.flat], np.intp).reshape(*k.shape, len(BRANCHES))


def chosen_branches(
    scanner: Scanner, k: Array, ranking: Ranking, count: int, digits: int | None, workers: int
) -> Array:
    """At each of a 1-D array of k, a bit for each of the first `count` branches."""
    if digits is None:
        values = np.empty((k.size, len(BRANCHES)), complex)
        scanner.eigenvalues(k, values, workers)
        order, (labels, which) = ranked_places(values, ranking), scanner.labels(k)
    else:
        atlas = scanner.atlas
        order, labels = _exact_order(atlas, k, ranking, digits), atlas.labels
        which = np.array([atlas.stretch_at(value).index for value in k])
    cases = (which * len(BRANCHES) + order[:, 0]) * len(BRANCHES) + order[:, count - 1]
    chosen = np.zeros((len(labels), len(BRANCHES), len(BRANCHES)), np.uint8)
    for case in np.flatnonzero(np.bincount(cases)).tolist():
        label, *first = np.unravel_index(case, chosen.shape)
        chosen.flat[case] = _as_bits(labels[label], list(map(int, first[:count])))
    return np.asarray(chosen.take(cases))


def _as_bits(labels: Labels, first: list[int]) -> int:
    """Rounding can blur the order of real eigenvalues, but their slots have it exactly.

    As all decay, it is the same in both rankings.
    """
    real_roots, slots = labels
    pairs = [slots[branch] for branch in first if slots[branch] >= real_roots]
    return sum(1 << slots.index(slot) for slot in [*range(len(first) - len(pairs)), *pairs])
