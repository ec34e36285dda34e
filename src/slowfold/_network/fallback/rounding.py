"""Balls that are as good as exact, rounded by the engine's own rule and so to its own bits."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import chain

import numpy as np

from slowfold._base.types import Array
from slowfold._core.engine import Request, Work
from slowfold._core.matrices import Polynomial
from slowfold._exact.ball import Ball, to_double
from slowfold._exact.matrices import Matrix, entries
from slowfold._exact.rounding import not_a_number
from slowfold._network.branches.records import double_double

# The rule looks 80 bits below a matrix's largest entry, and reads 106 bits of what it finds there.
ROUNDING_BITS, MATRIX_ROUNDING_BITS = 140, 200


def _rounded_row(
    request: Request, values: Sequence[Ball], exponents: Array, parts: int, rate: float = 1
) -> Array:
    """Each value is rounded in units of 2^exponent. It has one part, or a real and an imaginary."""
    pairs = [
        double_double(part, z.exponent - exponent)
        for z, exponent in zip(values, exponents.tolist(), strict=True)
        for part in (z.re, z.im)[:parts]
    ]
    with np.errstate(over="ignore", under="ignore"):
        found = (
            np.ldexp(Work(request).round(np.transpose(pairs), rate), exponents.repeat(parts)) + 0.0
        )
    return np.asarray(found.view(complex) if parts == 2 else found)


def rounded_matrices(
    request: Request,
    matrices: Sequence[Matrix | None],
    powers: Sequence[Array],
    parts: int,
    log_rate: float,
) -> list[Array]:
    """All that the request asks for; None gives NaN. `powers` are the rate's in each unit."""
    values, exponents, unit = [], [], round(log_rate)
    for matrix, own in zip(matrices, powers, strict=True):
        values.append(entries(matrix) if matrix else [Ball.of(0, 1)] * own.size)
        units = own.ravel() * unit
        top = max(x.log_size() - n for x, n in zip(values[-1], units.tolist(), strict=True))
        exponents.append(units + (int(top) if top > -math.inf else 0))
    row = _rounded_row(
        request, list(chain(*values)), np.concatenate(exponents), parts, 2 ** (log_rate - unit)
    )
    pieces = np.split(row, np.cumsum([own.size for own in powers])[:-1])
    return [
        piece.reshape(own.shape) if matrix else np.array(not_a_number(None, parts == 2))
        for piece, own, matrix in zip(pieces, powers, matrices, strict=True)
    ]


def rounded_eigenvalues(values_to: Callable[[int], list[Ball]], is_exact: bool) -> Array:
    """In the order of `values_to(ROUNDING_BITS)`. If `is_exact`, a complex one stays so."""
    values = values_to(ROUNDING_BITS)
    request = Request(Polynomial([[None, None]], bytes(len(values))), bytes(len(values)), is_exact)
    exponents = np.array([int(z.log_size()) if z.re or z.im else 0 for z in values])
    rounded = _rounded_row(request, values, exponents, 2)
    for place, z in enumerate(values):
        if is_exact and z.im and not rounded[place].imag:
            rounded[place] += 1j * _height(z, values_to)
    return rounded


def _height(z: Ball, values_to: Callable[[int], list[Ball]]) -> float:
    """An imaginary part that is far below its modulus, to its own last digit."""
    missing = ROUNDING_BITS + math.ceil(z.log_size()) - abs(z.im).bit_length() - z.exponent
    finer = min(values_to(missing), key=lambda other: (other - z).log_size())
    return to_double(finer.im, finer.exponent)
