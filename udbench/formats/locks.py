"""Keeping two processes from writing to one place, where the file system allows it."""

import errno
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from udbench.core.errors import UdbenchError, warn


class BusyError(UdbenchError):
    pass


@contextmanager
def locked(path: Path, seconds: float, advice: str | None = None) -> Iterator[None]:
    """Wait so long for the lock. A file system without locks gets none, and a warning if there is `advice`."""
    from filelock import FileLock, Timeout

    path.parent.mkdir(parents=True, exist_ok=True)
    if cause := _why_no_locks(path.parent):
        if advice:
            warn(f"{path.parent}: this file system has no locks ({cause}). Going on without: {advice}")
        yield
        return
    lock = FileLock(path, timeout=seconds)
    try:
        lock.acquire()
    except Timeout:
        raise BusyError(f"{path.parent}: another run is writing here") from None
    try:
        yield
    finally:
        lock.release()


def _why_no_locks(folder: Path) -> str | None:
    """Nobody else can hold a lock on a new file, so a failure there is the file system's."""
    try:
        import fcntl
    except ImportError:
        return None
    with tempfile.TemporaryFile(dir=folder) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as error:
            return errno.errorcode.get(error.errno or 0, str(error))
    return None
