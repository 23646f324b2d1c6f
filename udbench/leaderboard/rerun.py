"""Playing a round. This builds and runs other people's code, so no workflow ever calls it."""

import os
import pickle
import re
import secrets
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from udbench.catalog.manifest import catalog
from udbench.core.errors import InputError, UsageError, warn
from udbench.formats.files import write_file
from udbench.formats.locks import locked
from udbench.formats.records import now
from udbench.leaderboard.programs import Entrant
from udbench.leaderboard.ranking import standard_limit
from udbench.leaderboard.rounds import FILE, Entered, Played, Round, result_file
from udbench.leaderboard.submission import ROUNDS, Program, read_submission, submission_folders
from udbench.processes.confinement import check_sandbox, confined
from udbench.runs.fingerprint import of_udbench
from udbench.runs.machine import cpu_name
from udbench.runs.records import InstanceResult
from udbench.runs.source_function import SourceFunction
from udbench.runs.supervise import supervise, words_of
from udbench.runs.task import Task
from udbench.runs.workers import outcomes
from udbench.solvers.methods import METHODS, WITHOUT_RULES
from udbench.version import __version__

BUILD_SECONDS = 120.0
RISK = (
    "--trust runs an entry's commands as you: they can read, change or send away all that you can, the round's results "
    "too. Read its source first, or use --sandbox"
)


@dataclass(frozen=True)
class Guard:
    """Whose code may run, and within what."""

    trusted: Sequence[str]
    wrap: Sequence[str]
    sandbox: bool
    board: Path

    def allows(self, name: str, entrant: Entrant) -> bool:
        return bool(self.sandbox or self.wrap or name in self.trusted or not entrant.program.has_source)


@dataclass(frozen=True)
class _Turn:
    """One entry on one instance. It is built afresh in a folder of its own, so it can keep nothing for later."""

    name: str
    entrant: Entrant | None  # None if it has changed since the round began
    guard: Guard
    task: Task

    def __call__(self) -> tuple[str, InstanceResult]:
        try:
            return self.name, self._run()
        except Exception as error:  # whatever an entry brings about costs only itself
            instance = self.task.instance
            about = {"id": instance.metadata["id"], "sha256": instance.sha256, "cpu": cpu_name(), "seconds": 0}
            return self.name, InstanceResult(**about, valid=False, ending="crashed", notes=[str(error)], trace=[])

    def _run(self) -> InstanceResult:
        if self.entrant is None:
            raise InputError("not run: the entry was changed or removed after the round began")
        program, guard = self.entrant.program, self.guard
        if not program.has_source:
            if program.method not in METHODS:
                raise InputError(f"udbench has no method {program.method!r}")
            guard = replace(guard, wrap=(), sandbox=False)
        with confined(guard.wrap, guard.sandbox, guard.board) as within:
            for name, content in self.entrant.files.items():
                write_file(Path(within.folder, name), content, durable=False)
                Path(within.folder, name).chmod(0o755)  # so that no result depends on a bit that archives lose
            if program.build and program.has_source:
                with open(os.devnull, "rb") as nothing:
                    built = supervise(words_of(program.build), nothing, BUILD_SECONDS, False, within)
                if built.ending != "finished":
                    raise InputError(f"the build failed ({built.ending}): {built.log[-500:].decode(errors='replace')}")
            return replace(self.task, solver=_solver(program), repair=program.repair, within=within)()[0]


def _solver(program: Program) -> list[str] | bytes | str:
    if program.command:
        return words_of(program.command)
    return pickle.dumps(SourceFunction(program.function)) if program.function else str(program.method)


def rerun(
    guard: Guard, names: str, *, seed: int | None, jobs: int, scheduler: str | None, progress: Callable[[str], None]
) -> Played:
    """Go on with the set's unfinished round, or else start one."""
    board, entrants = guard.board, _entrants(guard)
    if guard.sandbox:
        check_sandbox(board)
    with locked(board / ROUNDS / ".lock", 2, "let only one round run here at a time"):
        played = _unfinished(board, names, seed) or _start(board, names, seed, _allowed(entrants, guard))
        round, playing = played.round, _still_playing(played, entrants, guard)

        def turns() -> Iterator[_Turn]:
            for id in round.instances:
                if missing := [name for name in round.entries if (name, id) not in played.results]:
                    task = Task([], round.instance(id), round.time_limit, round.seed_for(f"{id} order", 31))
                    yield from (_Turn(name, playing[name], guard, task) for name in missing)

        for name, result in outcomes(turns(), jobs, scheduler):
            result.write(result_file(played.folder, name, result.id))
            progress(f"{result.id}  {name}")
        return Played.read(played.folder)


def _entrants(guard: Guard) -> dict[str, Entrant]:
    """The entries that can be run. Each is read once, so what is hashed is what runs."""
    entrants = {}
    for folder in submission_folders(guard.board):
        try:
            if program := read_submission(folder)[0].program:
                entrants[folder.name] = Entrant.read(folder, program)
        except InputError as error:
            warn(f"left out: {error}")
    for name in (name for name in guard.trusted if name not in entrants):
        raise UsageError(f"--trust {name}: no entry of that name carries its source")
    return entrants


def _allowed(entrants: dict[str, Entrant], guard: Guard) -> dict[str, Entrant]:
    strangers = [name for name, entrant in entrants.items() if not guard.allows(name, entrant)]
    if strangers and not guard.trusted:
        raise UsageError(
            f"a round would run the code of {', '.join(strangers)}. It needs --sandbox, --trust NAME or --wrap. {RISK}"
        )
    for name in strangers:
        warn(f"{name} is left out, as it is neither trusted nor in a sandbox")
    return {name: entrant for name, entrant in entrants.items() if name not in strangers}


def _still_playing(played: Played, entrants: dict[str, Entrant], guard: Guard) -> dict[str, Entrant | None]:
    """The entries that lack results. One that is no longer the program that began the round is None."""
    round, playing = played.round, dict[str, Entrant | None]()
    for name in (name for name in round.entries if any((name, id) not in played.results for id in round.instances)):
        entrant, entered = entrants.get(name), (round.programs or {}).get(name)
        if entered is None:
            raise UsageError(
                f"{played.folder} is an unfinished round of udbench {round.version}, which did not record the entries' "
                "programs. Finish it with that version, or move its folder away to start a new round"
            )
        if entrant is None or entrant.sha256 != entered.sha256:
            warn(f"{name} was changed or removed after the round began, so it is not run any further")
            entrant = None
        elif not guard.allows(name, entrant):
            raise UsageError(f"{played.folder} has yet to run {name}: give the --sandbox, --trust or --wrap again")
        elif not entrant.program.has_source and round.code != of_udbench():
            raise UsageError(
                f"{played.folder} began with other code of udbench {round.version}, whose method {name} runs. "
                "Finish it with that, or move its folder away to start a new round"
            )
        playing[name] = entrant
    return playing


def _folders(board: Path, names: str) -> tuple[str, list[Path]]:
    """What the folders of a set's rounds begin with, and those that there are."""
    stem = re.sub(r"[^a-z0-9]+", "-", names.lower()).strip("-")[:60]
    paths = sorted((board / ROUNDS).glob(f"{stem}.*/{FILE}"))
    return stem, [path.parent for path in paths]


def _unfinished(board: Path, names: str, seed: int | None) -> Played | None:
    for played in map(Played.read, _folders(board, names)[1]):
        if not played.is_finished and played.round.set == names:
            if seed not in (None, played.round.seed):
                raise UsageError(f"{played.folder} is an unfinished round with another seed: finish it, or delete it")
            return played
    return None


def _start(board: Path, names: str, seed: int | None, entrants: dict[str, Entrant]) -> Played:
    chosen, (stem, former) = catalog().select(names), _folders(board, names)
    for entry in (entry for entry in chosen if entry.recipe is None):
        raise UsageError(f"{entry.id} has no recipe, so no fresh instance like it can be drawn")
    if (limit := standard_limit(chosen)) is None:
        raise UsageError(f"the instances of {names} have different standard time limits")
    if any(entry.has_sizes for entry in chosen):
        entrants = {name: one for name, one in entrants.items() if one.program.sizes or not one.program.has_source}
    if any(entry.has_rules for entry in chosen):
        entrants = {name: one for name, one in entrants.items() if _keeps_rules(one.program)}
    if not entrants:
        raise UsageError(f"no entry in {board} can be run on {names}: `udbench submit --source` makes one")
    number = 1 + max((int(path.suffix[1:]) for path in former if path.suffix[1:].isdigit()), default=0)
    Round(
        set=names,
        seed=secrets.randbits(62) if seed is None else seed,
        time_limit=limit,
        date=now(),
        version=__version__,
        instances=[entry.id for entry in chosen],
        entries=list(entrants),
        programs={name: Entered(program=one.program, sha256=one.sha256) for name, one in entrants.items()},
        code=of_udbench(),
    ).write(board / ROUNDS / f"{stem}.{number}" / FILE)
    return Played.read(board / ROUNDS / f"{stem}.{number}")


def _keeps_rules(program: Program) -> bool:
    return program.reads_rules if program.has_source else program.method not in WITHOUT_RULES
