"""Exact results as the API gives them: all of `digits=`, and what no panel serves."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from slowfold._base.types import Array
from slowfold._exact.ball import bits_for
from slowfold._exact.matrices import Matrix
from slowfold._exact.rounding import not_a_number, to_number
from slowfold._network.reduction.laws import Laws
from slowfold._reduced.request import Request
from slowfold._reduced.selection import SLOWEST

from . import modes, solution
from .point import Point


def matrix_names(request: Request) -> tuple[str, ...]:
    return ("closure", "drift", "diffusion") + ("covariance",) * (request.noise == "projected")


def reduction_row(
    laws: Laws, k: Fraction, request: Request, returned: Array | None = None
) -> dict[str, Any]:
    """One row of a Table. `returned` holds the eigenvalues in slowest order, as doubles."""
    found = _solution(Point(laws, k), request, returned)
    valid = found is not None and found.is_real
    matrices = found.matrices if found and (valid or request.continuation) else {}
    row: dict[str, Any] = {"valid": valid, "realizable": bool(found and found.realizable)}
    for name in matrix_names(request):
        row[name] = _numbers(matrices.get(name), request.digits, request.continuation, valid)
    return row


def covariance_block(
    laws: Laws, k: Fraction, variables: tuple[int, ...], digits: int | None
) -> Any:
    point = Point(laws, k)
    block = solution.covariance(point, variables, bits_for(digits)) if point.is_stationary else None
    return _numbers(block, digits, False, True)


def _solution(point: Point, request: Request, returned: Array | None) -> solution.Solution | None:
    atlas, selection, bits = point.atlas, request.selection, bits_for(request.digits)
    if selection.modes == SLOWEST:
        split = modes.slowest(atlas, point.k, len(selection.keep), bits, returned)
        if split.shared() or not split.is_closed():
            return None
        return solution.solve(point, modes.chosen(atlas, split.kept), request, bits, True)
    end = atlas.end(selection.branches)
    within = point.k < end if isinstance(end, float) else end.compare(point.k) <= 0
    if not (within or request.continuation or point.k == 0):
        return None
    return solution.solve(point, modes.named(atlas, selection.branches), request, bits, within)


def _numbers(matrix: Matrix | None, digits: int | None, complex_type: bool, real: bool) -> Any:
    if matrix is None:
        return not_a_number(digits, complex_type)
    return [[to_number(x.real if real else x, digits, complex_type) for x in row] for row in matrix]
