"""An exclusive lock on a file that ends with the process that took it."""

import contextlib
import errno
import io
import os
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

from ..exceptions import JournalError, ReliabilityWarning

_BUSY = {errno.EACCES, errno.EAGAIN, errno.EDEADLK}
_held: set[int] = set()

if sys.platform == "win32":
    import msvcrt

    def _set_lock(fd: int, on: bool) -> None:
        # Windows keeps readers off a locked byte, so take one far past the end.
        os.lseek(fd, 2**31 - 2, os.SEEK_SET)
        msvcrt.locking(fd, msvcrt.LK_NBLCK if on else msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _set_lock(fd: int, on: bool) -> None:
        # Not lockf, which is lost as soon as this process reads and closes the file.
        fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB if on else fcntl.LOCK_UN)

    def _disown() -> None:
        # A forked worker shares our lock, and would keep it after our death.
        while _held:
            null = os.open(os.devnull, os.O_RDONLY)
            os.dup2(null, _held.pop(), inheritable=False)
            os.close(null)

    os.register_at_fork(after_in_child=_disown)


@contextlib.contextmanager
def locked(path: Path) -> Iterator[io.FileIO]:
    """Open or create `path`, unbuffered, and hold its lock."""

    def create(name: str, flags: int) -> int:
        return os.open(name, flags | os.O_CREAT, 0o666)

    with open(path, "r+b", buffering=0, opener=create) as file:
        fd = file.fileno()
        _held.add(fd)
        try:
            _acquire(fd, path)
            file.seek(0)
            yield file
        finally:
            _held.discard(fd)
            with contextlib.suppress(OSError):
                _set_lock(fd, False)


def _acquire(fd: int, path: Path) -> None:
    try:
        _set_lock(fd, True)
    except OSError as error:
        if error.errno in _BUSY:
            raise JournalError(
                f"The journal {path} is in use by another process or solver. Wait "
                "for it to end, or use another path. Journal(path).read() can watch "
                "a running study."
            ) from None
        # Some cluster file systems have no locks; a journal is still worth having.
        warnings.warn(
            f"The journal {path} cannot be locked ({error.strerror}). Make sure that "
            "only one process uses it.",
            ReliabilityWarning,
            stacklevel=2,
        )
