"""Finds which sheet of its factor each root on a panel is."""

from __future__ import annotations

import math
from bisect import bisect_left, insort
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from slowfold._base.types import Array
from slowfold._exact.ball import DOUBLE_BITS, Ball
from slowfold._network.exact.factor import Factor
from slowfold._network.scan.follower import PLAIN_GAP, Follower, LostError
from slowfold._network.scan.roots import Fit, Roots
from slowfold._network.scan.table import Span

_FINE_BITS = 110


def _low_part(root: Ball, high: complex) -> complex:
    re, im = root.real - Fraction(high.real), -root.times_i().real - Fraction(high.imag)
    return complex(re + im.times_i())


def _pair_off(distances: Array) -> Array:
    """A column of its own for each row, the nearest pairs first."""
    chosen = np.full(len(distances), -1)
    for flat in np.argsort(distances, axis=None, kind="stable").tolist():
        row, column = divmod(flat, len(distances))
        if chosen[row] < 0 and column not in chosen:
            chosen[row] = column
    return chosen


class Labels:
    """A panel takes its labels from the nearest k that has them, or else from the exact algebra.

    Either way they are the true ones, so the order in which panels are built changes nothing.
    """

    def __init__(self, factors: Sequence[Factor], roots: Roots) -> None:
        self._factors, self._regular_at_zero = factors, roots.regular_at_zero
        self._follower = Follower(roots.polynomials, [factor.degree for factor in factors])
        self._nearest = roots.polynomials.nearest
        self._known: dict[float, Array] = {}  # the roots by sheet, roughly
        self._rising: list[float] = []  # the keys

    def sheets(self, span: Span, fit: Fit) -> Array:
        """For each sheet of each factor in turn, the column of `fit` that holds it."""
        if fit.gap < PLAIN_GAP:
            return self._among_crowded(Fraction(span.centre), fit)
        seams = span.centre - span.half, span.centre + span.half
        sheets = self._from_nearest(seams, fit.ends)
        if sheets is None:
            sheets = self._nearest(self._exact_doubles(span.centre), fit.rows[0])
        for k, roots in zip(seams, fit.ends.take(sheets, 1), strict=True):
            self._record(k, roots)
        return sheets

    def _record(self, k: float, roots: Array) -> None:
        if k not in self._known and math.isfinite(k):
            self._known[k] = roots
            insort(self._rising, k)

    def _from_nearest(self, seams: tuple[float, float], ends: Array) -> Array | None:
        for k, roots in zip(seams, ends, strict=True):
            if k in self._known:
                return self._nearest(self._known[k], roots)
        if self._regular_at_zero and 0 not in self._known:  # there, no collision need be known
            self._record(0.0, self._exact_doubles(0.0))
        at = bisect_left(self._rising, seams[0])
        if not (around := self._rising[max(at - 1, 0) : at + 1]):
            return None
        _, start, side = min((abs(k - seams[side]), k, side) for k in around for side in (0, 1))
        try:
            for k, roots in self._follower.stops(start, self._known[start], seams[side]):
                self._record(k, roots)
        except LostError:
            return None
        return self._nearest(self._known[seams[side]], ends[side])

    def _exact(self, k: Fraction, bits: int) -> list[Ball]:
        return [root for factor in self._factors for root in factor.roots(k, bits)]

    def _exact_doubles(self, k: float) -> Array:
        return np.array([complex(root) for root in self._exact(Fraction(k), DOUBLE_BITS)])

    def _among_crowded(self, k: Fraction, fit: Fit) -> Array:
        """Roots that even this cannot tell apart are equal in doubles, all over the panel."""
        exact = self._exact(k, _FINE_BITS)
        hi = np.array([complex(root) for root in exact])
        lo = np.array(list(map(_low_part, exact, hi)))
        distances = abs((hi[:, None] - fit.rows[0]) + (lo[:, None] - fit.lo))
        owners = np.repeat(np.arange(len(self._factors)), [f.degree for f in self._factors])
        unlike = np.sign(hi.imag)[:, None] != np.sign(fit.rows[0].imag)
        unlike |= owners[:, None] != owners
        return _pair_off(np.where(unlike, np.inf, distances))
