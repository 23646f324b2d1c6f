"""The commands under `leaderboard`, which check, rank and publish the submissions."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from udbench.cli.answers import REJECTED, Answer
from udbench.cli.app import app, command, group
from udbench.cli.display import counting, table
from udbench.cli.options import BoardFolder, Jobs, Overwrite, Scheduler
from udbench.cli.reading import Mirror
from udbench.core.errors import UsageError, plural, warn
from udbench.formats.files import write_file
from udbench.formats.printing import printable
from udbench.formats.reports import Rows, as_csv, as_latex, for_people
from udbench.leaderboard.check import Checked, check_all_again, check_folders
from udbench.leaderboard.ranking import Board, select_public, standard_limit
from udbench.leaderboard.references import all_entries
from udbench.leaderboard.rounds import check_rounds, round_folders
from udbench.leaderboard.submission import DEFAULT_BOARD
from udbench.leaderboard.tables import RANKING, TITLES, tables, verified_rows
from udbench.runs.supervise import words_of

leaderboard = group("Check, show and publish the submissions.", "udbench leaderboard show v1/core")
app.add_typer(leaderboard, name="leaderboard")

Entries = Annotated[
    Path | None,
    typer.Option(
        "--leaderboard", metavar="DIR", help="The submissions. Default: ./leaderboard, and the reference entries."
    ),
]


@command("udbench leaderboard check", parent=leaderboard)
def check(folder: Entries = None, mirror: Mirror = None) -> Answer:
    """Score every submission and every round again from their prices, and verify the certificates."""
    if folder is None and DEFAULT_BOARD.is_dir():  # The reference entries were checked before their release.
        folder = DEFAULT_BOARD
    folders = all_entries(folder)
    submissions, faults = check_all_again(folders, mirror)
    return _what_was_checked(submissions, faults + check_rounds(round_folders(folders)))


@command("udbench leaderboard rerun v2/challenge --sandbox --jobs 2", parent=leaderboard)
def rerun(
    names: Annotated[str, typer.Argument(metavar="SET", help="Its recipes give the fresh instances.")],
    sandbox: Annotated[
        bool, typer.Option("--sandbox", help="Run the entries in bubblewrap, without your files or the network.")
    ] = False,
    trust: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Run this entry's code as you, with access to all that you have. Repeatable."
        ),
    ] = None,
    wrap: Annotated[
        str | None,
        typer.Option(
            metavar="COMMAND", help="Another sandbox, to put before each command. {dir} is the entry's folder."
        ),
    ] = None,
    seed: Annotated[int | None, typer.Option(help="Default: drawn at random, so that nobody knew it.")] = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    folder: BoardFolder = DEFAULT_BOARD,
) -> Answer:
    """For the keeper: run the entries that carry their source on fresh instances. Running it again resumes."""
    from udbench.leaderboard import rerun as playing
    from udbench.leaderboard.guard import Guard

    if sandbox and wrap:
        raise UsageError("give --sandbox or --wrap, not both")
    trusted = []
    for listed in trust or []:  # One --trust may list several names, with commas.
        trusted += listed.split(",")
    guard = Guard(trusted=trusted, wrap=words_of(wrap) if wrap else [], sandbox=sandbox, board=folder)

    with counting(None) as advance:
        played = playing.rerun(guard, names, seed=seed, jobs=jobs, scheduler=scheduler, progress=advance)
    board = _checked_board(folder, mirror=None, only=set())  # A round's table needs no submitted solution scored.
    rows = verified_rows(board, played)

    # An entry that failed is shown with one of the reasons.
    failures = {}
    for (name, _), result in played.results.items():
        if result.notes and not result.valid:
            failures[name] = printable(f"{name}: {result.notes[0]}")

    lines = [table(for_people(rows)), *failures.values(), f"The round is in {played.folder}: commit it"]
    data = {"path": str(played.folder), "seed": played.round.seed, "verified": rows}
    return Answer(data, "\n".join(lines))


@command("udbench leaderboard check-request --base main --head my-branch", name="check-request", parent=leaderboard)
def check_pull_request(
    base: Annotated[str, typer.Option(metavar="REVISION", help="The branch that the request is for.")],
    head: Annotated[str, typer.Option(metavar="REVISION", help="The request's last commit.")] = "HEAD",
    clone: Annotated[Path, typer.Option(metavar="DIR", help="The git repository that has both.")] = Path(),
    mirror: Mirror = None,
) -> Answer:
    """Check a pull request: it must add one valid submission, and touch nothing else."""
    from udbench.leaderboard.request import check_request

    submissions, faults = check_request(clone, base, head, mirror)
    return _what_was_checked(submissions, faults)


@command("udbench leaderboard accept", parent=leaderboard)
def accept(folder: BoardFolder = DEFAULT_BOARD, mirror: Mirror = None) -> Answer:
    """For the keeper, after each merge: fix the new submission's place in the order, and the records that it set."""
    from udbench.leaderboard import adoption

    rows = [{"name": entry.name, "records": len(entry.records)} for entry in adoption.accept(folder, mirror)]
    text = table(for_people(rows)) if rows else "Every submission has been accepted already"
    return Answer({"accepted": rows}, text)


def _what_was_checked(submissions: list[Checked], faults: list[str]) -> Answer:
    rows = [
        {"name": checked.name, "solutions": len(checked.profits), "certificates": len(checked.bounds)}
        for checked in submissions
    ]
    summary = f"{plural(len(submissions), 'submission')} checked, {plural(len(faults), 'fault')}"
    data = {"valid": not faults, "submissions": rows, "faults": faults}
    return Answer(data, "\n".join([*faults, summary]), REJECTED if faults else 0)


@command("udbench leaderboard show v1/core --format latex", parent=leaderboard, writes={"output": RANKING})
def show(
    names: Annotated[str, typer.Argument(metavar="[SET]", help="The instances to rank on.")] = "v1/core",
    style: Annotated[
        Literal["text", "csv", "latex"], typer.Option("--format", help="The format of the table.")
    ] = "text",
    which: Annotated[
        Literal["verified", "ranking", "timed", "bounds"],
        typer.Option("--table", help="Which table to write as CSV or LaTeX."),
    ] = "ranking",
    output: Annotated[Path | None, typer.Option("-o", "--output", help="Also write it to this file.")] = None,
    folder: Entries = None,
    mirror: Mirror = None,
) -> Answer:
    """Print the rankings of a set."""
    entries = select_public(names)
    limit = standard_limit(entries)
    board = _checked_board(folder, mirror, only={entry.id for entry in entries})
    rankings = tables(board, entries)

    if style == "csv":
        text = as_csv(rankings[which])
    elif style == "latex":
        text = as_latex(rankings[which], TITLES[which])
    else:
        text = _rankings_as_text(f"{names}: {plural(len(entries), 'instance')}", limit, rankings)

    if output:
        write_file(output, text + "\n")
    return Answer({"set": names, "instances": len(entries), "standard_limit": limit, **rankings}, text)


def _rankings_as_text(title: str, limit: float | None, rankings: dict[str, Rows]) -> str:
    if limit:
        headline = f"{title}. A rank needs a run over all of them, at {limit:g} s on one thread."
    else:
        headline = f"{title}. Their standard limits differ, so nothing is ranked."

    parts = [f"{TITLES[name]}\n{table(for_people(rows))}" for name, rows in rankings.items() if rows]
    if not parts:
        parts = ["No submissions yet."]
    return "\n\n".join([headline, *parts])


@command("udbench leaderboard build -o site --downloads v2/small", parent=leaderboard)
def build(
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The site's folder.")] = Path("site"),
    repository: Annotated[str | None, typer.Option(metavar="URL", help="Where pull requests go.")] = None,
    downloads: Annotated[
        str, typer.Option(metavar="SET", help="The instance files to hand out.")
    ] = "v1/starter,v2/challenge",
    folder: Entries = None,
    mirror: Mirror = None,
    overwrite: Overwrite = False,
) -> Answer:
    """Write the leaderboard as static pages that need no network. The site is also a mirror of its downloads."""
    from udbench.leaderboard.site.build import build_site

    handed_out = select_public(downloads)
    board = _checked_board(folder, mirror)
    pages = build_site(board, output, repository=repository, handed_out=handed_out, mirror=mirror, overwrite=overwrite)
    return Answer({"path": str(output), "pages": pages}, f"Wrote {pages} pages. Open {output / 'index.html'}")


def _checked_board(folder: Path | None, mirror: str | None, only: set[str] | None = None) -> Board:
    """Return the board of all submissions, with a warning for each fault. `only` has the ids to score, if not all."""
    submissions, faults = check_folders(all_entries(folder), mirror, only, trust_ledger=True)
    for fault in faults:
        warn(f"not counted: {fault}")
    return Board(submissions)
