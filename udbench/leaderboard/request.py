"""Checking a pull request. Its files are read out of git as data: nothing of it is checked out or run."""

import re
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

from udbench.core.errors import InputError, quote
from udbench.core.limits import MAX_FILE_BYTES
from udbench.formats.files import write_file
from udbench.leaderboard.check import CheckedFolders, check_folders
from udbench.leaderboard.ledger import LEDGER_FILE
from udbench.leaderboard.source import PATH_PATTERN, unportable
from udbench.leaderboard.submission import NAME_PATTERN

_FILE_OF_A_SUBMISSION = re.compile(
    rf"""
    leaderboard/{NAME_PATTERN}/
    ( submission\.json
    | prices\.txt\.gz
    | certificates/[a-z0-9]+/[a-z0-9-]+\.cert
    | source/{PATH_PATTERN}
    )
    """,
    re.ASCII | re.VERBOSE,
)
_PLAIN_FILE_MODES = ("100644", "100755")  # as git writes them. Links and submodules have others.
_ADDED = "A"


class _ChangedFile(NamedTuple):
    """A file that a request touches, as `git diff --raw` describes it."""

    path: str
    mode: str
    blob: str  # the id of its new content
    status: str


def check_request(repository: Path, base: str, head: str, mirror: str | None) -> CheckedFolders:
    """Check the submission that the revision `head` adds to `base`. It must add one new folder and nothing else."""
    base = _commit_of(repository, base)
    head = _commit_of(repository, head)

    files = []
    faults = []
    for file in _changed_files(repository, base, head):
        fault = _fault_of_file(repository, file)
        if fault:
            faults.append(f"{file.path!r}: {fault}")
        else:
            files.append(file)

    names = sorted({file.path.split("/")[1] for file in files})  # Each path begins with leaderboard/NAME/.
    faults += _faults_of_names(repository, base, names)
    faults += unportable(file.path for file in files)

    # If every file is faulty, it is no help to hear that this leaves no submission.
    is_empty = not names and not faults
    if len(names) > 1 or is_empty:
        faults.append(f"a request must add exactly one submission, and this one adds {len(names)}")

    if faults:
        return CheckedFolders([], faults)
    return _check_submission(repository, names[0], files, mirror)


def _commit_of(repository: Path, revision: str) -> str:
    """Return the id of a revision's commit. Unlike a branch's name, git cannot mistake that for an option."""
    output = _git(repository, "rev-parse", "--verify", "--end-of-options", f"{revision}^{{commit}}")
    return output.decode().strip()


def _changed_files(repository: Path, base: str, head: str) -> list[_ChangedFile]:
    fields = _git_fields(repository, "diff", "--raw", "-z", "--no-renames", "--no-abbrev", f"{base}...{head}")

    # Each file has two fields: its description, and its path. An empty field follows the last.
    descriptions = fields[::2]
    paths = fields[1::2]

    files = []
    for description, path in zip(descriptions, paths, strict=False):
        _old_mode, mode, _old_blob, blob, status = description.split()
        files.append(_ChangedFile(path, mode, blob, status))
    return files


def _fault_of_file(repository: Path, file: _ChangedFile) -> str | None:
    if file.status != _ADDED:
        return "a request may only add files, and this one is changed or deleted"
    if not _FILE_OF_A_SUBMISSION.fullmatch(file.path) or file.mode not in _PLAIN_FILE_MODES:
        return "is not a plain file of the kind that `udbench submit` writes"

    size = int(_git(repository, "cat-file", "-s", file.blob))
    if size > MAX_FILE_BYTES:
        return f"is larger than the limit of {MAX_FILE_BYTES >> 20} MiB"
    return None


def _faults_of_names(repository: Path, base: str, names: list[str]) -> list[str]:
    """Return a fault for each name that is taken already, in upper or lower case."""
    paths = _git_fields(repository, "ls-tree", "-z", "--name-only", "--full-tree", base, "leaderboard/")
    taken = {path.rpartition("/")[2].lower() for path in paths} | {LEDGER_FILE}
    return [f"leaderboard/{name} exists already: choose another name" for name in names if name.lower() in taken]


def _check_submission(repository: Path, name: str, files: list[_ChangedFile], mirror: str | None) -> CheckedFolders:
    """Copy the submission's files out of git into a temporary folder, and check it there."""
    with tempfile.TemporaryDirectory(prefix="udbench-") as folder:
        for file in files:
            content = _git(repository, "cat-file", "blob", file.blob)
            write_file(Path(folder, file.path), content, durable=False)
        submissions, faults = check_folders([Path(folder, "leaderboard", name)], mirror)

    faults = [fault.replace(f"{folder}/", "") for fault in faults]
    for checked in submissions:
        program = checked.submission.program
        if program and not program.has_source:
            faults.append(
                f"leaderboard/{name}: a request cannot enter a built-in method for the rounds. Add your own solver's "
                'source, or take "program" out of submission.json to enter the prices alone'
            )
    return CheckedFolders(submissions, faults)


def _git_fields(repository: Path, *arguments: str) -> list[str]:
    """Return the output of a git command that ends each field with a zero byte, field by field."""
    return _git(repository, *arguments).decode(errors="replace").split("\0")


def _git(repository: Path, *arguments: str) -> bytes:
    """Return the output of a git command, or raise InputError."""
    done = subprocess.run(["git", "-C", str(repository), *arguments], capture_output=True, check=False)
    if done.returncode:
        cause = done.stderr.decode(errors="replace").strip()
        raise InputError(f"{repository}: git {arguments[0]} failed on {quote(arguments[-1])}: {cause}")
    return done.stdout
