"""Finding what `compare` is given: runs, entries of the leaderboard, and the published figures."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from udbench.catalog.manifest import catalog
from udbench.core.errors import InputError, UsageError, warn
from udbench.formats.files import PathLike
from udbench.leaderboard.check import check_folders
from udbench.leaderboard.parts import ids_of, parts_on, read_parts
from udbench.leaderboard.references import FORMER_ENTRIES, all_entries, present_name
from udbench.leaderboard.submission import SUBMISSION_FILE, certificate_files
from udbench.runs.contender import Contender
from udbench.runs.published import PUBLISHED, published_contender
from udbench.runs.records import SETTINGS


def contenders(runs: Sequence[PathLike], board: Path | None, mirror: str | None) -> list[Contender]:
    """Return a contender for each of these: a run's folder, a submission's folder, an entry's name, or PUBLISHED.

    Each is named by its folder. If two would then have one name, all are named as they were given.
    """
    _check_each_is_given_once(runs)
    of_runs = {given: _contender_of_run(given) for given in runs if (Path(given) / SETTINGS).exists()}

    # An entry is scored only on the instances that all the runs have, as scoring it takes time.
    needed_ids: set[str] | None
    if of_runs:
        needed_ids = set.intersection(*(set(contender.attempts) for contender in of_runs.values()))
    else:
        needed_ids = _ids_of_one_part([given for given in runs if not _is_published(given)], board)

    found = [of_runs.get(given) or _contender_of_entry(given, board, needed_ids, mirror) for given in runs]
    if len({contender.name for contender in found}) == len(found):
        return found
    return [replace(contender, name=os.fspath(given)) for contender, given in zip(found, runs, strict=True)]


def _check_each_is_given_once(arguments: Sequence[PathLike]) -> None:
    folders = [Path(os.path.abspath(given)) for given in arguments]
    if len(set(folders)) < len(folders):
        repeated = max(folders, key=folders.count)
        raise UsageError(f"{repeated.name} is named twice")


def _contender_of_run(given: PathLike) -> Contender:
    folder = Path(os.path.abspath(given))
    return Contender.of_run(folder, folder.name)


def _ids_of_one_part(entries: list[PathLike], board: Path | None) -> set[str] | None:
    """Return the instances on which to compare these entries without a run, or None if none of them has parts.

    Parts differ in their time limits, so they are not mixed. A former name stands for the set that it had. Otherwise an
    entry takes part with the oldest that all can share.
    """
    folders = [_folder_of_entry(given, board) for given in entries]
    parts_by_folder = {folder: [part.submission for part in read_parts(folder)] for folder in folders}
    if all(len(parts) == 1 for parts in parts_by_folder.values()):
        return None

    ids_by_entry = []
    for folder, parts in parts_by_folder.items():
        ids_by_entry.append(set(certificate_files(folder)).union(*map(ids_of, parts)))
    shared = set.intersection(*ids_by_entry)

    for given, folder in zip(entries, folders, strict=True):
        name = os.fspath(given)
        if name in FORMER_ENTRIES and name != folder.name:
            shared &= {entry.id for entry in catalog().select(FORMER_ENTRIES[name].set)}

    for folder, parts in parts_by_folder.items():
        fitting = parts_on(parts, shared)
        if len(fitting) > 1:
            oldest = min(fitting, key=lambda part: part.submitted)
            shared &= set(ids_of(oldest))
            warn(f"{folder.name} has results on several sets. Those of udbench {oldest.version} are compared")
    return shared


def _is_published(given: PathLike) -> bool:
    return given == PUBLISHED and not (Path(given) / SUBMISSION_FILE).exists()


def _contender_of_entry(
    given: PathLike, board: Path | None, needed_ids: set[str] | None, mirror: str | None
) -> Contender:
    if _is_published(given):
        return published_contender(needed_ids)

    submissions, faults = check_folders([_folder_of_entry(given, board)], mirror, needed_ids)
    if not submissions:
        raise InputError(faults[0])
    for fault in faults:
        warn(f"not counted: {fault}")

    (checked,) = submissions
    if needed_ids is not None:
        if len({part.time_limit for part in parts_on(checked.parts, needed_ids)}) > 1:
            warn(f"{checked.name} ran at different time limits on these instances, so its times are not compared")
        checked = checked.on(needed_ids)

    # A false claim counts as no solution. To leave its instance out of the comparison would flatter the entry.
    claimed = [claim.id for claim in checked.submission.results if needed_ids is None or claim.id in needed_ids]
    if not checked.submission.results:
        return checked.contender([*checked.claimed_bounds, *checked.bounds])

    # Where a run gave a bound and no prices, it had its chance to give both.
    return checked.contender([*claimed, *checked.bound_traces])


def _folder_of_entry(given: PathLike, board: Path | None) -> Path:
    by_name = {folder.name: folder for folder in all_entries(board)}
    if (Path(given) / SUBMISSION_FILE).exists():
        return Path(given)

    name = present_name(os.fspath(given), by_name)
    if name not in by_name:
        raise InputError(f"{name}: neither a run's folder nor an entry. The entries are {', '.join(by_name)}")
    return by_name[name]
