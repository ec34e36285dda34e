"""Units for the variables in which Q is nearly normal, so that its eigenvalues are robust."""

from __future__ import annotations

import numpy as np

from slowfold._base.types import Array

_MOST_SPREAD = 400  # bits; so that the square of any unit is a double
_LOPSIDED = 4


def balancing_exponents(state: Array, inertial: bool) -> Array:
    """s such that Q is balanced in the variables z / 2^s."""
    from scipy.linalg.lapack import dgebal

    moduli = abs(state)
    springs = moduli[1::2, ::2] if inertial else moduli
    exponents = _reciprocal_units(springs)
    if inertial:
        rate = max(moduli[1::2, 1::2].max(), np.sqrt(springs.max()))
        exponents = np.repeat(exponents, 2)
        exponents[1::2] += np.frexp(rate)[1]
    with np.errstate(over="ignore"):
        moduli = np.ldexp(moduli, exponents - exponents[:, None])
    if not np.isfinite(moduli).all():
        moduli, exponents = abs(state), 0 * exponents
    factors = dgebal(np.ldexp(moduli, -np.frexp(moduli.max())[1]), scale=1, permute=0)[3]
    return np.asarray(exponents + np.frexp(factors)[1] - 1)


def _reciprocal_units(springs: Array) -> Array:
    """Exponents that make each two beads pull on each other about equally hard.

    Along a chain whose springs are all stronger one way, every row is already as large as its
    column. LAPACK then finds nothing to balance, though the modes are exponentially lopsided.
    """
    from scipy.linalg import solve

    even = np.zeros(len(springs), np.int32)
    if np.array_equal(springs, springs.T):
        return even
    weights = np.sqrt(springs) * np.sqrt(springs.T)
    np.fill_diagonal(weights, 0)
    if not weights.any():
        return even
    weights /= weights.max()
    logs = np.log2(springs, out=np.zeros_like(springs), where=weights > 0)
    laplacian = np.diag(weights.sum(axis=1) + 2.0**-30) - weights
    wanted = solve(laplacian, (weights * (logs - logs.T)).sum(axis=1) / 2, assume_a="pos")
    if not _LOPSIDED < np.ptp(wanted) < _MOST_SPREAD:
        return even
    # Springs that act one way only, as round a ring, can make this worse than no scaling.
    shares = springs / springs.max()
    if np.linalg.norm(shares * np.exp2(wanted - wanted[:, None])) > np.linalg.norm(shares):
        return even
    return np.asarray(np.rint(wanted), np.int32)
