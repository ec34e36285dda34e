"""One request at many k, in doubles.

A panel's columns are its status, its matrices, and for the slowest modes its territory: the discs
that hold the eigenvalues that it keeps. Each point is checked against those, so a panel never has
to know where the order of the eigenvalues changes.

The status is NaN where the reduction is not valid. Elsewhere it is at least 1 if it is realizable,
at most -1 if not, and in between if only the exact path can tell.
"""

from __future__ import annotations

import math
from fractions import Fraction
from functools import partial

import numpy as np

from slowfold._base.types import Array
from slowfold._network.scan.scanner import Scanner
from slowfold._network.scan.table import Span
from slowfold._reduced.request import Request
from slowfold._reduced.selection import SLOWEST
from slowfold._reduced.table import Table

from .exact.rows import matrix_names, reduction_row
from .laws import Laws
from .regimes import Regime, mark_splits, stability
from .scattering import fill_rows, parts, put_row
from .spans.columns import constant_columns, sign_column
from .spans.expansion import Expansion, inside
from .spans.failures import TooWide
from .spans.fitting import panel_table

_SAMPLES = 9  # points of a span at which the slowest modes must be the same


def _status(valid: bool, realizable: bool) -> float:
    return (1 if realizable else -1) if valid else math.nan


class ReductionScan:
    def __init__(self, laws: Laws, scanner: Scanner, request: Request) -> None:
        self._laws, self._scanner, self._request = laws, scanner, request
        selection = request.selection
        self._count, self._slowest = len(selection.keep), selection.modes == SLOWEST
        end = math.inf if self._slowest else laws.atlas.end(selection.branches)
        self._last = end if isinstance(end, float) else end.floor_double()
        square = self._count**2 * (1 + request.continuation)
        self._widths = dict.fromkeys(matrix_names(request), square)
        self._widths["closure"] = square // self._count * len(selection.eliminated)
        if selection.closure_is_drift:
            del self._widths["drift"]
        self._territory_width = 3 * self._count * self._slowest
        widths = [1, *self._widths.values()] + [self._territory_width] * self._slowest
        self._panels = {
            regime: panel_table(partial(self._expand, regime), self._exactly, widths)
            for regime in (Regime.STATIONARY, Regime.NOT_STATIONARY)
        }

    def fill(self, k: Array, table: Table, workers: int) -> None:
        for part, points in parts(k, workers):
            matrices = (getattr(table, name)[part] for name in self._widths)
            rows = [x.reshape(points.size, -1).view(float) for x in matrices]
            status = self._fill_part(points, rows, workers)
            table.valid[part], table.realizable[part] = ~np.isnan(status), status > 0

    def _fill_part(self, k: Array, matrices: list[Array], workers: int) -> Array:
        """Returns the status."""
        status, discs = np.full(k.size, np.nan), np.zeros((k.size, self._territory_width))
        outputs = [status[:, None], *matrices] + [discs] * self._slowest
        values = self._eigenvalues(k, SLOWEST, workers) if self._slowest else None
        regimes = self._regimes(k, values, workers)
        for regime, panels in self._panels.items():
            fill_rows(panels, k, regimes == regime, outputs, self._exactly, workers)
        if values is not None:
            for matrix in matrices:
                matrix[regimes == Regime.NOT_VALID] = np.nan
            centres, radii = discs[:, : 2 * self._count].view(complex), discs[:, 2 * self._count :]
            strays = ~inside(values[:, : self._count], centres, radii)
            regimes[strays & (regimes != Regime.NOT_VALID)] = Regime.UNCERTAIN
        for row in np.flatnonzero((regimes == Regime.UNCERTAIN) | (abs(status) < 1)).tolist():
            put_row(outputs, row, self._exactly(k[row]))
        return status

    def _eigenvalues(self, k: Array, order: str, workers: int = 1) -> Array:
        values = np.empty((k.size, self._laws.system.size), complex)
        self._scanner.eigenvalues(k, values, order, workers)
        return values

    def _regimes(self, k: Array, slowest: Array | None, workers: int) -> Array:
        """With the projected noise, it is the reduced model that is stationary or not."""
        laws, selection = self._laws, self._request.selection
        projected = self._request.noise == "projected"
        modes = selection.branches if projected else None
        regimes = np.full(k.size, Regime.STATIONARY, np.int8)
        if laws.always_stationary:
            pass
        elif laws.undamped and not projected:
            regimes[:] = Regime.NOT_STATIONARY
        elif slowest is not None:
            regimes = stability(laws, slowest, modes)
        else:
            wanted = (k <= self._last) | self._request.continuation
            values = self._eigenvalues(k[wanted], "branch" if projected else SLOWEST, workers)
            regimes[wanted] = stability(laws, values, modes)
        if slowest is not None:
            mark_splits(laws, slowest, self._count, regimes)
        return regimes

    def _exactly(self, k: float) -> Array:
        returned = self._eigenvalues(np.array([k]), SLOWEST)[0] if self._slowest else None
        row = reduction_row(self._laws, Fraction(k), self._request, returned)
        columns = [np.array([_status(row["valid"], row["realizable"])])]
        for name, width in self._widths.items():
            entries = np.ravel(row[name]).view(float)
            columns.append(np.resize(entries, width))
        everywhere = np.repeat([0, 0, np.inf], self._territory_width // 3)
        return np.concatenate([*columns, everywhere])

    def _expand(self, regime: Regime, span: Span) -> Array:
        is_past = span.low > self._last
        if is_past and not self._request.continuation:
            return self._rows({})
        if self._last > 0 and abs(span.centre - self._last) < 3 * span.half:
            raise TooWide  # the end is a singularity
        values = self._at_centre(span)
        expansion = Expansion(self._laws, self._request, span, values, not is_past)
        territory = self._territory(expansion, span) if self._slowest else []
        matrices = expansion.matrices(regime == Regime.STATIONARY)
        if matrices is None:
            return np.hstack([self._rows({}), *territory])
        columns = {name: expansion.columns(name, matrix) for name, matrix in matrices.items()}
        realizable = expansion.where_realizable(matrices)
        if isinstance(realizable, bool):
            columns["status"] = constant_columns(np.array(_status(not is_past, realizable)))
        else:
            columns["status"] = sign_column(realizable)
        return np.hstack([self._rows(columns), *territory])

    def _rows(self, columns: dict[str, Array]) -> Array:
        """With NaN for all that is missing."""
        widths = ({"status": 1} | self._widths).items()
        missing = {name: constant_columns(np.full(width, np.nan)) for name, width in widths}
        return np.hstack([columns.get(name, nothing) for name, nothing in missing.items()])

    def _at_centre(self, span: Span) -> Array:
        """The eigenvalues there, the kept ones first."""
        if not self._slowest:
            kept = list(self._request.selection.branches)
            (values,) = self._eigenvalues(np.array([span.centre]), "branch")
            return np.append(values[kept], np.delete(values, kept))
        rows, is_valid = self._slowest_at(np.array([span.centre]))
        if not is_valid[0]:
            raise TooWide
        return rows.ravel()

    def _territory(self, expansion: Expansion, span: Span) -> list[Array]:
        radii = expansion.territory[1]
        k = np.linspace(span.low, math.nextafter(span.high, 0), _SAMPLES)
        values, is_valid = self._slowest_at(k)
        held = expansion.holds((k - span.centre) / span.half, values[:, : self._count])
        if not held[is_valid].all():
            raise TooWide
        return [expansion.territory_columns(), constant_columns(radii)]

    def _slowest_at(self, k: Array) -> tuple[Array, Array]:
        values, regimes = self._eigenvalues(k, SLOWEST), np.zeros(k.size, np.int8)
        mark_splits(self._laws, values, self._count, regimes)
        return values, regimes < Regime.NOT_VALID
