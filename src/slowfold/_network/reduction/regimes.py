"""What the eigenvalues of a scan, as doubles, say for certain of each point."""

from __future__ import annotations

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from slowfold._base.types import Array

from .laws import Laws

_ERROR = 5 * 2.0**-52  # of an eigenvalue, as a share of its modulus


class Regime(IntEnum):
    STATIONARY = 0
    NOT_STATIONARY = 1
    NOT_VALID = 2
    UNCERTAIN = 3


def stability(laws: Laws, values: Array, modes: Sequence[int] | None = None) -> Array:
    """The regime of each row of eigenvalues, or of its columns `modes` alone."""
    margins, chosen = _ERROR * abs(values), slice(None) if modes is None else list(modes)
    decays, lasts = values.real < -margins, values.real >= margins
    if laws.undamped:  # those within rounding of the axis are on it, if none but they can be
        doubtful = ~decays & (values.real <= margins)
        accounted = (doubtful.sum(axis=1) == laws.undamped) | (laws.undamped == laws.system.size)
        lasts |= doubtful & accounted[:, None]
    others = np.where(lasts[:, chosen].any(axis=1), Regime.NOT_STATIONARY, Regime.UNCERTAIN)
    return np.where(decays[:, chosen].all(axis=1), Regime.STATIONARY, others).astype(np.int8)


def mark_splits(laws: Laws, values: Array, count: int, regimes: Array) -> None:
    """Mark the rows, in slowest order, whose first `count` part conjugates or equal eigenvalues."""
    regimes[np.sign(values[:, :count].imag).sum(axis=1) != 0] = Regime.NOT_VALID
    (equal,) = np.nonzero(values[:, count - 1] == values[:, count])
    if equal.size:
        # Copies are equal doubles. Any further equality may be that of rounding alone.
        rows = values[equal]
        distinct = 1 + np.count_nonzero(rows[:, 1:] != rows[:, :-1], axis=1)
        copies_alone = distinct == sum(factor.degree for factor in laws.atlas.factors)
        regimes[equal] = np.where(copies_alone, Regime.NOT_VALID, Regime.UNCERTAIN)
