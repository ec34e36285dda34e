"""The pair's critical and exceptional points, to any number of digits."""

from __future__ import annotations

from decimal import Decimal
from functools import partial

import numpy as np

from slowfold._base.types import Array
from slowfold._exact.ball import bits_for, with_enough_precision
from slowfold._exact.decimals import decimal_bracket
from slowfold._exact.polynomials import dyadic
from slowfold._exact.rounding import rounded_down, to_number
from slowfold._pair.exact import exceptional
from slowfold._pair.exact.atlas import Atlas
from slowfold._pair.exact.beads import Beads
from slowfold._pair.exact.collisions import Collision, Slots, meeting_point
from slowfold._pair.exact.names import BRANCHES
from slowfold._quartic.integer import Kind
from slowfold._reduced.critical_point import CriticalPoint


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


def exceptional_points(beads: Beads, digits: int | None) -> Array:
    points = [
        k.shifted(2 * beads.scale) for k in exceptional.exceptional_points(beads, bits_for(digits))
    ]
    return np.array([to_number(k, digits, True) for k in points], object if digits else complex)


def _kind(collision: Collision, meeting: Slots) -> str:
    if len(meeting) > 2:
        return "multiple"
    if collision.at == Kind.DOUBLE_PAIR:
        return "complex"
    return "to_real" if collision.after.real_roots > collision.before.real_roots else "to_complex"


def critical_decimals(atlas: Atlas, digits: int) -> tuple[tuple[Decimal, Decimal], ...]:
    brackets = []
    for root, collision in zip(atlas.couplings, atlas.collisions, strict=True):
        brackets += [decimal_bracket(root, digits)] * len(collision.meetings)
    return tuple(brackets)
