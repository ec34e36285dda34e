"""Real functions of k as piecewise polynomials, built only where they are asked for.

The doubles are halved by their bits: first into binades, and then into equal parts. A span is
halved until a panel fits it. So the panel that serves a point depends on that point alone, and
panels shrink geometrically towards a singularity of any kind, down to single doubles.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate
from operator import attrgetter
from typing import Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np

from slowfold._base.chunks import doubles, each_chunk
from slowfold._base.progress import progress
from slowfold._base.types import Array
from slowfold._core.panels import DEGREE, Panel, Piecewise

Hint = TypeVar("Hint")

_ALL_BITS, _FRACTION_BITS = 63, 52
_INFINITY = 0x7FF << _FRACTION_BITS
_LEAST_HALF = 2.0**-1000  # its reciprocal scales t


class Span(NamedTuple):
    """The doubles low <= k < high, which are k = centre + half t with |t| <= 1.

    `half` is a power of two, or 0 for a single double. Several binades are taken as part of
    [0, high], and only there is `half` equal to `centre`.
    """

    low: float
    high: float
    centre: float
    half: float

    def constant(self, values: Array) -> Panel:
        rows = np.zeros((DEGREE + 2, values.size))
        rows[0] = values
        return Panel(*self, rows)


@dataclass(frozen=True)
class Halve(Generic[Hint]):
    """No panel fits the span. Its halves get `hint`."""

    hint: Hint | None = None


# None leaves the span's points to be computed one by one.
Verdict: TypeAlias = Panel | Halve[Hint] | None

_ZERO = Span(0.0, math.ulp(0), 0.0, 0.0)


def _double(pattern: int) -> float:
    return float(struct.unpack("d", struct.pack("q", min(pattern, _INFINITY)))[0])


def _span(pattern: int, free_bits: int) -> Span:
    first = pattern >> free_bits << free_bits
    low, high = _double(first), _double(first + (1 << free_bits))
    if free_bits > _FRACTION_BITS or not first:
        return Span(max(low, _ZERO.high), high, high / 2, high / 2)
    half = math.ldexp(math.ulp(low), free_bits - 1) if free_bits else 0.0
    return Span(low, high, low + half, half)


class Table(Generic[Hint]):
    """Columns that go to several outputs, of these widths.

    `fit` must depend on its arguments alone. Then threads need no lock: at worst, two do the same.
    """

    def __init__(
        self, fit: Callable[[Span, Hint | None], Verdict[Hint]], widths: Sequence[int]
    ) -> None:
        self._fit = fit
        *self._firsts, self._columns = accumulate(widths, initial=0)
        self._verdicts: dict[int, Verdict[Hint]] = {}  # by 1 and the span's leading bits; 0 is 0
        self._built = Piecewise((), self._columns)

    def fill(
        self,
        k: Array,
        outputs: Sequence[Array | None],
        pointwise: Callable[[int, float], None],
        workers: int = 1,
        then: Callable[[slice], None] = lambda part: None,
    ) -> None:
        """Write a row of each output, a C-contiguous float array (k.size, width), for each k.

        `pointwise(row, k)` must write the rows that no panel serves. `then` gets each finished
        run of rows. Panels are built on the calling thread, where Ctrl-C can reach them.
        """
        wanted = list(zip(self._firsts, outputs, strict=True))

        def evaluate(built: Piecewise, points: Array, part: slice) -> bool:
            targets = [(first, rows[part]) for first, rows in wanted if rows is not None]
            return built.evaluate(points, targets)

        def work(part: slice) -> bool:
            if complete := evaluate(self._built, doubles(k, part), part):
                then(part)
            return complete

        def finish(part: slice, complete: bool) -> None:
            if complete:
                return
            points = doubles(k, part)
            built = self._extend(points)
            if not evaluate(built, points, part):
                for i in built.missing(points).tolist():
                    pointwise(part.start + i, float(points[i]))
            then(part)

        each_chunk(work, finish, k.size, workers)

    def _extend(self, points: Array) -> Piecewise:
        built = self._built
        leaves = self._leaves(np.sort(points[built.missing(points)]))
        if new := [panel for panel in progress(leaves, "building panels") if panel]:
            panels = sorted((*built.panels, *new), key=attrgetter("low"))
            self._built = built = Piecewise(panels, self._columns)
        return built

    def _leaves(self, rising: Array) -> Iterator[Panel | None]:
        at = 0
        while at < rising.size:
            span, panel = self._leaf(float(rising[at]))
            at = int(rising.searchsorted(span.high))
            yield panel

    def _leaf(self, k: float) -> tuple[Span, Panel | None]:
        verdict: Verdict[Hint] = Halve()
        if not k:
            if 0 not in self._verdicts:
                self._verdicts[0] = self._fit(_ZERO, None)
            verdict = self._verdicts[0]
            return _ZERO, verdict if isinstance(verdict, Panel) else None
        (pattern,), free_bits = struct.unpack("q", struct.pack("d", k)), _ALL_BITS
        while isinstance(verdict, Halve) and free_bits:
            free_bits -= 1
            node = (pattern | 1 << _ALL_BITS) >> free_bits
            if node not in self._verdicts:
                self._verdicts[node] = self._judge(_span(pattern, free_bits), node & 1, verdict)
            verdict = self._verdicts[node]
        return _span(pattern, free_bits), verdict if isinstance(verdict, Panel) else None

    def _judge(self, span: Span, upper: int, parent: Halve[Hint]) -> Verdict[Hint]:
        if upper and span.half == span.centre:  # [0, high] has been tried, or is endless
            return parent
        return None if 0 < span.half < _LEAST_HALF else self._fit(span, parent.hint)
