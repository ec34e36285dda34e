"""A progress bar, on a terminal."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import SimpleNamespace

from .streams import remark


@contextmanager
def progress_bar(
    total: int, unit: str, *, hidden: bool = False
) -> Iterator[Callable[[int], object]]:
    if hidden or not (sys.stderr and sys.stderr.isatty()):
        yield lambda _: None
        return
    from tqdm import tqdm

    tqdm.set_lock(threading.RLock())  # its own is a semaphore, which a signal would leak
    width, height = os.get_terminal_size(sys.stderr.fileno())  # 0 by 0 on a bare terminal
    with tqdm(
        file=SimpleNamespace(write=partial(remark, end=""), encoding=sys.stderr.encoding),
        total=total,
        unit=f" {unit}",
        unit_scale=total >= 1000,
        leave=False,
        ncols=(width or 80) - 1,
        nrows=height or 24,
    ) as bar:
        yield bar.update
