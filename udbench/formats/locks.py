"""Keeping two processes from writing to one place."""

import errno
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from udbench.core.errors import UdbenchError, warn

FOR_EVER = -1  # as the seconds to wait
_LONGEST_WAIT = 60.0  # seconds, for a marker file. Unlike a lock, it can outlive a process that is killed


class BusyError(UdbenchError):
    """Another process holds the lock."""


@contextmanager
def locked(path: Path, seconds: float, advice: str | None = None) -> Iterator[None]:
    """Hold the lock `path`, after waiting up to so many seconds for it, or FOR_EVER.

    Raises BusyError if the wait is in vain. Some file systems have no locks, and `advice` decides what happens there.
    With it, a marker file stands in for the lock, and a warning passes the advice on to the user. Without it, the
    block runs unlocked. That suits a cache, which checks what it reads.
    """
    from filelock import BaseFileLock, FileLock, SoftFileLock, Timeout

    path.parent.mkdir(parents=True, exist_ok=True)
    cause = _why_no_locks(path.parent)
    if cause and not advice:
        yield
        return

    lock: BaseFileLock
    busy = f"{path.parent}: another run is writing here"
    if cause:
        marker = path.with_name(f"{path.name}-held")
        warn(f"{path.parent}: this file system has no locks ({cause}), so the file {marker.name} stands in: {advice}")
        lock = SoftFileLock(marker, timeout=_LONGEST_WAIT if seconds == FOR_EVER else seconds)
        busy += f". If that run was killed, delete {marker}"
    else:
        lock = FileLock(path, timeout=seconds)

    try:
        lock.acquire()
    except Timeout:
        raise BusyError(busy) from None
    try:
        yield
    finally:
        lock.release()


def _why_no_locks(folder: Path) -> str | None:
    """Return why the folder's file system has no locks, or None if it has them.

    Nobody else can hold a lock on a new file, so a failure there is the file system's.
    """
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
