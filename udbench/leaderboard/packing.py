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
_NONE_IGNORED = 1  # an exit code of `git check-ignore`


@dataclass
class Packed:
    """A source's files by their paths, and the reason for each visible file or folder that is left out."""

    files: dict[str, bytes] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)


def pack(folder: Path, board: Path) -> Packed:
    """Return the source in this folder, for the leaderboard in `board`. Raises InputError if it cannot be one."""
    if not folder.is_dir():
        raise InputError(f"{folder}: no such folder. Expected the solver's source")

    left_out: dict[str, str] = {}

    def chosen(within: Path) -> Iterator[Path]:
        paths = [path for path in sorted(within.iterdir()) if not is_hidden(path.name)]
        ignored = _ignored_by_git(folder, within, [path.name for path in paths])
        for path in paths:
            reason = _reason_to_leave_out(path, board)
            if reason or path.name in ignored:
                left_out[path.relative_to(folder).as_posix()] = reason or "git ignores it"
            elif path.is_dir() and not path.is_symlink():
                yield from chosen(path)
            else:
                yield path

    files = read_files(folder, chosen(folder))
    if not files:
        reasons = "".join(f". {name} is left out: {reason}" for name, reason in list(left_out.items())[:3])
        raise InputError(f"{folder}: has no files to submit{reasons}. Copy the solver's source to a folder of its own")
    for fault in unportable(files):
        raise InputError(f"{folder}: {fault}")
    return Packed(files, left_out)


def _reason_to_leave_out(path: Path, board: Path) -> str | None:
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
    if path.resolve() == board.resolve() or (path / "prices.txt.gz").exists():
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
