"""The modes of a 2×2 drift from its own entries, for a truncated model, which has no exact ones.

`guide` holds two numbers near each pair of eigenvalues. It says only which is the first.
"""

from __future__ import annotations

import numpy as np

from slowfold._base.types import Array
from slowfold._exact.arithmetic import Doubles


def eigenvalues(drift: Array, guide: Array, arithmetic: Doubles) -> Array:
    """Both eigenvalues. The smaller comes from their product, not to cancel."""
    (a, b), (c, d) = drift.transpose(1, 2, 0)
    gap = _half_gap(drift, guide, arithmetic)
    plain = np.stack([(a + d) / 2 + gap, (a + d) / 2 - gap], axis=-1)
    other = plain[:, ::-1]
    from_product = arithmetic.divide((a * d - b * c)[:, np.newaxis], other)
    return np.where(2 * abs(plain) < abs(other), from_product, plain)


def first_ratio(drift: Array, guide: Array, arithmetic: Doubles) -> Array:
    """r in the first eigenvector, (1, r). Each row gives it; one of them does not cancel."""
    (a, b), (c, d) = drift.transpose(1, 2, 0)
    gap = _half_gap(drift, guide, arithmetic)
    past_a, past_d = gap - (a - d) / 2, gap + (a - d) / 2
    return np.where(
        abs(past_d) >= abs(past_a), arithmetic.divide(c, past_d), arithmetic.divide(past_a, b)
    )


def _half_gap(drift: Array, guide: Array, arithmetic: Doubles) -> Array:
    """Half of the first eigenvalue minus the second."""
    (a, b), (c, d) = drift.transpose(1, 2, 0)
    root = arithmetic.sqrt((a - d) * (a - d) / 4 + b * c)
    alignment = arithmetic.real(root * np.conjugate(guide[:, 0] - guide[:, 1]))
    return np.where(alignment < 0, -root, root)
