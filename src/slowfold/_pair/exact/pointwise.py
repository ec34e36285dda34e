"""Results one exact k at a time: all of `digits=`, and what a kernel leaves unsettled."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from slowfold._base.types import Array
from slowfold._exact.ball import bits_for
from slowfold._exact.polynomials import dyadic
from slowfold._exact.rounding import fill, not_a_number, rounded, to_number
from slowfold._pair.exact.names import BRANCHES
from slowfold._quartic.integer import Kind
from slowfold._quartic.rational import RationalQuartic
from slowfold._reduced.request import Request
from slowfold._reduced.selection import Selection
from slowfold._reduced.table import Table

from . import closures, units
from .atlas import Atlas
from .beads import Beads
from .projection import project

# (atlas, k, selection, bits) -> the reduction, or None where its closure is infinite.
Solver = Callable[[Atlas, Fraction, Selection, int], closures.Reduced | None]


def eigenvalues(atlas: Atlas, k: Fraction, digits: int | None) -> list[Any]:
    stretch = atlas.stretch_at(k)
    layout, bits = stretch.kind.real_roots, bits_for(digits)
    roots = closures.eigenvalues(atlas.beads, k, layout, stretch.slots, bits)
    return [to_number(root, digits, True) for root in roots]


def eigenvalue_table(atlas: Atlas, k: Array, digits: int) -> Array:
    return fill(lambda value: eigenvalues(atlas, value, digits), k, (len(BRANCHES),))


def discriminant(beads: Beads, k: Fraction) -> tuple[Kind, tuple[float, float, float]]:
    """The kind of the eigenvalues, and the paper's Δ, P and D."""
    chi, unit = beads.characteristic, dyadic(1, beads.scale)
    rescaled = [(constant + slope * beads.rescaled(k)) / chi[0][0] for constant, slope in chi]
    monic = [(x * unit**power).as_integer_ratio() for power, x in enumerate(rescaled)]
    return beads.quartic(beads.rescaled(k)).kind, RationalQuartic(monic).delta_p_d()


def covariance_table(beads: Beads, k: Array, variables: tuple[int, ...], digits: int) -> Array:
    powers = units.exponents(beads.scale, "covariance", variables, variables).tolist()

    def block(value: Fraction) -> list[list[Any]]:
        return [
            [rounded(x * dyadic(1, power), digits) for x, power in zip(*rows, strict=True)]
            for rows in zip(beads.covariance(beads.rescaled(value), variables), powers, strict=True)
        ]

    return fill(block, k, (len(variables), len(variables)))


def by_factoring(
    atlas: Atlas, k: Fraction, selection: Selection, bits: int
) -> closures.Reduced | None:
    stretch = atlas.stretch_at(k)
    layout, slots = stretch.kind.real_roots, stretch.slots_of(selection)
    return closures.reduce(atlas.beads, k, selection, layout, slots, bits)


def reduction(
    atlas: Atlas, k: Fraction, request: Request, solve: Solver = by_factoring
) -> dict[str, Any]:
    """One row of a Table."""
    digits, continuation = request.digits, request.continuation
    within = atlas.is_within(atlas.stretch_at(k), request.selection)
    wanted = within or continuation or k == 0
    if request.selection.ranking and atlas.splits(k, request.selection):
        wanted = False
    reduced = solve(atlas, k, request.selection, bits_for(digits)) if wanted else None
    valid = reduced is not None and (within or (k == 0 and _is_real(atlas, request, reduced)))
    row: dict[str, Any] = {"valid": valid, "realizable": bool(valid and reduced.realizable)}  # type: ignore[union-attr]
    for name in ("closure", "drift", "diffusion"):
        if reduced is None or not (valid or continuation):
            row[name] = not_a_number(digits, continuation)
        else:
            row[name] = [
                [to_number(x.real if valid else x, digits, continuation) for x in entries]
                for entries in getattr(reduced, name)
            ]
    return row


def _is_real(atlas: Atlas, request: Request, at_zero: closures.Reduced) -> bool:
    """Modes that end at once may still be real at k = 0 itself."""
    if atlas.beads.resultant:
        return atlas.is_closed_at_zero(request.selection)
    return not any(x.im for row in at_zero.closure for x in row)


def projection(atlas: Atlas, k: Fraction, request: Request, valid: bool) -> dict[str, Any]:
    """The projected noise and its covariance, for a row of a Table that has a drift."""
    digits, continuation = request.digits, request.continuation
    found = project(atlas, k, request.selection, bits_for(digits))
    if found is None:
        return dict.fromkeys(("diffusion", "covariance"), not_a_number(digits, continuation))
    return {
        name: [
            [to_number(x.real if valid else x, digits, continuation) for x in row] for row in rows
        ]
        for name, rows in found.items()
    }


def reduction_table(
    atlas: Atlas, k: Array, request: Request, solve: Solver = by_factoring
) -> Table:
    table = Table(k.size, request)
    for index, value in enumerate(k.flat):
        table.put(index, reduction(atlas, value, request, solve))
    return table
