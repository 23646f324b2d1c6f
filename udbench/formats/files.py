"""Reading files within the limit on their size, and writing them so that a failure leaves the old file whole.

A file is first written under a hidden name, as a draft. Renaming the draft then replaces the old file in one step.
"""

import io
import os
import re
import secrets
import shutil
import sys
import tempfile
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from udbench.core.errors import InputError, UdbenchError
from udbench.core.limits import MAX_FILE_BYTES

PathLike = str | os.PathLike[str]
STANDARD = "-"  # in place of a path: standard input or output
_DRAFT = re.compile(r"\.(?P<name>.+)\.[0-9a-f]{8}\.part")
_ABANDONED_AFTER = 3600  # seconds


def input_called(path: PathLike) -> str:
    """Return what a message calls a file that is read."""
    return "standard input" if os.fspath(path) == STANDARD else os.fspath(path)


def read_bytes(path: PathLike) -> bytes:
    """Return a file's content. Raises InputError if it cannot be read, or is past the limit."""
    content = io.BytesIO()
    content.writelines(read_chunks(path, 1 << 24))
    return content.getvalue()


def read_chunks(path: PathLike, size: int, first: int = 0) -> Iterator[bytes]:
    """Yield a file's content from the byte `first` on, in pieces of this size."""
    try:
        if str(path) == STANDARD:
            yield from _chunks(sys.stdin.buffer, size, first)
        else:
            _check_size(os.stat(path).st_size)
            with open(path, "rb") as file:
                yield from _chunks(file, size, first)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def _chunks(file: BinaryIO, size: int, first: int) -> Iterator[bytes]:
    """Yield the pieces of an open file. They are counted as they come, because a pipe has no size."""
    total = len(file.read(first))
    while chunk := file.read(size):
        total += len(chunk)
        _check_size(total)
        yield chunk


def _check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")


@contextmanager
def _to_standard_output() -> Iterator[Path]:
    """Yield a temporary path, whose content is printed once the block has filled it."""
    with tempfile.TemporaryDirectory(prefix="udbench-") as folder:
        temporary = Path(folder) / "output"
        yield temporary
        sys.stdout.buffer.write(temporary.read_bytes())
        sys.stdout.buffer.flush()


@contextmanager
def replacing(path: PathLike, durable: bool = True, drafts: Path | None = None) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` once the block has filled it.

    A file that is replaced keeps its permissions. What is quick to make again need not be `durable`, which spares
    it the wait for the disk. The temporary file lies in the folder `drafts`, or else beside `path`.
    """
    if str(path) == STANDARD:
        with _to_standard_output() as temporary:
            yield temporary
        return

    target = Path(os.path.realpath(path))
    drafts = drafts or target.parent
    temporary = drafts / f".{target.name}.{secrets.token_hex(4)}.part"
    try:
        if target.exists() and not target.is_file():
            raise UdbenchError(f"{path}: cannot be written: it is not a regular file")
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.exists():
            temporary.touch(mode=0o600)  # The old file may be private, so the draft must be too.
        yield temporary
        if durable:
            with open(temporary, "rb+") as file:
                os.fsync(file.fileno())
        if target.exists():
            _copy_permissions(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        raise UdbenchError(f"{path}: cannot be written: {error.strerror}. What was there is unchanged") from None
    finally:
        with suppress(OSError):
            temporary.unlink()
    if durable:
        remove_abandoned_drafts(drafts, [target.name])


def _copy_permissions(old: Path, new: Path) -> None:
    """Give the new file the old one's mode, and its owner and group as far as the system allows."""
    status = old.stat()
    if hasattr(os, "chown"):
        with suppress(OSError):
            os.chown(new, -1, status.st_gid)
            os.chown(new, status.st_uid, -1)
    with suppress(OSError):  # Some file systems have no modes.
        shutil.copymode(old, new)


def write_file(path: PathLike, content: bytes | str, durable: bool = True) -> None:
    """Write a whole file by way of `replacing`. Text is written as UTF-8."""
    with replacing(path, durable) as temporary:
        temporary.write_bytes(as_bytes(content))


def as_bytes(content: bytes | str) -> bytes:
    """Return a file's content as it is written: bytes as they are, and text in UTF-8."""
    return content.encode() if isinstance(content, str) else content


def check_writable(path: PathLike) -> None:
    """Raise UdbenchError if a file cannot be written at this path. A command asks this before long work."""
    if str(path) == STANDARD:
        return
    target = Path(path).absolute()
    folder = next(parent for parent in target.parents if parent.exists())
    if target.is_dir():
        raise UdbenchError(f"{path}: cannot be written: it is a folder")
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise UdbenchError(f"{path}: cannot be written: {folder} is not a writable folder")


def draft_of(path: Path) -> str | None:
    """Return the name of the file that this one is an unfinished draft of, or None if it is no draft."""
    match = _DRAFT.fullmatch(path.name)
    return match["name"] if match else None


def remove_abandoned_drafts(folder: Path, names: Collection[str]) -> None:
    """Remove the drafts of these files that a killed writer left in the folder long ago."""
    for leftover in folder.glob(".*.part"):
        with suppress(OSError):
            if draft_of(leftover) in names and time.time() - leftover.stat().st_mtime > _ABANDONED_AFTER:
                leftover.unlink()
