"""Units for the variables. In the user's, a drift's entries can differ by many orders for no
physical reason. Powers of two change no digit.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from slowfold._base.types import Array


class Balanced(NamedTuple):
    units: Array
    drift: Array
    diffusion: Array


def balanced(drift: Array, diffusion: Array, covariance: Array | None = None) -> Balanced:
    """In units near the stationary deviations if there are any, and otherwise LAPACK's."""
    if covariance is not None and (covariance.diagonal() > 0).all():
        units = np.ldexp(1.0, np.frexp(covariance.diagonal())[1] // 2)
    else:
        from scipy.linalg.lapack import dgebal

        units = dgebal(drift, scale=1, permute=0)[3]
    column, in_rows = units[:, np.newaxis], np.ascontiguousarray
    return Balanced(units, in_rows(drift * (units / column)), in_rows(diffusion / column / units))
