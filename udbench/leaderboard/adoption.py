"""What maintainers do after a merge: accept submissions, and take their records over into the baselines."""

from pathlib import Path

from udbench.baselines.campaign import take_over
from udbench.catalog.baselines import Credit
from udbench.catalog.manifest import Entry
from udbench.core.errors import RejectedError
from udbench.formats.records import now
from udbench.leaderboard.check import check_folders
from udbench.leaderboard.ledger import FILE, KINDS, Acceptance, Achievement, Ledger, read_ledger
from udbench.leaderboard.ranking import Board
from udbench.leaderboard.submission import submission_folders


def accept(folder: Path, mirror: str | None) -> list[Acceptance]:
    """Enter the new submissions in the ledger, with the records that they set. Returns the new entries."""
    submissions, faults = check_folders(submission_folders(folder), mirror)
    if faults:
        raise RejectedError(f"nothing was accepted, because of this fault: {faults[0]}")
    known, new = Board(submissions).known, []
    for one in (one for one in submissions if one.acceptance is None):
        records = [
            Achievement(id=id, kind=kind, value=mark.value)
            for id in dict.fromkeys([*one.profits, *one.bounds])
            for kind, marks in zip(KINDS, (known[id].profits, known[id].bounds), strict=True)
            for mark in marks
            if mark.holder == one.name
        ]
        new.append(Acceptance(name=one.name, date=now(), records=records))
    if new:
        Ledger(accepted=read_ledger(folder).accepted + new).write(folder / FILE)
    return new


def adopt_records(folder: Path, entries: list[Entry], mirror: str | None) -> list[str]:
    """The ids whose baselines were improved."""
    submissions, faults = check_folders(submission_folders(folder), mirror, {entry.id for entry in entries})
    if faults:  # An entry that cannot be read may hold a record, and another would get the credit for good.
        raise RejectedError(f"no record was taken over, because of this fault: {faults[0]}")
    known, by_name, taken = Board(submissions).known, {one.name: one for one in submissions}, []
    for entry in entries:
        holder = by_name.get(known[entry.id].holder or "")
        if holder and entry.id in holder.prices:
            date = holder.acceptance.date if holder.acceptance else now()
            credit = Credit(submission=holder.name, authors=holder.submission.authors, date=date)
            taken += [entry.id] * take_over(entry, holder.prices[entry.id], credit, mirror)
    return taken
