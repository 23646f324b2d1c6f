"""A round: the keeper's own run of the entries, on instances that nobody had seen.

Its folder has `round.json`, and for each entry `NAME/results/ID.json` as in a run.
"""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import Field, StringConstraints

from udbench.catalog.manifest import Entry, InstanceId, catalog
from udbench.catalog.store import draw
from udbench.core import status
from udbench.core.errors import InputError, RejectedError, naming
from udbench.core.numbers import show
from udbench.formats.price_lines import parse_price_line
from udbench.formats.records import Document, Record, Seconds, Sha256, Timestamp
from udbench.leaderboard.check import Checked
from udbench.leaderboard.submission import NAME, ROUNDS, Program, Text
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution
from udbench.runs.records import InstanceResult, result_path, uses_several_cores

FILE = "round.json"


class Entered(Record):
    """What a round ran under a name."""

    program: Program
    sha256: Annotated[Sha256, Field(description="Of the program's commands, options and source.")]


class Round(Document):
    """Each instance is drawn from the recipe of the one with its id, by a seed that comes from `seed`."""

    VERSION: ClassVar[int] = 3
    format_version: int = 3
    set: Text
    seed: int
    time_limit: Seconds
    date: Timestamp
    version: Text
    instances: list[InstanceId]
    entries: list[Annotated[str, StringConstraints(pattern=f"^{NAME}$")]]
    programs: dict[str, Entered] = Field(default={}, description="By entry. Absent in version 1.")
    code: Sha256 | None = Field(None, description="A hash of the udbench that ran the built-in methods.")
    left_out: dict[str, Text] = Field(
        default_factory=dict, description="Why an entry was not run, or not to the end. It has no rank. From version 3."
    )

    @classmethod
    def upgrade(cls, data: dict[str, Any], version: int) -> dict[str, Any]:
        """Return a round of any version as one of today's. Version 1 did not record the entries' programs."""
        upgraded = data | {"format_version": cls.VERSION}
        if data.get("programs") is None:
            upgraded["programs"] = {}
        return upgraded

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
    program: Program | None  # as it was run


@dataclass(frozen=True)
class Played:
    """A round, with the results that it has so far by entry and instance."""

    folder: Path
    round: Round
    results: dict[tuple[str, str], InstanceResult]

    @classmethod
    def read(cls, folder: Path) -> "Played":
        round = Round.read(folder / FILE)
        paths = {(name, id): result_file(folder, name, id) for name in round.entries for id in round.instances}
        return cls(folder, round, {key: InstanceResult.read(path) for key, path in paths.items() if path.exists()})

    @property
    def is_finished(self) -> bool:
        return len(self.results) == len(self.round.entries) * len(self.round.instances)

    @property
    def still_to_run(self) -> list[str]:
        """Return the entries that lack a result and are not left out."""
        names = []
        for name in self.round.entries:
            is_done = all((name, id) in self.results for id in self.round.instances)
            if not is_done and name not in self.round.left_out:
                names.append(name)
        return names

    @property
    def machines(self) -> list[str]:
        """That ran something."""
        return sorted({result.cpu for result in self.results.values() if result.seconds})

    @cached_property
    def best(self) -> dict[str, Fraction]:
        """By instance, where an entry has a valid solution."""
        best: dict[str, Fraction] = {}
        for (_, id), result in self.results.items():
            if result.profit is not None:
                best[id] = max(result.profit, best.get(id, result.profit))
        return best

    def shortfall(self, name: str, id: str) -> Fraction:
        """From the round's best profit. A missing or invalid solution is 100% short."""
        profit = self.results[name, id].profit if (name, id) in self.results else None
        return Fraction(1) if profit is None else status.shortfall(profit, self.best[id])

    def standings(self, today: Mapping[str, Checked]) -> list[RoundStanding]:
        """Of the entries that are still there. Version 1 did not record their programs, so today's stand in."""
        ids, standings = self.round.instances, []
        for name in (name for name in self.round.entries if name in today):
            own, entered = [self.results[name, id] for id in ids], self.round.programs.get(name)
            reasons = {
                "changed since the round": entered and entered.sha256 != today[name].program_hash,
                "several machines": len(self.machines) > 1,
                "more than one thread": any(uses_several_cores(one.cpu_seconds or 0, one.seconds) for one in own),
            }
            why = next((reason for reason, holds in reasons.items() if holds), None)
            why = self.round.left_out.get(name, why)
            mean = sum((self.shortfall(name, id) for id in ids), Fraction(0)) / len(ids)
            program = entered.program if entered else today[name].submission.program
            standings.append(RoundStanding(name, mean, sum(one.valid for one in own), why, program))
        return standings

    def faults(self) -> Iterator[str]:
        """Draw the instances again, and score every result from its prices."""
        if not self.is_finished:
            yield f"{self.folder}: the round is not finished. `udbench leaderboard rerun {self.round.set}` goes on"
        for id in self.round.instances:
            instance = self.round.instance(id)
            for name in (name for name in self.round.entries if (name, id) in self.results):
                try:
                    with naming(result_file(self.folder, name, id)):
                        _check(self.results[name, id], instance)
                except (InputError, RejectedError) as error:
                    yield str(error)


def result_file(folder: Path, name: str, id: str) -> Path:
    """No entry's name begins with an underscore, so one that is named like the round's own file gets one."""
    return result_path(folder / ("_" * (name.lower() == FILE) + name), id)


def _check(result: InstanceResult, instance: Instance) -> None:
    if (result.id, result.sha256) != (instance.metadata["id"], instance.sha256):
        raise RejectedError("is not for the instance that the round's seed gives")
    profit = None if result.prices is None else Solution(parse_price_line(result.prices)).profit_on(instance)
    if (result.profit, result.valid) != (profit, profit is not None):
        raise RejectedError(f"states a profit of {show(result.profit or 0)}, but its prices earn {show(profit or 0)}")


def round_folders(entry_folders: Sequence[Path]) -> list[Path]:
    """Those beside these entries."""
    boards = dict.fromkeys(folder.parent for folder in entry_folders)
    return [path.parent for board in boards for path in sorted((board / ROUNDS).glob(f"*/{FILE}"))]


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
