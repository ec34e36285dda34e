"""Eigenvalues to more digits than doubles hold."""

from __future__ import annotations

import numpy as np

from slowfold._base.types import Array
from slowfold._core.dense import match
from slowfold._core.ordering import slowest_order
from slowfold._exact.ball import Ball, Imprecise, bits_for, require_accuracy
from slowfold._exact.rounding import to_number

from .errors import at_some_precision, least_precision
from .field import tolerance
from .modes import enclosures
from .point import Point
from .spectrum import Spectrum


def precise_eigenvalues_at(point: Point, digits: int) -> Array:
    """In the order of the doubles. A part that cannot be told from 0 is 0."""
    spectrum = Spectrum(point)
    values = spectrum.values[slowest_order(spectrum.values)]
    needed = tolerance(digits) * abs(values[values != 0]).min(initial=1) / 4

    def number(ball: Ball | None) -> object:
        if ball is None:
            return to_number(Ball.of(0, 1), digits, True)
        try:
            require_accuracy([ball], bits_for(digits))
        except Imprecise:
            raise Imprecise(f"an eigenvalue is too sensitive for {digits} digits") from None
        real, imag = (part if abs(part) > ball.radius else 0 for part in (ball.re, ball.im))
        exponent = ball.exponent + point.state.exponent
        return to_number(Ball(real, imag, ball.radius, exponent, ball.bits), digits, True)

    def numbers(bits: int) -> Array:
        found = enclosures(spectrum.frame, point.state.long(bits), bits, needed)
        order = match(values[None], np.array([list(map(complex, found))]))[0]
        balls = (found[i] if value else None for i, value in zip(order, values, strict=True))
        return np.array(list(map(number, balls)), object)

    return at_some_precision(numbers, least_precision(digits))
