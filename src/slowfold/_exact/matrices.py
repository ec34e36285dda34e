"""Small matrices of balls, as lists of rows."""

from __future__ import annotations

import math
from collections.abc import Sequence

from .ball import Ball

Matrix = list[list[Ball]]


def entries(matrix: Matrix) -> list[Ball]:
    return [x for row in matrix for x in row]


def in_rows(values: Sequence[Ball], width: int) -> Matrix:
    return [list(values[start : start + width]) for start in range(0, len(values), width)]


def centres(matrix: Matrix, bits: int) -> Matrix:
    """The same numbers without their radii, to be worked on at `bits` bits."""
    trimmed = [[Ball(x.re, x.im, 0, x.exponent, bits) for x in row] for row in matrix]
    return [[Ball(x.re, x.im, 0, x.exponent, bits) for x in row] for row in trimmed]


def log_bound(matrix: Matrix) -> float:
    """An n such that every number in every ball is at most 2^n in modulus."""
    return max(max(x.log_size() + 2, x.log_radius()) + 1 for x in entries(matrix))


def is_zero(x: Ball) -> bool:
    return not (x.re or x.im or x.radius)


def add_product(base: Matrix, left: Matrix, right: Matrix) -> Matrix:
    """base + left right."""
    result = []
    for row, factors in zip(base, left, strict=True):
        for factor, other in zip(factors, right, strict=True):
            if not is_zero(factor):
                row = [x if is_zero(y) else x + factor * y for x, y in zip(row, other, strict=True)]
        result.append(row)
    return result


def negated(matrix: Matrix) -> Matrix:
    return [[-x for x in row] for row in matrix]


def solve_linear(matrix: Matrix, right: Matrix) -> Matrix:
    """matrix⁻¹ right, by Gauss-Jordan elimination. Raises Imprecise if it may be singular."""
    rows = [[*a, *b] for a, b in zip(matrix, right, strict=True)]
    for done in range(len(rows)):
        best = max(range(done, len(rows)), key=lambda i: _pivot_merit(rows[i][0]))
        rows[done], rows[best] = rows[best], rows[done]
        reciprocal = 1 / rows[done][0]
        lead = [x if is_zero(x) else x * reciprocal for x in rows[done][1:]]
        rows = [
            lead if i == done else add_product([row[1:]], [[-row[0]]], [lead])[0]
            for i, row in enumerate(rows)
        ]
    return rows


def _pivot_merit(x: Ball) -> float:
    return -math.inf if x.may_be_zero() else x.log_size()


def identity(size: int, bits: int) -> Matrix:
    return [[Ball.of(int(i == j), bits) for j in range(size)] for i in range(size)]
