"""What the keeper does after a merge: accept submissions, and take their records over into the baselines."""

from pathlib import Path

from udbench.baselines.campaign import take_over, take_over_certificate
from udbench.catalog.baselines import Credit
from udbench.catalog.manifest import Entry
from udbench.core.errors import RejectedError
from udbench.formats.files import read_bytes
from udbench.formats.records import now
from udbench.leaderboard.check import Checked, check_folders
from udbench.leaderboard.ledger import LEDGER_FILE, Acceptance, Achievement, Ledger, read_ledger
from udbench.leaderboard.ranking import Board
from udbench.leaderboard.submission import certificate_files, submission_folders
from udbench.publishing.about import CREATOR


def accept(folder: Path, mirror: str | None) -> list[Acceptance]:
    """Enter the new submissions in the ledger, with the records that they set, and return what was entered."""
    submissions, faults = check_folders(submission_folders(folder), mirror, trust_ledger=True)
    if faults:
        raise RejectedError(f"nothing was accepted, because of this fault: {faults[0]}")

    board = Board(submissions)
    new = []
    for checked in submissions:
        if checked.acceptance is None:
            records = _records_set_by(checked, board)
            new.append(Acceptance(name=checked.name, date=now(), records=records))

    if new:
        ledger = Ledger(accepted=read_ledger(folder).accepted + new)
        ledger.write(folder / LEDGER_FILE)
    return new


def adopt_records(folder: Path, entries: list[Entry], mirror: str | None) -> list[str]:
    """Put the submissions' record prices into these instances' baselines, and return the ids of those that improved.

    A tighter certificate of a reference entry is taken over too.
    """
    ids = {entry.id for entry in entries}
    submissions, faults = check_folders(submission_folders(folder), mirror, ids)
    if faults:
        # An entry that cannot be read may hold a record, and another would get the credit for good.
        raise RejectedError(f"no record was taken over, because of this fault: {faults[0]}")

    board = Board(submissions)
    improved = []
    for entry in entries:
        has_better_prices = _adopt_prices(board, entry, mirror)
        has_tighter_bound = _adopt_certificate(board, entry, mirror)
        if has_better_prices or has_tighter_bound:
            improved.append(entry.id)
    return improved


def _adopt_prices(board: Board, entry: Entry, mirror: str | None) -> bool:
    """Take over the record holder's prices with credit, and say whether the baseline improved."""
    holder = board.submission_named(board.known[entry.id].holder)
    if holder is None or entry.id not in holder.prices:
        return False

    date = holder.acceptance.date if holder.acceptance else now()
    credit = Credit(submission=holder.name, authors=holder.submission.authors, date=date)
    return take_over(entry, holder.prices[entry.id], credit, mirror)


def _adopt_certificate(board: Board, entry: Entry, mirror: str | None) -> bool:
    """Take over the tightest certificate of udbench's own entries, and say whether the baseline improved.

    A baseline's bound credits nobody, so other people's certificates stay in their entries.
    """
    reference_entries = [checked for checked in board.submissions if checked.submission.authors == CREATOR]
    provers = [checked for checked in reference_entries if entry.id in checked.bounds]
    if not provers:
        return False

    tightest = min(provers, key=lambda checked: checked.bounds[entry.id])
    certificate = read_bytes(certificate_files(tightest.folder)[entry.id])
    return take_over_certificate(entry, certificate, mirror)


def _records_set_by(checked: Checked, board: Board) -> list[Achievement]:
    """Return each record for a profit or a bound that this submission holds or once held."""
    records = []
    for instance_id in checked.profits | checked.bounds:
        known = board.known[instance_id]
        for mark in known.profits:
            if mark.holder == checked.name:
                records.append(Achievement(id=instance_id, kind="profit", value=mark.value))
        for mark in known.bounds:
            if mark.holder == checked.name:
                records.append(Achievement(id=instance_id, kind="bound", value=mark.value))
    return records
