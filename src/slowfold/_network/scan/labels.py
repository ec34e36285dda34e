"""Finds which sheet of its factor each root on a panel is."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from slowfold._base.types import Array
from slowfold._core.panels import DEGREE
from slowfold._exact.ball import DOUBLE_BITS, Ball
from slowfold._network.exact.factor import Factor
from slowfold._network.scan.roots import Fit
from slowfold._network.scan.table import Span

_PLAIN_GAP = 2.0**-44  # roots this far apart cannot be mistaken for each other in doubles
_FINE_BITS = 110
_POWERS_AT_ENDS = np.array([[1.0, *(t**n for n in range(DEGREE + 1))] for t in (-1, 1)])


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
    """A panel takes its labels from a neighbour, or else from the exact algebra.

    Either way they are the true ones, so the order in which panels are built changes nothing.
    """

    def __init__(self, factors: Sequence[Factor]) -> None:
        self._factors = factors
        owners = np.repeat(np.arange(len(factors)), [factor.degree for factor in factors])
        self._strangers = owners[:, None] != owners
        self._seams: dict[float, Array] = {}  # the roots by sheet, where a panel ends

    def sheets(self, span: Span, fit: Fit) -> Array:
        """For each sheet of each factor in turn, the column of `fit` that holds it."""
        if fit.gap < _PLAIN_GAP:
            return self._among_crowded(Fraction(span.centre), fit)
        seams = span.centre - span.half, span.centre + span.half
        ends = np.einsum("en,nr->er", _POWERS_AT_ENDS, fit.rows)
        for k, roots in zip(seams, ends, strict=True):
            if k in self._seams:
                sheets = self._nearest(self._seams[k], roots)
                break
        else:
            exact = self._exact(Fraction(span.centre), DOUBLE_BITS)
            sheets = self._nearest(np.array([complex(root) for root in exact]), fit.rows[0])
        self._seams.update(zip(seams, ends[:, sheets], strict=True))
        return sheets

    def _exact(self, k: Fraction, bits: int) -> list[Ball]:
        return [root for factor in self._factors for root in factor.roots(k, bits)]

    def _nearest(self, known: Array, roots: Array) -> Array:
        sheets: Array = np.where(self._strangers, np.inf, abs(known[:, None] - roots)).argmin(1)
        return sheets

    def _among_crowded(self, k: Fraction, fit: Fit) -> Array:
        """Roots that even this cannot tell apart are equal in doubles, all over the panel."""
        exact = self._exact(k, _FINE_BITS)
        hi = np.array([complex(root) for root in exact])
        lo = np.array(list(map(_low_part, exact, hi)))
        distances = abs((hi[:, None] - fit.rows[0]) + (lo[:, None] - fit.lo))
        unlike = self._strangers | (np.sign(hi.imag)[:, None] != np.sign(fit.rows[0].imag))
        return _pair_off(np.where(unlike, np.inf, distances))
