"""The exact transition of dy = A y dt + σ dW over a time t: y -> Φ y + a Gaussian of covariance C.

Φ = exp(A t), and C is the integral of Φ 2Σ Φᵀ. Both come from one short step, doubled until it
reaches t. Nothing here needs eigenvectors, so a defective A is like any other. The shorter formula
C = R - Φ R Φᵀ is avoided because it loses every digit at small t.
"""

from __future__ import annotations

import numpy as np

from ._inputs import Array

# The first step is at most 2^-10 of the fastest time. SciPy bounds its error against the largest
# entry, and this makes the smallest, a position's variance of order t³, right as well.
_SHORT_STEP_BITS = 10
_BATCH_ENTRIES = 1 << 15


def transitions(drift: Array, diffusion: Array, t: Array) -> tuple[Array, Array]:
    """Φ and C at each of the times t >= 0, a 1-D array. The drift should be balanced."""
    propagator, covariance = (np.empty((len(t), *drift.shape)) for _ in range(2))
    _, rate_exponent = np.frexp(np.abs(drift).sum(axis=0).max())
    batch = max(1, _BATCH_ENTRIES // drift.size)
    for first in range(0, len(t), batch):
        part = slice(first, first + batch)
        doublings = np.maximum(np.frexp(t[part])[1] + rate_exponent + _SHORT_STEP_BITS, 0)
        short = _short_step(drift, diffusion, np.ldexp(t[part], -doublings))
        propagator[part], covariance[part] = _doubled(*short, doublings)
    return propagator, covariance


def _short_step(drift: Array, diffusion: Array, step: Array) -> tuple[Array, Array, Array]:
    """Φ, C and the diagonal of Φ - I, as blocks of one exponential (Van Loan's method)."""
    from scipy.linalg import expm

    zero = np.zeros_like(drift)
    generator = np.block([[drift, 2 * diffusion, drift], [zero, -drift.T, zero], [zero] * 3])
    top = expm(step[:, None, None] * generator)[:, : len(drift)]
    propagator, integral, change = np.split(top, 3, axis=-1)
    return propagator.copy(), integral @ transposed(propagator), diagonal(change).copy()


def _doubled(
    propagator: Array, covariance: Array, change: Array, doublings: Array
) -> tuple[Array, Array]:
    """Φ and C after each step has been doubled its own number of times.

    In a stiff model the slow decay is a minute departure of Φ's diagonal from 1, which plain
    squaring would round away. So that departure, `change`, is carried beside Φ.
    """
    identity = np.eye(propagator.shape[-1])
    for done in range(doublings.max()):
        (going,) = np.nonzero(doublings > done)
        half, spread = propagator[going], covariance[going]
        if not half.any():
            break  # the start is forgotten
        covariance[going] = spread + half @ spread @ transposed(half)
        whole, across = half @ half, half * (1 - identity)
        departure = change[going] * (1 + diagonal(half)) + np.einsum("tij,tji->ti", across, across)
        near_one = np.abs(departure) < 0.5
        change[going] = np.where(near_one, departure, diagonal(whole) - 1)
        diagonal(whole)[near_one] = 1 + departure[near_one]
        propagator[going] = whole
    return propagator, (covariance + transposed(covariance)) / 2


def transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def diagonal(matrices: Array) -> Array:
    """A view, which can be written to."""
    return np.einsum("...ii->...i", matrices)  # type: ignore[no-any-return]
