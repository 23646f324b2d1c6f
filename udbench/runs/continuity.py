"""Making sure that all results in a run's folder are of one solver: when it is resumed, while it runs, and afterwards.

A file that has changed makes another solver, and nothing overrules that. Where udbench cannot tell, it asks.
docs/submitting.md explains both under "Resuming".
"""

import os
from collections.abc import Callable, Iterable, Mapping
from fnmatch import fnmatchcase
from functools import partial
from itertools import chain
from pathlib import Path

from udbench.core.errors import RejectedError, UsageError
from udbench.runs.fingerprint import MISSING, of_file, of_listing
from udbench.runs.footprint import UNSTEADY, Footprint, is_within
from udbench.runs.program import Program
from udbench.runs.records import SETTINGS, RunSettings, SolverFiles, log_path, result_path
from udbench.runs.workers import outcomes

REDO = "--redo (redo=True in Python)"
UNCHECKED = "--unchecked (unchecked=True in Python)"
_MOST_NAMED = 3


def _another_solver(folder: Path, changed: Iterable[str]) -> UsageError:
    """Return the error that refuses to resume a run whose solver has changed in these files."""
    return UsageError(
        f"{folder} holds a run of another solver: {some_of(changed)} has changed since. "
        f"Choose another folder, or add {REDO} to start this one again"
    )


def some_of(paths: Iterable[str]) -> str:
    """Return the first few of these paths for a message, without the working folder."""
    names = sorted({path.removeprefix(os.getcwd() + os.sep) for path in paths})
    shown = ", ".join(names[:_MOST_NAMED])
    return shown if len(names) <= _MOST_NAMED else f"{shown} and {len(names) - _MOST_NAMED} more"


def files_to_resume_with(
    folder: Path, former: RunSettings, program: Program, scheduler: str | None, unchecked: bool
) -> SolverFiles:
    """Return the record of the solver's files to go on with. Raises UsageError if the results cannot be reused."""
    changed = [name for name, digest in former.fingerprint.items() if program.fingerprint.get(name) != digest]
    if changed:
        raise _another_solver(folder, changed)

    files = _follow_a_move(former.files)
    look = partial(_as_they_are, files)
    (now,) = outcomes([look], scheduler=scheduler) if scheduler and files.hashes else [look()]

    differing = {path for path, digest in files.hashes.items() if now.hashes[path] != digest}
    if changed := sorted(differing - set(files.own)):
        raise _another_solver(folder, changed)

    doubt = _doubt(files, now, differing)
    if doubt and not unchecked:
        raise UsageError(
            f"udbench cannot tell whether {folder} holds a run of this same solver: {doubt}. "
            f"If you know that it does, add {UNCHECKED}. Or add {REDO} to start again"
        )
    return now.model_copy(update={"changed": []})


def check_is_one_solver(folder: Path, settings: RunSettings, results: int, unchecked: bool) -> None:
    """Raise an error unless so many results of a run may be submitted as the work of one solver."""
    files = settings.files
    if files.changed:
        raise RejectedError(
            f"{folder}: the solver changed during the run, in {some_of(files.changed)}. "
            "Undo the change and finish the run, or run it again with --redo"
        )
    if unchecked or results < 2:
        return

    is_built_in = "udbench" in settings.fingerprint
    if not files.is_recorded and not is_built_in:
        doubt = f"udbench {settings.version} did not record which files it read"
    elif files.rewritten:
        doubt = f"{some_of(files.rewritten)}, which it may have read, changed during the run"
    else:
        return
    raise UsageError(
        f"udbench cannot tell whether all results in {folder} are of one solver: {doubt}. "
        "If you know that they are, add --unchecked. Or run it again with --redo"
    )


def _doubt(files: SolverFiles, now: SolverFiles, differing: set[str]) -> str | None:
    if files.unseen:
        return f"not all files that it read are known, as {files.unseen}"

    # A file that the solver only made and read back, it makes again.
    edited = [path for path in differing if now.hashes[path] != MISSING or path in files.rewritten]
    if edited:
        return f"it reads and writes {some_of(edited)}, which is not as it was left"

    patterns = [pattern for pattern, digest in files.listings.items() if now.listings[pattern] != digest]
    if patterns:
        return f"it may choose among the files {some_of(patterns)}, and some have come or gone"
    return None


def _as_they_are(files: SolverFiles) -> SolverFiles:
    hashes = {path: of_file(path) for path in files.hashes}
    listings = {pattern: of_listing(pattern) for pattern in files.listings}
    return files.model_copy(update={"hashes": hashes, "listings": listings})


def _follow_a_move(files: SolverFiles) -> SolverFiles:
    """Return the record for a run that goes on from another working folder, as in a moved or copied project.

    The solver may find a file from there, or still in its old place. So it must be unchanged wherever it is.
    """
    here = os.getcwd()
    if here == files.started_in:
        return files

    def places(path: str, exists: Callable[[str], bool] = os.path.exists) -> list[str]:
        moved = os.path.normpath(os.path.join(here, os.path.relpath(path, files.started_in)))
        found = [place for place in (path, moved) if exists(place)]
        return found or [moved if is_within(path, {files.started_in}) else path]

    def has_folder(pattern: str) -> bool:
        return os.path.isdir(os.path.dirname(pattern))

    return SolverFiles(
        started_in=here,
        hashes={place: digest for path, digest in files.hashes.items() for place in places(path)},
        listings={place: digest for path, digest in files.listings.items() for place in places(path, has_folder)},
        own=[place for path in files.own for place in places(path)],
        rewritten=[place for path in files.rewritten for place in places(path)],
        unseen=files.unseen,
    )


class Witness:
    """Gathers the footprints of a solver's calls during a run, and tells when one is of another solver."""

    def __init__(self, folder: Path, settings: RunSettings, program: Program) -> None:
        self._settings = settings
        self._program = program
        self._fingerprint = dict(settings.fingerprint)
        self._hashes = dict(settings.files.hashes)
        self._listings = dict(settings.files.listings)
        self._written = set(settings.files.own)
        self._rewritten = set(settings.files.rewritten)
        self._unseen = settings.files.unseen
        self._changed: list[str] = []
        self._of_the_run = _paths_of_the_run(folder, settings)

    def note_outputs(self, footprint: Footprint) -> None:
        """Take note of what a call wrote. The solver's own output may change, also if the command names it."""
        code = {os.path.abspath(name) for name in self._fingerprint if self._is_code(name, footprint)}
        self._written |= footprint.written - code
        self._rewritten |= footprint.rewritten - code

        now = self._program.fingerprint_now()
        for name in _differences(self._fingerprint, now):
            path = os.path.abspath(name)
            if path in code:
                continue
            if path in self._written:
                del self._fingerprint[name]
            elif footprint.unseen:  # It may be the solver's log, or its weights.
                del self._fingerprint[name]
                self._rewritten.add(path)

    def changes(self, footprint: Footprint) -> list[str]:
        """Return the files in which the solver of this call differs from that of the earlier ones."""
        changed = _differences(self._fingerprint, self._program.fingerprint_now())
        inputs = {path: digest for path, digest in footprint.hashes.items() if not self._is_output(path)}
        for path, digest in inputs.items():
            if digest == UNSTEADY or digest != self._hashes.get(path, digest):
                changed.append(path)

        new = [path for path, digest in inputs.items() if digest != MISSING and path not in self._hashes]
        for pattern, digest in footprint.listings.items():
            if digest != self._listings.get(pattern, digest) and not self._has_outputs(pattern):
                changed += [path for path in new if fnmatchcase(path, pattern) or fnmatchcase(path, f"{pattern}/*")]
        return changed

    def accept(self, footprint: Footprint) -> None:
        """Add the files of a call whose result is kept."""
        for path, digest in footprint.hashes.items():
            if path not in self._of_the_run:
                self._hashes.setdefault(path, digest)
        self._listings |= footprint.listings
        self._unseen = self._unseen or footprint.unseen

    def condemn(self, changed: list[str]) -> None:
        """Record that the solver changed in these files."""
        self._changed = sorted(set(changed))

    def settings(self) -> RunSettings:
        """Return the run's settings with all that is known by now, and with the solver's own files as they are."""
        own = sorted(path for path in self._hashes if self._is_output(path))
        for path in own:
            digest = of_file(path)
            if self._hashes[path] not in (digest, MISSING, UNSTEADY):
                self._rewritten.add(path)
            self._hashes[path] = digest

        files = SolverFiles(
            started_in=os.getcwd(),
            hashes=dict(self._hashes),
            listings={pattern: digest for pattern, digest in self._listings.items() if not self._has_outputs(pattern)},
            own=own,
            rewritten=sorted(self._rewritten),
            changed=self._changed,
            unseen=self._unseen,
        )
        return self._settings.model_copy(update={"fingerprint": dict(self._fingerprint), "files": files})

    def _is_output(self, path: str) -> bool:
        return is_within(path, self._written) or path in self._of_the_run

    def _has_outputs(self, pattern: str) -> bool:
        folder, names = os.path.split(pattern)
        outputs = (os.path.split(path) for path in chain(self._written, self._of_the_run) if path.startswith(folder))
        return any(place == folder and fnmatchcase(name, names) for place, name in outputs)

    def _is_code(self, name: str, footprint: Footprint) -> bool:
        """Say whether a name of the fingerprint is the program, a module, or the script that follows the program."""
        arguments = self._program.solver
        if not isinstance(arguments, list) or name == arguments[0] or name.endswith(".py"):
            return True
        return arguments[1:2] == [name] and os.path.abspath(name) in footprint.hashes


def _paths_of_the_run(folder: Path, settings: RunSettings) -> set[str]:
    """Return what udbench writes in a run's folder. The rest of that may well hold the solver's weights."""
    folder = Path(os.path.abspath(folder))
    paths = {folder / SETTINGS}
    for key in settings.every_key():
        for path in (result_path(folder, *key), log_path(folder, *key)):
            paths |= {path, path.parent, path.parent.parent}
    return {str(path) for path in paths}


def _differences(before: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    return [name for name, digest in before.items() if now.get(name) != digest]
