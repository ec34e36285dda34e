"""The Chapman-Enskog recurrence, with every coefficient right to its own last bit.

Q is linear in k. With X = Σ X_n kⁿ and M = Q_kk + Q_ke X, order n of the invariance equations
Q_ek + Q_ee X - X M = 0 is linear in X_n, always with the same Sylvester operator. Its right-hand
side is a convolution of lower orders, so the whole costs O(order²).

k is measured in units of the radius of convergence. The coefficients are then of moderate size,
and as the operator is regular all over that disc, rounding errors grow only as a power of n.
Plain integers in fixed point therefore serve, and a second run at a higher precision checks them.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from operator import mul
from typing import Any

import numpy as np
from mpmath import libmp
from numpy.typing import NDArray

from slowfold._exact.ball import Ball, Imprecise, with_enough_precision
from slowfold._exact.polynomials import dyadic
from slowfold._pair.exact.beads import Beads
from slowfold._pair.exact.units import exponents
from slowfold._reduced.selection import Selection

Exact = NDArray[np.object_]  # of Fractions or integers

_CHECK_BITS = 32


@dataclass(frozen=True)
class _Integers:
    """A way to compute with integers in place of the field of the coefficients."""

    of: Callable[[Fraction], int]
    rescale: Callable[[Any], Any]  # after a product
    square_roots: tuple[Fraction, ...]  # of the overdamping of each bead that loses its velocity


def coefficients(
    beads: Beads, selection: Selection, order: int, radius: Ball, bits: int
) -> NDArray[np.object_]:
    """X_0 to X_order as balls, in the user's units. `radius` is in rescaled units."""
    rough = Ball(radius.re, 0, 0, radius.exponent, 24)
    unit = dyadic(rough.re, rough.exponent)
    squares = [beads.overdamping[bead] for bead in _slaved_beads(selection)]
    run = partial(_recurrence, beads, selection, unit)

    def attempt(precision: int) -> tuple[Exact, int]:
        finer = precision + _CHECK_BITS
        coarse, fine = (run(order, _fixed_point(squares, p)) for p in (precision, finer))
        error = abs((coarse << _CHECK_BITS) - fine) + (1 << _CHECK_BITS)
        unsure = error << bits > abs(fine)
        if unsure.any():
            # No precision shows that a number is exactly 0. Its residue modulo a prime does.
            last = int(unsure.nonzero()[0][-1])
            if run(last, _modular(squares))[unsure[: last + 1]].any():
                raise Imprecise
            fine[unsure] = 0
        return fine, finer

    smallness = max(0, -int(radius.log_size()))
    scaled, precision = with_enough_precision(
        attempt, bits, guard=40 + smallness + 3 * order.bit_length()
    )

    powers = exponents(beads.scale, "closure", selection.eliminated, selection.kept)
    result, power = np.empty(scaled.shape, object), Ball.of(1, bits + 64)
    for n, matrix in enumerate(scaled):
        for entry, value in np.ndenumerate(matrix):
            exponent = int(powers[entry]) - 2 * n * beads.scale - precision
            result[(n, *entry)] = power * Ball(value, 0, 0, exponent, bits + 64)
        power = power / unit
    return result


def _slaved_beads(selection: Selection) -> list[int]:
    """The beads whose position is kept and whose velocity is not."""
    return [i // 2 for i in selection.kept if not i % 2 and i + 1 in selection.eliminated]


def _recurrence(
    beads: Beads, selection: Selection, unit: Fraction, order: int, integers: _Integers
) -> Exact:
    """The coefficients of (k/unit)ⁿ."""
    kept, eliminated = selection.kept, selection.eliminated
    q0 = np.array(beads.state_matrix(Fraction(0)), object)
    q1 = np.array(beads.state_matrix(unit), object) - q0
    (kk0, ke0, _, ee0), (kk1, ke1, ek1, ee1) = (
        [q[np.ix_(*block)] for block in itertools.product((kept, eliminated), repeat=2)]
        for q in (q0, q1)
    )
    x0: Any = np.zeros((len(eliminated), len(kept)), object)
    for bead, root in zip(_slaved_beads(selection), integers.square_roots, strict=True):
        x0[eliminated.index(2 * bead + 1), kept.index(2 * bead)] = root - beads.gamma[bead] / 2
    sylvester = np.kron(ee0 - x0 @ ke0, _identity(len(kept))) - np.kron(
        _identity(len(eliminated)), (kk0 + ke0 @ x0).T
    )

    convert: Callable[[Exact], Exact] = np.vectorize(integers.of, otypes=[object])
    rescale = integers.rescale
    solve, x0, ke0, kk1, ke1, ek1, ee1 = map(
        convert, (_inverse(sylvester), x0, ke0, kk1, ke1, ek1, ee1)
    )
    x = np.zeros((order + 1, *x0.shape), object)
    m = np.zeros((order + 1, len(kept), len(kept)), object)
    x[0] = x0
    varying = [row for row in range(len(kept)) if ke0[row].any() or ke1[row].any()]
    for n in range(1, order + 1):
        m[n] = rescale(ke1 @ x[n - 1]) + (n == 1) * kk1  # all of M_n but Q_ke X_n
        products = x0 @ m[n] - ee1 @ x[n - 1]
        for (i, j), row in itertools.product(np.ndindex(x0.shape), varying):
            products[i, j] += sum(
                map(mul, x[1:n, i, row].tolist(), m[n - 1 : 0 : -1, row, j].tolist())
            )
        known = rescale(products) - (n == 1) * ek1
        x[n] = rescale(solve @ known.ravel()).reshape(x0.shape)
        m[n] += rescale(ke0 @ x[n])
    return x


def _identity(size: int) -> Exact:
    return np.eye(size, dtype=object)


def _inverse(matrix: Exact) -> Exact:
    from flint import fmpq, fmpq_mat

    rows = [[fmpq(x.numerator, x.denominator) for x in row] for row in matrix]
    try:
        inverse = fmpq_mat(rows).inv()
    except ZeroDivisionError:  # two roots are closer than the square roots are accurate
        raise Imprecise from None
    return np.array([[Fraction(int(x.p), int(x.q)) for x in row] for row in inverse.tolist()])


def _fixed_point(squares: list[Fraction], precision: int) -> _Integers:
    def root(square: Fraction) -> Fraction:
        top, bottom = square.as_integer_ratio()
        return Fraction(math.isqrt(top * bottom << 2 * precision), bottom << precision)

    return _Integers(
        of=lambda x: libmp.MPZ(x.numerator << precision) // x.denominator,
        rescale=lambda x: x >> precision,
        square_roots=tuple(map(root, squares)),
    )


def _modular(squares: list[Fraction]) -> _Integers:
    """Arithmetic modulo a prime near 2^80, which takes a nonzero number for 0 once in 10^24."""
    candidates = itertools.count(3**50 + 2, 4)  # each is 3 modulo 4, for easy square roots
    while True:
        prime = next(filter(libmp.isprime, candidates))
        roots = [_root_modulo(square, prime) for square in squares]
        # Roots whose ratio is rational must keep that ratio, and so its sign.
        if len(squares) == 2 and (ratio := _rational_root(squares[1] / squares[0])):
            roots[1] = roots[0] * ratio
        if all(_residue(r * r - s, prime) == 0 for r, s in zip(roots, squares, strict=True)):
            return _Integers(lambda x: _residue(x, prime), lambda x: x % prime, tuple(roots))  # noqa: B023


def _residue(x: Fraction, prime: int) -> int:
    return x.numerator * pow(x.denominator, -1, prime) % prime


def _root_modulo(square: Fraction, prime: int) -> Fraction:
    """A square root modulo the prime, if there is one."""
    return _rational_root(square) or Fraction(pow(_residue(square, prime), (prime + 1) // 4, prime))


def _rational_root(square: Fraction) -> Fraction | None:
    root = Fraction(*map(math.isqrt, square.as_integer_ratio()))
    return root if root * root == square else None
