"""What doubles cannot even approximate is done in FLINT's balls, if the matrix is small."""

from __future__ import annotations

import operator
from functools import partial
from typing import Any

import numpy as np

from slowfold._exact.ball import Imprecise

from .errors import Singular
from .long import DIGIT_BITS, Long, place_below, weight

MAX_ORDER = 64  # a call into FLINT then takes a few seconds at most


def inverse(matrix: Long, bits: int) -> Long:
    from slowfold._core.precision import at_precision

    try:
        found = _to_long(at_precision(2 * bits + 64, _to_balls(matrix).inv), bits)
    except ZeroDivisionError:
        raise Singular("a matrix is too nearly singular") from None
    return found if np.iscomplexobj(matrix.digits) else found.real


def diagonalised(matrix: Long, bits: int) -> tuple[Long, Long]:
    """An exact X, and X⁻¹ A X, which is as nearly diagonal as the radius of A allows."""
    from slowfold._core.precision import at_precision

    # A Jordan block has too few eigenvectors, but a matrix beside it has them all.
    noise = max(matrix.radius, matrix.size * 2.0**-bits)
    beside = matrix + Long.near(noise * np.random.default_rng(0).normal(size=matrix.rounded.shape))
    approximate = partial(_to_balls(beside.centre).eig, right=True, algorithm="approx")
    working = 2 * bits + 64
    found = at_precision(working, approximate)[1].mid()
    order = found.nrows()
    units = type(found)(order, order)
    for j, column in enumerate(found.transpose().tolist()):
        units[j, j] = 1 / max(abs(complex(x)) for x in column)
    vectors = _to_long(at_precision(working, operator.mul, found, units), bits + 64).centre
    basis = _to_balls(vectors)
    try:
        image = at_precision(working, operator.mul, _to_balls(matrix.centre), basis)
        back = at_precision(working, basis.inv)
    except ZeroDivisionError:
        raise Imprecise("eigenvectors are too nearly parallel") from None
    similar = _to_long(at_precision(working, operator.mul, back, image), bits)
    growth = abs(_to_long(back, 53).rounded).sum(axis=1).max() * abs(vectors.rounded).sum(axis=0)
    return vectors, similar.widened(2 * matrix.radius * growth.max())


def _to_balls(matrix: Long) -> Any:
    from flint import acb, acb_mat, arb

    order, exponent = len(matrix.rounded), DIGIT_BITS * matrix.place
    if order > MAX_ORDER:
        raise Imprecise(f"an ill-conditioned block has order {order}, and {MAX_ORDER} is the most")
    if not matrix.radius < np.inf:
        raise Imprecise("an error bound overflows")
    parts = (
        [arb(arb((x, exponent)), matrix.radius) for x in part.integers().flat]
        for part in (matrix.real, matrix.imag)
    )
    return acb_mat(order, order, list(map(acb, *parts)))


def _to_long(balls: Any, bits: int) -> Long:
    shape, entries = (balls.nrows(), balls.ncols()), balls.entries()
    real, imag = [x.real for x in entries], [x.imag for x in entries]
    size, radius = max(abs(float(x)) for x in real + imag), max(float(x.rad()) for x in real + imag)
    if not size + radius < 2.0**900:
        raise Imprecise("a matrix is too nearly singular")
    place = place_below(size, bits)

    def fixed(part: list[Any]) -> Long:
        integers = {}
        for index, ball in zip(np.ndindex(shape), part, strict=True):
            mantissa, exponent = map(int, ball.mid().man_exp())
            shift = exponent - DIGIT_BITS * place
            integers[index[0], index[1]] = mantissa << shift if shift > 0 else mantissa >> -shift
        return Long.of_integers(integers, shape, place)

    return (fixed(real) + fixed(imag).times_i()).widened(2 * (radius + weight(place)))
