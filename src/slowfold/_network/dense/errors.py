"""How the engine gives up: on one precision, or on a point."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

from slowfold._exact.ball import Imprecise, bits_for

Result = TypeVar("Result")

WIDE_BITS = 100  # what double-double holds
PRECISIONS = (WIDE_BITS, 200, 400, 800)  # bounds are doubles, so the last is near their limit
MAX_DIGITS = 200


class Unsettled(ValueError, ArithmeticError):
    """No precision gives a result within the contract."""


class Singular(Imprecise):
    """A matrix cannot be told from a singular one at this precision."""


def least_precision(digits: int | None) -> int:
    if digits is not None and digits > MAX_DIGITS:
        raise ValueError(f"past 32 variables, digits must be at most {MAX_DIGITS}, not {digits:,}")
    return bits_for(digits) + 24


def at_some_precision(compute: Callable[[int], Result], least: int = WIDE_BITS) -> Result:
    """The result at the first precision where `compute` does not raise `Imprecise`."""
    for bits in (bits for bits in PRECISIONS if bits >= least):
        try:
            return compute(bits)
        except Imprecise as error:
            reason = str(error)
    raise Unsettled(reason)
