"""Writing into a user's folder, where a command replaces or deletes only what it wrote and nobody has changed since.

Each command keeps a hidden record in the folder, such as `.udbench-compare`. A line of it has a file's SHA-256 and
its name. The line is added before the file is put in place, so a command that is killed still knows its own files.
"""

import hashlib
import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

from udbench.core.errors import UsageError
from udbench.formats.files import as_bytes, check_writable, draft_of, remove_abandoned_drafts, replacing
from udbench.formats.outputs import OVERWRITE


def file_hash(path: Path) -> str:
    """Return the SHA-256 of a file's bytes."""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


class OutputFolder:
    """A folder that one command writes into. Files are named by their path within it, with `/` between the parts.

    With `overwrite`, the command also replaces files that are not its own. It never deletes those.
    A folder that `is_handed_out` is uploaded or served as a whole, so unfinished files are kept outside it.
    """

    def __init__(self, path: Path, command: str, *, overwrite: bool = False, is_handed_out: bool = False) -> None:
        self.path = path
        self.overwrite = overwrite
        self.is_handed_out = is_handed_out
        self.record = path / f".udbench-{command}"

    def is_own(self, name: str) -> bool:
        """Say whether the file is there, just as this command wrote it."""
        file = self.path / name
        return name in self._hashes and file.is_file() and file_hash(file) in self._hashes[name]

    def check(self, names: Iterable[str]) -> None:
        """Raise an error unless all these files may be written. A command asks this before its work."""
        check_writable(self.record)
        for name in names:
            self._check_file(name)

    def check_holds_nothing_else(self) -> None:
        """Raise UsageError if the folder has visible files and this command has never written into it."""
        if self.overwrite or self.record.exists():
            return
        if self.path.is_dir() and any(self.path.glob("[!.]*")):
            raise UsageError(
                f"{self.path} holds other files, and udbench has no record of writing them. "
                f"Choose an empty folder, or add {OVERWRITE} to replace those that are in the way"
            )

    def write(self, name: str, content: bytes | str, durable: bool = False) -> None:
        """Write a file and record it. `durable` is for what is slow to make again: see `replacing`."""
        with self.writing(name, durable) as draft:
            draft.write_bytes(as_bytes(content))

    def write_all(self, files: Mapping[str, bytes | str]) -> None:
        """Write these files, or none if one may not be written. A file that has its content already is left alone."""
        due = [name for name, content in files.items() if not self._holds(name, as_bytes(content))]
        if due:
            self.check(due)
        for name in due:
            self.write(name, files[name])

    @contextmanager
    def writing(self, name: str, durable: bool = False) -> Iterator[Path]:
        """Yield a temporary path, which becomes the named file once the block has filled it."""
        self._check_file(name)
        self.path.mkdir(parents=True, exist_ok=True)
        with replacing(self.path / name, durable, self._drafts()) as draft:
            yield draft
            self._add_to_record(name, file_hash(draft))

    def remove_all_but(self, kept: Collection[str]) -> None:
        """Delete the command's other files, except those that were changed, and the drafts of a killed run."""
        file_names = {Path(name).name for name in kept}
        # Going by the files that are there, and not by the record, keeps a forged `../name` from reaching outside.
        for file in list(self.path.rglob("*")):
            name = file.relative_to(self.path).as_posix()
            is_stale = name not in kept and self.is_own(name)
            if is_stale or draft_of(file) in file_names:
                file.unlink()
        if drafts := self._drafts():
            remove_abandoned_drafts(drafts, file_names)
        self._shorten_record(kept)

    def _shorten_record(self, kept: Collection[str]) -> None:
        """Write the record anew, with one line for each of these files: its latest."""
        latest = {name: hashes[-1] for name, hashes in self._hashes.items() if name in kept}
        lines = [f"{latest[name]}  {name}\n" for name in sorted(latest)]
        with replacing(self.record, drafts=self._drafts()) as draft:
            draft.write_bytes("".join(lines).encode())
        del self._hashes  # They are read again when they are next needed.

    @cached_property
    def _hashes(self) -> defaultdict[str, list[str]]:
        """Return the hashes of what was written under each name, with the latest last."""
        hashes: defaultdict[str, list[str]] = defaultdict(list)
        if self.record.is_file():
            for line in self.record.read_text("utf-8", errors="replace").splitlines():
                digest, _, name = line.partition("  ")
                hashes[name].append(digest)
        return hashes

    def _add_to_record(self, name: str, digest: str) -> None:
        hashes = self._hashes[name]
        if hashes and hashes[-1] == digest:
            return
        hashes.append(digest)

        # Several processes may share the record. Each appends a whole line at once, so none is lost.
        with open(self.record, "ab", buffering=0) as file:
            file.write(f"{digest}  {name}\n".encode())

    def _holds(self, name: str, content: bytes) -> bool:
        file = self.path / name
        return file.is_file() and file.stat().st_size == len(content) and file.read_bytes() == content

    def _check_file(self, name: str) -> None:
        """Raise an error unless the file is absent, empty or the command's own, or may be overwritten."""
        file = self.path / name
        if not file.exists():
            return
        check_writable(file)
        if self.overwrite or file.stat().st_size == 0 or self.is_own(name):
            return
        if name in self._hashes:
            problem = "has been changed since udbench wrote it"
        else:
            problem = "is there already, and udbench has no record of writing it"
        raise UsageError(f"{file} {problem}. Move it or name another folder, or add {OVERWRITE} to replace it")

    def _drafts(self) -> Path | None:
        """Return the folder for unfinished files, or None if each is to lie beside the file that it becomes."""
        if not self.is_handed_out:
            return None
        # A file is put in place by renaming it, which works only within one disk.
        above = self.path.resolve().parent
        is_same_disk = above.stat().st_dev == self.path.stat().st_dev
        return above if is_same_disk and os.access(above, os.W_OK) else None
