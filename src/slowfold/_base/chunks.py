"""Runs compiled work in pieces, which keeps Ctrl-C prompt and temporaries small."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from slowfold._base.types import Array

CHUNK = 1 << 16

Result = TypeVar("Result")


def doubles(array: Array, part: slice) -> Array:
    """A part of the array in C order, as contiguous float64. At most that part is copied."""
    flat = array.reshape(-1) if array.flags.c_contiguous or array.ndim == 1 else array.flat
    return np.require(flat[part], np.float64, ["C", "A"])


def each_chunk(
    work: Callable[[slice], Result],
    finish: Callable[[slice, Result], None],
    size: int,
    workers: int,
    chunk: int = CHUNK,
) -> None:
    """Call `work` on each part of range(size), on `workers` threads; it should release the GIL.

    `finish` gets each result on the calling thread, where Ctrl-C can reach it.
    """
    parts = [slice(start, min(start + chunk, size)) for start in range(0, size, chunk)]

    def drain(results: Iterator[Result]) -> None:
        for part, result in zip(parts, results, strict=True):
            finish(part, result)

    if workers == 1 or len(parts) < 2:
        drain(map(work, parts))
        return
    # A pool made for the call, unlike OpenMP's, is safe across fork.
    pool = ThreadPoolExecutor(min(workers, len(parts)))
    try:
        drain(pool.map(work, parts))
    finally:
        pool.shutdown(cancel_futures=True)
