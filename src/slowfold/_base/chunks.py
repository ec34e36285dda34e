"""Runs compiled work in pieces, which keeps Ctrl-C prompt and temporaries small."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from threading import Thread
from typing import Generic, TypeVar

import numpy as np

from slowfold._base.types import Array

CHUNK = 1 << 16

Result = TypeVar("Result")


def doubles(array: Array, part: slice) -> Array:
    """A part of the array in C order, as contiguous float64. At most that part is copied."""
    flat = array.reshape(-1) if array.flags.c_contiguous or array.ndim == 1 else array.flat
    chunk = np.ascontiguousarray(flat[part], np.float64)
    return chunk if chunk.flags.aligned else chunk.copy()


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
    if 0 < size <= chunk:
        finish(slice(0, size), work(slice(0, size)))
        return
    parts = [slice(start, min(start + chunk, size)) for start in range(0, size, chunk)]
    # Threads made for the call, unlike OpenMP's, are safe across fork. And unlike a
    # ThreadPoolExecutor, they can be had after the main thread has ended.
    crew = _Crew(work, parts) if workers > 1 and len(parts) > 1 else None
    try:
        threaded = crew is not None and crew.start(min(workers, len(parts)))
        for index, part in enumerate(parts):
            finish(part, crew.result(index) if crew and threaded else work(part))
    finally:
        if crew:
            crew.stop()


class _Crew(Generic[Result]):
    """Threads that take the parts in order."""

    def __init__(self, work: Callable[[slice], Result], parts: list[slice]) -> None:
        self._work, self._waiting = work, deque(enumerate(parts))
        self._done: SimpleQueue[tuple[int, Result | BaseException]] = SimpleQueue()
        self._early: dict[int, Result | BaseException] = {}
        self._threads: list[Thread] = []

    def start(self, count: int) -> bool:
        """Whether any could start: the system may have a limit, or Python be shutting down."""
        with suppress(RuntimeError):
            for _ in range(count):
                thread = Thread(target=self._serve)
                thread.start()
                self._threads.append(thread)
        return bool(self._threads)

    def result(self, index: int) -> Result:
        while index not in self._early:
            self._early.update([self._done.get()])
        result = self._early.pop(index)
        if isinstance(result, BaseException):
            raise result
        return result

    def stop(self) -> None:
        self._waiting.clear()
        for thread in self._threads:
            thread.join()

    def _serve(self) -> None:
        while True:
            try:
                index, part = self._waiting.popleft()
            except IndexError:
                return
            try:
                self._done.put((index, self._work(part)))
            except BaseException as error:
                self._done.put((index, error))
