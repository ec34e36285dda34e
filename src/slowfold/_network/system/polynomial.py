"""A matrix that is a polynomial in k, evaluated in double-double."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from slowfold._base.chunks import CHUNK, doubles
from slowfold._base.types import Array
from slowfold._core import twofold

from .exact_matrix import ExactMatrix, split
from .wide import WIDE_EPS, Bounded, Wide

# An entry this far below its terms has lost too much, and is summed exactly.
_CANCELLED = 2.0**-44


def overflow_error(k: float) -> ValueError:
    return ValueError(f"k = {float(k)!r} is too large: this network's matrices overflow there")


class MatrixPolynomial:
    def __init__(self, terms: Sequence[ExactMatrix]) -> None:
        self._terms = terms
        self._order = len(terms[0].hi)
        # Only the entries that are ever other than 0 are worked on.
        self._places = np.flatnonzero(np.logical_or.reduce([term.hi != 0 for term in terms]))
        self._hi = np.array([term.hi.take(self._places) for term in terms])
        self._lo = np.array([term.lo.take(self._places) for term in terms])

    def at(self, k: float) -> Bounded:
        hi, lo, size = parts = np.zeros((3, self._order, self._order))
        parts.reshape(3, -1)[:, self._places] = self._entries(np.array([k], float))[:, 0]
        return Bounded(Wide(hi, lo), 2 * WIDE_EPS * size)

    def rounded(self, k: Array) -> Array:
        out = np.zeros((k.size, self._order**2))
        step = max(1, CHUNK // max(1, len(self._places)))
        for start in range(0, k.size, step):
            part = slice(start, start + step)
            out[part, self._places] = self._entries(doubles(k, part))[0]
        return out.reshape(*k.shape, self._order, self._order)

    def _entries(self, k: Array) -> Array:
        """hi, lo, and the size that their error is relative to."""
        hi, lo, size = parts = np.empty((3, len(k), len(self._places)))
        twofold.evaluate(self._hi, self._lo, k, hi, lo, size)
        doubtful = ~((abs(hi) >= _CANCELLED * size) & (size < np.inf))
        for point, place in np.argwhere(doubtful) if doubtful.any() else ():
            row, column = divmod(int(self._places[place]), self._order)
            terms = (term.entry(row, column) for term in self._terms)
            exact = sum((x * Fraction(k[point]) ** p for p, x in enumerate(terms)), Fraction(0))
            try:
                rounded, rest, _ = split(exact)
            except OverflowError:
                raise overflow_error(k[point]) from None
            parts[:, point, place] = rounded, rest, abs(rounded)
        return parts
