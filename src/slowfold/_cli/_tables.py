"""Tables as CSV or .npy, written a few rows at a time."""

from __future__ import annotations

import io
from collections.abc import Iterator

import numpy as np

from .._inputs import Array
from ._output import Write

Columns = dict[str, Array]

_BATCH = 2048  # rows, few enough to stay in the cache while they are put together


class CsvWriter:
    def __init__(self, write: Write, rows: int) -> None:
        self._write, self._started = write, False

    def append(self, columns: Columns) -> None:
        if not self._started:
            self._write(f"{','.join(columns)}\n".encode())
            self._started = True
        for batch in _batches(columns):
            rows = zip(*map(_cells, batch), strict=True)
            self._write("\n".join([*map(",".join, rows), ""]).encode())


class NpyWriter:
    def __init__(self, write: Write, rows: int) -> None:
        self._write, self._rows, self._started = write, rows, False

    def append(self, columns: Columns) -> None:
        dtype = np.dtype([(name, column.dtype) for name, column in columns.items()])
        if not self._started:
            header = io.BytesIO()
            np.lib.format.write_array_header_1_0(
                header, {"descr": dtype.descr, "fortran_order": False, "shape": (self._rows,)}
            )
            self._write(header.getvalue())
            self._started = True
        for batch in _batches(columns):
            records = np.empty(len(batch[0]), dtype)
            for name, column in zip(columns, batch, strict=True):
                records[name] = column
            self._write(records.tobytes())


WRITERS: dict[str, type[CsvWriter | NpyWriter]] = {".csv": CsvWriter, ".npy": NpyWriter}


def _batches(columns: Columns) -> Iterator[list[Array]]:
    for start in range(0, len(next(iter(columns.values()))), _BATCH):
        yield [column[start : start + _BATCH] for column in columns.values()]


def _cells(column: Array) -> list[str]:
    """The shortest text that reads back as each number; 0 or 1 for a flag."""
    if column.dtype == bool:
        return list(map(repr, column.view(np.uint8).tolist()))
    # Finding the digits is nearly all of the time, and many columns repeat themselves.
    bits, where = np.unique(column.view(np.uint64), return_inverse=True)
    texts = np.array(list(map(repr, bits.view(float).tolist())), object)
    return texts[where].tolist()  # type: ignore[no-any-return]
