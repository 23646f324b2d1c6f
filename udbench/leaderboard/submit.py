"""Making a submission from a run, or from a folder of solution files."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from udbench.catalog.archives import from_archives
from udbench.catalog.manifest import Entry, catalog
from udbench.catalog.store import obtain
from udbench.core.certificate.checker import verify
from udbench.core.errors import InputError, RejectedError, UsageError, naming, plural, quote, warn
from udbench.core.geometric import GeometricPricing
from udbench.core.numbers import show, to_ratio
from udbench.formats.certificates import parse_certificate
from udbench.formats.files import read_bytes
from udbench.formats.price_lines import format_price_line, parse_price_line
from udbench.formats.records import now
from udbench.formats.solutions import read_solution
from udbench.formats.text import decode
from udbench.leaderboard.commands import portable
from udbench.leaderboard.naming import by_instance, solution_files
from udbench.leaderboard.packing import Packed, pack
from udbench.leaderboard.source import FOLDER
from udbench.leaderboard.submission import BoundClaim, Claim, Submission, check_name, write_submission
from udbench.objects.solution import Solution
from udbench.runs.fingerprint import MISSING
from udbench.runs.footprint import is_within
from udbench.runs.records import InstanceResult, RunSettings, result_path
from udbench.runs.resuming import check_is_one_solver, some_of
from udbench.runs.source_function import places_of
from udbench.runs.subjects import USERS_COLLECTION
from udbench.version import __version__


class Code(NamedTuple):
    """The solver's source, and its commands."""

    folder: Path | None = None
    build: str | None = None
    command: str | None = None
    function: str | None = None


@dataclass
class Gathered:
    """What a folder holds, checked."""

    mirror: str | None
    claims: dict[str, Claim] = field(default_factory=dict)
    prices: dict[str, str] = field(default_factory=dict)
    certificates: dict[str, bytes] = field(default_factory=dict)
    bounds: dict[str, BoundClaim] = field(default_factory=dict)  # where it has no prices
    left_out: list[str] = field(default_factory=list)
    about: dict[str, object] = field(default_factory=dict)
    source: Packed = field(default_factory=Packed)

    def add(self, entry: Entry, solution: Solution, run: InstanceResult | None = None) -> None:
        instance = obtain(entry, self.mirror)
        if faults := solution.verdict_on(instance).faults:
            raise RejectedError(f"{' '.join(faults)} `udbench validate --repair` may fix it")
        if isinstance(solution.pricing, GeometricPricing):
            solution = solution.repaired_on(instance)  # decimals that earn at least as much
        timing = {key: getattr(run, key, None) for key in ("trace", "seconds", "cpu_seconds")}
        self.claims[entry.id] = Claim(id=entry.id, sha256=entry.sha256, profit=solution.profit_on(instance), **timing)
        self.prices[entry.id] = format_price_line(solution.pricing_on(instance))


def submit(
    source: Path,
    board: Path,
    name: str,
    about: dict[str, object],
    collection: str | None,
    mirror: str | None,
    code: Code,
    bounds: Path | None = None,
    unchecked: bool = False,
) -> tuple[Path, Gathered]:
    """`about` has the method, authors, hardware, url and time limit, where they were given.

    `unchecked` is the user's word that a run is of one solver, where udbench cannot tell.
    """
    check_name(name)
    if not source.is_dir():
        raise InputError(f"{source}: no such folder. Expected a run, or solution files named after their instances")
    gathered = Gathered(mirror)
    run = RunSettings.read(source / "run.json") if (source / "run.json").exists() else None
    if run:
        _gather_run(source, run, gathered)
        check_is_one_solver(source, run, len(gathered.claims), unchecked)
        if about.get("time_limit") not in (None, gathered.about["time_limit"]):
            raise UsageError(f"the run's time limit was {gathered.about['time_limit']} s: leave out --time-limit")
    else:
        _gather_solutions(source, gathered, collection)
    proofs = by_instance(sorted(source.rglob("*.cert")), collection)
    for entry in _at_hand(proofs, mirror):
        with naming(proofs[entry.id]):
            gathered.certificates[entry.id] = read_bytes(proofs[entry.id])
            verify(obtain(entry, mirror), parse_certificate(gathered.certificates[entry.id]))
    if bounds:
        with naming(bounds):
            _claim_bounds(decode(read_bytes(bounds)), gathered)
    for reason in gathered.left_out:
        warn(f"left out: {reason}")
    if not (gathered.claims or gathered.certificates or gathered.bounds):
        raise (RejectedError if gathered.left_out else InputError)(
            f"{source}: holds no valid solution. Files are named after their instances, as v1/popularity-500-0.json"
        )
    files = {f"certificates/{id}.cert": content for id, content in gathered.certificates.items()}
    if code.folder:
        gathered.source = pack(code.folder, board)
        _warn_of_needed_files(code, gathered.source, run)
    files |= {f"{FOLDER}/{path}": content for path, content in gathered.source.files.items()}

    about = about | {"program": _program(code, run, gathered.source.files), "bounds": list(gathered.bounds.values())}
    given = {key: " ".join(value.split()) if isinstance(value, str) else value for key, value in about.items() if value}
    fields = {"name": name, "method": name, "authors": "", "hardware": "", "submitted": now(), "version": __version__}
    try:
        submission = Submission.from_json(fields | gathered.about | given | {"results": list(gathered.claims.values())})
    except InputError as error:
        raise UsageError(f"the description of the submission: {error}") from None
    return write_submission(board, submission, gathered.prices, files), gathered


def _at_hand(ids: Iterable[str], mirror: str | None) -> Iterator[Entry]:
    entries = [catalog().select(id)[0] for id in ids]
    with from_archives(entries, mirror):
        yield from entries


def _claim_bounds(text: str, gathered: Gathered) -> None:
    for number, words in enumerate(map(str.split, text.splitlines()), start=1):
        if not words:
            continue
        with naming(f"line {number}"):
            if len(words) != 2 or (entry := catalog().find(words[0])) is None:
                raise InputError("expected the id of an instance, and then its bound")
            claim, bound = gathered.claims.get(entry.id), Fraction(*to_ratio(words[1]))
            if claim is None:
                gathered.bounds[entry.id] = BoundClaim(id=entry.id, sha256=entry.sha256, bound=bound)
            elif bound < claim.profit:
                raise RejectedError(f"the bound {words[1]} is below the profit {show(claim.profit)}")
            else:
                gathered.claims[entry.id] = claim.model_copy(update={"bound": bound})


def _program(code: Code, run: RunSettings | None, files: dict[str, bytes]) -> dict[str, object] | None:
    if code.folder is None:
        if code.build or code.command or code.function:
            raise UsageError("--build, --command and --function need --source, the folder that they run in")
        built_in = re.fullmatch(r"udbench --method (\S+)", run.solver) if run else None
        return {"method": built_in[1], "repair": bool(run and run.repair)} if built_in else None

    if code.command and code.function:
        raise UsageError("give --command or --function, not both")

    program: dict[str, object] = {name: bool(run and getattr(run, name)) for name in ("repair", "sizes", "reads_rules")}
    if code.build:
        program["build"] = portable(code.build, code.folder, files)

    if code.command is not None:
        program["command"] = portable(code.command, code.folder, files)
    elif code.function:
        program["function"] = _function(code.function, files)
    elif run is None or run.solver.startswith("udbench --method "):
        raise UsageError("--source needs what runs it: give --command, or --function for a Python callable")
    elif run.solver.startswith("python:"):
        program["function"] = _function(run.solver.removeprefix("python:"), files)
    else:
        program["command"] = portable(run.solver, code.folder, files, is_of_the_run=True)
    return program


def _warn_of_needed_files(code: Code, source: Packed, run: RunSettings | None) -> None:
    """Point out what the run's solver read in the source's folder and a round will lack, unless a build may make it."""
    if code.folder is None or code.build or run is None:
        return

    left_out = {str(code.folder.resolve() / name) for name in source.left_out}
    read = [path for path, digest in run.files.hashes.items() if digest != MISSING and path not in run.files.own]
    if needed := [path for path in read if is_within(path, left_out)]:
        warn(f"the solver read {some_of(needed)}, which the source leaves out. A round runs it without")


def _function(name: str, files: dict[str, bytes]) -> str:
    """FILE:NAME, from that or from the name alone."""
    places = [one for one in places_of(name.rpartition(":")[2], files) if ":" not in name or one == name]
    if len(places) != 1:
        raise UsageError(
            f"the source has {plural(len(places), 'file')} with {quote(name)} at its top level. "
            "--function FILE.py:NAME says which function is the solver"
        )
    return places[0]


def _gather_run(folder: Path, settings: RunSettings, gathered: Gathered) -> None:
    cpus = set()
    ids = [id for id in settings.instances if not id.startswith(f"{USERS_COLLECTION}/")]
    if len(ids) < len(settings.instances):
        warn(f"{plural(len(settings.instances) - len(ids), 'instance')} of your own cannot be on the leaderboard")
    if settings.repeats > 1:
        warn(f"the run has {settings.repeats} seeds. An entry is one seed's work, so the first is submitted")
    for entry in _at_hand(ids, gathered.mirror):
        path = result_path(folder, entry.id)
        result = InstanceResult.read(path) if path.exists() else None
        if result is None or result.prices is None:
            gathered.left_out.append(f"{entry.id}: {'no valid line of prices' if result else 'not run yet'}")
            continue
        cpus.add(result.cpu)
        with naming(path):
            solution = Solution(parse_price_line(result.prices), profit=result.profit, sha256=result.sha256)
            gathered.add(entry, solution, result)
    gathered.about = {"hardware": ", ".join(sorted(cpus)), "time_limit": settings.time_limit, "seed": settings.seed}
    gathered.about["repaired"] = settings.repair


def _gather_solutions(folder: Path, gathered: Gathered, collection: str | None) -> None:
    named = by_instance(solution_files(folder), collection)
    for entry in _at_hand(named, gathered.mirror):
        path = named[entry.id]
        try:
            solution = read_solution(path, obtain(entry, gathered.mirror))
            with naming(path):
                gathered.add(entry, solution)
        except RejectedError as error:
            gathered.left_out.append(str(error))
