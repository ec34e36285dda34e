"""The atlas's results as the API gives them: floats, or with `digits` mpmath's numbers."""

from __future__ import annotations

from fractions import Fraction
from functools import cmp_to_key

import numpy as np

from slowfold._base.progress import progress
from slowfold._base.types import Array, Objects, Order
from slowfold._exact.ball import Ball, bits_for
from slowfold._exact.polynomials import dyadic
from slowfold._exact.rounding import rounded_down, to_number
from slowfold._reduced.critical_point import CriticalPoint

from .atlas import Atlas, Meeting

_TIE = Fraction(4, 2**52)  # of the larger modulus


def eigenvalues_at(atlas: Atlas, k: Fraction, order: Order, bits: int) -> list[Ball]:
    if order == "branch":
        return atlas.eigenvalues(k, bits)
    values = atlas.spectrum(k, bits)
    return [values[place] for place in slowest_places(values)]


def slowest_places(values: list[Ball]) -> list[int]:
    """The indices in slowest order, by the rule for doubles but without rounding to them."""
    real, imag = ([dyadic(getattr(z, part), z.exponent) for z in values] for part in ("re", "im"))
    squares = [x * x + y * y for x, y in zip(real, imag, strict=True)]

    def ties(i: int, j: int) -> bool:
        return (real[i] - real[j]) ** 2 <= _TIE**2 * max(squares[i], squares[j])

    def by_height(i: int, j: int) -> int:
        higher = abs(imag[i]) - abs(imag[j])
        noise = sum(dyadic(values[place].radius, values[place].exponent) for place in (i, j))
        if abs(higher) > noise or (real[i] == real[j] and higher):
            return 1 if higher > 0 else -1
        return (real[i] < real[j]) - (real[i] > real[j]) or (imag[j] > 0) - (imag[i] > 0)

    runs: list[list[int]] = []
    for place in sorted(range(len(values)), key=lambda i: (-real[i], abs(imag[i]))):
        if runs and all(ties(place, member) for member in runs[-1]):
            runs[-1].append(place)
        else:
            runs.append([place])
    return [place for run in runs for place in sorted(run, key=cmp_to_key(by_height))]


def eigenvalue_table(atlas: Atlas, k: Array, order: Order, digits: int) -> Objects:
    table = np.empty((k.size, atlas.system.size), object)
    for row in progress(range(k.size), "eigenvalues"):
        values = eigenvalues_at(atlas, k.flat[row], order, bits_for(digits))
        table[row] = [to_number(z, digits, True) for z in values]
    return table.reshape(*k.shape, atlas.system.size)


def critical_points(atlas: Atlas, digits: int | None) -> tuple[CriticalPoint, ...]:
    meetings = progress(atlas.meetings, "critical points")
    return tuple(_critical_point(meeting, atlas.branches, digits) for meeting in meetings)


def _critical_point(meeting: Meeting, names: tuple[str, ...], digits: int | None) -> CriticalPoint:
    root = meeting.k.refined(bits_for(digits)).root
    cell, exponent = root.floor(bits_for(digits) if digits else 53)
    eigenvalue, amplitude = meeting.values(bits_for(digits))
    return CriticalPoint(
        k=rounded_down(root, digits),
        bracket=(dyadic(cell, exponent), dyadic(cell + 1 - root.equals(cell, exponent), exponent)),
        eigenvalue=to_number(eigenvalue, digits, True),
        branches=tuple(names[column] for column in meeting.columns),
        kind=meeting.kind,
        amplitude=amplitude and to_number(amplitude, digits, bool(amplitude.im)),
    )
