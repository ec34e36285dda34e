"""When to halve a span, and when to leave its points to the exact path."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from slowfold._base.types import Array
from slowfold._core.panels import Panel
from slowfold._network.scan.table import Halve, Span, Table, Verdict

from .failures import BadCentre, TooDelicate, TooWide

# A span -> its panel's rows, or raises a failure.
Expand: TypeAlias = Callable[[Span], Array]

_PATIENCE = 4  # bad centres, before a span is left to the exact path


def panel_table(expand: Expand, exactly: Callable[[float], Array], widths: list[int]) -> Table[int]:
    """`exactly` gives the columns at one double. A hint counts the bad centres so far."""

    def fit(span: Span, strikes: int | None) -> Verdict[int]:
        if not span.half:
            return span.constant(exactly(span.low))
        from_zero = span.half == span.centre
        if from_zero and span.high > 2:
            return Halve()
        try:
            with np.errstate(all="ignore"):
                return Panel(*span, np.ascontiguousarray(expand(span)))
        except TooWide:
            return Halve(strikes)
        except TooDelicate:
            return Halve() if from_zero else None
        except (BadCentre, np.linalg.LinAlgError):
            strikes = 0 if from_zero else (strikes or 0) + 1
            return Halve(strikes) if strikes < _PATIENCE else None

    return Table(fit, widths)
