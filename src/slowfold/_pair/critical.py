"""Critical couplings and critical points, to any number of digits."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any

import mpmath

from slowfold._base.results import Picklable
from slowfold._exact.ball import bits_for, to_mpf, with_enough_precision
from slowfold._exact.polynomials import Root, dyadic
from slowfold._pair.exact.atlas import Atlas
from slowfold._pair.exact.collisions import Collision, Slots, meeting_point
from slowfold._pair.exact.pointwise import to_number
from slowfold._quartic.integer import Kind
from slowfold._reduced.selection import BRANCHES, Selection

INFINITE_CLOSURE = "the kept variables do not determine these modes, so the closure is infinite"


@dataclass(frozen=True, repr=False)
class CriticalPoint(Picklable):
    """One collision of eigenvalue branches.

    Attributes:
        k: The coupling, rounded down.
        bracket: Two Fractions proven to hold the exact k; equal if `k` is exact.
        eigenvalue: Where the branches meet (complex).
        branches: The branches that meet.
        kind: "to_complex", "to_real", "complex" (two complex branches) or "multiple" (three or
            more).
        amplitude: A in λ ≈ λ_c ± A sqrt(k_c - k): positive, or positive imaginary for "to_real".
            None for "multiple".
    """

    k: Any
    bracket: tuple[Fraction, Fraction]
    eigenvalue: Any
    branches: tuple[str, ...]
    kind: str
    amplitude: Any

    def __repr__(self) -> str:
        eigenvalue = complex(self.eigenvalue)
        return (
            f"CriticalPoint(k={mpmath.nstr(self.k, 17)}, kind={self.kind!r}, "
            f"branches={self.branches}, "
            f"eigenvalue={eigenvalue if eigenvalue.imag else eigenvalue.real:.12g})"
        )


def rounded_down(k: Root | float, digits: int | None) -> Any:
    if isinstance(k, Root):
        bits = bits_for(digits)
        return k.floor_double() if digits is None else to_mpf(*k.floor(bits), bits)
    return k if digits is None else mpmath.mp.make_mpf(mpmath.libmp.from_float(k))


def critical_points(atlas: Atlas, digits: int | None) -> tuple[CriticalPoint, ...]:
    bits, points = bits_for(digits), []
    for root, collision, stretch in zip(
        atlas.couplings, atlas.collisions, atlas.stretches, strict=False
    ):
        root = root.refined(bits)
        mantissa, exponent = root.floor(bits if digits else 53)
        lower = dyadic(mantissa, exponent)
        upper = lower if root.equals(mantissa, exponent) else dyadic(mantissa + 1, exponent)
        for meeting in sorted(
            collision.meetings, key=lambda slots: BRANCHES.index(stretch.names(slots)[0])
        ):
            locate = partial(meeting_point, atlas.beads, collision, meeting, bits=bits)
            eigenvalue, amplitude = with_enough_precision(locate, bits)
            points.append(
                CriticalPoint(
                    k=rounded_down(root, digits),
                    bracket=(lower, upper),
                    eigenvalue=to_number(eigenvalue, digits, True),
                    branches=stretch.names(meeting),
                    kind=_kind(collision, meeting),
                    amplitude=amplitude and to_number(amplitude, digits, bool(amplitude.im)),
                )
            )
    return tuple(points)


def _kind(collision: Collision, meeting: Slots) -> str:
    if len(meeting) > 2:
        return "multiple"
    if collision.at == Kind.DOUBLE_PAIR:
        return "complex"
    return "to_real" if collision.after.real_roots > collision.before.real_roots else "to_complex"


def why_invalid(atlas: Atlas, selection: Selection) -> str:
    """Where the reduction ends and why, for a person to read."""
    closed = atlas.closed_stretches(selection)
    if closed == len(atlas.stretches):
        return INFINITE_CLOSURE
    if closed == 0:
        return "it ends at k = 0, as a kept branch is complex and its conjugate is eliminated"
    meetings = map(atlas.stretches[closed - 1].names, atlas.collisions[closed - 1].meetings)
    first, *others = next(names for names in meetings if set(names) & set(selection.modes))
    k = atlas.couplings[closed - 1].floor_double()
    return f"it ends at k = {k!r}, where {first} meets {' and '.join(others)}"
