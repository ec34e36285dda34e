"""Whether a system survives the rounding of its drift to doubles."""

from __future__ import annotations

import numpy as np

from slowfold._base.types import Array

from .gaussians import independence

_MAX_SENSITIVITY = 1e12


def check_sensitivity(eigenvalues: Array, covariance: Array) -> None:
    """Refuse a system whose behaviour is lost when its drift is rounded to doubles.

    That moves each frequency by eps, which tells over as many radians as the mode lasts. And where
    a stiff spring locks variables together, it swamps the soft ones that hold them in place.
    """
    damping = (-eigenvalues.real / np.maximum(np.abs(eigenvalues), np.finfo(float).tiny)).min()
    if not damping * independence(covariance) * _MAX_SENSITIVITY >= 1:
        raise ValueError(
            "k and gamma put the dynamics past double precision: the coupling is so strong, or the "
            f"friction so weak, that round-off would grow over {_MAX_SENSITIVITY:g} times"
        )
