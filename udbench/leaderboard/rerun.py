"""Playing a round. This builds and runs other people's code, so no workflow ever calls it."""

import os
import re
import secrets
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from udbench.catalog.manifest import catalog
from udbench.core.errors import InputError, UsageError, warn
from udbench.formats.files import write_file
from udbench.formats.locks import locked
from udbench.formats.records import now
from udbench.leaderboard import source
from udbench.leaderboard.ranking import standard_limit
from udbench.leaderboard.rounds import Played, Round
from udbench.leaderboard.submission import ROUNDS, Program, read_submission, submission_folders
from udbench.runs.machine import cpu_name
from udbench.runs.records import InstanceResult, result_path
from udbench.runs.supervise import supervise, words_of
from udbench.runs.task import Task
from udbench.runs.workers import outcomes
from udbench.solvers.methods import METHODS
from udbench.version import __version__

BUILD_SECONDS = 120.0
RISK = (
    "--trust runs an entry's commands as you: they can read, change or send away all that you can, the round's results "
    "too. Read its source first, or use --wrap with a sandbox"
)


@dataclass(frozen=True)
class _Turn:
    """One entry on one instance. It is built afresh in a folder of its own, so it can keep nothing for later."""

    name: str
    program: Program
    files: dict[str, bytes]
    wrap: list[str]
    task: Task

    def __call__(self) -> tuple[str, InstanceResult]:
        try:
            return self.name, self._run()
        except (InputError, UsageError, OSError) as error:
            instance = self.task.instance
            about = {"id": instance.metadata["id"], "sha256": instance.sha256, "cpu": cpu_name(), "seconds": 0}
            return self.name, InstanceResult(**about, valid=False, ending="crashed", notes=[str(error)], trace=[])

    def _run(self) -> InstanceResult:
        if self.program.command is None:
            if self.program.method not in METHODS:
                raise InputError(f"udbench has no method {self.program.method!r}")
            return replace(self.task, solver=str(self.program.method))()[0]
        with tempfile.TemporaryDirectory(prefix="udbench-", ignore_cleanup_errors=True) as folder:
            for name, content in self.files.items():
                write_file(Path(folder) / name, content, durable=False)
            wrap = [word.replace("{dir}", folder) for word in self.wrap]
            if self.program.build:
                with open(os.devnull, "rb") as nothing:
                    built = supervise(wrap + words_of(self.program.build), nothing, BUILD_SECONDS, False, folder)
                if built.ending != "finished":
                    raise InputError(f"the build failed ({built.ending}): {built.log[-500:].decode(errors='replace')}")
            return replace(self.task, solver=wrap + words_of(self.program.command), folder=folder)()[0]


def rerun(
    board: Path,
    names: str,
    *,
    trusted: Sequence[str],
    wrap: str | None,
    seed: int | None,
    jobs: int,
    scheduler: str | None,
    progress: Callable[[str], None],
) -> Played:
    """Go on with the set's unfinished round, or else start one."""
    programs = _programs(board, trusted, wrap)
    with locked(board / ROUNDS / ".lock", 2, "let only one round run here at a time"):
        played = _unfinished(board, names, seed) or _start(board, names, seed, list(programs))
        round, wrapping = played.round, words_of(wrap) if wrap else []
        for name in {name for name in round.entries for id in round.instances if (name, id) not in played.results}:
            if name not in programs:
                raise UsageError(
                    f"{played.folder} has yet to run {name}: give the --trust or --wrap that it began with"
                )
        sources = {
            name: source.read_source(board / name / source.FOLDER) for name in programs if programs[name].command
        }

        def turns() -> Iterator[_Turn]:
            for id in round.instances:
                missing = [name for name in round.entries if (name, id) not in played.results]
                instance = round.instance(id) if missing else None
                for name, program in ((name, programs[name]) for name in missing):
                    assert instance
                    task = Task([], instance, round.time_limit, round.seed_for(f"{id} order", 31), program.repair)
                    yield _Turn(name, program, sources.get(name, {}), wrapping, task)

        for name, result in outcomes(turns(), jobs, scheduler):
            result.write(result_path(played.folder / name, result.id))
            progress(f"{result.id}  {name}")
        return Played.read(played.folder)


def _programs(board: Path, trusted: Sequence[str], wrap: str | None) -> dict[str, Program]:
    """Of the entries that can be run, and may be."""
    programs = {}
    for folder in submission_folders(board):
        try:
            if program := read_submission(folder)[0].program:
                if program.command:
                    source.read_source(folder / source.FOLDER)
                programs[folder.name] = program
        except InputError as error:
            warn(f"left out: {error}")
    for name in (name for name in trusted if name not in programs):
        raise UsageError(f"--trust {name}: no entry of that name carries its source")
    strangers = [name for name, program in programs.items() if program.command and not wrap and name not in trusted]
    if strangers and not trusted:
        raise UsageError(
            f"a round would run the code of {', '.join(strangers)}. It needs --trust NAME or --wrap. {RISK}"
        )
    for name in strangers:
        warn(f"{name} is left out, as it is neither trusted nor wrapped")
        del programs[name]
    return programs


def _folders(board: Path, names: str) -> tuple[str, list[Path]]:
    """What the folders of a set's rounds begin with, and those that there are."""
    stem = re.sub(r"[^a-z0-9]+", "-", names.lower()).strip("-")[:60]
    paths = sorted((board / ROUNDS).glob(f"{stem}.*/round.json"))
    return stem, [path.parent for path in paths]


def _unfinished(board: Path, names: str, seed: int | None) -> Played | None:
    for played in map(Played.read, _folders(board, names)[1]):
        if not played.is_finished and played.round.set == names:
            if seed not in (None, played.round.seed):
                raise UsageError(f"{played.folder} is an unfinished round with another seed: finish it, or delete it")
            return played
    return None


def _start(board: Path, names: str, seed: int | None, entries: list[str]) -> Played:
    chosen, (stem, former) = catalog().select(names), _folders(board, names)
    for entry in (entry for entry in chosen if entry.recipe is None):
        raise UsageError(f"{entry.id} has no recipe, so no fresh instance like it can be drawn")
    if (limit := standard_limit(chosen)) is None:
        raise UsageError(f"the instances of {names} have different standard time limits")
    if any(entry.has_sizes for entry in chosen):
        entries = [name for name in entries if _reads_sizes(board / name)]
    if not entries:
        raise UsageError(f"no entry in {board} can be run on {names}: `udbench submit --source` makes one")
    number = 1 + max((int(path.suffix[1:]) for path in former if path.suffix[1:].isdigit()), default=0)
    Round(
        set=names,
        seed=secrets.randbits(62) if seed is None else seed,
        time_limit=limit,
        date=now(),
        version=__version__,
        instances=[entry.id for entry in chosen],
        entries=entries,
    ).write(board / ROUNDS / f"{stem}.{number}" / "round.json")
    return Played.read(board / ROUNDS / f"{stem}.{number}")


def _reads_sizes(folder: Path) -> bool:
    program = read_submission(folder)[0].program
    return bool(program and (program.sizes or program.command is None))
