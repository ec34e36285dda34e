"""The exact transition of dy = A y dt + σ dW over a time t: y -> Φ y + a Gaussian of covariance C.

Φ = exp(A t), and C is the integral of Φ 2Σ Φᵀ. They are found for a ladder of times that are powers
of two, and any other time is a sum of those, by its binary digits. Nothing needs eigenvectors, so
a defective A is like any other. The formula C = R - Φ R Φᵀ would lose every digit at small t.
"""

from __future__ import annotations

import math

import numpy as np

from slowfold._base.types import Array
from slowfold._core.stepping import compose

# SciPy bounds its error against the largest entry. In a step of at most 2^-10 of the fastest time,
# the smallest entries, such as a position's variance of order t³, are right as well.
_SHORT_STEP_BITS = 10
_MANTISSA_BITS = 53
_BATCH_PRODUCTS = 1 << 19  # multiplications for each binary digit, between checks for Ctrl-C


def transitions(drift: Array, diffusion: Array, t: Array) -> tuple[Array, Array]:
    """Φ and C at each of the times t >= 0, a 1-D array. The drift should be balanced."""
    longest = t.max(initial=0)
    highest = math.frexp(longest)[1] - 1
    short = min(highest, -math.frexp(np.linalg.norm(drift, 1))[1] - _SHORT_STEP_BITS)
    lowest = min(short, math.frexp(t.min(where=t > 0, initial=longest))[1] - _MANTISSA_BITS)
    *rungs, change = _short_steps(drift, diffusion, np.ldexp(1.0, np.arange(lowest, short + 1)))
    ladder = _extended(rungs[0], rungs[1], change[-1], highest - short)

    propagators, covariances = (np.empty((len(t), *drift.shape)) for _ in range(2))
    batch = max(1, _BATCH_PRODUCTS // len(drift) ** 3)
    for first in range(0, len(t), batch):
        part = slice(first, first + batch)
        compose(t[part], lowest, *ladder, propagators[part], covariances[part])
    return propagators, covariances


def _short_steps(drift: Array, diffusion: Array, steps: Array) -> tuple[Array, Array, Array]:
    """Φ, C and the diagonal of Φ - I, from blocks of one exponential (Van Loan's method)."""
    from scipy.linalg import expm

    zero = np.zeros_like(drift)
    generator = np.block([[drift, 2 * diffusion, drift], [zero, -drift.T, zero], [zero] * 3])
    top = expm(steps[:, None, None] * generator)[:, : len(drift)]
    propagators, integrals, changes = np.split(top, 3, axis=-1)
    return propagators, integrals @ transposed(propagators), diagonal(changes)


def _extended(
    propagators: Array, covariances: Array, change: Array, doublings: int
) -> tuple[Array, Array]:
    """The ladder with its last step doubled again and again, or until Φ is zero.

    In a stiff model the slow decay is a minute departure of Φ's diagonal from 1, which plain
    squaring would round away. So that departure, `change`, is carried beside Φ.
    """
    maps, spreads = list(propagators), list(covariances)
    off_diagonal = 1 - np.eye(len(change))
    for _ in range(doublings):
        half = maps[-1]
        if not half.any():
            break
        whole, across = half @ half, half * off_diagonal
        change = change * (1 + half.diagonal()) + (across @ across).diagonal()
        near_one = np.abs(change) < 0.5
        change = np.where(near_one, change, whole.diagonal() - 1)
        np.fill_diagonal(whole, np.where(near_one, 1 + change, whole.diagonal()))
        maps.append(whole)
        spreads.append(spreads[-1] + half @ spreads[-1] @ half.T)
    return np.array(maps), np.array(spreads)


def transposed(matrices: Array) -> Array:
    return matrices.swapaxes(-1, -2)


def diagonal(matrices: Array) -> Array:
    return matrices.diagonal(axis1=-2, axis2=-1)
