"""What `scan` and `map` share: rows computed in pieces, on their way to --out and --plot."""

from __future__ import annotations

import os
import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator

import numpy as np

from slowfold._base.progress import progress
from slowfold._base.text import printable
from slowfold._base.types import Array
from slowfold.plot._matplotlib import require_matplotlib

from . import pictures
from .output import Destination, opened
from .streams import STDOUT, remark, say
from .tables import WRITERS, Columns

Rows = Callable[[Array], Columns]

_MOST_ROWS, _MOST_CELLS = 1 << 15, 1 << 20  # in memory at once
_QUICK = 0.25  # seconds
_SAMPLE = 64  # rows, from which a table's size is judged
_GOLDEN = (5**0.5 - 1) / 2  # its multiples fall in step with no grid


def add_output_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument(
        "-o",
        "--out",
        metavar="FILE",
        help="write the whole table: .csv, .npy, or - for CSV on standard output",
    )
    group.add_argument("--plot", metavar="FILE", help="draw a picture: .png, .pdf or .svg")


class Sweep:
    """Checks --out and --plot when it is made. `width` is how many numbers a row has, at least."""

    def __init__(self, options: Namespace, rows: int, width: int) -> None:
        self._rows, self._width, self._advice = rows, width, ""
        self._table = None if options.out is None else Destination(options.out, "--out")
        self._picture = None if options.plot is None else Destination(options.plot, "--plot")
        self._destinations = [d for d in (self._table, self._picture) if d]
        if self._picture:
            self._picture_format = self._picture.format(*pictures.FORMATS)
            require_matplotlib()
        if self._table and self._picture:
            if self._table.is_stdout and self._picture.is_stdout:
                raise ValueError("--out and --plot cannot both go to standard output")
            if not self._table.is_stream and self._table.target == self._picture.target:
                raise ValueError("--out and --plot cannot both go to the same file")
        if self._table:
            if self._table.suffix in pictures.FORMATS:
                raise ValueError(f"--out takes a table; for a picture use --plot {options.out}")
            self._writer = WRITERS[self._table.format(*WRITERS)]
            self._table.require_room(rows * width * self._writer.LEAST_BYTES)

    def run(self, compute: Rows, tally: Callable[[Columns], None], draw: pictures.Draw) -> float:
        """Pass the whole table to `tally`, in order. Returns the seconds that the table took."""
        if self._table and self._rows > _SAMPLE**2:
            self._table.require_room(self._likely_size(compute))
        picture = b""
        if self._picture:
            picture = pictures.drawn(draw, self._picture_format)
        with opened(*self._destinations) as writes:
            table = self._table and self._writer(writes[0], self._rows)
            if self._picture:
                writes[-1](picture)
            pieces, began = self._pieces(), time.perf_counter()
            if not (self._uses_stdout and os.isatty(STDOUT)):  # where a bar would spoil the rows
                pieces = progress(pieces, "rows", at_once=True, total=self._rows, weight=len)
            for index in pieces:
                columns = compute(index)
                tally(columns)
                if table:
                    table.append(columns)
            self._advice = table.advice if table else ""
            return time.perf_counter() - began

    def report(self, *paragraphs: str) -> None:
        """Print the summary, out of the way of any data on standard output."""
        written = " and ".join(printable(d.path) for d in self._destinations if not d.is_stream)
        text = "\n\n".join(filter(None, paragraphs)) + (f"\nWrote {written}" if written else "")
        text = f"{text}\n{self._advice}".rstrip()
        if self._uses_stdout:
            remark(text)
        elif sys.stdout or not self._destinations:  # closed, it matters only if that is all
            say(text)

    @property
    def _uses_stdout(self) -> bool:
        return any(d.is_stdout for d in self._destinations)

    def _likely_size(self, compute: Rows) -> int:
        index = (np.arange(1, _SAMPLE + 1) * _GOLDEN % 1 * self._rows).astype(np.int64)
        return int(self._writer.size_of(compute(index)) * self._rows / _SAMPLE)

    def _pieces(self) -> Iterator[Array]:
        """Row numbers, in pieces that grow only while they are quick, so that progress shows."""
        start, size, most = 0, 1, max(1, min(_MOST_ROWS, _MOST_CELLS // self._width))
        while start < self._rows:
            began = time.perf_counter()
            yield np.arange(start, min(start + size, self._rows))
            start += size
            if time.perf_counter() - began < _QUICK:
                size = min(2 * size, most)
