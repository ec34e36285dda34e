"""Ctrl-C, `kill` and a lost terminal end the command at once, with no partial file left."""

from __future__ import annotations

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from ._output import discard_drafts

_STOPS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@contextmanager
def clean_exit_on_signals() -> Iterator[None]:
    previous = {}
    if threading.current_thread() is threading.main_thread():
        for stop in _STOPS:
            if signal.getsignal(stop) not in (signal.SIG_IGN, None):  # nohup means what it says
                previous[stop] = signal.signal(stop, _clean_up_and_die)
    try:
        yield
    finally:
        for stop, handler in previous.items():
            signal.signal(stop, handler)


def _clean_up_and_die(number: int, _frame: object) -> None:
    # An exception could be swallowed on its way up, or cut short by a second signal. And only
    # death by the signal itself tells a shell to leave the loop that it is running us in.
    discard_drafts()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    raise SystemExit(128 + number)  # a container's first process survives its own signals
