"""Turns a matrix of series into a panel's columns, if they meet the contract on the whole span."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from slowfold._base.types import Array
from slowfold._core.panels import DEGREE, economize
from slowfold._core.series import WIDE_TERMS

from .failures import TooDelicate, TooWide
from .series import IM_HI, IM_LO, RE_HI, RE_LO, Series

TOLERANCE = 12 * 2.0**-52  # leaves room for the rounding of the bounds, and of a reference
_LEAST = 2.0**-900  # below this the low parts underflow


def constant_columns(values: Array) -> Array:
    rows = np.zeros((DEGREE + 2, np.size(values)))
    rows[0] = np.ravel(values)
    return rows


def shortened(terms: Array, complex_type: bool) -> tuple[Array, Array]:
    """The columns for entries given as [entry, part, power], and a bound on what each loses."""
    hi, lo = ([RE_HI, IM_HI], [RE_LO, IM_LO]) if complex_type else ([RE_HI], [RE_LO])
    by_power = np.ascontiguousarray(terms[:, hi].reshape(-1, terms.shape[2]).T)
    rows, cut, rounding = economize(by_power, terms[:, lo, 0].ravel())
    return rows, np.linalg.norm((cut + rounding).reshape(len(terms), -1), 1, axis=1)


def sign_column(number: Series) -> Array:
    """For a real 1 by 1 series, a column that has its sign wherever it is outside (-1, 1)."""
    rows, loss = shortened(number.terms[0], False)
    error = 2 * (number.error.item() + loss.item())
    if not _LEAST < error < 2.0**-12 * number.norm.item():
        raise TooWide
    return rows * math.ldexp(1, -math.frexp(error)[1])


def checked_columns(
    matrix: Series,
    complex_type: bool,
    powers: Array,
    rates: tuple[float, float],
    is_zero: Callable[[Sequence[int]], bool],
    alone: Sequence[int] = (),
) -> Array:
    """The columns, each within the tolerance of the largest entry.

    An entry's unit is the rate to its `powers`, for any rate within `rates`. The entries `alone`
    are held to their own size too. `is_zero` says whether entries vanish throughout.
    """
    terms = matrix.terms.reshape(-1, *matrix.terms.shape[2:])
    norm, error = matrix.norm.ravel(), matrix.error.ravel()
    noise = norm <= 4 * error
    rows, loss = shortened(np.where(noise[:, None, None], 0, terms), complex_type)
    error = np.where(noise, norm, error)
    least = (abs(matrix.centre) - matrix.variation).ravel()
    for group in [list(range(norm.size)), *([place] for place in alone)]:
        if noise[group].all() and is_zero(group):
            continue
        units = powers.ravel()[group]
        if not (error[group] <= _allowed(norm[group], units, rates)).all():
            # Only the terms that are in plain doubles lose less on a narrower span.
            tail = abs(terms[group, :, WIDE_TERMS:]).sum(axis=(1, 2))
            raise TooWide if (tail > 2.0**-60 * norm[group]).any() else TooDelicate
        if not ((error + loss)[group] <= _allowed(least[group], units, rates)).all():
            raise TooWide
    return rows


def _allowed(sizes: Array, powers: Array, rates: tuple[float, float]) -> Array:
    """The error that each entry may have, if the entries have these sizes."""
    allowed = np.zeros_like(sizes)
    for power in set(powers.tolist()):
        largest, steps = sizes[powers == power].max(), powers - power
        if _LEAST < largest < np.inf:
            allowed = np.maximum(allowed, largest * np.where(steps > 0, *rates) ** steps)
    return TOLERANCE * allowed
