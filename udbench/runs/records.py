"""A run's folder: `run.json`, and for each instance and seed `results/<id>.json` and `logs/<id>.log`.

The files of the second seed are `<id>.2.json` and `<id>.2.log`, and so on.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, ClassVar

from pydantic import Field

from udbench.catalog.manifest import InstanceId
from udbench.core.errors import InputError
from udbench.formats.records import Document, Exact, Record, Seconds, Sha256
from udbench.runs.supervise import Ending

SEEDS = 2**31
MOST_REPEATS = 10_000
SETTINGS = "run.json"
Key = tuple[str, int]  # an instance's id, and which of the run's seeds, from 0


class SolverFiles(Record):
    """The files that a run's solver has used, by their absolute paths. None of this goes into a submission."""

    started_in: Annotated[str, Field(description="The working folder.")]
    hashes: dict[str, str] = Field(default={}, description="The SHA-256 of each file that it read, or `missing`.")
    listings: dict[str, str] = Field(
        default={}, description="By a glob, a hash of the names that it may have chosen from."
    )
    own: list[str] = Field(
        default=[], description="Those of the files that it also wrote. Their hashes are as it left them."
    )
    rewritten: list[str] = Field(default=[], description="Files that it may have read, and then changed itself.")
    changed: list[str] = Field(default=[], description="The files whose change stopped the run.")
    unseen: str | None = Field(default=None, description="Why it may have read other files too.")


class RunSettings(Document):
    """What a run must keep when it is resumed, and the instances and seeds that it has been asked for."""

    VERSION: ClassVar[int] = 5
    format_version: int = 5
    solver: str
    fingerprint: dict[str, str] | None = Field(None, description="Hashes of the solver's files, or of its code.")
    time_limit: Seconds
    seed: int
    repeats: Annotated[int, Field(ge=1, le=MOST_REPEATS, description="The seeds count up from `seed`.")] = 1
    repair: Annotated[bool, Field(description="Whether the prices were repaired before they were scored.")] = False
    sizes: Annotated[bool, Field(description="Whether the solver reads sizes.")] = False
    reads_rules: Annotated[bool, Field(description="Whether it reads price rules. From version 4.")] = False
    version: str
    instances: list[InstanceId]
    references: dict[InstanceId, Exact] | None = Field(
        None, description="The profits of a dataset's labels, or of solutions beside the files. From version 4."
    )
    files: SolverFiles | None = Field(None, description="From version 5.")

    def every_key(self) -> list[Key]:
        """Return a key for each result that the run has been asked for."""
        return [(id, repeat) for id in self.instances for repeat in range(self.repeats)]

    def seed_of(self, repeat: int) -> int:
        return (self.seed + repeat) % SEEDS


class Improvement(Record):
    seconds: Seconds
    profit: Exact


class InstanceResult(Document):
    """The best line that a solver printed in time, under the items' own numbers. Without one it is not `valid`."""

    VERSION: ClassVar[int] = 2
    format_version: int = 2
    id: InstanceId
    sha256: Sha256
    seed: int | None = None  # absent in version 1, like `cpu_seconds`
    valid: bool
    profit: Exact | None = None
    ending: Ending
    notes: list[str]
    error_output: str | None = Field(None, description="The end of a failing solver's standard error.")
    seconds: Seconds
    cpu_seconds: Seconds | None = None
    cpu: str
    trace: list[Improvement]
    prices: str | None = None


def uses_several_cores(cpu_seconds: float, seconds: float) -> bool:
    """With an allowance for a runtime's own helper threads, and for the coarse ticks of a CPU clock."""
    return cpu_seconds > 1.2 * seconds + 0.3


def result_path(folder: Path, instance_id: str, repeat: int = 0) -> Path:
    return folder / "results" / f"{_name(instance_id, repeat)}.json"


def log_path(folder: Path, instance_id: str, repeat: int = 0) -> Path:
    return folder / "logs" / f"{_name(instance_id, repeat)}.log"


def read_result(folder: Path, settings: RunSettings, instance_id: str, repeat: int) -> InstanceResult | None:
    path = result_path(folder, instance_id, repeat)
    try:
        return (
            InstanceResult.read(path).model_copy(update={"seed": settings.seed_of(repeat)}) if path.exists() else None
        )
    except InputError as error:
        raise InputError(f"{error}. Delete this file to run its instance again") from None


def read_results(folder: Path, settings: RunSettings) -> Iterator[InstanceResult]:
    for instance_id in settings.instances:
        yield from filter(None, (read_result(folder, settings, instance_id, k) for k in range(settings.repeats)))


def _name(instance_id: str, repeat: int) -> str:
    return f"{instance_id}.{repeat + 1}" if repeat else instance_id
