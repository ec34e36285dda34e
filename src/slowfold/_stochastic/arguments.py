"""Checks times, states and seeds."""

from __future__ import annotations

from typing import Any

import numpy as np

from slowfold._base import inputs
from slowfold._base.types import Array


def finite(value: Any, name: str) -> Array:
    """A float64 array with no NaN or infinity."""
    with np.errstate(over="ignore"):
        array = np.require(inputs.real_array(value, name), float, "A")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, not {array[~np.isfinite(array)][0]}")
    return array


def times(value: Any) -> Array:
    t = finite(value, "t")
    if t.size and t.min() < 0:
        raise ValueError(f"t must be 0 or later (start is at time 0), not {t.min()}")
    return t


def ordered_times(value: Any) -> Array:
    t = times(value)
    if t.ndim != 1:
        raise ValueError(f"t must be a one-dimensional array of times, not of shape {t.shape}")
    (back,) = np.nonzero(t[1:] < t[:-1])
    if back.size:
        i = back[0] + 1
        raise ValueError(f"t must be in increasing order, but t[{i}] = {t[i]} follows {t[i - 1]}")
    return t


def state(start: Any, *layouts: tuple[str, ...]) -> Array:
    """A vector with a value for each variable of one of the layouts."""
    given = finite(start, "start")
    if given.ndim > 1 or given.size not in map(len, layouts):
        allowed = " or of ".join(f"({', '.join(names)})" for names in layouts)
        raise ValueError(
            f"start must hold one value for each of {allowed}, not {inputs.shown(start)}"
        )
    return given.reshape(-1)


def generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            "rng must be an integer seed >= 0, a numpy.random.Generator or None, "
            f"not {inputs.shown(rng)}"
        ) from None
