"""What one call of a solver read and wrote, from the tracer's report. docs/submitting.md explains it as "Resuming"."""

import os
import re
import sys
from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from glob import escape
from pathlib import Path

from udbench.processes import tracer
from udbench.runs.fingerprint import MISSING, of_file, of_listing

UNSTEADY = "unsteady"  # in place of the hash of a file that changed while the solver ran

# The solver is still the same solver when one of these paths changes.
_NO_PART_OF_A_SOLVER = re.compile(
    r"""
      ^/(proc|sys|etc|dev(?!/shm/)|var/cache|var/lib/sss)(/|$)      # the system's state
    | ^(/usr)?/(s?bin|lib|lib32|lib64|libexec|share)(/|$)           # the system's programs and libraries
    | /(__pycache__|kernels-[0-9a-f]{12}|hsperfdata_[^/]*)(/|$)     # caches of Python, udbench and Java
    | \.(cpython-\d+[^/]*\.pyc|nbi|nbc)$                            # compiled copies of sources, which do count
    | \.(dist|egg)-info(/|$) | /site-packages/[^/]*\.pth$           # what Python reads of every installed package
    """,
    re.VERBOSE,
)
_CODE = re.compile(r"\.(py|pyc|so)(\.\d+)*$")


@dataclass
class Footprint:
    """The files that one call of a solver used, by their absolute paths on the machine that ran it."""

    hashes: dict[str, str] = field(default_factory=dict)  # of each file that it read, or looked for in vain
    listings: dict[str, str] = field(
        default_factory=dict
    )  # by a glob, a hash of the names that it may have chosen from
    written: set[str] = field(default_factory=set)  # the files that it wrote, and the folders that it made
    rewritten: set[str] = field(default_factory=set)  # It read these, and then changed them.
    unseen: str | None = None  # why it may have used other files too
    hindrance: str | None = None  # what did not work because it was watched


def is_within(path: str, places: Container[str]) -> bool:
    """Say whether the path is one of these, or lies in a folder that is."""
    while path not in places:
        folder = os.path.dirname(path)
        if folder == path:
            return False
        path = folder
    return True


class Watch:
    """Watches one call of a solver. `scratch` is the call's temporary folder, which holds its instance."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._report = scratch / "report"

    def command(self, arguments: list[str], greeting: bytes) -> list[str]:
        """Return a command that prints the greeting, if there is one, and runs this one under the tracer."""
        self._report.touch()
        return [sys.executable, "-I", "-S", tracer.__file__, str(self._report), greeting.decode(), *arguments]

    def footprint(self) -> Footprint:
        """Return what the solver used, once it has ended. Raises OSError if it could not be started."""
        footprint = Footprint()
        events = []
        for kind, subject, stamp in tracer.read_report(str(self._report)):
            if kind == tracer.NOT_STARTED:
                raise OSError(0, subject)
            if kind == tracer.UNSEEN:
                footprint.unseen = subject
            elif kind == tracer.HINDERED:
                footprint.hindrance = subject
            elif not _is_utf8(subject):
                footprint.unseen = "it used a file whose name is not UTF-8"
            else:
                path = _without_dots(subject)
                if self._may_be_part_of_solver(path):
                    events.append((kind, path, stamp))

        _add_files(footprint, events)
        _add_listings(footprint, {path for kind, path, _ in events if kind == tracer.LIST})
        return footprint

    def _may_be_part_of_solver(self, path: str) -> bool:
        """Say whether a file can be part of the solver, and is not the system's, a cache or the call's own."""
        return not (_NO_PART_OF_A_SOLVER.search(path) or is_within(path, {str(self._scratch)}))


def _is_utf8(path: str) -> bool:
    """Say whether a path is valid UTF-8, and so can be stored in JSON."""
    return path.encode(errors="replace").decode() == path


def _without_dots(path: str) -> str:
    """Return the path without `.` and `..`. Other links stay, as one may later point to another file."""
    before, up, after = f"{path}/".rpartition("/../")
    if up:
        path = f"{os.path.realpath(before + up)}/{after}"
    return "/" + os.path.normpath(path).lstrip("/")


def _add_files(footprint: Footprint, events: Iterable[tracer.Event]) -> None:
    """Add the solver's outputs and its inputs. An input is a file that it read before it had written there itself."""
    inputs: dict[str, tracer.Stamp | None] = {}  # each with its stamp when it was first opened
    writable = set()
    for kind, path, stamp in events:
        if kind == tracer.WRITE:
            # The file may be read back by another path, so it is noted under its real folder too.
            folder, name = os.path.split(path)
            footprint.written |= {path, os.path.join(os.path.realpath(folder), name)}
        elif kind == tracer.MISSING:
            if not _CODE.search(path):  # The search for each module and library tries many names.
                inputs.setdefault(path, None)
        elif kind in (tracer.READ, tracer.READ_AND_WRITE):
            is_own_output = bool(footprint.written) and is_within(os.path.realpath(path), footprint.written)
            if not is_own_output:
                inputs.setdefault(path, stamp)
            if kind == tracer.READ_AND_WRITE:
                writable.add(path)

    for path, stamp in inputs.items():
        _add_input(footprint, path, stamp, may_have_written=path in writable or is_within(path, footprint.written))


def _add_input(footprint: Footprint, path: str, stamp: tracer.Stamp | None, may_have_written: bool) -> None:
    """Add a file that had this stamp when the solver first opened it, or that was not there."""
    if stamp is None and may_have_written:
        return  # It looked for a file and then made it, so that is an output.

    # If the stamp is still the same after hashing, then the hash is of the very content that the solver read.
    digest = MISSING if stamp is None else of_file(path)
    if tracer.stamp_of(path) == stamp:
        footprint.hashes[path] = digest
        footprint.written.discard(path)  # It may have been opened for writing, but it has not changed.
        return

    footprint.hashes[path] = UNSTEADY
    if may_have_written:
        footprint.written.add(path)
        footprint.rewritten.add(path)


def _add_listings(footprint: Footprint, listed: set[str]) -> None:
    """Note the names beside each file of data that lies in a listed folder, as the solver may take the latest."""
    import_folders = {Path.cwd()}
    data_files = []
    for name, digest in footprint.hashes.items():
        if digest == MISSING:
            continue
        path = Path(name)
        if _CODE.search(path.name):
            import_folders.update(path.parents)
        else:
            data_files.append(path)

    # The solver may have chosen the file itself from a listing, or any folder on the way to it.
    for path in data_files:
        for chosen in (path, *path.parents):
            if str(chosen.parent) not in listed:
                continue
            pattern = _pattern_of_alternatives(chosen, is_import_folder=chosen.parent in import_folders)
            if pattern is not None and pattern not in footprint.listings:
                footprint.listings[pattern] = of_listing(pattern)


def _pattern_of_alternatives(chosen: Path, is_import_folder: bool) -> str | None:
    """Return a pattern for the names that the solver might have chosen in place of this one, or None."""
    suffix = escape(chosen.suffix)
    if not is_import_folder:
        return str(chosen.parent / f"*{suffix}")

    # Python lists these folders for its imports, so a listing is no sign that the solver chose from it.
    # Only the other numbers of a series count there, such as weights-8.pt beside weights-7.pt.
    if not re.search(r"\d", chosen.stem):
        return None
    series = re.sub(r"\d+", "[0-9]*", escape(chosen.stem))
    return str(chosen.parent / f"{series}{suffix}")
