"""Choosing the files of a solver's folder that go into a submission, which anyone can then read."""

import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from udbench.core.errors import InputError
from udbench.leaderboard.source import is_hidden, read_files, unportable
from udbench.leaderboard.submission import PRICES_FILE
from udbench.runs.folder import RunFolder
from udbench.runs.records import SETTINGS

_SECRET = re.compile(
    r"""
      .*\.(env|pem|key|p12|pfx|ppk|kdbx|lic)
    | id_(rsa|dsa|ecdsa|ed25519).*
    | (.*[._-])?(secrets?|credentials?|passwords?|api[_-]?keys?)([._-].*)?
    | (.*[._-])?token(\.(txt|json))?
    """,
    re.VERBOSE | re.IGNORECASE,
)
_NONE_IGNORED = 1  # an exit code of `git check-ignore`. A higher one means that it failed.
_MOST_NAMED = 3


@dataclass
class Packed:
    """A source's files by their paths, and the reason for each visible file or folder that is left out."""

    files: dict[str, bytes] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)


def pack(folder: Path, board: Path) -> Packed:
    """Return the source in this folder, for the leaderboard in `board`. Raises InputError if it cannot be one."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder. Expected the solver's source")

    chooser = _FileChooser(folder, board)
    files = read_files(folder, chooser.files_in(folder))
    if not files:
        first_few = list(chooser.left_out.items())[:_MOST_NAMED]
        reasons = "".join(f". {name} is left out: {reason}" for name, reason in first_few)
        raise InputError(f"{folder}: has no files to submit{reasons}. Copy the solver's source to a folder of its own")

    faults = unportable(files)
    if faults:
        raise InputError(f"{folder}: {faults[0]}")
    return Packed(files, chooser.left_out)


class _FileChooser:
    """Walks through a source's folder, and notes the reason for each visible file or folder that it leaves out."""

    def __init__(self, source: Path, board: Path) -> None:
        self.left_out: dict[str, str] = {}
        self._source = source
        self._board = board

    def files_in(self, folder: Path) -> Iterator[Path]:
        """Yield the files that go in, from this folder of the source and those below it."""
        paths = [path for path in sorted(folder.iterdir()) if not is_hidden(path.name)]
        ignored = _ignored_by_git(self._source, folder, [path.name for path in paths])

        for path in paths:
            reason = _reason_to_leave_out(path, self._board)
            if reason is None and path.name in ignored:
                reason = "git ignores it"

            if reason:
                self.left_out[path.relative_to(self._source).as_posix()] = reason
            elif path.is_dir() and not path.is_symlink():
                yield from self.files_in(path)
            else:
                yield path


def _reason_to_leave_out(path: Path, board: Path) -> str | None:
    """Return why a file or a folder is no part of a solver's source, or None if it may be."""
    if _SECRET.fullmatch(path.name):
        return "its name suggests a secret"
    if path.suffix == ".log" or path.name == "nohup.out":
        return "it is a log"
    if path.name in (SETTINGS, "results", "logs") and RunFolder(path.parent).holds_a_run():
        return "it is part of a run"
    if not path.is_dir():
        return None

    if RunFolder(path).holds_a_run():
        return "it is a run"
    if path.resolve() == board.resolve() or (path / PRICES_FILE).exists():
        return "it holds submissions"
    if (path / "pyvenv.cfg").exists():
        return "it is a virtual environment"
    return None


def _ignored_by_git(source: Path, folder: Path, names: list[str]) -> set[str]:
    """Return those of these names in a folder of the source that git ignores, also if there is no repository."""
    if not shutil.which("git"):
        if (folder / ".gitignore").exists():
            raise InputError(
                f"{folder} has a .gitignore, and git is not installed to read it. "
                "Install git, or copy the solver's source to a folder of its own"
            )
        return set()

    answer = _check_ignore(folder, names, [])
    if answer.returncode > _NONE_IGNORED:
        # Outside a repository, git reads a .gitignore only if it is lent an empty one.
        with tempfile.TemporaryDirectory(prefix="udbench-") as empty:
            subprocess.run(["git", "init", "--bare", empty], capture_output=True, check=False)
            answer = _check_ignore(folder, names, [f"--git-dir={empty}", f"--work-tree={source.resolve()}"])
    if answer.returncode > _NONE_IGNORED:
        raise InputError(f"{folder}: git cannot say what it ignores: {answer.stderr.decode(errors='replace').strip()}")
    return {os.fsdecode(name).removeprefix("./") for name in answer.stdout.split(b"\0")}


def _check_ignore(folder: Path, names: list[str], options: list[str]) -> subprocess.CompletedProcess[bytes]:
    listed = b"".join(os.fsencode(f"./{name}\0") for name in names)
    command = ["git", *options, "check-ignore", "--stdin", "-z"]
    return subprocess.run(command, cwd=folder, input=listed, capture_output=True, check=False)
