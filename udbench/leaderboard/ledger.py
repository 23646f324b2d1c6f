"""The order in which submissions were accepted, and the records that each set then.

Only maintainers write this file. The date in a submission is its author's word, and decides nothing.
"""

from collections.abc import Iterable
from pathlib import Path

from udbench.catalog.baselines import Kind
from udbench.catalog.manifest import InstanceId
from udbench.formats.records import Document, Exact, Record, Timestamp

FILE = "accepted.json"
KINDS: tuple[Kind, Kind] = ("profit", "bound")


class Achievement(Record):
    """A profit or a certified bound that was strictly better than all that was known."""

    id: InstanceId
    kind: Kind
    value: Exact


class Acceptance(Record):
    name: str
    date: Timestamp
    records: list[Achievement]


class Ledger(Document):
    """The accepted submissions, oldest first."""

    accepted: list[Acceptance]


def read_ledger(board: Path) -> Ledger:
    return Ledger.read(board / FILE) if (board / FILE).exists() else Ledger(accepted=[])


def acceptances(folders: Iterable[Path]) -> dict[str, Acceptance]:
    """By name and oldest first, from the ledgers beside these submissions."""
    boards = dict.fromkeys(folder.parent for folder in folders)
    return {one.name: one for board in boards for one in read_ledger(board).accepted}
