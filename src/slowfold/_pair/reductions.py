"""Fills a reduction's table, whichever modes, method and noise were asked for."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from slowfold._base.chunks import CHUNK
from slowfold._base.types import Array
from slowfold._exact.arithmetic import arithmetic_for
from slowfold._exact.rounding import not_a_number
from slowfold._pair.exact import pointwise
from slowfold._pair.exact.names import BRANCHES
from slowfold._pair.newton.scanner import NewtonScanner
from slowfold._pair.scan.scanner import Scanner
from slowfold._reduced.request import Request
from slowfold._reduced.table import Table

from . import ranked


def reduction_table(
    scanner: Scanner, newton: NewtonScanner | None, k: Array, request: Request, workers: int
) -> Table:
    """With noise on the velocity alone, it holds the paper's diffusion."""
    if not (ranking := request.selection.ranking):
        return _of_branches(scanner, newton, k, request, workers)
    table, flat, count = Table(k.size, request), k.reshape(-1), len(request.selection.keep)
    for start in range(0, k.size, CHUNK * workers):
        part = flat[start : start + CHUNK * workers]
        chosen = ranked.chosen_branches(scanner, part, ranking, count, request.digits, workers)
        for bits in np.flatnonzero(np.bincount(chosen)):
            branches = tuple(branch for branch in range(len(BRANCHES)) if bits >> branch & 1)
            these = replace(request, selection=replace(request.selection, branches=branches))
            where = np.flatnonzero(chosen == bits)
            rows = _of_branches(scanner, newton, part[where], these, workers)
            if where.size == k.size:
                return rows
            first, last = start + where[0], start + where[-1]
            is_a_run = last - first < where.size
            table.put(slice(first, last + 1) if is_a_run else start + where, vars(rows))
    return table


def _of_branches(
    scanner: Scanner, newton: NewtonScanner | None, k: Array, request: Request, workers: int
) -> Table:
    plain = request if request.noise == "covariance" else replace(request, noise="covariance")
    if request.digits is None:
        table = (newton or scanner).reduction(k, plain, workers)
    else:
        solve = newton.solve if newton else pointwise.by_factoring
        table = pointwise.reduction_table(scanner.atlas, k, plain, solve)
    if request.noise == "projected":
        _project(scanner, k, request, table, workers)
    return table


def _project(scanner: Scanner, k: Array, request: Request, table: Table, workers: int) -> None:
    is_finite = arithmetic_for(request.digits).is_finite
    has_drift = is_finite(table.drift[:, 0, 0])
    table.covariance = np.empty_like(table.diffusion)
    if request.digits is None:
        scanner.project(k, request, table, workers)
    else:
        for row in np.flatnonzero(has_drift):
            table.put(
                row, pointwise.projection(scanner.atlas, k.flat[row], request, table.valid[row])
            )
    nan = not_a_number(request.digits, request.continuation)
    table.put(~has_drift, {"diffusion": nan, "covariance": nan})
    table.realizable = table.valid & is_finite(table.diffusion[:, 0, 0])
