"""Noise on the velocity alone, for a reduction to a position and its velocity."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import mpmath
import numpy as np

from slowfold._base import inputs
from slowfold._base.inputs import Array
from slowfold._exact.ball import bits_for

from .selection import Selection, is_position_and_velocity

if TYPE_CHECKING:
    from .reduction import Reduction

NOISES = ("covariance", "position", "velocity")


def check_noise(noise: str, selection: Selection) -> None:
    inputs.choice(noise, "noise", NOISES)
    if noise != "covariance" and not is_position_and_velocity(selection.keep):
        raise ValueError(
            f"noise={noise!r} needs keep to be a position and its velocity; "
            f"for keep={','.join(selection.keep)!r}, noise must be 'covariance'"
        )


def with_noise(reduction: Reduction, noise: str) -> Reduction:
    """The same drift, driven by the noise named.

    A lone oscillator at temperature θ has diffusion diag(0, Γθ) and covariance diag(θ/Ω², θ).
    The variance to be reproduced sets θ.
    """
    if noise == "covariance":
        return reduction
    times, over = _arithmetic(reduction._digits)
    full, omega_sq = reduction.covariance, reduction.omega_sq
    zero = reduction.drift[..., 0, 0]  # of the right type, and NaN wherever the drift is
    with np.errstate(all="ignore"):
        if noise == "position":
            variances = full[..., 0, 0], times(omega_sq, full[..., 0, 0])
        else:
            variances = over(full[..., 1, 1], omega_sq), full[..., 1, 1]
        diffusion = _diagonal(zero, (zero, times(reduction.friction, variances[1])))
    one = reduction.drift[..., 0, 1]
    fields = vars(reduction) | {
        "noise": noise,
        "realizable": reduction.valid,
        "diffusion": diffusion,
        "_make_covariance": partial(_covariance, zero, one, variances, reduction._digits),
    }
    del fields["covariance"]  # the cached one is the full model's
    return type(reduction)(**fields)


def _arithmetic(digits: int | None) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """Elementwise product and quotient, which ignore mpmath's global precision."""
    if digits is None:
        return np.multiply, np.divide
    rounding = {"prec": bits_for(digits), "rounding": "n"}
    return (
        np.frompyfunc(partial(mpmath.fmul, **rounding), 2, 1),
        np.frompyfunc(partial(mpmath.fdiv, **rounding), 2, 1),
    )


def _covariance(zero: Array, one: Array, variances: tuple[Any, Any], digits: int | None) -> Array:
    """The factor `one` gives the full model's variance the drift's type, and its NaNs."""
    times, _ = _arithmetic(digits)
    with np.errstate(all="ignore"):
        return _diagonal(zero, tuple(times(one, variance) for variance in variances))


def _diagonal(zero: Array, entries: tuple[Any, ...]) -> Array:
    matrix = np.empty((*zero.shape, len(entries), len(entries)), zero.dtype)
    matrix[...] = zero[..., None, None]
    for index, entry in enumerate(entries):
        matrix[..., index, index] = entry
    return matrix
