"""Results one exact k at a time: all of `digits=`, and the points that a kernel leaves open."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import mpmath
import numpy as np

from slowfold._base.inputs import Array
from slowfold._exact.ball import Ball, bits_for
from slowfold._exact.polynomials import dyadic
from slowfold._quartic.rational import RationalQuartic
from slowfold._reduced.selection import BRANCHES, Selection

from . import closures
from .atlas import Atlas

# (atlas, k, selection, bits) -> the reduction, or None where its closure is infinite.
Solver = Callable[[Atlas, Fraction, Selection, int], closures.Reduced | None]


def to_number(value: Ball, digits: int | None, complex_type: bool) -> Any:
    """A float or complex, or with `digits` an mpf or mpc."""
    if digits is None:
        return complex(value) if complex_type else complex(value).real
    return value.to_mpc(bits_for(digits)) if complex_type else value.to_mpf(bits_for(digits))


def rounded(value: Fraction, digits: int) -> Any:
    return to_number(Ball.of(value, bits_for(digits) + 8), digits, False)


def fill(rows: Callable[[Fraction], Any], k: Array, shape: tuple[int, ...]) -> Array:
    """An object array of `rows` at each k."""
    result = np.empty((*k.shape, *shape), object)
    for index, value in np.ndenumerate(k):
        result[index] = rows(value)
    return result


def eigenvalues(atlas: Atlas, k: Fraction, digits: int | None) -> list[Any]:
    stretch = atlas.stretch_at(k)
    layout, bits = stretch.kind.real_roots, bits_for(digits)
    roots = closures.eigenvalues(atlas.beads, k, layout, stretch.slots, bits)
    return [to_number(root, digits, True) for root in roots]


def eigenvalue_table(atlas: Atlas, k: Array, digits: int) -> Array:
    return fill(lambda value: eigenvalues(atlas, value, digits), k, (len(BRANCHES),))


def discriminant(atlas: Atlas, k: Fraction) -> tuple[float, float, float]:
    """The paper's Δ, P and D."""
    beads = atlas.beads
    chi, unit = beads.characteristic, dyadic(1, beads.scale)
    rescaled = [(constant + slope * beads.rescaled(k)) / chi[0][0] for constant, slope in chi]
    monic = [(x * unit**power).as_integer_ratio() for power, x in enumerate(rescaled)]
    return RationalQuartic(monic).delta_p_d()


def covariance_table(atlas: Atlas, k: Array, variables: tuple[int, ...], digits: int) -> Array:
    beads = atlas.beads

    def block(value: Fraction) -> list[list[Any]]:
        rows = closures.covariance(beads, beads.rescaled(value), variables)
        units = [1 if index % 2 else dyadic(1, -2 * beads.scale) for index in variables]
        return [[rounded(x * u, digits) for x in row] for row, u in zip(rows, units, strict=True)]

    return fill(block, k, (len(variables), len(variables)))


def by_factoring(
    atlas: Atlas, k: Fraction, selection: Selection, bits: int
) -> closures.Reduced | None:
    stretch = atlas.stretch_at(k)
    layout, slots = stretch.kind.real_roots, stretch.slots_of(selection)
    return closures.reduce(atlas.beads, k, selection, layout, slots, bits)


@dataclass(frozen=True)
class Request:
    """What `reduce` was asked for, apart from k."""

    selection: Selection
    continuation: bool
    digits: int | None


class Table:
    """The arrays of a reduction, with k flattened, while they are being filled."""

    def __init__(self, size: int, request: Request) -> None:
        selection = request.selection
        dtype = object if request.digits else complex if request.continuation else float
        kept = len(selection.keep)
        self.valid = np.empty(size, bool)
        self.realizable = np.empty(size, bool)
        self.closure = np.empty((size, len(selection.eliminated), kept), dtype)
        self.diffusion = np.empty((size, kept, kept), dtype)
        overdamped_pair = selection.keep == ("x1", "x2")  # whose closure is its drift
        self.drift = self.closure if overdamped_pair else np.empty((size, kept, kept), dtype)

    def put(self, where: Any, row: dict[str, Any]) -> None:
        for name, value in row.items():
            getattr(self, name)[where] = value

    def shaped(self, shape: tuple[int, ...]) -> dict[str, Array]:
        return {name: x.reshape(shape + x.shape[1:]) for name, x in vars(self).items()}


def reduction(
    atlas: Atlas, k: Fraction, request: Request, solve: Solver = by_factoring
) -> dict[str, Any]:
    """One row of a Table."""
    digits, continuation = request.digits, request.continuation
    within = atlas.stretch_at(k).index < atlas.closed_stretches(request.selection)
    wanted = within or continuation or k == 0
    reduced = solve(atlas, k, request.selection, bits_for(digits)) if wanted else None
    # Modes that open at once may still be real at k = 0 itself.
    valid = reduced is not None and (
        within or (k == 0 and not any(x.im for row in reduced.closure for x in row))
    )
    row: dict[str, Any] = {"valid": valid, "realizable": bool(valid and reduced.realizable)}  # type: ignore[union-attr]
    for name in ("closure", "drift", "diffusion"):
        if reduced is None or not (valid or continuation):
            row[name] = _not_a_number(digits, continuation)
        else:
            row[name] = [
                [to_number(x.real if valid else x, digits, continuation) for x in entries]
                for entries in getattr(reduced, name)
            ]
    return row


def _not_a_number(digits: int | None, complex_type: bool) -> Any:
    if digits is None:
        return complex(math.nan, math.nan) if complex_type else math.nan
    nan = mpmath.libmp.fnan
    return mpmath.mp.make_mpc((nan, nan)) if complex_type else mpmath.mp.make_mpf(nan)


def reduction_table(
    atlas: Atlas, k: Array, request: Request, solve: Solver = by_factoring
) -> Table:
    table = Table(k.size, request)
    for index, value in enumerate(k.flat):
        table.put(index, reduction(atlas, value, request, solve))
    return table
