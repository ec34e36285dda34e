"""A progress bar on the terminal, for work that turns out to take seconds."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sized
from typing import TypeVar

Item = TypeVar("Item")

PATIENCE = 1.0  # seconds


def progress(items: Iterable[Item], what: str) -> Iterator[Item]:
    """The items. A bar appears once they have taken a second, and is wiped at the end."""
    deadline, rest, done = time.monotonic() + PATIENCE, iter(items), 0
    for item in rest:
        yield item
        done += 1
        if time.monotonic() > deadline:
            break
    else:
        return
    if sys.stderr is None or sys.stderr.closed or not sys.stderr.isatty():
        yield from rest
        return
    from tqdm import tqdm

    tqdm.set_lock(threading.RLock())  # its own is a semaphore, which a signal would leak
    total = len(items) if isinstance(items, Sized) else None
    with tqdm(rest, what, total, initial=done, leave=False) as bar:
        yield from bar
