"""A run's folder: `run.json`, and for each instance and seed `results/<id>.json` and `logs/<id>.log`.

The files of the second seed are `<id>.2.json` and `<id>.2.log`, and so on.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, ClassVar

from pydantic import Field

from udbench.catalog.manifest import InstanceId
from udbench.core.errors import InputError
from udbench.formats.records import Document, Exact, Record, Seconds, Sha256
from udbench.runs.supervise import Ending

SEEDS = 2**31  # how many there are. Each fits a signed 32-bit integer, in any solver's language.
MOST_REPEATS = 10_000
SETTINGS = "run.json"

# A run's `solver` is its command, or else one of these and a name.
METHOD_PREFIX = "udbench --method "
CALLABLE_PREFIX = "python:"

_NOWHERE = ""  # in place of the working folder of a run that kept no account of its solver's files

Key = tuple[str, int]  # names a result: an instance's id, and the *repeat*, which counts the run's seeds from 0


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

    @property
    def is_recorded(self) -> bool:
        """Whether the run kept any account of the solver's files."""
        return self.started_in != _NOWHERE


class RunSettings(Document):
    """What a run must keep when it is resumed, and the instances and seeds that it has been asked for."""

    VERSION: ClassVar[int] = 5
    format_version: int = 5
    solver: str
    formulation: str | None = Field(None, description="That of the method mip. From version 5.")
    mip_solver: str | None = Field(None, description="That of the method mip. From version 5.")
    fingerprint: dict[str, str] = Field(default={}, description="Hashes of the solver's files, or of its code.")
    time_limit: Seconds
    seed: int
    repeats: Annotated[int, Field(ge=1, le=MOST_REPEATS, description="The seeds count up from `seed`.")] = 1
    repair: Annotated[bool, Field(description="Whether the prices were repaired before they were scored.")] = False
    sizes: Annotated[bool, Field(description="Whether the solver reads sizes.")] = False
    reads_rules: Annotated[bool, Field(description="Whether it reads price rules. From version 4.")] = False
    reads_shelf: Annotated[bool, Field(description="Whether it reads product lines. From version 5.")] = False
    version: str
    instances: list[InstanceId]
    references: dict[InstanceId, Exact] | None = Field(
        None, description="The profits of a dataset's labels, or of solutions beside the files. From version 4."
    )
    files: SolverFiles = Field(default_factory=lambda: SolverFiles(started_in=_NOWHERE), description="From version 5.")

    @classmethod
    def upgrade(cls, data: dict[str, Any], version: int) -> dict[str, Any]:
        """Return the settings of any version as today's. Version 1 had no fingerprint, and none before 5 had files."""
        upgraded = data | {"format_version": cls.VERSION}
        if data.get("fingerprint") is None:
            upgraded["fingerprint"] = {}
        if data.get("files") is None:
            unseen = f"udbench {data.get('version')} did not record them"
            upgraded["files"] = {"started_in": _NOWHERE, "unseen": unseen}
        return upgraded

    @property
    def method(self) -> str | None:
        """The built-in method that the run is of, if it is of one."""
        match = re.fullmatch(rf"{METHOD_PREFIX}(\S+)", self.solver)
        return match[1] if match else None

    @property
    def callable_name(self) -> str | None:
        """The name of the Python callable that the run is of, if it is of one."""
        if not self.solver.startswith(CALLABLE_PREFIX):
            return None
        return self.solver.removeprefix(CALLABLE_PREFIX)

    def every_key(self) -> list[Key]:
        """Return a key for each result that the run has been asked for."""
        return [(instance_id, repeat) for instance_id in self.instances for repeat in range(self.repeats)]

    def seed_of(self, repeat: int) -> int:
        """Return the seed of a repeat, where the first repeat is 0."""
        return (self.seed + repeat) % SEEDS

    def repeat_of(self, seed: int) -> int:
        """Return the repeat that has this seed."""
        return (seed - self.seed) % SEEDS


class Improvement(Record):
    """The moment at which a solver printed better prices than before, and their profit."""

    seconds: Seconds
    profit: Exact


class TimedBound(Record):
    """The moment at which a solver stated an upper bound, and that bound once it was given its tolerance."""

    seconds: Seconds
    bound: Exact


class StatedBound(TimedBound):
    """An upper bound of a run. It is certified if it is a built-in method's, and the checker verified its proof."""

    certified: bool = False


class InstanceResult(Document):
    """The best prices that a solver printed in time, under the items' own numbers. Without any it is not `valid`."""

    VERSION: ClassVar[int] = 3
    format_version: int = 3
    id: InstanceId
    sha256: Sha256
    seed: int | None = None  # Version 1 has neither this nor `cpu_seconds`.
    valid: bool
    profit: Exact | None = None
    ending: Ending
    notes: list[str]
    error_output: str | None = Field(None, description="The end of a failing solver's standard error.")
    seconds: Seconds
    cpu_seconds: Seconds | None = None
    cpu: str
    trace: list[Improvement]
    bounds: list[StatedBound] = Field(default=[], description="All that it stated, true or false. From version 3.")
    prices: str | None = None

    @property
    def ties_run_to_solver(self) -> bool:
        """Whether the run must go on with the same solver. One that has only crashed may be mended, and run again."""
        return self.valid or self.ending != "crashed"


def uses_several_cores(cpu_seconds: float | None, seconds: float) -> bool:
    """Say whether so much CPU time, if it is known, is more than one core can give in that time on the clock."""
    if cpu_seconds is None:
        return False

    # The allowance is for a runtime's own helper threads, and for the coarse ticks of a CPU clock.
    return cpu_seconds > 1.2 * seconds + 0.3


def result_path(folder: Path, instance_id: str, repeat: int = 0) -> Path:
    return folder / "results" / f"{_file_stem(instance_id, repeat)}.json"


def log_path(folder: Path, instance_id: str, repeat: int = 0) -> Path:
    return folder / "logs" / f"{_file_stem(instance_id, repeat)}.log"


def read_result(folder: Path, settings: RunSettings, instance_id: str, repeat: int) -> InstanceResult | None:
    """Return a stored result of a run, or None if it has not been run yet."""
    path = result_path(folder, instance_id, repeat)
    if not path.exists():
        return None

    try:
        result = InstanceResult.read(path)
    except InputError as error:
        raise InputError(f"{error}. Delete this file to run its instance again") from None

    # A result of version 1 lacks its seed, which only the run's settings can supply.
    return result.model_copy(update={"seed": settings.seed_of(repeat)})


def read_results(folder: Path, settings: RunSettings) -> Iterator[InstanceResult]:
    """Yield every stored result of a run, instance by instance and seed by seed."""
    for key in settings.every_key():
        result = read_result(folder, settings, *key)
        if result is not None:
            yield result


def _file_stem(instance_id: str, repeat: int) -> str:
    return f"{instance_id}.{repeat + 1}" if repeat else instance_id
