"""A round: the keeper's own run of the entries, on instances that nobody had seen.

Its folder has `round.json`, and for each entry `NAME/results/ID.json` as in a run.
"""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Annotated

from pydantic import StringConstraints

from udbench.catalog.manifest import Entry, InstanceId, catalog
from udbench.catalog.store import draw
from udbench.core import status
from udbench.core.errors import InputError, RejectedError, naming
from udbench.core.instance import Instance
from udbench.core.numbers import show
from udbench.core.scoring import score
from udbench.core.solution import Solution
from udbench.formats.price_lines import parse_price_line
from udbench.formats.records import Document, Seconds, Timestamp
from udbench.leaderboard.submission import NAME, ROUNDS, Text
from udbench.runs.records import InstanceResult, result_path, uses_several_cores


class Round(Document):
    """Each instance is drawn from the recipe of the one with its id, by a seed that comes from `seed`."""

    set: Text
    seed: int
    time_limit: Seconds
    date: Timestamp
    version: Text
    instances: list[InstanceId]
    entries: list[Annotated[str, StringConstraints(pattern=f"^{NAME}$")]]

    def seed_for(self, purpose: str, bits: int) -> int:
        return int.from_bytes(hashlib.sha256(f"{self.seed} {purpose}".encode()).digest()) >> (256 - bits)

    def instance(self, id: str) -> Instance:
        entry = catalog().find(id)
        if entry is None or entry.recipe is None:
            raise RejectedError(f"the catalogue has no recipe for {id}")
        return replace(draw(entry, self.seed_for(id, 62)), metadata={"id": id})


@dataclass(frozen=True)
class RoundStanding:
    name: str
    shortfall: Fraction  # the mean, from the round's best profits
    valid: int
    not_ranked: str | None  # why


@dataclass(frozen=True)
class Played:
    """A round, with the results that it has so far by entry and instance."""

    folder: Path
    round: Round
    results: dict[tuple[str, str], InstanceResult]

    @classmethod
    def read(cls, folder: Path) -> "Played":
        round = Round.read(folder / "round.json")
        paths = {(name, id): result_path(folder / name, id) for name in round.entries for id in round.instances}
        return cls(folder, round, {key: InstanceResult.read(path) for key, path in paths.items() if path.exists()})

    @property
    def is_finished(self) -> bool:
        return len(self.results) == len(self.round.entries) * len(self.round.instances)

    @property
    def machines(self) -> list[str]:
        return sorted({result.cpu for result in self.results.values()})

    def standings(self) -> list[RoundStanding]:
        """A missing or invalid solution is 100% short."""
        profit = {key: result.profit or Fraction(0) for key, result in self.results.items()}
        ids, standings = self.round.instances, []
        best = {id: max(profit[name, id] for name in self.round.entries) for id in ids}
        for name in self.round.entries:
            own = [self.results[name, id] for id in ids]
            total = sum(status.shortfall(profit[name, one.id], best[one.id]) if one.valid else 1 for one in own)
            is_threaded = any(uses_several_cores(one.cpu_seconds or 0, one.seconds) for one in own)
            why = "several machines" if len(self.machines) > 1 else "more than one thread" if is_threaded else None
            standings.append(RoundStanding(name, Fraction(total) / len(ids), sum(one.valid for one in own), why))
        return standings

    def faults(self) -> Iterator[str]:
        """Draw the instances again, and score every result from its prices."""
        if not self.is_finished:
            yield f"{self.folder}: the round is not finished. `udbench leaderboard rerun {self.round.set}` goes on"
        for id in self.round.instances:
            instance = self.round.instance(id)
            for name in (name for name in self.round.entries if (name, id) in self.results):
                try:
                    with naming(result_path(self.folder / name, id)):
                        _check(self.results[name, id], instance)
                except (InputError, RejectedError) as error:
                    yield str(error)


def _check(result: InstanceResult, instance: Instance) -> None:
    if (result.id, result.sha256) != (instance.metadata["id"], instance.sha256):
        raise RejectedError("is not for the instance that the round's seed gives")
    profit = None if result.prices is None else score(instance, Solution(parse_price_line(result.prices)))
    if (result.profit, result.valid) != (profit, profit is not None):
        raise RejectedError(f"states a profit of {show(result.profit or 0)}, but its prices earn {show(profit or 0)}")


def round_folders(entry_folders: Sequence[Path]) -> list[Path]:
    """Those beside these entries."""
    boards = dict.fromkeys(folder.parent for folder in entry_folders)
    return [path.parent for board in boards for path in sorted((board / ROUNDS).glob("*/round.json"))]


def check_rounds(folders: Sequence[Path]) -> list[str]:
    faults: list[str] = []
    for folder in folders:
        try:
            faults += Played.read(folder).faults()
        except (InputError, RejectedError) as error:
            faults.append(f"{folder}: {error}")
    return faults


def latest(rounds: Sequence[Played], entries: Sequence[Entry]) -> Played | None:
    """The last finished round on just these instances."""
    ids = {entry.id for entry in entries}
    fitting = (one for one in rounds if one.is_finished and set(one.round.instances) == ids)
    return max(fitting, key=lambda one: one.round.date, default=None)
