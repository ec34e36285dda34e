"""Eigenvectors for eigenvalues that are already known to the last digit.

LAPACK's vectors belong to its own eigenvalues, which near a collision are wrong in the eighth
digit. So every residual is measured, and the few vectors that fail are mended.
"""

from __future__ import annotations

import numpy as np

from slowfold._base.progress import progress
from slowfold._base.types import Array
from slowfold._core.dense import match, substitute

from .balancing import balancing_exponents
from .errors import Unsettled
from .schur import triangular_schur

EPS = 2.0**-52
_GOOD, _ALLOWED = 6 * EPS, 10 * EPS  # the contract's 16 eps, less what rounding may yet add
_TIE = 16 * EPS
_NEAR = 2.0**-34  # eigenvalues so close, beside ‖Q‖, are mended together
_INDEPENDENT = 2.0**-20  # the least eigenvalue of a Gram matrix of unit vectors
_SHORT = 32  # in more variables, modes can be lopsided past what LAPACK balances
_ENTRIES_AT_ONCE = 1 << 15


def points_at_once(size: int) -> int:
    return max(1, _ENTRIES_AT_ONCE // size**2)


def vectors_of(matrices: Array, eigenvalues: Array, velocities: Array) -> Array:
    """Unit eigenvectors in columns, (..., n, n), for real matrices and their eigenvalues (..., n).

    Residuals are small with the variables marked in `velocities` in units of the largest |λ|.
    """
    size = eigenvalues.shape[-1]
    out = np.empty(matrices.shape, complex)
    flat, values = out.reshape(-1, size, size), eigenvalues.reshape(-1, size)
    matrices, step = matrices.reshape(flat.shape), points_at_once(size)
    for start in range(0, len(flat), step):
        part = slice(start, start + step)
        rate = abs(values[part]).max(axis=1, keepdims=True)
        units = np.where(velocities & (rate > 0), rate, 1.0)
        scaled = matrices[part] * (units[:, None, :] / units[:, :, None])
        norms = abs(scaled).sum(axis=2).max(axis=1, keepdims=True)
        norms[norms == 0] = 1
        with np.errstate(all="ignore"):
            vectors = _vectors(
                scaled / norms[:, None],
                np.asarray(values[part] / norms, complex),
                bool(velocities.any()),
            )
            flat[part] = _normalised(vectors * units[:, :, None])
    return out


def _vectors(matrices: Array, values: Array, inertial: bool) -> Array:
    """For matrices of norm 1."""
    if values.shape[1] > _SHORT:
        scales = np.exp2([balancing_exponents(x, inertial) for x in matrices])[:, :, None]
        rough, vectors = _matched_eig(matrices * (scales.transpose(0, 2, 1) / scales), values)
        vectors *= scales
        vectors /= abs(vectors).max(axis=1, keepdims=True)
    else:
        rough, vectors = _matched_eig(matrices, values)
    poor = ~(_residuals(matrices, values, vectors) <= _GOOD)
    # The second way is slower, but does not fail for all when a few vectors are dependent.
    for steps in (_steps_by_vectors, _steps_by_schur)[: 1 + (values.shape[1] > _SHORT)]:
        if (some := poor.any(axis=1)).any():
            problem = matrices[some], values[some], vectors[some]
            vectors[some], poor[some] = _polished(*problem, steps(*problem, rough[some]))
    equal = values[:, :, None] == values[:, None, :]
    repeated = np.flatnonzero(equal.sum(axis=(1, 2)) > values.shape[1])
    if len(repeated):
        poor[repeated] |= _dependent(vectors[repeated], equal[repeated])
    for point in np.flatnonzero(poor.any(axis=1)):
        _mend(matrices[point], values[point], vectors[point], poor[point])
    return vectors


def _matched_eig(matrices: Array, values: Array) -> tuple[Array, Array]:
    """LAPACK's eigenvalues and vectors in the order of `values`; real vectors for real ones."""
    rough, vectors = (np.asarray(x, complex) for x in np.linalg.eig(matrices))
    order = match(np.ascontiguousarray(values), np.ascontiguousarray(rough))
    vectors = np.take_along_axis(vectors, order[:, None, :], axis=2)
    if not np.iscomplexobj(matrices):
        # Where a double eigenvalue came out as a conjugate pair, this gives two real vectors.
        vectors = np.where(values.imag[:, None, :] == 0, vectors.real + vectors.imag, vectors)
    return np.take_along_axis(rough, order, axis=1), vectors


def _residual(matrices: Array, values: Array, vectors: Array) -> Array:
    image = (matrices @ np.ascontiguousarray(vectors).view(float)).view(complex)
    return np.asarray(image - vectors * values[..., None, :])


def _residuals(matrices: Array, values: Array, vectors: Array) -> Array:
    residual = _residual(matrices, values, vectors)
    return np.asarray(abs(residual).max(axis=-2) / abs(vectors).max(axis=-2))


def _steps_by_vectors(matrices: Array, values: Array, vectors: Array, rough: Array) -> Array:
    """Newton's step for each vector, solved in the basis of them all."""
    try:
        parts = np.linalg.solve(vectors, _residual(matrices, values, vectors))
    except np.linalg.LinAlgError:
        return np.zeros_like(vectors)
    gaps = values[:, None, :] - rough[:, :, None]
    apart = abs(values[:, None, :] - values[:, :, None]) > _NEAR
    return np.asarray(vectors @ np.where(apart, parts / gaps, 0))


def _steps_by_schur(matrices: Array, values: Array, vectors: Array, _rough: Array) -> Array:
    """The same, solved in Schur's basis."""
    steps = _residual(matrices, values, vectors)
    for matrix, own, step in zip(matrices, values, steps, strict=True):
        triangle, unitary = (np.array(x, complex, order="C") for x in triangular_schur(matrix))
        rough = triangle.diagonal().copy()
        apart = abs(own - own[match(rough[None], own[None])[0], None]) > _NEAR
        weights, parts = np.where(apart, 1 / (own - rough[:, None]), 0), unitary.conj().T @ step
        substitute(triangle, np.zeros_like(triangle), weights, parts)
        step[:] = unitary @ parts
    return steps


def _polished(matrices: Array, values: Array, vectors: Array, steps: Array) -> tuple[Array, Array]:
    """The vectors after each step that helps, and which are still poor."""
    before, better = _residuals(matrices, values, vectors), vectors + steps
    better = np.where(values.imag[:, None, :] == 0, better.real, better)
    after = _residuals(matrices, values, better)
    helps = (after < before) & (abs(better - vectors).max(axis=1) < 2.0**-8)
    return np.where(helps[:, None, :], better, vectors), ~(np.where(helps, after, before) <= _GOOD)


def _dependent(vectors: Array, equal: Array) -> Array:
    """The columns of equal eigenvalues that are not clearly independent."""
    unit = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
    gram = np.nan_to_num(unit.conj().transpose(0, 2, 1) @ unit) * equal
    sizes = equal.sum(axis=2)
    # Gershgorin's discs clear most groups at once.
    doubtful = abs(gram).sum(axis=2) > 2 - _INDEPENDENT
    dependent = np.zeros(sizes.shape, bool)
    for size in np.unique(sizes[doubtful]):
        points, columns = np.nonzero(
            (sizes == size) & (equal.argmax(axis=2) == range(len(gram[0])))
        )
        members = np.nonzero(equal[points, columns])[1].reshape(-1, size)
        blocks = gram[points[:, None, None], members[:, :, None], members[:, None, :]]
        dependent[points[:, None], members] = np.linalg.eigvalsh(blocks)[:, :1] < _INDEPENDENT
    return dependent


def _mend(matrix: Array, values: Array, vectors: Array, poor: Array) -> None:
    from scipy.sparse.csgraph import connected_components

    labels = connected_components(abs(values - values[:, None]) <= _NEAR)[1]
    for label in np.unique(labels[poor]):
        cluster = np.flatnonzero(labels == label)
        found = _within_span(matrix, values[cluster], vectors[:, cluster])
        if found is not None:
            vectors[:, cluster], poor[cluster] = found, False
    known: dict[complex, Array] = {}
    for column in progress(np.flatnonzero(poor), "eigenvectors"):
        if not poor[column]:
            continue
        value = values[column]
        alike = (abs(values - value) <= EPS) & (np.sign(values.imag) == np.sign(value.imag))
        columns = np.flatnonzero(alike)
        mirror = known.get(value.conjugate()) if value.imag else None
        known[value] = _null_space(matrix, value, len(columns)) if mirror is None else mirror.conj()
        vectors[:, columns] = known[value][:, np.arange(len(columns)) % known[value].shape[1]]
        poor[columns] = False


def _within_span(matrix: Array, values: Array, vectors: Array) -> Array | None:
    """Good and independent vectors for a cluster, if combinations of these give them."""
    basis = np.linalg.qr(vectors if values.imag.any() else vectors.real)[0]
    shift = values.mean() if values.imag.any() else values.real.mean()
    block = basis.conj().T @ (matrix @ basis - shift * basis)
    if not np.isfinite(block).all():
        return None
    found = basis @ _matched_eig(block[None], values[None] - shift)[1][0]
    good = (_residuals(matrix, values, found) <= _GOOD).all()
    equal = values[:, None] == values
    return found if good and not _dependent(found[None], equal[None]).any() else None


def _null_space(matrix: Array, value: complex, most: int) -> Array:
    """As many independent eigenvectors as the value has, up to `most`."""
    shifted = matrix - (value if value.imag else value.real) * np.eye(len(matrix))
    left, sizes, right = np.linalg.svd(shifted)
    rank = np.count_nonzero(sizes[:-1] > _NEAR)
    small = right[rank:].conj().T
    parts = left[:, :rank].conj().T @ (shifted @ small) / sizes[:rank, None]
    small = small - right[:rank].conj().T @ parts
    # Among the small directions, a second decomposition is free of the first one's rounding.
    turn = np.linalg.svd(shifted @ small, full_matrices=False)[2][: -most - 1 : -1]
    vectors = np.asarray(small @ turn.conj().T, complex)
    good = _residuals(matrix, np.full(len(turn), value), vectors) <= _ALLOWED
    if not good.any():
        raise Unsettled("an eigenvector cannot be found to within 16 eps")
    return np.asarray(vectors[:, good])


def _normalised(vectors: Array) -> Array:
    vectors = vectors / abs(vectors).max(axis=1, keepdims=True)
    # NumPy sums pairwise only along contiguous rows. Down a long column, rounding piles up.
    vectors /= np.linalg.norm(np.ascontiguousarray(vectors.swapaxes(1, 2)), axis=2)[:, None]
    for _ in range(8):  # turning a vector rounds it, which may change the entry that leads
        moduli = abs(vectors)
        leads = (moduli >= (1 - _TIE) * moduli.max(axis=1, keepdims=True)).argmax(axis=1)[:, None]
        lead = np.take_along_axis(vectors, leads, axis=1)
        if (lead == abs(lead)).all():
            break
        vectors *= np.where(lead.imag == 0, np.sign(lead.real), lead.conj() / abs(lead))
        np.put_along_axis(vectors, leads, abs(lead), axis=1)
    return np.asarray(vectors + 0.0)
