"""A solver over a set, resumably."""

import secrets
import shlex
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from udbench.catalog.manifest import catalog
from udbench.catalog.store import obtain
from udbench.core.errors import InputError, UdbenchError, UsageError
from udbench.formats.files import PathLike, check_writable, write_file
from udbench.runs.python_solver import PythonSolver
from udbench.runs.records import InstanceResult, RunSettings, log_path, result_path
from udbench.runs.task import Task
from udbench.runs.workers import outcomes
from udbench.solvers.methods import METHODS
from udbench.version import __version__


def run(
    instances: str,
    solver: PythonSolver | None = None,
    *,
    output: PathLike,
    command: str | None = None,
    method: str | None = None,
    time_limit: float = 10.0,
    seed: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    mirror: str | None = None,
    progress: Callable[[InstanceResult], None] = lambda result: None,
) -> list[InstanceResult]:
    """Run a callable, a `command` or a built-in `method` on each instance of a set, and keep the results in `output`.

    The callable takes (instance, time_limit, seed), and returns prices or yields better and better ones. Instances that
    `output` already has a result for are skipped. The seed is drawn at random, unless it is given or the run resumes.
    """
    if not 0 < time_limit < 1e9 or not 0 <= (seed or 0) < 2**31:
        raise UsageError("the time limit must be a positive number of seconds, and the seed from 0 to 2**31 - 1")
    entries, folder = catalog().select(instances), Path(output)
    name, program = _program(solver, command, method, local=scheduler is None)
    with _alone_in(folder):
        settings = _settings(folder, name, time_limit, seed, [entry.id for entry in entries])
        results = {entry.id: _stored(folder, entry.id) for entry in entries}
        tasks = (Task(program, obtain(e, mirror), time_limit, settings.seed) for e in entries if results[e.id] is None)
        for result in filter(None, results.values()):
            progress(result)
        for result, log in outcomes(tasks, jobs, scheduler):
            write_file(log_path(folder, result.id), log)
            result.write(result_path(folder, result.id))
            results[result.id] = result
            progress(result)
    return [result for result in results.values() if result]


def _program(
    solver: PythonSolver | None, command: str | None, method: str | None, local: bool
) -> tuple[str, list[str] | str | bytes]:
    """How the run names its solver, and what a task needs of it."""
    if [solver, command, method].count(None) != 2:
        raise UsageError("give one solver: a command, a built-in method, or from Python a callable")
    if method is not None:
        if method not in METHODS:
            raise UsageError(f"the method must be one of {', '.join(METHODS)}, found {method!r}")
        return f"udbench --method {method}", method
    if command is None:
        import cloudpickle

        if not callable(solver):
            raise UsageError(f"the solver must be a callable, found {solver!r}: name a `command=` or a `method=`")
        return f"python:{getattr(solver, '__qualname__', type(solver).__qualname__)}", cloudpickle.dumps(solver)
    try:
        arguments = shlex.split(command)
    except ValueError as error:
        raise UsageError(f"the command cannot be split into words: {error}") from None
    if not arguments or (local and not shutil.which(arguments[0])):
        raise UsageError(f"the command {command!r} does not begin with a program that can be run. No shell is involved")
    return command, arguments


@contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    from filelock import FileLock, Timeout

    check_writable(folder / "run.json")
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(folder / ".lock", timeout=2):
            yield
    except Timeout:
        raise UdbenchError(f"{folder}: another run is writing here") from None


def _settings(folder: Path, solver: str, time_limit: float, seed: int | None, ids: list[str]) -> RunSettings:
    path = folder / "run.json"
    if path.exists():
        former = RunSettings.read(path)
        for name, value in (("solver", solver), ("time_limit", time_limit), ("seed", seed)):
            if value not in (None, getattr(former, name)):
                raise UsageError(
                    f"{folder} holds a run with {name} {getattr(former, name)!r}, not {value!r}. "
                    "Resume it with the same settings, or choose another folder"
                )
        seed, ids = former.seed, list(dict.fromkeys(former.instances + ids))
    seed = secrets.randbelow(2**31) if seed is None else seed
    settings = RunSettings(solver=solver, time_limit=time_limit, seed=seed, version=__version__, instances=ids)
    settings.write(path)
    return settings


def _stored(folder: Path, instance_id: str) -> InstanceResult | None:
    path = result_path(folder, instance_id)
    try:
        return InstanceResult.read(path) if path.exists() else None
    except InputError as error:
        raise InputError(f"{error}. Delete this file to run its instance again") from None
