"""A signal ends the command at once, with no traceback and no partial file.

It dies by that signal, so a shell reports 130 for Ctrl-C and 143 for SIGTERM. A Python handler
waits for compiled code to return, so there is one only while there are files to remove.
"""

from __future__ import annotations

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from types import FrameType

Handler = Callable[[int, FrameType | None], object] | int

# Those that end a process and come from outside it. Python turns PIPE and XFSZ into errors.
_NAMES = "HUP INT QUIT ABRT TERM USR1 USR2 ALRM VTALRM PROF XCPU POLL PWR STKFLT BREAK"
_CONTROL_C_EXIT = 0xC000013A - 2**32  # the status with which Windows ends a process for Ctrl-C
_MOST_DESCRIPTORS = 8192


def _fatal_signals() -> list[int]:
    known = vars(signal)
    named = [known[f"SIG{name}"] for name in _NAMES.split() if f"SIG{name}" in known]
    return [*named, *range(known.get("SIGRTMIN", 1), known.get("SIGRTMAX", 0) + 1)]


def die_quietly() -> None:
    """For the rest of this process's life."""
    is_init = os.getpid() == 1  # a container's first process gets only the signals it handles
    _install(partial(_remove_and_die, []) if is_init else signal.SIG_DFL)


@contextmanager
def removing(paths: list[str]) -> Iterator[None]:
    """However the block ends. The files need not exist yet, so that no signal can come between."""
    previous = _install(partial(_remove_and_die, paths))
    try:
        yield
    finally:
        _remove(paths)
        for number, handler in previous.items():
            signal.signal(number, handler)


def _install(handler: Handler) -> dict[int, Handler]:
    """Returns what it replaced. What `nohup` ignores, or a profiler handles, is left alone."""
    previous: dict[int, Handler] = {}
    if threading.current_thread() is threading.main_thread():
        for number in _fatal_signals():
            old = signal.getsignal(number)
            is_ours = isinstance(old, partial) and old.func is _remove_and_die
            if old is not None and (is_ours or old in (signal.SIG_DFL, signal.default_int_handler)):
                previous[number] = old
                signal.signal(number, handler)
    return previous


def _remove(paths: list[str]) -> None:
    for path in paths:
        with suppress(OSError):
            os.unlink(path)


def _remove_and_die(paths: list[str], number: int, _frame: FrameType | None) -> None:
    # An exception could be swallowed on its way up, or cut short by a second signal. And only
    # death by the signal itself tells a shell to leave the loop that it is running us in.
    if sys.platform == "win32":  # which removes no file that is open
        os.closerange(3, _MOST_DESCRIPTORS)
    _remove(paths)
    if sys.platform == "win32":
        os._exit(_CONTROL_C_EXIT)
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # a container's first process survives its own signals
