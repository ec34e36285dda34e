"""The positive roots of an integer polynomial of high degree, as exactly comparable numbers."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cmp_to_key
from itertools import pairwise

from flint import fmpz_poly

from slowfold._exact.ball import DOUBLE_BITS, Ball
from slowfold._exact.polynomials import Polynomial, Root, sign

from .numbers import rational
from .progress import progress

_SHIFT = fmpz_poly([1, 1])


@dataclass(frozen=True, eq=False)
class RealRoot:
    """A positive root of a square-free `polynomial`, which has no other in [lower, upper)."""

    polynomial: fmpz_poly
    root: Root
    multiplicity: int  # in the polynomial that it was found in

    @property
    def lower(self) -> Fraction:
        return self.root.lower

    @property
    def upper(self) -> Fraction:
        return self.root.upper

    def refined(self, bits: int) -> RealRoot:
        return replace(self, root=self.root.refined(bits))

    def floor(self, bits: int) -> tuple[int, int]:
        return self.root.floor(bits)

    def floor_double(self) -> float:
        return self.root.floor_double()

    def ball(self, bits: int) -> Ball:
        return self.root.ball(bits)

    def compare(self, other: Fraction | RealRoot, /) -> int:
        """The sign of other minus this."""
        if not isinstance(other, RealRoot):
            return self.root.compare(other)
        a, b = self, other
        while a.lower < b.upper and b.lower < a.upper:
            # Cells that overlap are nested, so a shared root in the narrower one is both.
            narrow, wide = (a, b) if a.root.exponent < b.root.exponent else (b, a)
            if narrow.is_root_of(wide.polynomial):
                return 0
            bits = 2 * narrow.root.cell.bit_length()
            a, b = a.refined(bits), b.refined(bits)
        return sign(b.lower - a.lower)

    def is_root_of(self, other: fmpz_poly) -> bool:
        shared = self.polynomial.gcd(other)
        low, high = shared(rational(self.lower)), shared(rational(self.upper))
        if high == 0:  # another root, at the open end: the sign just before it
            high = -shared.derivative()(rational(self.upper))
        return bool(low * high <= 0)


def _difference(a: RealRoot, b: RealRoot) -> int:
    return b.compare(a)


in_order = cmp_to_key(_difference)


def order_at_zero(polynomial: fmpz_poly) -> int:
    return next(power for power, c in enumerate(polynomial.coeffs()) if c)


def square_free_parts(polynomial: fmpz_poly) -> list[tuple[fmpz_poly, int]]:
    """Coprime factors that hold the nonzero roots, each with its multiplicity."""
    return polynomial.right_shift(order_at_zero(polynomial)).factor_squarefree()[1]


def nonzero_radical(polynomial: fmpz_poly) -> fmpz_poly:
    """The nonzero roots, each once."""
    return math.prod((part for part, _ in square_free_parts(polynomial)), start=fmpz_poly(1))


def log_root_bound(polynomial: fmpz_poly) -> int:
    """An n such that every root has a modulus below 2^n, by Fujiwara's bound."""
    *others, lead = (c.bit_length() for c in polynomial.coeffs())
    terms = ((size - lead + 1) / (len(others) - power) for power, size in enumerate(others) if size)
    return 1 + math.ceil(max(terms, default=0))


def positive_roots(polynomial: fmpz_poly) -> list[RealRoot]:
    """Every distinct root above zero, in increasing order."""
    found = []
    for part, multiplicity in square_free_parts(polynomial):
        plain = Polynomial(*map(int, part.coeffs()))
        for cell in progress(_search(part), "isolating collisions"):
            if cell:
                root = Root(plain, *cell).refined(DOUBLE_BITS)
                found.append(RealRoot(part, root, multiplicity))
    return sorted(found, key=in_order)


def _search(polynomial: fmpz_poly) -> Iterator[tuple[int, int, int] | None]:
    """Bisect by Descartes' rule. Each cell gives None, or the fields of its one `Root`."""
    degree, top = polynomial.degree(), log_root_bound(polynomial)
    pending = [(_stretched(polynomial, top), 0, top)]
    while pending:
        part, cell, exponent = pending.pop()  # its roots in [0, 1) are those in the cell
        coefficients = part.coeffs()
        signs = [c > 0 for c in fmpz_poly(coefficients[::-1])(_SHIFT).coeffs() if c]
        most = sum(a != b for a, b in pairwise(signs)) + (coefficients[0] == 0)
        yield (cell, exponent, 1 if signs[0] else -1) if most == 1 else None
        if most > 1:
            left = fmpz_poly([c << degree - power for power, c in enumerate(coefficients)])
            pending += [(left(_SHIFT), 2 * cell + 1, exponent - 1), (left, 2 * cell, exponent - 1)]


def _stretched(polynomial: fmpz_poly, exponent: int) -> fmpz_poly:
    """A positive multiple of p(2^exponent x)."""
    least = min(0, exponent * polynomial.degree())
    return fmpz_poly([c << exponent * power - least for power, c in enumerate(polynomial.coeffs())])
