"""Slowest and lowest order for balls: by the rules for doubles, but without rounding to them."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cmp_to_key

from slowfold._base import ranking as rules
from slowfold._base.types import Ranking

from .ball import Ball
from .polynomials import dyadic

_TIE = Fraction(rules.TIE)


def square(z: Ball) -> Fraction:
    """Of its centre's modulus."""
    return dyadic(z.re * z.re + z.im * z.im, 2 * z.exponent)


def exact_places(values: list[Ball], ranking: Ranking) -> list[int]:
    """The indices, in that order."""
    real, imag = ([dyadic(getattr(z, part), z.exponent) for z in values] for part in ("re", "im"))
    squares = list(map(square, values))

    def ties(i: int, j: int) -> bool:
        return (real[i] - real[j]) ** 2 <= _TIE**2 * max(squares[i], squares[j])

    def by_height(i: int, j: int) -> int:
        higher = abs(imag[i]) - abs(imag[j])
        noise = sum(dyadic(values[place].radius, values[place].exponent) for place in (i, j))
        if abs(higher) > noise or (real[i] == real[j] and higher):
            return 1 if higher > 0 else -1
        return (real[i] < real[j]) - (real[i] > real[j]) or (imag[j] > 0) - (imag[i] > 0)

    def by_speed(places: Iterable[int]) -> list[int]:
        runs = _runs(sorted(places, key=lambda i: (-real[i], abs(imag[i]))), ties)
        return [place for run in runs for place in sorted(run, key=cmp_to_key(by_height))]

    if ranking == rules.SLOWEST:
        return by_speed(range(len(values)))
    rising = sorted(range(len(values)), key=squares.__getitem__)
    runs = _runs(rising, lambda i, j: squares[i] >= (1 - _TIE) ** 2 * squares[j])
    return [place for run in runs for place in by_speed(run)]


def _runs(places: list[int], ties: Callable[[int, int], bool]) -> list[list[int]]:
    runs: list[list[int]] = []
    for place in places:
        if runs and all(ties(member, place) for member in runs[-1]):
            runs[-1].append(place)
        else:
            runs.append([place])
    return runs
