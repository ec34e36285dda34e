"""Eigenvectors for eigenvalues that are already known to the last digit.

The engine finds nearly all. What it leaves, such as a Jordan block's, are null vectors of Q - λ.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

from slowfold._base.chunks import doubles
from slowfold._base.memory import allocate
from slowfold._base.progress import progress
from slowfold._base.types import Array
from slowfold._core.engine import Work

from .system import System

_EPS = 2.0**-52
_ALLOWED = 10 * _EPS  # of the contract's 16, less what rounding may yet add
_NULL = 2.0**-34  # a singular value, beside ‖Q‖, that may belong to a null vector
_ENTRIES_AT_ONCE, _SLOW_SIZE = 1 << 16, 500


def eigenvectors(system: System, eigenvalues: Callable[[Array], Array], k: Array) -> Array:
    """Unit columns, in the order of `eigenvalues(k)`."""
    size, step = system.size, max(1, _ENTRIES_AT_ONCE // system.size**2)
    if not k.size:
        eigenvalues(k)  # which may refuse its order
    out = allocate((k.size, size, size), complex, "k")
    work = Work(system.request())
    for start in progress(range(0, k.size, step), "eigenvectors", size > _SLOW_SIZE):
        points = doubles(k, slice(start, start + step))
        _fill(system, work, points, eigenvalues(points), out[start : start + step])
    return out.reshape(*k.shape, size, size)


def _fill(system: System, work: Work, k: Array, values: Array, vectors: Array) -> None:
    poor = work.vectors(k, values, vectors)
    for row in np.flatnonzero(poor.any(axis=1)):
        _mend(system, float(k[row]), values[row], vectors[row], poor[row])


def _mend(system: System, k: float, values: Array, vectors: Array, poor: Array) -> None:
    if not np.isfinite(values).all():
        raise ValueError(f"k = {k!r} is too large: this network's eigenvalues overflow there")
    matrix, values, units = _in_contract_units(system, k, values)
    for column in progress(np.flatnonzero(poor), "eigenvectors"):
        if poor[column]:
            value = values[column]
            is_alike = (abs(values - value) <= _EPS) & (np.sign(values.imag) == np.sign(value.imag))
            (alike,) = is_alike.nonzero()
            found = _null_vectors(matrix, value, len(alike))
            if not found.size:
                raise ValueError(f"at k = {k!r} an eigenvector cannot be found to within 16 eps")
            vectors[:, alike] = _normalised(found * units[:, None])[
                :, np.arange(len(alike)) % found.shape[1]
            ]
            poor[alike] = False


def _in_contract_units(system: System, k: float, values: Array) -> tuple[Array, Array, Array]:
    """Q and its eigenvalues over its norm, with velocities in units of the largest |λ|."""
    from flint import fmpq, fmpq_mat

    rate = float(abs(values).max()) or 1.0
    units = np.where(system.layout.kinds, rate, 1.0)
    pencil, exact_units = (
        system.at(Fraction(k)),
        [fmpq(*x.as_integer_ratio()) for x in units.tolist()],
    )
    if pencil.is_explicit or system.is_small:  # exactly, as an entry may underflow in other units
        exact = pencil.state(partial(fmpq_mat, system.size, system.size)).tolist()
        rows = [
            [x and x * exact_units[j] / exact_units[i] for j, x in enumerate(row)]
            for i, row in enumerate(exact)
        ]
        norm = max(sum(map(abs, row)) for row in rows) or fmpq(1)
        matrix = np.array([[float(x / norm) if x else 0.0 for x in row] for row in rows])
        scale = Fraction(int(norm.q), int(norm.p))
        return (
            matrix,
            np.array([complex(Fraction(z.real) * scale, Fraction(z.imag) * scale) for z in values]),
            units,
        )
    matrix = system.matrix(np.array(k)) * (units / units[:, None])
    size = np.linalg.norm(matrix, np.inf) or 1.0
    return matrix / size, values / size, units


def _null_vectors(matrix: Array, value: complex, most: int) -> Array:
    """As many independent eigenvectors as the value has, up to `most`."""
    shifted = matrix - (value if value.imag else value.real) * np.eye(len(matrix))
    left, sizes, right = np.linalg.svd(shifted)
    rank = np.count_nonzero(sizes[:-1] > _NULL)
    small = right[rank:].conj().T
    parts = left[:, :rank].conj().T @ (shifted @ small) / sizes[:rank, None]
    small = small - right[:rank].conj().T @ parts
    # Among the small directions, a second decomposition is free of the first one's rounding.
    turn = np.linalg.svd(shifted @ small, full_matrices=False)[2][: -most - 1 : -1]
    vectors = np.asarray(small @ turn.conj().T, complex)
    is_good = abs(shifted @ vectors).max(axis=0) <= _ALLOWED * abs(vectors).max(axis=0)
    return np.asarray(vectors[:, is_good])


def _normalised(vectors: Array) -> Array:
    """As the engine's are."""
    vectors = vectors / abs(vectors).max(axis=0)
    vectors /= [math.hypot(*column) for column in abs(vectors).T]
    columns = np.arange(vectors.shape[1])
    for _ in range(8):  # turning a vector rounds it, which may change the entry that leads
        squares = vectors.real**2 + vectors.imag**2
        rows = (squares >= (1 - 32 * _EPS) * squares.max(axis=0)).argmax(axis=0)
        lead = vectors[rows, columns]
        if (lead == abs(lead)).all():
            break
        vectors *= np.where(lead.imag == 0, np.sign(lead.real), lead.conj() / abs(lead))
        vectors[rows, columns] = abs(lead)
    return np.asarray(vectors + 0.0)
