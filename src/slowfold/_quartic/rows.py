"""A caller's array of quartics, on its way to a kernel or to exact arithmetic."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import mpmath
import numpy as np

from slowfold._base import inputs
from slowfold._base.chunks import doubles, each_chunk
from slowfold._base.exact_arrays import ExactArray
from slowfold._base.types import Array

from .rational import Ratio, RationalQuartic

_TERMS = 5


class Rows:
    """The caller's quartics, numbered in C order.

    With `lower_degree`, a row that starts with zeros is multiplied by x until it is a quartic.
    `lower_degree` is None for a caller that has no such option.
    """

    def __init__(self, coefficients: object, lower_degree: bool | None = None) -> None:
        self._numbers = ExactArray.of(coefficients, "coefficients")
        shape = self._numbers.given.shape
        if shape[-1:] != (_TERMS,):
            raise ValueError(
                f"coefficients must have shape (..., 5), highest power first, not {shape}"
            )
        self.shape, self.count = shape[:-1], math.prod(shape[:-1])
        self._lower_degree = lower_degree
        self._padding = np.zeros(self.count if lower_degree else 0, np.uint8)

    def run(
        self,
        kernel: Callable[[Array, slice], Array],
        exact: Callable[[int, RationalQuartic], None],
        workers: int,
    ) -> None:
        """`kernel` on each chunk, then `exact` on the rows left unsettled, bad ones among them."""

        def work(part: slice) -> Array:
            numbers = slice(_TERMS * part.start, _TERMS * part.stop)
            chunk = doubles(self._numbers.plain, numbers)
            return kernel(self._padded(chunk, part) if self._lower_degree else chunk, part)

        def finish(part: slice, unsettled: Array) -> None:
            for offset in unsettled.tolist():
                exact(part.start + offset, RationalQuartic(self.exact(part.start + offset)))

        each_chunk(work, finish, self.count, workers)

    def exact(self, index: int) -> list[Ratio]:
        given = self._numbers.given.flat[_TERMS * index : _TERMS * (index + 1)]
        try:
            row = list(map(_ratio, given.tolist()))
            zeros = next((n for n, (top, _) in enumerate(row) if top), _TERMS)
            if zeros and not self._lower_degree:
                remedy = "" if self._lower_degree is None else ", unless lower_degree=True"
                raise ValueError(f"the leading coefficient must not be zero{remedy}")
            if zeros == _TERMS:
                raise ValueError("the coefficients must not all be zero")
        except (TypeError, ValueError) as error:
            if not self.shape:
                raise
            place = tuple(map(int, np.unravel_index(index, self.shape)))
            raise type(error)(f"row {place if len(place) > 1 else index}: {error}") from None
        if self._lower_degree:
            self._padding[index] = zeros
        return row[zeros:] + row[:zeros]

    def drop_padding(self, roots: Array, digits: int | None) -> None:
        """In place of each root at 0 that the padding added, put an infinite one at the end."""
        infinity = mpmath.mpc(math.inf) if digits else math.inf
        for missing in range(1, _TERMS):
            (rows,) = np.nonzero(self._padding == missing)
            added = roots[rows] == 0
            added &= added.cumsum(axis=1) <= missing
            roots[rows, :-missing] = roots[rows][~added].reshape(len(rows), _TERMS - 1 - missing)
            roots[rows, -missing:] = infinity

    def _padded(self, chunk: Array, part: slice) -> Array:
        rows = chunk.reshape(-1, _TERMS)
        zeros = self._padding[part] = (rows != 0).argmax(axis=1)
        columns = (np.arange(_TERMS) + zeros[:, np.newaxis]) % _TERMS
        return np.take_along_axis(rows, columns, axis=1).ravel()


def _ratio(value: Any) -> Ratio:
    if not (isinstance(value, float) and math.isfinite(value)):
        value = inputs.exact_number(value, "each coefficient", inputs.COUPLING_DIGITS)
    top, bottom = value.as_integer_ratio()
    return top, bottom
