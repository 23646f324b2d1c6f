"""Making a submission from a run, or from a folder of solution files. docs/submitting.md explains it in step 4."""

from pathlib import Path
from typing import NamedTuple

from udbench.core.errors import InputError, RejectedError, UsageError, plural, quote, warn
from udbench.formats.records import now
from udbench.leaderboard.commands import portable
from udbench.leaderboard.gathering import Gathered
from udbench.leaderboard.packing import Packed, pack
from udbench.leaderboard.source import SOURCE_FOLDER
from udbench.leaderboard.submission import Submission, check_name, write_submission
from udbench.runs.fingerprint import MISSING
from udbench.runs.footprint import is_within
from udbench.runs.records import SETTINGS, RunSettings
from udbench.runs.resuming import check_is_one_solver, some_of
from udbench.runs.source_function import places_of
from udbench.runs.support import declared_in
from udbench.version import __version__


class SourceOptions(NamedTuple):
    """What the user says of the solver's source: its folder, and how it is built and run there."""

    folder: Path | None = None
    build: str | None = None
    command: str | None = None
    function: str | None = None


class Submitted(NamedTuple):
    """The folder of a new submission, and what went into it."""

    folder: Path
    contents: Gathered


def submit(
    results: Path,
    *,
    board: Path,
    name: str,
    about: dict[str, object],
    collection: str | None,
    mirror: str | None,
    source: SourceOptions,
    bounds: Path | None = None,
    unchecked: bool = False,
) -> Submitted:
    """Write a new submission, and return its folder and its contents.

    Args:
        results: A run's folder, or a folder of solution files. Certificates in it go in too.
        board: The leaderboard's folder.
        name: The name of the submission, and of its folder.
        about: Its method, authors, hardware, url and time limit, with None for those that were not given.
        collection: The collection of the instances whose files do not say.
        mirror: Where to get the instances from.
        source: Where the solver's source is and how it runs, for the rounds.
        bounds: A file of bounds that have no certificates.
        unchecked: The user's word that a run is of one solver, where udbench cannot tell.
    """
    check_name(name)
    if not results.is_dir():
        raise InputError(f"{results}: no such folder. Expected a run, or solution files named after their instances")

    gathered = Gathered(mirror)
    run = RunSettings.read(results / SETTINGS) if (results / SETTINGS).exists() else None
    if run:
        gathered.add_run(results, run)
        check_is_one_solver(results, run, len(gathered.claims.keys() | gathered.bounds.keys()), unchecked)
        if about.get("time_limit") not in (None, run.time_limit):
            raise UsageError(f"the run's time limit was {run.time_limit} s: leave out --time-limit")
    else:
        gathered.add_solution_files(results, collection)

    gathered.add_certificates(results, collection)
    if bounds:
        gathered.add_claimed_bounds(bounds)
    _check_has_contents(gathered, results)

    if source.folder:
        gathered.source = pack(source.folder, board)
        if run and not source.build:  # A build may make the files that are left out.
            _warn_of_needed_files(source.folder, gathered.source, run)

    program = _program(source, run, gathered.source.files)
    submission = _submission(name, about, gathered, run, program)
    folder = write_submission(board, submission, gathered.prices, _files_of(gathered))
    return Submitted(folder, gathered)


def _check_has_contents(gathered: Gathered, results: Path) -> None:
    """Warn of each instance that is left out, and raise an error if nothing is left."""
    for reason in gathered.left_out:
        warn(f"left out: {reason}")
    if not gathered.is_empty:
        return

    message = f"{results}: holds no valid solution. Files are named after their instances, as v1/popularity-500-0.json"
    if gathered.left_out:  # There were solutions, and none of them holds.
        raise RejectedError(message)
    raise InputError(message)


def _warn_of_needed_files(folder: Path, packed: Packed, run: RunSettings) -> None:
    """Warn of the files that the run's solver read in the source's folder, and that a round will lack."""
    left_out = {str(folder.resolve() / name) for name in packed.left_out}
    inputs = [path for path, digest in run.files.hashes.items() if digest != MISSING and path not in run.files.own]

    needed = [path for path in inputs if is_within(path, left_out)]
    if needed:
        warn(f"the solver read {some_of(needed)}, which the source leaves out. A round runs it without")


def _files_of(gathered: Gathered) -> dict[str, bytes]:
    """Return the certificates and the source, by their paths within the submission."""
    certificates = {f"certificates/{instance_id}.cert": data for instance_id, data in gathered.certificates.items()}
    source = {f"{SOURCE_FOLDER}/{path}": data for path, data in gathered.source.files.items()}
    return certificates | source


def _submission(
    name: str,
    about: dict[str, object],
    gathered: Gathered,
    run: RunSettings | None,
    program: dict[str, object] | None,
) -> Submission:
    """Return the submission's record. What the user has given goes before what a run has recorded."""
    members: dict[str, object] = {
        "name": name,
        "method": name,
        "authors": "",
        "hardware": ", ".join(sorted(gathered.processors)),
        "program": program,
        "submitted": now(),
        "version": __version__,
        "results": gathered.claims_with_bounds(),
        "bounds": gathered.bounds_without_prices() or None,
    }
    if run:
        members |= {"time_limit": run.time_limit, "seed": run.seed, "repaired": run.repair}

    for key, value in about.items():
        if value:
            members[key] = _on_one_line(value) if isinstance(value, str) else value

    try:
        return Submission.from_json(members)
    except InputError as error:
        raise UsageError(f"the description of the submission: {error}") from None


def _on_one_line(text: str) -> str:
    return " ".join(text.split())


def _program(source: SourceOptions, run: RunSettings | None, files: dict[str, bytes]) -> dict[str, object] | None:
    """Return the members of the Program by which a round runs the entry, or None if it cannot take part."""
    if source.folder is None:
        if source.build or source.command or source.function:
            raise UsageError("--build, --command and --function need --source, the folder that they run in")
        if run and run.method:
            return {
                "method": run.method,
                "formulation": run.formulation,
                "mip_solver": run.mip_solver,
                "repair": run.repair,
            }
        return None

    if source.command and source.function:
        raise UsageError("give --command or --function, not both")

    program: dict[str, object] = {}
    if run:
        program["repair"] = run.repair
        program.update(declared_in(run))
    if source.build:
        program["build"] = portable(source.build, source.folder, files)

    program.update(_command_or_function(source, source.folder, run, files))
    return program


def _command_or_function(
    source: SourceOptions, folder: Path, run: RunSettings | None, files: dict[str, bytes]
) -> dict[str, str]:
    """Return the member of a Program that starts the solver: the one that the user names, or else the run's."""
    if source.command is not None:
        return {"command": portable(source.command, folder, files)}
    if source.function:
        return {"function": _place_of_function(source.function, files)}

    if run is None or run.method:
        raise UsageError("--source needs what runs it: give --command, or --function for a Python callable")
    if run.callable_name is not None:
        return {"function": _place_of_function(run.callable_name, files)}
    return {"command": portable(run.solver, folder, files, is_of_the_run=True)}


def _place_of_function(given: str, files: dict[str, bytes]) -> str:
    """Return FILE:NAME for a function of the source that is given in that form, or by its name alone."""
    _, colon, name = given.rpartition(":")
    places = places_of(name, files)
    if colon:
        places = [place for place in places if place == given]

    if len(places) != 1:
        raise UsageError(
            f"the source has {plural(len(places), 'file')} with {quote(given)} at its top level. "
            "--function FILE.py:NAME says which function is the solver"
        )
    return places[0]
