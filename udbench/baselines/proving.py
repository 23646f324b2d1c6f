"""Proving a stored bound again, on the user's own machine."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

from udbench.catalog.baselines import AnyBaseline, read_baseline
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

# The default time limit is so many times the seconds that the record states, and at least so long.
_PATIENCE = 10
_LEAST_SECONDS = 60.0


@dataclass(frozen=True)
class Proved:
    """The outcome for one instance. `upper_bound` is what the certificate at `path` proves."""

    id: str
    upper_bound: Fraction
    stored_bound: Fraction
    path: Path
    seconds: float
    reused: bool = False
    better_solution: Path | None = None

    @property
    def reached(self) -> bool:
        """Whether the stored bound has been proved."""
        return self.upper_bound <= self.stored_bound


@dataclass(frozen=True)
class _Found:
    """What a worker sends back. `better` is a solution that beats the stored one."""

    id: str
    upper_bound: Fraction
    certificate: bytes
    seconds: float
    better: Solution | None


@dataclass(frozen=True)
class _Task:
    """One solve for a worker. It carries all that it needs, so the worker needs no disk in common."""

    instance: Instance
    baseline: AnyBaseline
    seconds: float

    def __call__(self) -> _Found:
        known = self.baseline
        start = known.solution(self.instance)
        result = solve(self.instance, time_limit=self.seconds, start=start, target_bound=known.upper_bound)
        if result.interrupted:
            raise KeyboardInterrupt

        better = result.solution if result.profit > known.profit else None
        return _Found(known.id, result.certified_bound, format_certificate(result.certificate), result.seconds, better)


def prove(
    entries: list[Entry],
    folder: OutputFolder,
    *,
    time_limit: float | None,
    jobs: int,
    scheduler: str | None,
    mirror: str | None,
) -> Iterator[Proved]:
    """Yield each entry's proof as it is finished. One that is in the folder already is kept if it will do."""
    baselines = {entry.id: _baseline(entry) for entry in entries}

    proved_before: dict[str, Fraction | None] = {}
    due = []
    for entry in entries:
        path = folder.path / f"{entry.id}.cert"
        stored_bound = baselines[entry.id].upper_bound
        bound = _proved_by(path, entry, mirror)
        if bound is not None and bound <= stored_bound:
            yield Proved(entry.id, bound, stored_bound, path, seconds=0.0, reused=True)
        else:
            folder.check([f"{entry.id}.cert", f"{entry.id}.json"])
            proved_before[entry.id] = bound
            due.append(entry)

    def task(entry: Entry) -> _Task:
        known = baselines[entry.id]
        seconds = time_limit or max(_PATIENCE * known.prove_seconds, _LEAST_SECONDS)
        return _Task(obtain(entry, mirror), known, seconds)

    for found in outcomes(map(task, due), jobs, scheduler):
        yield _keep(found, folder, proved_before[found.id], baselines[found.id].upper_bound)


def _proved_by(path: Path, entry: Entry, mirror: str | None) -> Fraction | None:
    """Return the bound that a file proves, or None if it is missing or proves nothing."""
    if not path.exists():
        return None
    try:
        return verify(obtain(entry, mirror), open_certificate(path))
    except (InputError, RejectedError):
        return None


def _keep(found: _Found, folder: OutputFolder, proved_before: Fraction | None, stored_bound: Fraction) -> Proved:
    """Write a new certificate, unless the one in the folder is tighter, and any better solution."""
    certificate_name = f"{found.id}.cert"
    if proved_before is not None and proved_before < found.upper_bound:
        bound = proved_before
    else:
        bound = found.upper_bound
        folder.write(certificate_name, found.certificate, durable=True)

    better_path = None
    if found.better:
        solution_name = f"{found.id}.json"
        folder.write(solution_name, format_solution_json(found.better), durable=True)
        better_path = folder.path / solution_name

    path = folder.path / certificate_name
    return Proved(found.id, bound, stored_bound, path, round(found.seconds, 2), better_solution=better_path)


def _baseline(entry: Entry) -> AnyBaseline:
    baseline = read_baseline(entry)
    if baseline is None:
        raise UdbenchError(f"{entry.id} has no stored bound to prove. `udbench solve --certificate` finds one")
    return baseline
