"""The complex roots of the polynomials, of high degree, that hold a network's collisions."""

from __future__ import annotations

from fractions import Fraction
from typing import Any, cast

from flint import fmpz_poly

from slowfold._core.precision import at_precision
from slowfold._exact.ball import Ball
from slowfold._exact.polynomials import dyadic, sign

from .numbers import to_ball
from .progress import progress


def complex_roots(polynomials: list[fmpz_poly], bits: int) -> list[Ball]:
    """The roots of coprime square-free polynomials: by modulus, and Im > 0 first."""
    roots = [
        to_ball(z, bits)
        for polynomial in progress(polynomials, "exceptional points")
        for z, _ in at_precision(bits + 16, cast(Any, polynomial).complex_roots)
    ]
    return sorted(roots, key=lambda z: (_rounded_square(z, bits), -sign(z.im), -sign(z.re)))


def _rounded_square(z: Ball, bits: int) -> Fraction:
    """|z|² to so many bits, so that equal moduli tie."""
    square = z.re**2 + z.im**2
    dropped = max(1, square.bit_length() - bits)
    return dyadic(((square >> dropped - 1) + 1) >> 1, 2 * z.exponent + dropped)
