"""A unitary basis in which a matrix is triangular."""

from __future__ import annotations

import numpy as np

from slowfold._base.types import Array
from slowfold._core.dense import real_schur

from .errors import Unsettled


def triangular_schur(matrix: Array) -> tuple[Array, Array]:
    """T and U, which are real if the matrix and all its eigenvalues are."""
    from scipy.linalg import schur

    try:
        triangle, unitary = (schur if np.iscomplexobj(matrix) else real_schur)(matrix)[:2]
    except np.linalg.LinAlgError as error:
        raise Unsettled(str(error)) from None
    # A real form has blocks [[a, b], [c, a]] with b c < 0. One rotation each makes them triangular.
    first = np.flatnonzero(triangle.diagonal(-1))
    if not len(first):
        return np.asfortranarray(triangle), unitary
    above, below = triangle[first, first + 1], triangle[first + 1, first]
    total = abs(above) + abs(below)
    cosine, sine = np.sqrt(abs(above) / total), 1j * np.sqrt(abs(below) / total)
    triangle, unitary = triangle.astype(complex), unitary.astype(complex)
    for columns, turn in ((triangle, sine), (triangle.T, -sine), (unitary, sine)):
        a, b = columns[:, first], columns[:, first + 1]
        columns[:, first], columns[:, first + 1] = a * cosine + b * turn, a * turn + b * cosine
    return np.asfortranarray(np.triu(triangle)), unitary
