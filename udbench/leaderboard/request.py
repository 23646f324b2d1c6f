"""Checking a pull request. Its files are read out of git as data: nothing of it is checked out or run."""

import re
import subprocess
import tempfile
from pathlib import Path

from udbench.core.errors import InputError, quote
from udbench.core.limits import MAX_FILE_BYTES
from udbench.formats.files import write_file
from udbench.leaderboard.check import Checked, check_folders
from udbench.leaderboard.ledger import FILE
from udbench.leaderboard.source import PATH, unportable
from udbench.leaderboard.submission import NAME

_ALLOWED = re.compile(
    rf"leaderboard/({NAME})/(submission\.json|prices\.txt\.gz|certificates/[a-z0-9]+/[a-z0-9-]+\.cert|source/{PATH})",
    re.ASCII,
)
_PLAIN_FILES = ("100644", "100755")


def check_request(repository: Path, base: str, head: str, mirror: str | None) -> tuple[list[Checked], list[str]]:
    """The submission that `head` adds to `base`, and every fault. It must add one new folder and nothing else."""
    base, head = (
        _git(repository, "rev-parse", "--verify", "--end-of-options", f"{one}^{{commit}}").decode().strip()
        for one in (base, head)
    )
    words = _listed(repository, "diff", "--raw", "-z", "--no-renames", "--no-abbrev", f"{base}...{head}")
    blobs, names, faults = {}, set[str](), []
    for change, path in zip(words[::2], words[1::2], strict=False):
        _, mode, _, blob, status = change.split()
        allowed = _ALLOWED.fullmatch(path)
        if status != "A":
            faults.append(f"{path!r}: a request may only add files, and this one is changed or deleted")
        elif not allowed or mode not in _PLAIN_FILES:
            faults.append(f"{path!r}: is not a plain file of the kind that `udbench submit` writes")
        elif int(_git(repository, "cat-file", "-s", blob)) > MAX_FILE_BYTES:
            faults.append(f"{path!r}: is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
        else:
            blobs[path] = blob
            names.add(allowed[1])
    listed = _listed(repository, "ls-tree", "-z", "--name-only", "--full-tree", base, "leaderboard/")
    taken = {path.rpartition("/")[2].lower() for path in listed} | {FILE}
    faults += [
        f"leaderboard/{name} exists already: choose another name" for name in sorted(names) if name.lower() in taken
    ]
    faults += unportable(blobs)
    if len(names) != 1 and not (faults and not names):
        faults.append(f"a request must add exactly one submission, and this one adds {len(names)}")
    if faults:
        return [], faults
    with tempfile.TemporaryDirectory(prefix="udbench-") as folder:
        for path, blob in blobs.items():
            write_file(Path(folder) / path, _git(repository, "cat-file", "blob", blob), durable=False)
        checked, faults = check_folders([Path(folder) / "leaderboard" / names.pop()], mirror)
    for one in (one for one in checked if one.submission.program and not one.submission.program.has_source):
        faults.append(
            f"leaderboard/{one.name}: a request cannot enter a built-in method for the rounds. Add your own solver's "
            'source, or take "program" out of submission.json to enter the prices alone'
        )
    return checked, [fault.replace(f"{folder}/", "") for fault in faults]


def _listed(repository: Path, *arguments: str) -> list[str]:
    return _git(repository, *arguments).decode(errors="replace").split("\0")


def _git(repository: Path, *arguments: str) -> bytes:
    done = subprocess.run(["git", "-C", str(repository), *arguments], capture_output=True)
    if done.returncode:
        raise InputError(
            f"{repository}: git {arguments[0]} failed on {quote(arguments[-1])}: "
            f"{done.stderr.decode(errors='replace').strip()}"
        )
    return done.stdout
