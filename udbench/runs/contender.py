"""A solver's results in the one form in which runs and entries of the leaderboard are compared and plotted."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple, Self

from udbench.catalog.manifest import Published
from udbench.core.errors import plural, warn
from udbench.runs.records import SETTINGS, Improvement, RunSettings, StatedBound, read_results


class Attempt(NamedTuple):
    """What a solver achieved with one seed on one instance."""

    profit: Fraction | None  # None without a valid solution
    trace: Sequence[Improvement]  # when it found each better profit; empty if it was not timed
    bounds: Sequence[StatedBound] = ()  # all that it stated, true or false
    published: Published | None = None  # the rounded figures, if the attempt stands for the authors' runs


@dataclass(frozen=True)
class Contender:
    """A run or an entry of the leaderboard."""

    name: str
    time_limit: float | None
    attempts: dict[str, list[Attempt]]  # by instance id, seed by seed
    references: Mapping[str, Fraction] = field(default_factory=dict)  # the profits that came with a run's instances
    processors: Sequence[str] = ()  # that it ran on, as far as they are known
    cut_from: float | None = None  # its own time limit, if it has been cut at a shorter one

    @classmethod
    def of_run(cls, folder: Path, name: str) -> Self:
        """Read a run's folder, and warn if the run is not finished."""
        settings = RunSettings.read(folder / SETTINGS)
        results = list(read_results(folder, settings))

        missing = len(settings.every_key()) - len(results)
        if missing:
            warn(f"{folder}: {plural(missing, 'result')} not run yet, and left out")

        attempts: dict[str, list[Attempt]] = {}
        for result in results:
            attempts.setdefault(result.id, []).append(Attempt(result.profit, result.trace, result.bounds))

        processors = sorted({result.cpu for result in results})
        return cls(name, settings.time_limit, attempts, settings.references or {}, processors)

    @property
    def is_timed(self) -> bool:
        """Whether it has a time limit, and says when it found its prices, if it found any."""
        solved = [attempt for _, attempt in self.attempts_on(self.attempts) if attempt.profit is not None]
        has_traces = not solved or any(attempt.trace for attempt in solved)
        return bool(self.time_limit) and has_traces

    @property
    def processor(self) -> str | None:
        """The processors that it ran on, in words."""
        return " and ".join(self.processors) or None

    @property
    def has_several_seeds(self) -> bool:
        return any(len(attempts) > 1 for attempts in self.attempts.values())

    def attempts_on(self, ids: Iterable[str]) -> list[tuple[str, Attempt]]:
        """Return every attempt on these instances, each with its instance's id."""
        return [(instance_id, attempt) for instance_id in ids for attempt in self.attempts[instance_id]]
