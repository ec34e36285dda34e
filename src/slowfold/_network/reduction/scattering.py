"""Fills chosen rows of a scan from panels."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from slowfold._base.chunks import CHUNK, doubles
from slowfold._base.types import Array
from slowfold._network.scan.table import Table


def parts(k: Array, workers: int = 1) -> Iterator[tuple[slice, Array]]:
    """Runs of k, flattened: long enough for every worker, and short enough for temporaries."""
    for start in range(0, k.size, CHUNK * workers):
        part = slice(start, start + CHUNK * workers)
        yield part, doubles(k, part)


def fill_rows(
    panels: Table[int],
    k: Array,
    where: Array,
    outputs: Sequence[Array],
    exactly: Callable[[float], Array],
    workers: int,
) -> None:
    """`exactly` gives all the columns at a k that no panel serves."""
    count = np.count_nonzero(where)
    if not count:
        return
    first = int(where.argmax())
    run = slice(first, first + count)
    in_place = where[run].all()
    targets = [x[run] if in_place else np.empty((count, x.shape[1])) for x in outputs]
    panels.fill(
        k[run] if in_place else k[where],
        targets,
        lambda row, x: put_row(targets, row, exactly(x)),
        workers,
    )
    if not in_place:
        for output, target in zip(outputs, targets, strict=True):
            output[where] = target


def put_row(outputs: Sequence[Array], row: int, columns: Array) -> None:
    for output in outputs:
        output[row], columns = np.split(columns, [output.shape[1]])
