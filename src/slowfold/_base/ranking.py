"""Modes that are taken by their place in an order, and not by name."""

from __future__ import annotations

from typing import Final, get_args

import numpy as np

from .types import Array, Ranking

SLOWEST: Final = "slowest"
LOWEST: Final = "lowest"
RANKINGS: tuple[Ranking, ...] = get_args(Ranking)
ORDERS = ("branch", *RANKINGS)

TIE = 4 * 2.0**-52  # of the modulus: a difference that no order heeds


def ranking_of(modes: object) -> Ranking | None:
    word = modes.strip().lower() if isinstance(modes, str) else None
    return next((ranking for ranking in RANKINGS if word == ranking), None)


def are_rigid(values: Array, rigid: int) -> Array:
    """Marks, in each row of eigenvalues, the `rigid` that are nearest to 0."""
    marks = np.zeros(values.shape, bool)
    np.put_along_axis(marks, abs(values).argsort(kind="stable")[..., :rigid], True, -1)
    return marks


def without_rigid(values: Array, rigid: int) -> Array:
    """The others, in the order that they have."""
    if not rigid:
        return values
    others: Array = values[~are_rigid(values, rigid)]
    return others.reshape(*values.shape[:-1], values.shape[-1] - rigid)


def ties_with_rigid(values: Array, rigid: int) -> bool:
    """Whether the last rigid modulus ties with the next, so that there is no internal state."""
    moduli = np.sort(abs(values))
    return bool(rigid and moduli[rigid - 1] >= (1 - TIE) * moduli[rigid])


def what_is_parted(values: Array, count: int, tie: float = TIE) -> str | None:
    """By keeping the first `count` of these eigenvalues; None if nothing is."""
    kept, others = values[:count, None], values[count:]
    if (abs(kept - others) <= tie * np.maximum(abs(kept), abs(others))).any():
        return "equal eigenvalues"
    return None if np.isin(kept.conj(), kept).all() else "a conjugate pair"


def no_internal_state(k: float, rigid: int) -> str:
    return (
        f"at k = {k!r} there is no internal state: with rigid={rigid}, the last rigid eigenvalue "
        "is as near to 0 as the next. Take another k, or count the rigid modes again: without "
        "friction each motion has two"
    )
