"""Noise on the velocity alone, for a reduction to a position and its velocity."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from slowfold._base.types import Array
from slowfold._exact.arithmetic import arithmetic_for

from .model import Model
from .request import VELOCITY_NOISES, Request
from .selection import oscillator
from .table import Coefficients


def with_noise(model: Model, k: Array, request: Request, found: Coefficients) -> Coefficients:
    """The same drift, driven by the noise asked for. The engines find the other noises.

    A lone oscillator at temperature θ has diffusion diag(0, Γθ) and covariance diag(θ/Ω², θ).
    The variance to be reproduced sets θ.
    """
    places = oscillator(request.selection.keep)
    if request.noise not in VELOCITY_NOISES or not places:
        return found
    (x, v), arithmetic = places, arithmetic_for(request.digits)
    full = arithmetic.load(model.covariance(k, request.selection.keep, digits=request.digits))
    drift = arithmetic.load(found.drift)
    covariance, diffusion = np.zeros_like(drift), np.zeros_like(drift)
    with np.errstate(all="ignore"):
        omega_sq, friction = -drift[..., v, x], -drift[..., v, v]
        if request.noise == "position":
            variances = full[..., x, x], omega_sq * full[..., x, x]
        else:
            variances = arithmetic.divide(full[..., v, v], omega_sq), full[..., v, v]
        covariance[..., x, x], covariance[..., v, v] = variances
        diffusion[..., v, v] = friction * variances[1]
    defined = arithmetic.is_finite(drift[..., x, v]) & arithmetic.is_finite(full[..., v, v])
    return replace(
        found,
        realizable=np.asarray(found.valid & defined),
        covariance=arithmetic.store(covariance, defined, request.continuation),
        diffusion=arithmetic.store(diffusion, defined, request.continuation),
    )
