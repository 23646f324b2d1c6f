"""What `compare` is given: runs, and entries of the leaderboard."""

import os
from collections.abc import Sequence
from pathlib import Path

from udbench.core.errors import InputError, UsageError, warn
from udbench.formats.files import PathLike
from udbench.leaderboard.check import check_folders
from udbench.leaderboard.submission import all_entries
from udbench.runs.contender import Contender


def contenders(runs: Sequence[PathLike], board: Path | None, mirror: str | None) -> list[Contender]:
    """Each is a run's folder, a submission's folder, or the name of an entry. Runs are named by their folders."""
    paths = [Path(os.path.abspath(run)) for run in runs]
    if len(set(paths)) < len(paths):
        raise UsageError(f"{max(paths, key=paths.count).name} is named twice")
    short = len({path.name for path in paths}) == len(paths)
    found = {
        run: Contender.of_run(path, path.name if short else os.fspath(run))
        for run, path in zip(runs, paths, strict=True)
        if (path / "run.json").exists()
    }
    needed = set.intersection(*(set(one.attempts) for one in found.values())) if found else None
    return [found.get(run) or _entry(run, board, needed, mirror) for run in runs]


def _entry(run: PathLike, board: Path | None, needed: set[str] | None, mirror: str | None) -> Contender:
    entries = {folder.name: folder for folder in all_entries(board, with_reference=True)}
    folder = Path(run) if (Path(run) / "submission.json").exists() else entries.get(os.fspath(run))
    if folder is None:
        raise InputError(f"{os.fspath(run)}: neither a run's folder nor an entry. The entries are {', '.join(entries)}")
    checked, faults = check_folders([folder], mirror, needed)
    if not checked:
        raise InputError(faults[0])
    for fault in faults:
        warn(f"not counted: {fault}")

    # A false claim counts as no solution. To leave its instance out of the comparison would flatter the entry.
    claimed = [claim.id for claim in checked[0].submission.results if needed is None or claim.id in needed]
    return checked[0].contender(claimed)
