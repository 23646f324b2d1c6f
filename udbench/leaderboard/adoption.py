"""Taking the leaderboard's records over into the baselines, with credit."""

from pathlib import Path

from udbench.baselines.campaign import take_over
from udbench.catalog.baselines import Credit
from udbench.catalog.manifest import Entry
from udbench.core.errors import warn
from udbench.leaderboard.check import check_board
from udbench.leaderboard.ranking import Board


def adopt_records(folder: Path, entries: list[Entry], mirror: str | None) -> list[str]:
    """The ids whose baselines were improved."""
    submissions, faults = check_board(folder, mirror)
    for fault in faults:
        warn(fault)
    known, by_name, taken = Board(submissions).known, {one.name: one for one in submissions}, []
    for entry in entries:
        holder = by_name.get(known[entry.id].holder or "")
        if holder and entry.id in holder.prices:
            credit = Credit(submission=holder.name, authors=holder.submission.authors, date=holder.submission.submitted)
            taken += [entry.id] * take_over(entry, holder.prices[entry.id], credit, mirror)
    return taken
