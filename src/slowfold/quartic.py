"""Any real quartic: its exact classification, and its roots to the last digits."""

from __future__ import annotations

from typing import overload

import numpy as np

from slowfold._base.memory import allocate
from slowfold._base.types import Array, Complexes, Numbers, Objects
from slowfold._core import quartics
from slowfold._core.machine import in_ieee
from slowfold._quartic.discriminant import Discriminant
from slowfold._quartic.rational import RationalQuartic
from slowfold._quartic.rows import Rows

from ._base import inputs

__all__ = ["discriminant", "roots"]


@overload
def roots(
    coefficients: Numbers, *, digits: None = None, workers: int = 1, lower_degree: bool = False
) -> Complexes: ...
@overload
def roots(
    coefficients: Numbers, *, digits: int, workers: int = 1, lower_degree: bool = False
) -> Objects: ...
@in_ieee
def roots(
    coefficients: Numbers,
    *,
    digits: int | None = None,
    workers: int = 1,
    lower_degree: bool = False,
) -> Array:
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
        lower_degree: Accept rows that start with zeros. Each missing root is inf, and comes last.

    Raises:
        ValueError: If a row is not finite, is all zeros, or has a = 0 without `lower_degree`.
            The message gives the row.

    >>> roots([1, -2, 2, -2, 1])
    array([1.+0.j, 1.+0.j, 0.+1.j, 0.-1.j])
    >>> roots([0, 1, -6, 11, -6], lower_degree=True)
    array([ 1.+0.j,  2.+0.j,  3.+0.j, inf+0.j])
    """
    digits, workers = inputs.digit_count(digits), inputs.worker_count(workers)
    rows = Rows(coefficients, inputs.flag(lower_degree, "lower_degree"))
    out = allocate((rows.count, 4), complex if digits is None else object, "coefficients")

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
    rows.drop_padding(out, digits)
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
    rows = Rows(coefficients)
    values, kinds = allocate((3, rows.count), float, "coefficients"), np.empty(rows.count, np.uint8)

    def kernel(chunk: Array, part: slice) -> Array:
        return quartics.classify_quartics(chunk, kinds[part], *values[:, part])

    def exact(index: int, quartic: RationalQuartic) -> None:
        values[:, index], kinds[index] = quartic.delta_p_d(), quartic.kind

    rows.run(kernel, exact, 1)
    delta, p, d = (row.reshape(rows.shape) for row in values)
    return Discriminant(delta, p, d, kinds.reshape(rows.shape))
