"""The powers of two that take a matrix from the rescaled units of `Beads` to the user's."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from slowfold._base.types import Array
from slowfold._reduced.selection import Selection

# Each entry is a rate to the power (row is a velocity) + sign (column is a velocity) + offset.
_SIGN_AND_OFFSET = {
    "closure": (-1, 0),
    "drift": (-1, 1),
    "diffusion": (1, -1),
    "covariance": (1, -2),
}


def exponents(scale: int, field: str, rows: Sequence[int], columns: Sequence[int]) -> Array:
    """`rows` and `columns` index the state. Q's own units are those of a drift."""
    sign, offset = _SIGN_AND_OFFSET[field]
    return np.array([[scale * (i % 2 + sign * (j % 2) + offset) for j in columns] for i in rows])


def of_reduction(scale: int, selection: Selection) -> dict[str, Array]:
    kept = selection.kept
    rows = {"closure": selection.eliminated, "drift": kept, "diffusion": kept}
    return {field: exponents(scale, field, rows[field], kept) for field in rows}
