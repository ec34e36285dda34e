"""The eigenvalues of a stack of 2×2 drift matrices, from their entries."""

from __future__ import annotations

import numpy as np

from slowfold._base.inputs import Array
from slowfold._exact.arithmetic import Doubles


def half_gap(drift: Array, guide: Array, arithmetic: Doubles) -> Array:
    """Half of the first eigenvalue minus the second.

    `guide` holds two numbers near each pair of eigenvalues. It says only which is the first.
    """
    (a, b), (c, d) = drift.transpose(1, 2, 0)
    root = arithmetic.sqrt((a - d) * (a - d) / 4 + b * c)
    alignment = arithmetic.real(root * np.conjugate(guide[:, 0] - guide[:, 1]))
    return np.where(alignment < 0, -root, root)


def eigenvalues(drift: Array, gap: Array, arithmetic: Doubles) -> Array:
    """Both eigenvalues, given `half_gap`. The smaller comes from their product, not to cancel."""
    (a, b), (c, d) = drift.transpose(1, 2, 0)
    plain = np.stack([(a + d) / 2 + gap, (a + d) / 2 - gap], axis=-1)
    other = plain[:, ::-1]
    from_product = arithmetic.divide((a * d - b * c)[:, np.newaxis], other)
    return np.where(2 * abs(plain) < abs(other), from_product, plain)
