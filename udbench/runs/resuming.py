"""Deciding whether the results in a run's folder can be reused, and whether they are all of one solver.

A file that has changed makes another solver, and nothing overrules that. Where udbench cannot tell, it asks.
docs/submitting.md explains both under "Resuming". witness.py keeps watch while a run is going on.
"""

import os
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

from udbench.core.errors import RejectedError, UsageError
from udbench.runs.fingerprint import MISSING, VERSION_NAME, changed_names, of_file, of_listing
from udbench.runs.footprint import is_within
from udbench.runs.records import InstanceResult, Key, RunSettings, SolverFiles, read_result, read_results
from udbench.runs.support import declared_in
from udbench.runs.workers import outcomes

REDO = "--redo (redo=True in Python)"
UNCHECKED = "--unchecked (unchecked=True in Python)"

_FIXED_SETTINGS = ("solver", "formulation", "mip_solver", "time_limit", "seed", "repair")
_MOST_NAMED = 3


def goes_on(folder: Path, former: RunSettings, settings: RunSettings) -> bool:
    """Say whether the former run is to be resumed, and not simply replaced.

    It is replaced only if the settings differ and it has no results to keep, as when its command had a typo.
    """
    return _has_results_to_keep(folder, former) or _differing_setting(former, settings) is None


def resumed_settings(
    folder: Path, former: RunSettings, settings: RunSettings, *, scheduler: str | None, unchecked: bool
) -> RunSettings:
    """Return the settings with which the former run goes on. Raises UsageError if its results cannot be reused."""
    joined = _joined(former, settings)
    if not _has_results_to_keep(folder, former):
        return joined

    differing_setting = _differing_setting(former, settings)
    if differing_setting:
        raise UsageError(
            f"{folder} holds a run with {differing_setting}. "
            f"Choose another folder, or add {REDO} to start this one again"
        )

    _refuse_changes(folder, changed_names(former.fingerprint, settings.fingerprint))
    files = _checked_files(folder, former.files, scheduler, unchecked)

    # The former fingerprint is kept, as it leaves out the files that have proved to be the solver's own output.
    return joined.model_copy(update={"fingerprint": former.fingerprint or settings.fingerprint, "files": files})


def finished_results(folder: Path, settings: RunSettings) -> dict[Key, InstanceResult]:
    """Return the stored results that need not be run again, which are all but the crashes."""
    finished = {}
    for key in settings.every_key():
        result = read_result(folder, settings, *key)
        if result is not None and result.ending != "crashed":
            finished[key] = result
    return finished


def check_is_one_solver(folder: Path, settings: RunSettings, results: int, unchecked: bool) -> None:
    """Raise an error unless a run may be submitted as the work of one solver. `results` is how many go in."""
    files = settings.files
    if files.changed:
        raise RejectedError(
            f"{folder}: the solver changed during the run, in {some_of(files.changed)}. "
            "Undo the change and finish the run, or run it again with --redo"
        )
    if unchecked or results < 2:  # A single result cannot be of two solvers.
        return

    # A built-in method is never watched, as udbench's version says which solver it is.
    is_known_by_version = VERSION_NAME in settings.fingerprint
    if not (files.is_recorded or is_known_by_version):
        doubt = f"udbench {settings.version} did not record which files it read"
    elif files.rewritten:
        doubt = f"{some_of(files.rewritten)}, which it may have read, changed during the run"
    else:
        return
    raise UsageError(
        f"udbench cannot tell whether all results in {folder} are of one solver: {doubt}. "
        "If you know that they are, add --unchecked. Or run it again with --redo"
    )


def some_of(paths: Iterable[str]) -> str:
    """Return the first few of these paths for a message, without the working folder."""
    names = sorted({path.removeprefix(os.getcwd() + os.sep) for path in paths})
    shown = ", ".join(names[:_MOST_NAMED])
    if len(names) <= _MOST_NAMED:
        return shown
    return f"{shown} and {len(names) - _MOST_NAMED} more"


def _has_results_to_keep(folder: Path, settings: RunSettings) -> bool:
    """Say whether a run has any result but crashes without prices."""
    return any(result.ties_run_to_solver for result in read_results(folder, settings))


def _differing_setting(former: RunSettings, settings: RunSettings) -> str | None:
    """Return in words the first setting that must stay the same and does not, or None."""
    for name in _FIXED_SETTINGS:
        before = getattr(former, name)
        now = getattr(settings, name)
        if before != now:
            return f"{name} {before!r}, not {now!r}"
    return None


def _joined(former: RunSettings, settings: RunSettings) -> RunSettings:
    """Return the settings with all that the former run was asked for too."""
    references = (former.references or {}) | (settings.references or {})
    update: dict[str, object] = {
        "instances": list(dict.fromkeys(former.instances + settings.instances)),
        "repeats": max(former.repeats, settings.repeats),
        "references": references or None,
    }

    # What the user has once said that the solver reads, by an option such as --sizes, stays on record.
    for key, was_declared in declared_in(former).items():
        if was_declared:
            update[key] = True
    return settings.model_copy(update=update)


def _refuse_changes(folder: Path, changed: list[str]) -> None:
    """Raise UsageError if the solver has changed in any files."""
    if changed:
        raise UsageError(
            f"{folder} holds a run of another solver: {some_of(changed)} has changed since. "
            f"Choose another folder, or add {REDO} to start this one again"
        )


def _checked_files(folder: Path, recorded: SolverFiles, scheduler: str | None, unchecked: bool) -> SolverFiles:
    """Return the record of the solver's files to go on with. Raises UsageError if they are not as they were."""
    before = _follow_a_move(recorded)
    if scheduler and before.hashes:
        # The solver ran on the cluster, so that is where its files are.
        (now,) = outcomes([partial(_as_they_are, before)], scheduler=scheduler)
    else:
        now = _as_they_are(before)

    # A change in a file that the solver writes itself proves nothing, and is only a doubt.
    changed = changed_names(before.hashes, now.hashes)
    _refuse_changes(folder, [path for path in changed if path not in before.own])

    doubt = _doubt(before, now)
    if doubt and not unchecked:
        raise UsageError(
            f"udbench cannot tell whether {folder} holds a run of this same solver: {doubt}. "
            f"If you know that it does, add {UNCHECKED}. Or add {REDO} to start again"
        )

    # If a change had stopped the run, it has been undone.
    return now.model_copy(update={"changed": []})


def _doubt(before: SolverFiles, now: SolverFiles) -> str | None:
    """Return why the solver may have changed although none of its inputs is known to have, or None."""
    if before.unseen:
        return f"not all files that it read are known, as {before.unseen}"

    # A file that the solver only made and read back may be gone, as the solver makes it again.
    changed = changed_names(before.hashes, now.hashes)
    edited = [path for path in changed if now.hashes[path] != MISSING or path in before.rewritten]
    if edited:
        return f"it reads and writes {some_of(edited)}, which is not as it was left"

    patterns = changed_names(before.listings, now.listings)
    if patterns:
        return f"it may choose among the files {some_of(patterns)}, and some have come or gone"
    return None


def _as_they_are(files: SolverFiles) -> SolverFiles:
    """Return the record with its hashes taken again."""
    hashes = {path: of_file(path) for path in files.hashes}
    listings = {pattern: of_listing(pattern) for pattern in files.listings}
    return files.model_copy(update={"hashes": hashes, "listings": listings})


def _follow_a_move(files: SolverFiles) -> SolverFiles:
    """Return the record for a run that goes on from another working folder, as in a moved or copied project.

    The solver may find a file from there, or still in its old place. So it must be unchanged in both places.
    """
    here = os.getcwd()
    if here == files.started_in:
        return files

    def places_now(path: str, exists: Callable[[str], bool] = os.path.exists) -> list[str]:
        """Return those of a path's old and new places that exist, or else the one where it would be expected."""
        moved = os.path.normpath(os.path.join(here, os.path.relpath(path, files.started_in)))
        found = [place for place in (path, moved) if exists(place)]
        if found:
            return found
        return [moved] if is_within(path, {files.started_in}) else [path]

    def has_folder(pattern: str) -> bool:
        return os.path.isdir(os.path.dirname(pattern))

    return SolverFiles(
        started_in=here,
        hashes={place: digest for path, digest in files.hashes.items() for place in places_now(path)},
        listings={place: digest for path, digest in files.listings.items() for place in places_now(path, has_folder)},
        own=[place for path in files.own for place in places_now(path)],
        rewritten=[place for path in files.rewritten for place in places_now(path)],
        unseen=files.unseen,
    )
