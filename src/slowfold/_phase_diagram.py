"""The critical coupling over arrays of parameters."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._oscillators import Oscillators
from ._selection import Names


def critical_coupling(
    omega1: Any,
    omega2: Any,
    gamma1: Any,
    gamma2: Any,
    keep: Names | None = None,
    *,
    workers: int = 1,
) -> Any:
    """`Oscillators.critical_coupling` for each model in the broadcast parameters."""

    def one(w1: float, w2: float, g1: float, g2: float) -> Any:
        return Oscillators((w1, w2), (g1, g2)).critical_coupling(keep)

    return np.vectorize(one, otypes=[float])(omega1, omega2, gamma1, gamma2)[()]
