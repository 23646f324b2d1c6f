"""Proving a stored bound again, on the user's own machine."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from udbench.catalog.baselines import Baseline, read_baseline
from udbench.catalog.manifest import Entry
from udbench.catalog.store import obtain
from udbench.core.certificate.checker import verify
from udbench.core.errors import InputError, RejectedError, UdbenchError
from udbench.formats.certificates import format_certificate, open_certificate
from udbench.formats.folders import OutputFolder
from udbench.formats.solutions.json import format_solution_json
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution
from udbench.runs.workers import outcomes
from udbench.solvers.solve import solve

_PATIENCE, _LEAST_SECONDS = 10, 60.0  # the default time limit: so many times the record's seconds, and at least so long


@dataclass(frozen=True)
class Proved:
    """`upper_bound` is what the certificate at `path` proves."""

    id: str
    upper_bound: Fraction
    stored_bound: Fraction
    path: Path
    seconds: float
    reused: bool = False
    better_solution: Path | None = None

    @property
    def reached(self) -> bool:
        return self.upper_bound <= self.stored_bound


@dataclass(frozen=True)
class _Found:
    id: str
    upper_bound: Fraction
    certificate: bytes
    seconds: float
    better: Solution | None


@dataclass(frozen=True)
class _Task:
    """It carries all that it needs, so a worker needs no disk in common."""

    instance: Instance
    baseline: Baseline
    seconds: float

    def __call__(self) -> _Found:
        instance, known = self.instance, self.baseline
        result = solve(
            instance, time_limit=self.seconds, start=known.solution(instance), target_bound=known.upper_bound
        )
        if result.interrupted:
            raise KeyboardInterrupt
        better = result.solution if result.profit > known.profit else None
        return _Found(known.id, result.certified_bound, format_certificate(result.certificate), result.seconds, better)


def prove(
    entries: list[Entry],
    folder: OutputFolder,
    time_limit: float | None,
    jobs: int,
    scheduler: str | None,
    mirror: str | None,
) -> Iterator[Proved]:
    """Each entry's proof, as it is finished. One that is in the folder already is checked, and kept if it will do."""
    baselines = {entry.id: _baseline(entry) for entry in entries}
    there: dict[str, Fraction] = {}
    for entry in entries:
        path, stored = folder.path / f"{entry.id}.cert", baselines[entry.id].upper_bound
        with suppress(InputError, RejectedError):
            if path.exists():
                there[entry.id] = verify(obtain(entry, mirror), open_certificate(path))
        if there.get(entry.id, stored + 1) <= stored:
            yield Proved(entry.id, there[entry.id], stored, path, 0.0, reused=True)
            del baselines[entry.id]
        else:
            folder.check([f"{entry.id}.cert", f"{entry.id}.json"])

    def task(entry: Entry) -> _Task:
        known = baselines[entry.id]
        return _Task(obtain(entry, mirror), known, time_limit or max(_PATIENCE * known.prove_seconds, _LEAST_SECONDS))

    for found in outcomes((task(entry) for entry in entries if entry.id in baselines), jobs, scheduler):
        path, bound = folder.path / f"{found.id}.cert", min(found.upper_bound, there.get(found.id, found.upper_bound))
        if bound == found.upper_bound:
            folder.write(f"{found.id}.cert", found.certificate, durable=True)
        better = None
        if found.better:
            better = folder.path / f"{found.id}.json"
            folder.write(f"{found.id}.json", format_solution_json(found.better), durable=True)
        yield Proved(found.id, bound, baselines[found.id].upper_bound, path, round(found.seconds, 2), False, better)


def _baseline(entry: Entry) -> Baseline:
    baseline = read_baseline(entry)
    if baseline is None:
        raise UdbenchError(f"{entry.id} has no stored bound to prove. `udbench solve --certificate` finds one")
    return baseline
