"""Where results go. A file appears whole or not at all."""

from __future__ import annotations

import os
import stat
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from functools import partial

STDOUT = 1

Write = Callable[[bytes], None]

_drafts: set[str] = set()


class Destination:
    """A path that the user gave, or "-", checked before any work is done.

    Attributes:
        is_stdout: Whether it is standard output, under whatever name.
        is_stream: Whether it is that, a device or a FIFO, and so cannot be replaced.
    """

    def __init__(self, path: str, option: str) -> None:
        self.path, self.option = path, option
        self.suffix = os.path.splitext(path)[1].lower()
        self._existing = None if path == "-" else self._status()
        self.is_stdout = path == "-" or _is_stdout(self._existing)
        special = self._existing is not None and not stat.S_ISREG(self._existing.st_mode)
        self.is_stream = self.is_stdout or special
        if self._existing and stat.S_ISDIR(self._existing.st_mode):
            raise self._refusal("it is a directory")
        if self._existing and not self.is_stdout and not os.access(path, os.W_OK):
            raise self._refusal("it is read-only")

    def format(self, *allowed: str) -> str:
        """The suffix, which must be one of those allowed. A stream may go without."""
        if self.suffix in allowed:
            return self.suffix
        if self.is_stream:
            return allowed[0]
        raise ValueError(f"{self.option} must end in {' or '.join(allowed)}, not {self.path!r}")

    def open(self) -> AbstractContextManager[Write]:
        return self._stream() if self.is_stream else self._replacement()

    @contextmanager
    def _stream(self) -> Iterator[Write]:
        try:
            # Opening /dev/stdout anew would lose the position of a file redirected to it.
            descriptor = os.dup(STDOUT) if self.is_stdout else os.open(self.path, os.O_WRONLY)
        except OSError as error:
            raise self._refusal(error.strerror) from None
        try:
            yield partial(self._write, descriptor)
        finally:
            os.close(descriptor)

    @contextmanager
    def _replacement(self) -> Iterator[Write]:
        """Write a draft beside the file, through any symlink, and rename it when it is whole."""
        target = os.path.realpath(self.path)
        draft = os.path.join(os.path.dirname(target), f".slowfold-{os.urandom(8).hex()}.part")
        _drafts.add(draft)  # before it exists, so that no signal comes between the two
        try:
            descriptor = self._create(draft)
            try:
                yield partial(self._write, descriptor)
            finally:
                with self._named_errors():
                    os.close(descriptor)  # where NFS reports a full disk
            with self._named_errors():
                os.replace(draft, target)
        finally:
            _discard(draft)

    def _create(self, draft: str) -> int:
        old = self._existing
        try:
            descriptor = os.open(
                draft, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600 if old else 0o666
            )
        except OSError as error:
            raise self._refusal(f"{os.path.dirname(draft)}: {error.strerror}") from None
        if old:
            # Each as far as our rights and the file system allow.
            for owner in ((-1, old.st_gid), (old.st_uid, -1)):
                with suppress(OSError):
                    os.fchown(descriptor, *owner)
            with suppress(OSError):
                os.fchmod(descriptor, stat.S_IMODE(old.st_mode))
        return descriptor

    def _write(self, descriptor: int, data: bytes) -> None:
        rest = memoryview(data)
        with self._named_errors():
            while rest:
                rest = rest[os.write(descriptor, rest) :]

    def _status(self) -> os.stat_result | None:
        try:
            return os.stat(self.path)
        except FileNotFoundError:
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


def _is_stdout(status: os.stat_result | None) -> bool:
    try:
        return status is not None and os.path.samestat(status, os.fstat(STDOUT))
    except OSError:  # it is closed
        return False


def _discard(draft: str) -> None:
    with suppress(OSError):
        os.unlink(draft)
    _drafts.discard(draft)


def discard_drafts() -> None:
    for draft in list(_drafts):
        _discard(draft)
