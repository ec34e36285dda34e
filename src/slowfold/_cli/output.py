"""Where results go. A file appears whole or not at all.

It is written as `.slowfold-*.part` beside its target, past any symlink, and renamed once every
file of the command is on the disk. Only a forced kill or a crash leaves such a draft behind. A
FIFO, a device or a standard stream is written in place, as CSV or PNG unless its suffix says
otherwise. On a disk that compresses, `--out - | cat >FILE` skips the check for room.
"""

from __future__ import annotations

import errno
import os
import shutil
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import partial

from .permissions import copy_permissions
from .signals import removing
from .streams import STDERR, STDOUT, write_all
from .text import byte_count

Write = Callable[[bytes], None]

_WRITING = os.O_WRONLY | getattr(os, "O_BINARY", 0)
_LONGEST_NAME = 255


class Destination:
    """A path that the user gave, or "-", checked before any work is done.

    Attributes:
        is_stdout: Whether it is standard output, under whatever name.
        is_stream: Whether it is that, standard error, a device or a FIFO, which is not replaced.
        target: The file itself, past any symlink.
    """

    def __init__(self, path: str, option: str) -> None:
        self.path, self.option = path, option
        self.suffix = os.path.splitext(path)[1].lower()
        self._existing = old = None if path == "-" else self._status()
        self._inherited = STDOUT if path == "-" else _standard_descriptor(old)
        self.is_stdout = self._inherited == STDOUT
        self.is_stream = bool(self._inherited or (old and not stat.S_ISREG(old.st_mode)))
        self.target = os.path.realpath(path)
        self._directory = os.path.dirname(self.target)
        self.draft = os.path.join(self._directory, f".slowfold-{os.urandom(8).hex()}.part")
        if old and stat.S_ISDIR(old.st_mode):
            raise self._refusal("it is a directory")
        if old and not self._inherited and not os.access(path, os.W_OK):
            raise self._refusal("it is read-only")
        if old and not self.is_stream and _is_locked(path):
            raise self._refusal("another program has it open, or it is protected")
        if not self.is_stream and not os.access(self._directory, os.W_OK | os.X_OK):
            cause = errno.EACCES if os.path.exists(self._directory) else errno.ENOENT
            raise self._refusal(f"{self._directory}: {os.strerror(cause)}")

    def format(self, *allowed: str) -> str:
        """The suffix, which must be one of those allowed. A stream may go without."""
        if self.suffix in allowed:
            return self.suffix
        if self.is_stream:
            return allowed[0]
        raise ValueError(f"{self.option} must end in {' or '.join(allowed)}, not {self.path!r}")

    def require_room(self, size: int) -> None:
        """A file that is replaced frees its room only afterwards, so that does not count."""
        with suppress(OSError):
            if not self.is_stream:
                disk = shutil.disk_usage(self._directory)
            elif self._inherited and _has_a_disk(self._inherited):
                disk = shutil.disk_usage(self._inherited)
            else:
                return
            if disk.total and size > disk.free:  # some network disks report no size
                raise self._refusal(
                    f"the table needs at least {byte_count(size)}, and its disk has "
                    f"{byte_count(disk.free)} free; ask for fewer --points"
                )

    @contextmanager
    def writing(self) -> Iterator[Write]:
        """To the stream, or to the draft, which is on the disk when the block ends."""
        old, new = self._existing, _WRITING | os.O_CREAT | os.O_EXCL
        try:
            if self._inherited:  # opening /dev/stdout anew would lose a file's position
                descriptor = os.dup(self._inherited)
            elif self.is_stream:
                descriptor = os.open(self.path, _WRITING)
            else:
                descriptor = os.open(self.draft, new, 0o600 if old else 0o666)
        except OSError as error:
            raise self._refusal(error.strerror) from None
        try:
            if old and not self.is_stream:
                copy_permissions(self.target, old, self.draft, descriptor)
            yield self._named_errors()(partial(write_all, descriptor))
            if not self.is_stream:  # or a crash after the rename could leave neither version
                with self._named_errors():
                    _sync(descriptor)
        finally:
            with self._named_errors():
                os.close(descriptor)

    def publish(self) -> None:
        with self._named_errors():
            os.replace(self.draft, self.target)
        with suppress(OSError):  # not every system can open a directory
            descriptor = os.open(self._directory, os.O_RDONLY)
            try:
                _sync(descriptor)
            finally:
                os.close(descriptor)

    def _status(self) -> os.stat_result | None:
        try:
            return os.stat(self.path)
        except FileNotFoundError:
            if len(os.path.basename(self.path)) > _LONGEST_NAME:  # which Windows would say last
                raise self._refusal(os.strerror(errno.ENAMETOOLONG)) from None
            return None
        except OSError as error:
            raise self._refusal(error.strerror) from None

    def _refusal(self, reason: str | None) -> ValueError:
        return ValueError(f"cannot write {self.option} {self.path!r}: {reason}")

    @contextmanager
    def _named_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            error.filename = None if self.is_stdout else repr(self.path)
            raise


@contextmanager
def opened(*destinations: Destination) -> Iterator[list[Write]]:
    """A way to write to each. No file is replaced until all of them are whole."""
    files = [d for d in destinations if not d.is_stream]
    with removing([d.draft for d in files]) if files else nullcontext():
        with ExitStack() as stack:
            yield [stack.enter_context(d.writing()) for d in destinations]
        for file in files:
            file.publish()


def _standard_descriptor(status: os.stat_result | None) -> int | None:
    if status and status.st_ino:  # Windows gives 0 to every device and pipe
        for descriptor in (STDOUT, STDERR):
            if os.path.samestat(status, os.fstat(descriptor)):
                return descriptor
    return None


def _has_a_disk(descriptor: int) -> bool:
    """Whether it is a file whose disk can be asked, which on Windows takes a path."""
    return sys.platform != "win32" and stat.S_ISREG(os.fstat(descriptor).st_mode)


def _is_locked(path: str) -> bool:
    """Windows will not replace a file that a spreadsheet, say, is showing."""
    if sys.platform == "win32":
        try:
            os.close(os.open(path, _WRITING))
        except PermissionError:
            return True
    return False


def _sync(descriptor: int) -> None:
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS):  # it has no such call
            raise
