"""Arrays of models, given as four rates that broadcast together."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from slowfold._base import inputs
from slowfold._base.chunks import each_chunk
from slowfold._base.containers import distinct
from slowfold._base.exact_arrays import ExactArray
from slowfold._base.memory import allocate
from slowfold._base.types import Array, Numbers
from slowfold._core.kernels import double_double
from slowfold._pair.exact.parameters import Parameters, is_plain

_NAMES = ("omega1", "omega2", "gamma1", "gamma2")
_BUFFER = 1 << 13  # models; their rates stay in the cache


class Ensemble:
    """`more` are checked arrays of doubles, by name, that broadcast with the rates."""

    def __init__(self, rates: Sequence[Numbers], **more: Array) -> None:
        exact = list(map(_checked, rates, _NAMES))
        self._given = [rate.given for rate in exact]
        self._columns = [*more.values(), *_as_doubles(exact)]
        self._names = (*_NAMES, *more)
        self.shape = _common_shape(dict(zip(_NAMES, self._given, strict=True)) | more)

    def allocate(self, dtype: type, *row: int) -> Array:
        """An array with a row for each model."""
        return allocate((*self.shape, *row), dtype, "the broadcast of " + ", ".join(self._names))

    def model(self, index: int) -> Parameters:
        """The one at a flat index."""
        w1, w2, g1, g2 = (np.broadcast_to(rate, self.shape).flat[index] for rate in self._given)
        return Parameters.checked((w1, w2), (g1, g2))

    def run(
        self,
        kernel: Callable[[list[Array], slice], Array],
        settle: Callable[[int], None],
        workers: int,
    ) -> None:
        """`kernel` on columns of `more`, the rates and any low parts; `settle` on the rest."""

        def work(part: slice) -> list[int]:
            unsettled, start = [], part.start
            for block in _blocks(self._columns, part):
                rows = slice(start, start + block[0].size)
                left = kernel([np.ascontiguousarray(column) for column in block], rows)
                unsettled += [start + index for index in left.tolist()]
                start = rows.stop
            return unsettled

        def finish(_part: slice, unsettled: list[int]) -> None:
            for index in unsettled:
                settle(index)

        each_chunk(work, finish, math.prod(self.shape), workers)


def _checked(value: Any, name: str) -> ExactArray:
    rate = ExactArray.of(value, name)
    values = distinct(rate.given, name)
    if values.dtype.kind in "OU" or values.size < 2:
        suspects = list(values.flat)
    else:
        suspects = [values.min(), values.max()]
    for suspect in suspects:
        if not is_plain(suspect, inputs.RATE_DECADES):
            inputs.parameter(suspect, name, inputs.RATE_DECADES)
    return rate


def _as_doubles(rates: list[ExactArray]) -> list[Array]:
    """The four rates, and after them their low parts if any rate is not a double.

    A kernel takes rates that agree in both parts to be equal. So of two that agree and are not,
    the second becomes NaN, which leaves its models to the exact layer.
    """
    if all(rate.plain is rate.given for rate in rates):
        return [rate.plain for rate in rates]
    highs, lows = [], []
    seen: dict[tuple[float, float], Fraction] = {}
    for rate, name, unit in zip(rates, _NAMES, (1, 1, 2, 2), strict=True):
        hi, lo = rate.plain, np.zeros(())
        if rate.plain is not rate.given:
            hi, lo = np.array(hi, float, order="C"), np.zeros(hi.shape)
            for index in np.flatnonzero(np.isnan(hi)):
                exact = inputs.exact_number(rate.given.flat[index], name) / unit
                parts = double_double(exact)
                if parts[1] and seen.setdefault(parts, exact) == exact:
                    hi.flat[index], lo.flat[index] = unit * parts[0], unit * parts[1]
        highs.append(hi)
        lows.append(lo)
    return highs + lows


def _common_shape(arrays: dict[str, Array]) -> tuple[int, ...]:
    try:
        return np.broadcast(*arrays.values()).shape
    except ValueError:
        listed = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise ValueError(f"the shapes must broadcast together, not {listed}") from None


def _blocks(arrays: list[Array], part: slice) -> Any:
    """A part of the broadcast arrays in C order, as float64, a buffer at a time."""
    blocks = np.nditer(
        arrays,
        ["external_loop", "buffered", "ranged"],
        [["readonly", "aligned"]] * len(arrays),
        [np.float64] * len(arrays),
        order="C",
        casting="same_kind",
        buffersize=_BUFFER,
    )
    blocks.iterrange = (part.start, part.stop)  # type: ignore[misc]
    return blocks
