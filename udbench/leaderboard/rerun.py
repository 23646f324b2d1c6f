"""Playing a round. This builds and runs other people's code, so no workflow ever calls it.

docs/keeping.md explains it, under "Playing a round". A *turn* is one entry on one instance.
"""

import secrets
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from udbench.catalog.manifest import Entry
from udbench.core.errors import InputError, UsageError, warn
from udbench.formats.locks import locked
from udbench.formats.records import now
from udbench.leaderboard.guard import Guard
from udbench.leaderboard.programs import Entrant
from udbench.leaderboard.ranking import select_public, standard_limit
from udbench.leaderboard.rounds import ROUND_FILE, Entered, Played, Round, result_file
from udbench.leaderboard.submission import ROUNDS, Program, read_submission, submission_folders
from udbench.leaderboard.turns import Turn
from udbench.runs.fingerprint import of_udbench
from udbench.runs.records import InstanceResult
from udbench.runs.subjects import slug_of
from udbench.runs.workers import outcomes
from udbench.version import __version__

_RISK_OF_TRUST = (
    "--trust runs an entry's commands as you: they can read, change or send away all that you can, the round's results "
    "too. Read its source first, or use --sandbox"
)


def rerun(
    guard: Guard, set_name: str, *, seed: int | None, jobs: int, scheduler: str | None, progress: Callable[[str], None]
) -> Played:
    """Play the set's unfinished round to its end, or else a new one, and return it with all its results."""
    entrants = _entrants(guard)
    if scheduler is None:
        # Each turn checks its own machine. Asking here too keeps a round from being started in vain.
        for name, entrant in entrants.items():
            if guard.allows(name, entrant):
                guard.prepare(entrant)

    with locked(guard.board / ROUNDS / ".lock", seconds=2, advice="let only one round run here at a time"):
        played = _unfinished(guard.board, set_name, seed)
        if played is None:
            played = _start(guard, set_name, seed, entrants)
        played = _leave_out_changed(played, entrants)
        _check_can_go_on(played, entrants, guard)

        results = dict(played.results)
        shown: set[str] = set()  # The error output of an entry is shown only once.
        for name, result, public in outcomes(_turns(played, entrants, guard), jobs, scheduler):
            public.write(result_file(played.folder, name, result.id))
            results[name, result.id] = result

            if result.error_output and name not in shown:
                _show_error_output(name, result)
                shown.add(name)
            progress(f"{result.id}  {name}")
        return replace(played, results=results)


def _turns(played: Played, entrants: dict[str, Entrant], guard: Guard) -> Iterator[Turn]:
    """Yield the turns that have no result yet. An entry that is left out gets one too, which only records that."""
    guard = replace(guard, board=guard.board.resolve())  # A cluster's worker starts in another folder.
    for instance_id in played.round.instances:
        missing = [name for name in played.round.entries if (name, instance_id) not in played.results]
        if not missing:
            continue

        instance = played.round.instance(instance_id)
        for name in missing:
            entrant = None if name in played.round.left_out else entrants[name]
            yield Turn(name=name, entrant=entrant, instance=instance, round=played.round, guard=guard)


def _show_error_output(name: str, result: InstanceResult) -> None:
    lines = [f"{name} failed on {result.id}. The end of its standard error:"]
    for line in (result.error_output or "").splitlines():
        lines.append(line if line.isprintable() else repr(line))  # It may have a terminal's control codes.
    warn("\n  ".join(lines))


def _entrants(guard: Guard) -> dict[str, Entrant]:
    """Return the entries that can be run. Each is read once, so what is hashed is what runs."""
    entrants = {}
    for folder in submission_folders(guard.board):
        try:
            program = read_submission(folder).submission.program
            if program:
                entrants[folder.name] = Entrant.read(folder, program)
        except InputError as error:
            raise InputError(f"{error}. Mend this entry, or move it away to play the round without it") from None

    for name in guard.trusted:
        if name not in entrants:
            raise UsageError(f"--trust {name}: no entry of that name carries its source")
    return entrants


def _untrusted(entrants: dict[str, Entrant], guard: Guard) -> list[str]:
    """Return the entries whose code may not run. Raises UsageError if there are some, and no --trust at all."""
    untrusted = [name for name, entrant in entrants.items() if not guard.allows(name, entrant)]
    if untrusted and not guard.trusted:
        raise UsageError(
            f"a round would run the code of {', '.join(untrusted)}. It needs --sandbox, --trust NAME or --wrap. "
            + _RISK_OF_TRUST
        )
    for name in untrusted:
        warn(f"{name} is left out, as it is neither trusted nor in a sandbox")
    return untrusted


def _leave_out_changed(played: Played, entrants: dict[str, Entrant]) -> Played:
    """Record in the round which entries are not the programs that began it. They get no rank, even if changed back."""
    changed = {}
    for name in played.still_to_run:
        entered = played.round.programs.get(name)
        if entered is None:
            raise UsageError(
                f"{played.folder} is an unfinished round of udbench {played.round.version}, which did not record the "
                "entries' programs. Finish it with that version, or move its folder away to start a new round"
            )
        if name not in entrants or entrants[name].sha256 != entered.sha256:
            warn(f"{name} was changed or removed after the round began, so it is not run any further")
            changed[name] = "changed during the round"

    if not changed:
        return played

    settings = played.round.model_copy(update={"left_out": played.round.left_out | changed})
    settings.write(played.folder / ROUND_FILE)
    return replace(played, round=settings)


def _check_can_go_on(played: Played, entrants: dict[str, Entrant], guard: Guard) -> None:
    """Raise UsageError if an entry that has turns left may not run, or is a built-in method whose code has changed."""
    for name in played.still_to_run:
        if not guard.allows(name, entrants[name]):
            raise UsageError(f"{played.folder} has yet to run {name}: give the --sandbox, --trust or --wrap again")
        if not entrants[name].program.has_source and played.round.code != of_udbench():
            raise UsageError(
                f"{played.folder} began with other code of udbench {played.round.version}, whose method {name} runs. "
                "Finish it with that, or move its folder away to start a new round"
            )


def _new_folder(board: Path, set_name: str) -> Path:
    """Return the folder for the set's next round, whose name ends in the next number.

    No number is used again: a folder that has lost its round.json may still hold another seed's results.
    """
    stem = slug_of(set_name)
    endings = [path.suffix.removeprefix(".") for path in (board / ROUNDS).glob(f"{stem}.*")]
    last = max((int(ending) for ending in endings if ending.isdecimal()), default=0)
    return board / ROUNDS / f"{stem}.{last + 1}"


def _unfinished(board: Path, set_name: str, seed: int | None) -> Played | None:
    """Return the set's unfinished round, if it has one. Raises UsageError if another seed is asked for."""
    for path in sorted((board / ROUNDS).glob(f"{slug_of(set_name)}.*/{ROUND_FILE}")):
        played = Played.read(path.parent)
        if played.is_finished or played.round.set != set_name:
            continue

        if seed not in (None, played.round.seed):
            raise UsageError(f"{played.folder} is an unfinished round with another seed: finish it, or delete it")
        return played
    return None


def _start(guard: Guard, set_name: str, seed: int | None, entrants: dict[str, Entrant]) -> Played:
    """Write down a new round, for the entries that support the set's instances."""
    chosen = select_public(set_name)
    for entry in chosen:
        if entry.recipe is None:
            raise UsageError(f"{entry.id} has no recipe, so no fresh instance like it can be drawn")

    time_limit = standard_limit(chosen)
    if time_limit is None:
        raise UsageError(f"the instances of {set_name} have different standard time limits")

    players = {name: entrant for name, entrant in entrants.items() if _can_play(entrant.program, chosen)}
    if entrants and not players:
        raise UsageError(
            f"no entry in {guard.board} reads all that the instances of {set_name} have. "
            "An entry takes that over from its run: --sizes, --reads-rules and --reads-shelf"
        )

    untrusted = _untrusted(players, guard)
    if len(untrusted) == len(players):
        raise UsageError(f"no entry in {guard.board} can be run on {set_name}: `udbench submit --source` makes one")

    settings = Round(
        set=set_name,
        seed=secrets.randbits(62) if seed is None else seed,
        time_limit=time_limit,
        date=now(),
        version=__version__,
        instances=[entry.id for entry in chosen],
        entries=list(players),
        programs={name: Entered(program=entrant.program, sha256=entrant.sha256) for name, entrant in players.items()},
        code=of_udbench(),
        left_out=dict.fromkeys(untrusted, "not trusted"),
    )
    folder = _new_folder(guard.board, set_name)
    settings.write(folder / ROUND_FILE)
    return Played.read(folder)


def _can_play(program: Program, chosen: Sequence[Entry]) -> bool:
    """Say whether the program supports every feature that these instances have."""
    try:
        for entry in chosen:
            program.support.check(entry.id, entry.features)
    except UsageError:
        return False
    return True
