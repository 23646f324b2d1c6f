"""A round: the keeper's own run of the entries, on instances that nobody had seen.

Its folder has `round.json`, and for each entry `NAME/results/ID.json` as in a run.
"""

import hashlib
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from statistics import mean
from typing import Annotated, Any, ClassVar, Self

from pydantic import Field

from udbench.catalog.manifest import Entry, InstanceId, catalog
from udbench.catalog.store import draw
from udbench.core import status
from udbench.core.errors import InputError, RejectedError, naming
from udbench.core.numbers import show
from udbench.formats.price_lines import parse_price_line
from udbench.formats.records import Document, Record, Seconds, Sha256, Timestamp
from udbench.leaderboard.check import Checked
from udbench.leaderboard.ledger import boards_of
from udbench.leaderboard.references import present_name
from udbench.leaderboard.submission import ROUNDS, EntryName, Program, Text
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution
from udbench.runs.records import InstanceResult, result_path, uses_several_cores

ROUND_FILE = "round.json"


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
    entries: list[EntryName]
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

    def instance(self, instance_id: str) -> Instance:
        """Draw the instance that stands in for this one of the catalogue."""
        entry = catalog().find(instance_id)
        if entry is None or entry.recipe is None:
            raise RejectedError(f"the catalogue has no recipe for {instance_id}")

        drawn = draw(entry, self._seed_for(instance_id, bits=62))
        return replace(drawn, metadata={"id": instance_id})

    def solver_seed(self, instance_id: str) -> int:
        """Return the seed that shuffles this instance, and that every entry is given for it."""
        return self._seed_for(f"{instance_id} order", bits=31)

    def _seed_for(self, purpose: str, bits: int) -> int:
        """Return the first bits of a hash of the round's seed. A solver cannot tell the other seeds from its own."""
        digest = hashlib.sha256(f"{self.seed} {purpose}".encode()).digest()
        return int.from_bytes(digest) >> (256 - bits)


@dataclass(frozen=True)
class RoundStanding:
    """How an entry did in a round."""

    name: str
    shortfall: Fraction  # the mean, from the round's best profits
    valid: int  # instances that it has prices for
    not_ranked: str | None  # the reason, if it gets no rank
    program: Program | None  # as it was run


@dataclass(frozen=True)
class Played:
    """A round that has begun: its settings, and the results that it has so far by entry's name and instance id."""

    folder: Path
    round: Round
    results: dict[tuple[str, str], InstanceResult]

    @classmethod
    def read(cls, folder: Path) -> Self:
        """Read a round's folder. Its results are taken as they are stored: `faults` scores them again."""
        settings = Round.read(folder / ROUND_FILE)

        results = {}
        for name in settings.entries:
            for instance_id in settings.instances:
                path = result_file(folder, name, instance_id)
                if path.exists():
                    results[name, instance_id] = InstanceResult.read(path)
        return cls(folder, settings, results)

    def with_present_names(self, entries: Container[str]) -> Self:
        """Return the round with each entry under the name that it has among these. The round's files keep theirs."""
        names = {name: present_name(name, entries) for name in self.round.entries}
        if len(set(names.values())) < len(names):  # Two of the round's entries have become one.
            return self

        members = {
            "entries": list(names.values()),
            "programs": {names.get(name, name): entered for name, entered in self.round.programs.items()},
            "left_out": {names.get(name, name): reason for name, reason in self.round.left_out.items()},
        }
        results = {(names[name], instance_id): result for (name, instance_id), result in self.results.items()}
        return replace(self, round=self.round.model_copy(update=members), results=results)

    @property
    def is_finished(self) -> bool:
        return len(self.results) == len(self.round.entries) * len(self.round.instances)

    @property
    def still_to_run(self) -> list[str]:
        """The entries that lack a result and are not left out."""
        names = []
        for name in self.round.entries:
            is_done = all((name, instance_id) in self.results for instance_id in self.round.instances)
            if not is_done and name not in self.round.left_out:
                names.append(name)
        return names

    @property
    def machines(self) -> list[str]:
        """The processors on which the entries have run. A result of 0 seconds is of one that was never started."""
        return sorted({result.cpu for result in self.results.values() if result.seconds})

    @cached_property
    def best(self) -> dict[str, Fraction]:
        """The round's best profit on each instance for which an entry has valid prices."""
        best: dict[str, Fraction] = {}
        for (_, instance_id), result in self.results.items():
            if result.profit is not None:
                best[instance_id] = max(result.profit, best.get(instance_id, result.profit))
        return best

    def shortfall(self, name: str, instance_id: str) -> Fraction:
        """Return an entry's shortfall from the round's best profit. A missing or invalid solution is 100% short."""
        result = self.results.get((name, instance_id))
        if result is None or result.profit is None:
            return Fraction(1)
        return status.shortfall(result.profit, self.best[instance_id])

    def standings(self, submissions: Mapping[str, Checked]) -> list[RoundStanding]:
        """Return the standings of a finished round, for those of its entries that are still among the submissions."""
        return [self._standing(submissions[name]) for name in self.round.entries if name in submissions]

    def faults(self) -> Iterator[str]:
        """Draw the instances again, score every result from its prices, and yield what is wrong."""
        if not self.is_finished:
            yield f"{self.folder}: the round is not finished. `udbench leaderboard rerun {self.round.set}` goes on"

        for instance_id in self.round.instances:
            instance = self.round.instance(instance_id)
            for name in self.round.entries:
                result = self.results.get((name, instance_id))
                if result is None:
                    continue
                try:
                    with naming(result_file(self.folder, name, instance_id)):
                        _check_result(result, instance)
                except (InputError, RejectedError) as error:
                    yield str(error)

    def _standing(self, checked: Checked) -> RoundStanding:
        ids = self.round.instances
        results = [self.results[checked.name, instance_id] for instance_id in ids]

        # Where the round has no record of the program, the entry's program of today stands in.
        entered = self.round.programs.get(checked.name)
        return RoundStanding(
            name=checked.name,
            shortfall=mean(self.shortfall(checked.name, instance_id) for instance_id in ids),
            valid=sum(result.valid for result in results),
            not_ranked=self._why_not_ranked(checked, results),
            program=entered.program if entered else checked.submission.program,
        )

    def _why_not_ranked(self, checked: Checked, results: list[InstanceResult]) -> str | None:
        if checked.name in self.round.left_out:
            return self.round.left_out[checked.name]

        entered = self.round.programs.get(checked.name)
        if entered and entered.sha256 != checked.program_hash:
            return "changed since the round"
        if len(self.machines) > 1:
            return "several machines"
        if any(uses_several_cores(result.cpu_seconds, result.seconds) for result in results):
            return "more than one thread"
        return None


def result_file(folder: Path, name: str, instance_id: str) -> Path:
    """Return where a round keeps an entry's result on an instance."""
    if name.lower() == ROUND_FILE:
        # Its folder would clash with the round's own file. No other entry's name begins with an underscore.
        name = f"_{name}"
    return result_path(folder / name, instance_id)


def round_folders(entry_folders: Sequence[Path]) -> list[Path]:
    """Return the folders of the rounds that lie beside these entries. Of two with one name, the later board's."""
    by_name = {}
    for board in boards_of(entry_folders):
        for path in sorted((board / ROUNDS).glob(f"*/{ROUND_FILE}")):
            by_name[path.parent.name] = path.parent
    return list(by_name.values())


def check_rounds(folders: Sequence[Path]) -> list[str]:
    """Score the rounds in these folders again, and return every fault."""
    faults: list[str] = []
    for folder in folders:
        try:
            faults += Played.read(folder).faults()
        except (InputError, RejectedError) as error:
            faults.append(f"{folder}: {error}")
    return faults


def latest(rounds: Sequence[Played], entries: Sequence[Entry]) -> Played | None:
    """Return the last finished round on just these instances, if there is one."""
    ids = {entry.id for entry in entries}
    fitting = [played for played in rounds if played.is_finished and set(played.round.instances) == ids]
    return max(fitting, key=lambda played: played.round.date, default=None)


def _check_result(result: InstanceResult, instance: Instance) -> None:
    """Raise RejectedError unless a result is for this instance, and its prices earn what it states."""
    if result.id != instance.metadata["id"] or result.sha256 != instance.sha256:
        raise RejectedError("is not for the instance that the round's seed gives")

    profit = None
    if result.prices is not None:
        profit = Solution(parse_price_line(result.prices)).profit_on(instance)

    has_prices = profit is not None
    if result.profit != profit or result.valid != has_prices:
        raise RejectedError(f"states a profit of {show(result.profit or 0)}, but its prices earn {show(profit or 0)}")
