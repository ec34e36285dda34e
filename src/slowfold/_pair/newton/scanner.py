"""`reduce(method="newton")`: the closure from the invariance equations, by Newton's method.

The atlas says where the Jacobian is singular, and the eigenvalues veto a wrong solution. The
numbers themselves come from the equations, seeded by following one solution in k.
"""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from slowfold._base.chunks import each_chunk
from slowfold._base.results import lazy
from slowfold._base.types import Array
from slowfold._core.newton import Equations
from slowfold._exact.ball import Ball
from slowfold._exact.matrices import Matrix, entries
from slowfold._exact.polynomials import dyadic
from slowfold._pair.exact import closures, pointwise
from slowfold._pair.exact.atlas import Atlas, Stretch, splits
from slowfold._pair.exact.names import BRANCHES
from slowfold._pair.exact.units import of_reduction
from slowfold._pair.scan.scanner import Scanner
from slowfold._reduced.request import Request
from slowfold._reduced.selection import Selection
from slowfold._reduced.table import Table

from . import compiled
from .path import Path

_CHUNK = 4096  # a point that fails takes a hundred times as long as one that does not
_BULK = 10  # octaves of odds, either side of a path's middle, in which nodes are dense
_DENSE, _SPARSE = 32, 4  # nodes an octave; from dense ones a single Newton step is enough
_MAX_REFINEMENTS = 100
_ALIKE = 1e-12  # a kept and an eliminated eigenvalue this close are hard to tell apart in doubles


class NewtonScanner:
    def __init__(self, factors: Scanner) -> None:
        self._atlas, self._factors = factors.atlas, factors
        self._paths: dict[Selection, list[_PathScanner]] = {}

    def solve(
        self, atlas: Atlas, k: Fraction, selection: Selection, bits: int
    ) -> closures.Reduced | None:
        """One k, to any precision."""
        index = atlas.stretch_at(k).index
        scanner = next(x for x in self._paths_of(selection) if index <= x.stretches[-1].index)
        path, rescaled = scanner.path, atlas.beads.rescaled(k)
        if not k or not scanner.regular or (path.high and path.high.compare(rescaled) == 0):
            return pointwise.by_factoring(atlas, k, selection, bits)
        closure = path.solve(rescaled)

        def closure_at(k: Fraction, precision: int) -> Matrix:
            return path.sharpened(k, closure, precision)

        return closures.complete(atlas.beads, rescaled, selection, closure_at, bits)

    def reduction(self, k: Array, request: Request, workers: int) -> Table:
        flat, table = k.reshape(-1), Table(k.size, request)
        scanners = self._paths_of(request.selection)
        if workers > 1:
            for scanner in scanners:  # once, and on the thread that Ctrl-C reaches
                if scanner.needs_newton(request) and scanner.holds(flat).any():
                    _ = scanner.seeds

        def work(part: slice) -> Array:
            pending = np.ones(part.stop - part.start, bool)
            for scanner in scanners:
                inside = np.flatnonzero(scanner.holds(flat[part]))
                if inside.size:
                    where = part if inside.size == pending.size else inside + part.start
                    rows, settled = scanner.rows(flat[where], request)
                    table.put(where, rows)
                    pending[inside] = ~settled
            return np.compress(pending, np.arange(part.start, part.stop))

        def finish(_part: slice, pending: Array) -> None:
            if not pending.size:
                return
            singular = self._is_singular(flat[pending], request.selection)
            if singular.any():
                factored = self._factors.reduction(flat[pending[singular]], request, 1)
                table.put(pending[singular], vars(factored))
            for value in np.unique(flat[pending[~singular]]):
                row = pointwise.reduction(self._atlas, Fraction(value), request, self.solve)
                table.put(pending[flat[pending] == value], row)

        each_chunk(work, finish, flat.size, workers, _CHUNK)
        return table

    def _is_singular(self, k: Array, selection: Selection) -> Array:
        """Where Newton's method has no meaning in doubles. At k = 0 the result is a limit."""
        values = np.empty((k.size, len(BRANCHES)), complex)
        self._factors.eigenvalues(k, values, 1)
        kept = values[:, selection.branches, np.newaxis]
        eliminated = np.delete(values, selection.branches, axis=1)[:, np.newaxis]
        alike = abs(kept - eliminated) < _ALIKE * abs(kept)
        return np.asarray(alike.any(axis=(1, 2)) | (k == 0))

    def _paths_of(self, selection: Selection) -> list[_PathScanner]:
        if selection not in self._paths:
            atlas = self._atlas
            cuts = [
                stretch.index + 1
                for collision, stretch in zip(atlas.collisions, atlas.stretches, strict=False)
                if any(
                    splits(stretch.slots_of(selection), meeting) for meeting in collision.meetings
                )
            ]
            self._paths[selection] = [
                _PathScanner(atlas, self._factors, selection, atlas.stretches[start:stop])
                for start, stop in pairwise([0, *cuts, len(atlas.stretches)])
            ]
        return self._paths[selection]


class _PathScanner:
    """A path, with the seeds for its doubles.

    Attributes:
        regular: False where the closure is infinite or the Jacobian singular at every k, as when
            a kept and an eliminated branch coincide: ω = (5, 35) with γ = (26, 74) has such.
    """

    def __init__(
        self, atlas: Atlas, factors: Scanner, selection: Selection, stretches: list[Stretch]
    ) -> None:
        self._atlas, self._factors, self._selection = atlas, factors, selection
        self.stretches = stretches
        beads, start, stop = atlas.beads, stretches[0].index, stretches[-1].index
        self._valid = atlas.is_within(stretches[0], selection)

        low = atlas.collisions[start - 1].k if start else None
        high = atlas.collisions[stop].k if stop < len(atlas.collisions) else None
        self.path = Path(
            beads, selection, low, high, self._kept_and_eliminated, self._from_eigenvectors
        )
        # The least and the greatest double strictly inside the path, in the user's units.
        self._first = math.nextafter(
            atlas.couplings[start - 1].floor_double() if low else 0, math.inf
        )
        self._last = atlas.couplings[stop].floor_double() if high else math.inf
        if high and atlas.couplings[stop].compare(Fraction(self._last)) == 0:
            self._last = math.nextafter(self._last, 0)

        layout, slots = stretches[0].kind.real_roots, stretches[0].slots_of(selection)
        self.regular = not (
            atlas.always_splits(selection, start)
            or closures.never_finite(beads.gamma, selection, layout, slots)
        )

    def holds(self, k: Array) -> Array:
        return (k >= self._first) & (k <= self._last)

    def needs_newton(self, request: Request) -> bool:
        return self.regular and (self._valid or request.continuation)

    def rows(self, k: Array, request: Request) -> tuple[dict[str, object], Array]:
        """Rows of a Table, and which of them are settled."""
        everything = np.ones(k.size, bool)
        if not self.needs_newton(request):
            return vars(self._factors.reduction(k, request, 1)), everything
        nodes, seeds = self.seeds
        if not nodes.size:
            return {}, ~everything
        least, greatest = self._in_user_units(np.array(self._range))
        in_range = np.clip(k, least, greatest)
        rescaled = np.ldexp(in_range, -2 * self._atlas.beads.scale)
        matrices = {
            name: np.zeros((k.size, units.size), seeds.dtype) for name, units in self._units.items()
        }
        verdict = np.empty(k.size, np.int8)
        closure, drift, diffusion = matrices.values()
        self._equations.scan(
            rescaled, self._eliminated(rescaled), nodes, seeds, closure, drift, diffusion, verdict
        )
        rows: dict[str, object] = {"valid": self._valid, "realizable": self._valid & (verdict > 0)}
        with np.errstate(all="ignore"):  # rows that are not settled hold anything
            for name, units in self._units.items():
                matrices[name] *= units.ravel()
                rows[name] = matrices[name].reshape(-1, *units.shape)
        return rows, (verdict != 0) & (in_range == k)

    @lazy
    def _equations(self) -> Equations:
        return compiled.compiled(self._atlas.beads, self._selection)

    @lazy
    def _units(self) -> dict[str, Array]:
        powers = of_reduction(self._atlas.beads.scale, self._selection)
        units = {name: np.ldexp(1.0, power) for name, power in powers.items()}
        units["diffusion"] *= float(self._atlas.beads.temperature)
        return units

    @lazy
    def _range(self) -> tuple[float, float]:
        """The rescaled doubles that the compiled solver is given."""
        least, greatest = self._in_user_units(
            np.array([compiled.LEAST_COUPLING, compiled.GREATEST_COUPLING])
        )
        ends = np.clip([self._first, self._last], least, greatest)
        first, last = np.ldexp(ends, -2 * self._atlas.beads.scale)
        return first, last

    def _in_user_units(self, k: Array) -> Array:
        return np.ldexp(k, 2 * self._atlas.beads.scale)

    @lazy
    def seeds(self) -> tuple[Array, Array]:
        """Ascending couplings and the closure at each, followed from the path's middle.

        They depend on the model alone, so a result does not depend on what else is asked for.
        Their distances to each end are geometric, which resolves the square root at a fold.
        """
        first, last = self._range
        if not first < last:
            return np.empty(0), np.empty(0)
        middle = min(max(float(self.path.anchor.k), first), last)
        octaves = np.concatenate(
            [np.arange(0, _BULK, 1 / _DENSE), np.arange(_BULK, 200, 1 / _SPARSE), [np.inf]]
        )
        shrinking = np.exp2(-octaves[1:])
        below = first + (middle - first) * shrinking
        if self.path.high:
            above = last - (last - middle) * shrinking
        else:
            above = np.minimum(middle * np.exp2(octaves[1:]), last)
        start = self._closure_at(middle)
        down = self._march(np.unique([middle, *below.clip(first, middle)])[::-1].copy(), start)
        up = self._march(np.unique([middle, *above.clip(middle, last)]), start)
        nodes, seeds = (np.concatenate([a[:0:-1], b]) for a, b in zip(down, up, strict=True))
        return nodes, seeds

    def _march(self, k: Array, start: Array) -> tuple[Array, Array]:
        """Follow the solution in k, with more nodes where a step fails, while doubles serve."""
        closure = np.empty((k.size, start.size), start.dtype)
        eliminated, closure[0], done = self._eliminated(k), start, 1
        bulk_end = k[min(_BULK * _DENSE, k.size - 1)]
        for _ in range(_MAX_REFINEMENTS):
            rest = slice(done - 1, None)
            done += self._equations.march(k[rest], eliminated[rest], closure[rest]) - 1
            if done == k.size:
                break
            between = np.linspace(k[done - 1], k[done], 9)[1:-1]
            between = between[(between != k[done - 1]) & (between != k[done])]
            between = between[np.diff(between, prepend=np.nan) != 0]
            if abs(k[done] - k[0]) > abs(bulk_end - k[0]) and _is_fine(k[done - 1], k[done]):
                break
            if between.size:
                k = np.insert(k, done, between)
                eliminated = np.insert(eliminated, done, self._eliminated(between), axis=0)
                closure = np.insert(closure, np.full(between.size, done), 0, axis=0)
            else:  # two branches all but touch between neighbouring doubles
                closure[done] = self._closure_at(k[done])
                done += 1
        return k[:done], closure[:done]

    def _closure_at(self, k: float) -> Array:
        closure = np.array([complex(x) for x in entries(self.path.solve(Fraction(k)))])
        return closure.real.copy() if self._valid else closure

    def _eliminated(self, k: Array) -> Array:
        """The eliminated branches at rescaled couplings, rescaled."""
        eigenvalues = np.empty((k.size, len(BRANCHES)), complex)
        self._factors.eigenvalues(self._in_user_units(k), eigenvalues, 1)
        columns = [i for i in range(len(BRANCHES)) if i not in self._selection.branches]
        return eigenvalues.take(columns, axis=1) * math.ldexp(1, -self._atlas.beads.scale)

    def _stretch_at(self, k: Fraction) -> Stretch:
        return self._atlas.stretch_at(k * dyadic(1, 2 * self._atlas.beads.scale))

    def _kept_and_eliminated(self, k: Fraction, precision: int) -> tuple[list[Ball], list[Ball]]:
        stretch = self._stretch_at(k)
        roots = self._atlas.beads.quartic(k).roots(precision, stretch.kind.real_roots)
        kept = stretch.slots_of(self._selection)
        return [roots[i] for i in kept], [x for i, x in enumerate(roots) if i not in kept]

    def _from_eigenvectors(self, k: Fraction, precision: int) -> Matrix:
        stretch, unscaled = self._stretch_at(k), replace(self._atlas.beads, scale=0)
        layout, slots = stretch.kind.real_roots, stretch.slots_of(self._selection)
        reduced = closures.reduce(unscaled, k, self._selection, layout, slots, precision)
        assert reduced is not None  # the path is regular
        return reduced.closure


def _is_fine(k: float, next_k: float) -> bool:
    """Whether a step is so short that its failure means poor conditioning, not a poor seed."""
    return abs(next_k - k) < k / 4096
