"""A unitary basis in which a matrix is triangular."""

from __future__ import annotations

import numpy as np

from slowfold._base.types import Array
from slowfold._core.dense import hessenberg_to_schur, real_schur

from .errors import Unsettled

_FEW_SHIFTS = range(76, 129)  # orders at which LAPACK turns to many shifts, but two are faster


def _real_schur(matrix: Array) -> tuple[Array, Array]:
    from scipy.linalg.lapack import dgebal, dgehrd, dorghr

    order = len(matrix)
    # LAPACK's driver also permutes, which gives a triangular part's eigenvalues exactly.
    if order not in _FEW_SHIFTS or dgebal(matrix, scale=0, permute=1)[1:3] != (0, order - 1):
        return real_schur(matrix)
    packed, factors, _ = dgehrd(matrix)
    triangle, unitary = np.asfortranarray(np.triu(packed, -1)), dorghr(packed, factors)[0]
    hessenberg_to_schur(triangle, unitary)
    return triangle, unitary


def triangular_schur(matrix: Array) -> tuple[Array, Array]:
    """T and U, which are real if the matrix and all its eigenvalues are."""
    from scipy.linalg import schur

    try:
        triangle, unitary = (schur if np.iscomplexobj(matrix) else _real_schur)(matrix)[:2]
    except np.linalg.LinAlgError as error:
        raise Unsettled(str(error)) from None
    # A real form has blocks [[a, b], [c, a]] with b c < 0. One rotation each makes them triangular.
    first = np.flatnonzero(triangle.diagonal(-1))
    if not len(first):
        return np.asfortranarray(triangle), unitary
    above, below = triangle[first, first + 1], triangle[first + 1, first]
    total = abs(above) + abs(below)
    cosine, sine = np.sqrt(abs(above) / total), 1j * np.sqrt(abs(below) / total)
    triangle, unitary = (x.astype(complex, order="F") for x in (triangle, unitary))
    for columns, turn in ((triangle, sine), (triangle.T, -sine), (unitary, sine)):
        a, b = columns[:, first], columns[:, first + 1]
        columns[:, first], columns[:, first + 1] = a * cosine + b * turn, a * turn + b * cosine
    triangle[first + 1, first] = 0
    return triangle, unitary
