"""What `scan` and `map` share: rows computed in pieces, on their way to --out and --plot."""

from __future__ import annotations

import os
import sys
import threading
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import numpy as np

from . import _pictures
from ._output import STDOUT, Destination
from ._tables import WRITERS, Array, Columns
from ._text import printable

_FIRST_PIECE, _LARGEST_PIECE = 1 << 8, 1 << 15  # rows in memory at once
_QUICK = 0.25  # seconds


@dataclass(frozen=True)
class Grid:
    """`numpy.linspace`, or with `log` `geomspace`, without holding all of its values."""

    first: float
    last: float
    size: int
    log: bool = False

    @property
    def bounds(self) -> tuple[float, float]:
        return min(self.first, self.last), max(self.first, self.last)

    def at(self, index: Array) -> Array:
        first, last = np.log10([self.first, self.last]) if self.log else (self.first, self.last)
        values: Array = index * ((last - first) / max(self.size - 1, 1)) + first
        if self.log:
            values = 10.0**values
        values[index == self.size - 1] = self.last
        values[index == 0] = self.first
        return values.clip(*self.bounds)


def add_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("output")
    group.add_argument(
        "--out",
        metavar="FILE",
        help="write the whole table: .csv, .npy, or - for CSV on standard output",
    )
    group.add_argument("--plot", metavar="FILE", help="draw a picture: .png, .pdf or .svg")


class Sweep:
    """Checks --out and --plot when it is made."""

    def __init__(self, options: Namespace) -> None:
        self._table = None if options.out is None else Destination(options.out, "--out")
        self._picture = None if options.plot is None else Destination(options.plot, "--plot")
        self._destinations = [d for d in (self._table, self._picture) if d]
        if self._table:
            if self._table.suffix in _pictures.FORMATS:
                raise ValueError(f"--out takes a table; for a picture use --plot {options.out}")
            self._writer = WRITERS[self._table.format(*WRITERS)]
        if self._picture:
            self._picture_format = self._picture.format(*_pictures.FORMATS)
            _pictures.require_matplotlib()
        if sum(d.is_stdout for d in self._destinations) > 1:
            raise ValueError("--out and --plot cannot both go to standard output")

    def run(self, rows: int, compute: Callable[[Array], Columns], draw: _pictures.Draw) -> float:
        """Pass every row number to `compute`, in order. Returns the seconds that the table took.

        No file is replaced until both the table and the picture are whole.
        """
        with ExitStack() as files:
            table = self._table and self._writer(files.enter_context(self._table.open()), rows)
            if self._picture:
                write = files.enter_context(self._picture.open())
                figure = _pictures.blank_figure()
                draw(figure)
                write(_pictures.rendered(figure, self._picture_format))
            with self._progress(rows) as advance:
                began = time.perf_counter()
                for index in _pieces(rows):
                    columns = compute(index)
                    if table:
                        table.append(columns)
                    advance(len(index))
                return time.perf_counter() - began

    def report(self, *paragraphs: str) -> None:
        """Print the summary, out of the way of any data on standard output."""
        written = " and ".join(d.path for d in self._destinations if not d.is_stream)
        text = "\n\n".join(paragraphs) + (f"\nWrote {printable(written)}" if written else "")
        print(text, file=sys.stderr if self._uses_stdout else sys.stdout)

    @property
    def _uses_stdout(self) -> bool:
        return any(d.is_stdout for d in self._destinations)

    @contextmanager
    def _progress(self, rows: int) -> Iterator[Callable[[int], object]]:
        rows_on_screen = self._uses_stdout and os.isatty(STDOUT)
        if rows_on_screen or not (sys.stderr and sys.stderr.isatty()):
            yield lambda _: None
            return
        from tqdm import tqdm

        tqdm.set_lock(threading.RLock())  # its own is a semaphore, which a signal would leak
        width, height = os.get_terminal_size(sys.stderr.fileno())  # 0 by 0 on a bare terminal
        with tqdm(
            total=rows,
            unit=" rows",
            unit_scale=True,
            leave=False,
            ncols=(width or 80) - 1,
            nrows=height or 24,
        ) as bar:
            yield bar.update


def _pieces(rows: int) -> Iterator[Array]:
    """Row numbers, in pieces that grow only while they are quick, so that progress shows."""
    start, size = 0, _FIRST_PIECE
    while start < rows:
        began = time.perf_counter()
        yield np.arange(start, min(start + size, rows))
        start += size
        if time.perf_counter() - began < _QUICK:
            size = min(2 * size, _LARGEST_PIECE)
