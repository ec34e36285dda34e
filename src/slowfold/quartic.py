"""Any real quartic: its exact classification, and its roots to the last digits."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, overload

import numpy as np

from slowfold._base.chunks import doubles, each_chunk
from slowfold._base.exact_arrays import ExactArray
from slowfold._base.types import Array, Complexes, Numbers, Objects
from slowfold._core import quartics
from slowfold._core.machine import in_ieee
from slowfold._quartic.discriminant import Discriminant
from slowfold._quartic.rational import Ratio, RationalQuartic

from ._base import inputs

__all__ = ["discriminant", "roots"]

_TERMS = 5


@overload
def roots(coefficients: Numbers, *, digits: None = None, workers: int = 1) -> Complexes: ...
@overload
def roots(coefficients: Numbers, *, digits: int, workers: int = 1) -> Objects: ...
@in_ieee
def roots(coefficients: Numbers, *, digits: int | None = None, workers: int = 1) -> Array:
    """The roots of a x⁴ + b x³ + c x² + d x + e, as a complex array of shape (..., 4).

    Each is within 4 eps of its modulus, however close the roots are. The real ones come first,
    ascending, with imaginary part exactly 0. Exact conjugate pairs follow, by real part and then
    by height, with Im > 0 first. A part too large for a double is ±inf, and one too small is
    ±5e-324; `digits` has no such limit.

    Args:
        coefficients: (a, b, c, d, e), or an array of shape (..., 5). Each is taken exactly: a
            float as its binary value, and a string, int, Fraction, Decimal or mpf as its own.
        digits: Return mpmath numbers with this many correct digits.
        workers: Threads to use without `digits`; -1 for all cores.

    Raises:
        ValueError: If a row has a = 0 or is not finite. The message gives the row.

    >>> roots([1, -2, 2, -2, 1])
    array([1.+0.j, 1.+0.j, 0.+1.j, 0.-1.j])
    """
    digits, workers = inputs.digit_count(digits), inputs.worker_count(workers)
    rows = _Rows(coefficients)
    out = np.empty((rows.count, 4), complex if digits is None else object)

    def kernel(chunk: Array, part: slice) -> Array:
        return quartics.quartic_roots(chunk, out[part].reshape(-1).view(float))

    def exact(index: int, quartic: RationalQuartic) -> None:
        out[index] = quartic.ordered_roots(digits)

    if digits is None:
        rows.run(kernel, exact, workers)
    else:
        checked = [rows.exact(index) for index in range(rows.count)]
        for index, row in enumerate(checked):
            exact(index, RationalQuartic(row))
    return out.reshape(*rows.shape, 4)


@in_ieee
def discriminant(coefficients: Numbers) -> Discriminant:
    """Δ, P and D of each quartic, and the exact number and kind of its roots.

    Δ is the discriminant, P = 8ac - 3b² and D = 64a³e - 16a²c² + 16ab²c - 16a²bd - 3b⁴. Each is
    within 2 eps and has its exact sign: too large for a double it is ±inf, and too small ±5e-324.
    `coefficients` is as for `roots`.

    >>> discriminant([1, -2, 2, -2, 1])
    Discriminant(delta=0, p=4, d=16, real_roots=2, kind='double_one_pair')
    """
    rows = _Rows(coefficients)
    values, kinds = np.empty((3, rows.count)), np.empty(rows.count, np.uint8)

    def kernel(chunk: Array, part: slice) -> Array:
        return quartics.classify_quartics(chunk, kinds[part], *values[:, part])

    def exact(index: int, quartic: RationalQuartic) -> None:
        values[:, index], kinds[index] = quartic.delta_p_d(), quartic.kind

    rows.run(kernel, exact, 1)
    delta, p, d = (row.reshape(rows.shape) for row in values)
    return Discriminant(delta, p, d, kinds.reshape(rows.shape))


class _Rows:
    """The caller's quartics, numbered in C order."""

    def __init__(self, coefficients: Any) -> None:
        self._numbers = ExactArray.of(coefficients, "coefficients")
        shape = self._numbers.given.shape
        if shape[-1:] != (_TERMS,):
            raise ValueError(
                f"coefficients must have shape (..., 5), highest power first, not {shape}"
            )
        self.shape, self.count = shape[:-1], math.prod(shape[:-1])

    def run(
        self,
        kernel: Callable[[Array, slice], Array],
        exact: Callable[[int, RationalQuartic], None],
        workers: int,
    ) -> None:
        """`kernel` on each chunk, then `exact` on the rows left unsettled, bad ones among them."""

        def work(part: slice) -> Array:
            numbers = slice(_TERMS * part.start, _TERMS * part.stop)
            return kernel(doubles(self._numbers.plain, numbers), part)

        def finish(part: slice, unsettled: Array) -> None:
            for offset in unsettled.tolist():
                exact(part.start + offset, RationalQuartic(self.exact(part.start + offset)))

        each_chunk(work, finish, self.count, workers)

    def exact(self, index: int) -> list[Ratio]:
        given = self._numbers.given.flat[_TERMS * index : _TERMS * (index + 1)]
        try:
            row = list(map(_ratio, given.tolist()))
            if not row[0][0]:
                raise ValueError("the leading coefficient must not be zero")
        except (TypeError, ValueError) as error:
            if not self.shape:
                raise
            place = tuple(map(int, np.unravel_index(index, self.shape)))
            raise type(error)(f"row {place if len(place) > 1 else index}: {error}") from None
        return row


def _ratio(value: Any) -> Ratio:
    if not (isinstance(value, float) and math.isfinite(value)):
        value = inputs.exact_number(value, "each coefficient", inputs.COUPLING_DIGITS)
    top, bottom = value.as_integer_ratio()
    return top, bottom
