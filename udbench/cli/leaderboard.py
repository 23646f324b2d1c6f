"""submit, and leaderboard check, rerun, show, build."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from udbench.catalog.manifest import catalog
from udbench.cli.app import Jobs, Overwrite, Report, Scheduler, app, command, group
from udbench.cli.display import counting, printable, table
from udbench.cli.reading import Mirror
from udbench.core.errors import RejectedError, UsageError, plural, warn
from udbench.formats.files import write_file
from udbench.formats.reports import as_csv, as_latex, for_people
from udbench.leaderboard import submit as submitting
from udbench.leaderboard.check import Checked, check_folders
from udbench.leaderboard.ranking import Board, standard_limit
from udbench.leaderboard.rounds import check_rounds, round_folders
from udbench.leaderboard.submission import DEFAULT_BOARD, all_entries
from udbench.leaderboard.tables import RANKING, TITLES, tables, verified_rows
from udbench.runs.supervise import words_of

leaderboard = group("Check, show and publish the submissions.", "udbench leaderboard show v1/core")
app.add_typer(leaderboard, name="leaderboard")

Folder = Annotated[Path, typer.Option("--leaderboard", metavar="DIR", help="The folder of the submissions.")]
Entries = Annotated[
    Path | None,
    typer.Option(
        "--leaderboard", metavar="DIR", help="The submissions. Default: ./leaderboard, and the reference entries."
    ),
]


@command("udbench submit my-run --name my-solver --method 'Tabu search over prices' --authors 'Your name'")
def submit(
    source: Annotated[Path, typer.Argument(metavar="DIR", help="A run, or solution files named after instances.")],
    name: Annotated[str, typer.Option(help="The submission's name, and its folder's.")],
    method: Annotated[str | None, typer.Option(help="A sentence on how it works.")] = None,
    authors: Annotated[str | None, typer.Option(help="Whom to credit.")] = None,
    hardware: Annotated[str | None, typer.Option(help="Default: the CPU that a run recorded.")] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="Default: the run's.")] = None,
    url: Annotated[str | None, typer.Option(help="A link to a paper or to the code.")] = None,
    collection: Annotated[str | None, typer.Option(help="For file names that do not say, such as v1.")] = None,
    code: Annotated[
        Path | None, typer.Option("--source", metavar="DIR", help="Your solver's source, for verified rounds.")
    ] = None,
    build: Annotated[str | None, typer.Option(metavar="COMMAND", help="What builds it, in that folder.")] = None,
    program: Annotated[
        str | None, typer.Option("--command", help="What runs it there. Default: the run's command.")
    ] = None,
    function: Annotated[
        str | None, typer.Option(metavar="FILE:NAME", help="Or else the Python function. Default: the run's.")
    ] = None,
    bounds: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Lines of an id and an upper bound that has no certificate.")
    ] = None,
    unchecked: Annotated[
        bool, typer.Option("--unchecked", help="Take your word that the run is of one solver, if udbench cannot tell.")
    ] = False,
    folder: Folder = DEFAULT_BOARD,
    mirror: Mirror = None,
) -> Report:
    """Write a submission, ready for a pull request. Files that end in .cert go in as certificates."""
    about = {"method": method, "authors": authors, "hardware": hardware, "time_limit": time_limit, "url": url}
    solver = submitting.Code(code, build, program, function)
    path, gathered = submitting.submit(source, folder, name, dict(about), collection, mirror, solver, bounds, unchecked)
    solutions, certificates = len(gathered.claims), len(gathered.certificates)
    data = {"name": name, "path": str(path), "solutions": solutions, "certificates": certificates}
    text = f"Wrote {path}, with {plural(solutions, 'solution')} and {plural(certificates, 'certificate')}"
    claimed = len(gathered.bounds) + sum(claim.bound is not None for claim in gathered.claims.values())
    if claimed:
        text += f", and {plural(claimed, 'claimed bound')}"
    if not authors:
        text += ". It names no authors"

    packed = gathered.source
    lines = [text]
    if packed.files:
        lines.append(f"Its source has {plural(len(packed.files), 'file')}, which a pull request makes public:")
        lines += [f"  {file}" for file in packed.files]
    if packed.left_out:
        lines.append("Left out of the source:")
        lines += [f"  {printable(file)}: {reason}" for file, reason in packed.left_out.items()]

    data |= {"claimed_bounds": claimed, "left_out": gathered.left_out}
    data |= {"source": list(packed.files), "left_out_of_source": packed.left_out}
    return Report(data, "\n".join(lines))


@command("udbench leaderboard check", parent=leaderboard)
def check(folder: Entries = None, mirror: Mirror = None) -> Report:
    """Score every submission and every round again from their prices, and verify the certificates."""
    folders = all_entries(folder, with_reference=False)
    submissions, faults = check_folders(folders, mirror)
    return _checked(submissions, faults + check_rounds(round_folders(folders)))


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
    folder: Folder = DEFAULT_BOARD,
) -> Report:
    """For the keeper: run the entries that carry their source on fresh instances. Running it again resumes."""
    from udbench.leaderboard import rerun as playing

    trusted = [name for one in trust or [] for name in one.split(",")]
    if sandbox and wrap:
        raise UsageError("give --sandbox or --wrap, not both")
    guard = playing.Guard(trusted, words_of(wrap) if wrap else [], sandbox, folder)
    with counting(None) as advance:
        played = playing.rerun(guard, names, seed=seed, jobs=jobs, scheduler=scheduler, progress=advance)
    rows = verified_rows(_board(folder, None, set()), played)
    notes = {name: result.notes[0] for (name, _), result in played.results.items() if result.notes and not result.valid}
    lines = [table(for_people(rows)), *(printable(f"{name}: {note}") for name, note in notes.items())]
    data = {"path": str(played.folder), "seed": played.round.seed, "verified": rows}
    return Report(data, "\n".join([*lines, f"The round is in {played.folder}: commit it"]))


@command("udbench leaderboard check-request --base main --head my-branch", name="check-request", parent=leaderboard)
def check_pull_request(
    base: Annotated[str, typer.Option(metavar="REVISION", help="The branch that the request is for.")],
    head: Annotated[str, typer.Option(metavar="REVISION", help="The request's last commit.")] = "HEAD",
    clone: Annotated[Path, typer.Option(metavar="DIR", help="The git repository that has both.")] = Path(),
    mirror: Mirror = None,
) -> Report:
    """Check a pull request: it must add one valid submission, and touch nothing else."""
    from udbench.leaderboard.request import check_request

    return _checked(*check_request(clone, base, head, mirror))


@command("udbench leaderboard accept", parent=leaderboard)
def accept(folder: Folder = DEFAULT_BOARD, mirror: Mirror = None) -> Report:
    """For maintainers, after each merge: fix the new submission's place in the order, and the records that it set."""
    from udbench.leaderboard import adoption

    rows = [{"name": one.name, "records": len(one.records)} for one in adoption.accept(folder, mirror)]
    return Report({"accepted": rows}, table(for_people(rows)) if rows else "Every submission has been accepted already")


def _checked(submissions: list[Checked], faults: list[str]) -> Report:
    rows = [{"name": one.name, "solutions": len(one.profits), "certificates": len(one.bounds)} for one in submissions]
    summary = f"{plural(len(submissions), 'submission')} checked, {plural(len(faults), 'fault')}"
    data = {"valid": not faults, "submissions": rows, "faults": faults}
    return Report(data, "\n".join([*faults, summary]), RejectedError.exit_code if faults else 0)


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
) -> Report:
    """Print the rankings of a set."""
    entries = catalog().select(names)
    limit = standard_limit(entries)
    made = tables(_board(folder, mirror, {entry.id for entry in entries}), entries)
    if style == "text":
        parts = [f"{TITLES[key]}\n{table(for_people(rows))}" for key, rows in made.items() if rows]
        rule = (
            f"A rank needs a run over all of them, at {limit:g} s on one thread."
            if limit
            else "Their standard limits differ, so nothing is ranked."
        )
        text = "\n\n".join(
            [f"{names}: {plural(len(entries), 'instance')}. {rule}", *(parts or ["No submissions yet."])]
        )
    else:
        text = as_csv(made[which]) if style == "csv" else as_latex(made[which], TITLES[which])
    if output:
        write_file(output, text + "\n")
    return Report({"set": names, "instances": len(entries), "standard_limit": limit, **made}, text)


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
) -> Report:
    """Write the leaderboard as static pages that need no network. The site is also a mirror of its downloads."""
    from udbench.leaderboard.site.build import build_site

    pages = build_site(_board(folder, mirror), output, repository, catalog().select(downloads), mirror, overwrite)
    return Report({"path": str(output), "pages": pages}, f"Wrote {pages} pages. Open {output / 'index.html'}")


def _board(folder: Path | None, mirror: str | None, only: set[str] | None = None) -> Board:
    submissions, faults = check_folders(all_entries(folder), mirror, only)
    for fault in faults:
        warn(f"not counted: {fault}")
    return Board(submissions)
