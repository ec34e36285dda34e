"""Which eigenvalues a reduction keeps at an exact k."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from slowfold._base.types import Array
from slowfold._exact.ball import DOUBLE_BITS, Ball
from slowfold._network.exact.atlas import Atlas
from slowfold._network.exact.values import slowest_places

_SAME = 2.0**-49  # two doubles for one eigenvalue differ by less than this share of it


class Split(NamedTuple):
    """The eigenvalues, kept and eliminated."""

    kept: list[Ball]
    others: list[Ball]

    @staticmethod
    def of(values: Sequence[Ball], places: Sequence[int]) -> Split:
        others = [z for place, z in enumerate(values) if place not in places]
        return Split([values[place] for place in places], others)

    def shared(self) -> int:
        """The most eliminated eigenvalues that equal one kept eigenvalue."""
        counts = Counter(map(_identity, self.others))
        return max(counts[_identity(z)] for z in self.kept)

    def is_closed(self) -> bool:
        """Whether the kept are their own conjugates."""
        conjugates = map(Ball.conjugate, self.kept)
        return Counter(map(_identity, self.kept)) == Counter(map(_identity, conjugates))


# (k, bits of each eigenvalue) -> the split there.
Modes: TypeAlias = Callable[[Fraction, int], Split]


def _identity(z: Ball) -> tuple[int, ...]:
    return z.re, z.im, z.radius, z.exponent


def named(atlas: Atlas, columns: Sequence[int]) -> Modes:
    return lambda k, bits: Split.of(atlas.eigenvalues(k, bits), columns)


def chosen(atlas: Atlas, kept: Sequence[Ball]) -> Modes:
    """The eigenvalues in these discs, at the one k where they were found."""

    def split(k: Fraction, bits: int) -> Split:
        values = atlas.spectrum(k, bits)
        inside = (any((z - disc).may_be_zero() for disc in kept) for z in values)
        return Split.of(values, [place for place, is_kept in enumerate(inside) if is_kept])

    return split


def slowest(atlas: Atlas, k: Fraction, count: int, bits: int, returned: Array | None) -> Split:
    """The first `count` in slowest order.

    Rounding may decide whether real parts tie, so the doubles `returned` for this k have a say.
    """
    values = atlas.spectrum(k, max(bits, DOUBLE_BITS))
    order = slowest_places(values)
    if returned is None:
        return Split.of(values, order[:count])
    places = []
    for z in returned[:count].tolist():
        places.append(min(order, key=lambda i: max(abs(complex(values[i]) - z), _SAME * abs(z))))
        order.remove(places[-1])
    return Split.of(values, places)
