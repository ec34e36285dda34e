"""The critical coupling over arrays of parameters."""

from __future__ import annotations

from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np

from slowfold._base import inputs
from slowfold._base.chunks import each_chunk
from slowfold._base.exact_arrays import ExactArray
from slowfold._base.results import public
from slowfold._base.types import Array, Floats, Names, Numbers
from slowfold._core import kernels
from slowfold._exact.rounding import rounded_down
from slowfold._pair.exact.atlas import Atlas
from slowfold._pair.exact.beads import Beads
from slowfold._pair.exact.names import select

_NAMES = ("omega1", "omega2", "gamma1", "gamma2")
_BUFFER = 1 << 13  # models; their rates stay in the cache


@public
def critical_coupling(
    omega1: Numbers,
    omega2: Numbers,
    gamma1: Numbers,
    gamma2: Numbers,
    keep: Names | None = None,
    *,
    workers: int = 1,
) -> Floats:
    """`Oscillators.critical_coupling` for each model in the broadcast parameters.

    Each value is the same as that method's or the double just below it, so it never exceeds the
    true coupling. 0 (the reduction ends at once) and inf (it never does) are exact.

    Args:
        omega1, omega2, gamma1, gamma2: The beads' rates, as numbers or arrays. They are taken
            exactly, so a model with a rate that is not a double, such as "0.3", is far slower.
        keep: "x1,v1", "x2,v2", "x1,x2", "x1" or "x2". Without it, the first collision of any
            two branches at k > 0.
        workers: Threads to use; -1 for all cores.

    >>> critical_coupling(0.3, [0.2, 0.4, 0.7], 1.0, 1.2, "x1,x2")
    array([0.10577059, 0.08768269, 0.        ])
    """
    selection = None if keep is None else select(keep)
    kept = None if selection is None else selection.keep
    workers = inputs.worker_count(workers)
    rates = list(map(_checked, (omega1, omega2, gamma1, gamma2), _NAMES))
    shape = _common_shape(rates)
    out = np.empty(shape)
    flat = out.reshape(-1)
    given = [np.broadcast_to(rate.given, shape) for rate in rates]

    def work(part: slice) -> list[int]:
        unsettled, start = [], part.start
        for block in _blocks([rate.plain for rate in rates], part):
            stop = start + block[0].size
            columns = map(np.ascontiguousarray, block)
            left = kernels.critical_coupling(kept, flat[start:stop], *columns)
            unsettled += [start + index for index in left.tolist()]
            start = stop
        return unsettled

    @lru_cache(_BUFFER)
    def exact(w1: Fraction, w2: Fraction, g1: Fraction, g2: Fraction) -> Any:
        return rounded_down(Atlas(Beads.of((w1, w2), (g1, g2), Fraction(1))).end(selection), None)

    def finish(_part: slice, unsettled: list[int]) -> None:
        for index in unsettled:
            flat[index] = exact(*map(inputs.exact_number, (x.flat[index] for x in given), _NAMES))

    each_chunk(work, finish, flat.size, workers)
    return out[()]


def _checked(value: Any, name: str) -> ExactArray:
    rate = ExactArray.of(value, name)
    if rate.given.dtype.kind in "OU":
        suspects = list(rate.given.flat)
    else:
        suspects = [rate.given.min(), rate.given.max()] if rate.given.size else []
    for suspect in suspects:
        inputs.parameter(suspect, name, inputs.RATE_DECADES)
    return rate


def _common_shape(rates: list[ExactArray]) -> tuple[int, ...]:
    shapes = [rate.given.shape for rate in rates]
    try:
        return np.broadcast_shapes(*shapes)
    except ValueError:
        listed = ", ".join(f"{name} {shape}" for name, shape in zip(_NAMES, shapes, strict=True))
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
