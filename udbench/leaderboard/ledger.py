"""The order in which submissions were accepted, and the records that each set then.

Only the keeper writes this file. The date in a submission is its author's word, and decides nothing.
"""

from collections.abc import Iterable
from pathlib import Path

from udbench.catalog.baselines import Kind
from udbench.catalog.manifest import InstanceId
from udbench.formats.records import Document, Exact, Record, Timestamp

LEDGER_FILE = "accepted.json"


class Achievement(Record):
    """A profit or a certified bound that was strictly better than all that was known."""

    id: InstanceId
    kind: Kind
    value: Exact


class Acceptance(Record):
    """When a submission was accepted, and the records that it set then."""

    name: str
    date: Timestamp
    records: list[Achievement]


class Ledger(Document):
    """The accepted submissions, oldest first."""

    accepted: list[Acceptance]


def read_ledger(board: Path) -> Ledger:
    """Return the ledger of a leaderboard, which is empty if nothing has been accepted yet."""
    path = board / LEDGER_FILE
    return Ledger.read(path) if path.exists() else Ledger(accepted=[])


def acceptances(folders: Iterable[Path]) -> dict[str, Acceptance]:
    """Return what the ledgers beside these submissions have, by name and oldest first."""
    by_name = {}
    for board in boards_of(folders):
        for acceptance in read_ledger(board).accepted:
            by_name[acceptance.name] = acceptance
    return by_name


def boards_of(folders: Iterable[Path]) -> list[Path]:
    """Return the leaderboards that these submissions lie in, once each."""
    return list(dict.fromkeys(folder.parent for folder in folders))
