"""Dense scans: the kernels, then the exact layer for what they leave unsettled."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from slowfold._base.chunks import doubles, each_chunk
from slowfold._base.types import Array
from slowfold._core import kernels
from slowfold._pair.exact import pointwise
from slowfold._pair.exact.atlas import Atlas, Span
from slowfold._pair.exact.closures import never_finite
from slowfold._pair.exact.names import BRANCHES
from slowfold._quartic.discriminant import Discriminant
from slowfold._reduced.request import Request
from slowfold._reduced.table import Table

from .constants import model_constants

# The indices within a chunk that a kernel left unsettled, and their couplings.
Unsettled = tuple[Array, Array]


class Scanner:
    """Runs the kernels for one model. It is safe to share between threads."""

    def __init__(self, atlas: Atlas) -> None:
        self._atlas = atlas
        self._model = kernels.Model(model_constants(atlas.beads))
        self._all_branches = self._plan(
            atlas.spans,
            tuple(range(len(BRANCHES))),
            lambda span: "compute" if span.kind == span.stretch.kind else "leave open",
        )
        self._plans: dict[Request, kernels.Plan] = {}
        self._at_zero: dict[object, Any] = {}  # most scans start at 0, which may need the slow path

    def _plan(
        self, spans: list[Span], branches: tuple[int, ...], action: Callable[[Span], str]
    ) -> kernels.Plan:
        rows = [
            (s.last, s.stretch.kind.real_roots, [s.stretch.slots[b] for b in branches], action(s))
            for s in spans
        ]
        return kernels.Plan(rows, self._atlas.beads.skew < 0)

    def _reduction_plan(self, request: Request) -> kernels.Plan:
        atlas, selection = self._atlas, request.selection
        closed = atlas.closed_stretches(selection)

        def action(span: Span) -> str:
            stretch = span.stretch
            if span.last == 0:
                return "leave open"
            if never_finite(
                atlas.beads, selection, stretch.kind.real_roots, stretch.slots_of(selection)
            ) or not (stretch.index < closed or request.continuation):
                return "fill with NaN"
            if span.kind != stretch.kind:
                return "leave open"
            return "compute" if stretch.index < closed else "continue"

        if request not in self._plans:
            zero = Span(0.0, atlas.stretches[0].kind, atlas.stretches[0])
            self._plans[request] = self._plan([zero, *atlas.spans], selection.branches, action)
        return self._plans[request]

    def _run(
        self,
        task: object,
        k: Array,
        workers: int,
        kernel: Callable[[Array, slice], Array],
        exact: Callable[[Fraction], Any],
        put: Callable[[Array, Any], None],
    ) -> None:
        """`kernel` on each chunk, then `put(indices, exact(k))` for each k left unsettled."""

        def work(part: slice) -> Unsettled:
            chunk = doubles(k, part)
            indices = kernel(chunk, part)
            return indices.astype(np.intp) + part.start, chunk[indices]

        def finish(_part: slice, left: Unsettled) -> None:
            indices, values = left
            if not indices.size:
                return
            order = np.argsort(values)
            distinct, starts = np.unique(values[order], return_index=True)
            for value, where in zip(distinct, np.split(indices[order], starts[1:]), strict=True):
                if value == 0 and task not in self._at_zero:
                    self._at_zero[task] = exact(Fraction(0))
                put(where, exact(Fraction(value)) if value else self._at_zero[task])

        each_chunk(work, finish, k.size, workers)

    def eigenvalues_at(self, k: float) -> Array | None:
        """The kernel alone, for one k that is known to be finite and not negative."""
        return self._model.eigenvalues_at(self._all_branches, k)

    def eigenvalues(self, k: Array, out: Array, workers: int) -> None:
        rows = np.asarray(out).reshape(-1, len(BRANCHES))
        self._run(
            "eigenvalues",
            k,
            workers,
            lambda chunk, part: self._model.eigenvalues(
                self._all_branches, chunk, _flat(rows[part])
            ),
            lambda value: pointwise.eigenvalues(self._atlas, value, None),
            rows.__setitem__,
        )

    def reduction(self, k: Array, request: Request, workers: int) -> Table:
        table, plan = Table(k.size, request), self._reduction_plan(request)

        def kernel(chunk: Array, part: slice) -> Array:
            matrices = (_flat(x[part]) for x in (table.closure, table.drift, table.diffusion))
            flags = (x[part].view(np.uint8) for x in (table.valid, table.realizable))
            kept = request.selection.kept
            return self._model.reduce(plan, kept, request.continuation, chunk, *matrices, *flags)

        def exact(value: Fraction) -> dict[str, Any]:
            return pointwise.reduction(self._atlas, value, request)

        self._run(request, k, workers, kernel, exact, table.put)
        return table

    def discriminant(self, k: Array) -> Discriminant:
        values, kinds = np.empty((3, k.size)), np.empty(k.size, np.uint8)
        ends = np.array([span.last for span in self._atlas.spans])
        span_kinds = np.array([span.kind for span in self._atlas.spans], np.uint8)

        def kernel(chunk: Array, part: slice) -> Array:
            kinds[part] = span_kinds[np.searchsorted(ends, chunk)]
            return self._model.discriminant(chunk, *values[:, part])

        def exact(value: Fraction) -> tuple[float, float, float]:
            return pointwise.discriminant(self._atlas, value)

        self._run("discriminant", k, 1, kernel, exact, values.T.__setitem__)
        delta, p, d = (row.reshape(k.shape) for row in values)
        return Discriminant(delta, p, d, kinds.reshape(k.shape))


def _flat(rows: Array) -> Array:
    return rows.reshape(-1).view(np.float64)
