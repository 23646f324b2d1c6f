"""submit, and leaderboard check, show, build."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from udbench.catalog.manifest import catalog
from udbench.cli.app import Mirror, Report, app, command, group
from udbench.cli.display import table
from udbench.core.errors import RejectedError, plural, warn
from udbench.formats.files import write_file
from udbench.leaderboard import submit as submitting
from udbench.leaderboard.check import check_board
from udbench.leaderboard.ranking import DEFAULT_SET, Board
from udbench.leaderboard.tables import TITLES, as_csv, as_latex, for_people, tables

leaderboard = group("Check, show and publish the submissions.", "udbench leaderboard show v1/core")
app.add_typer(leaderboard, name="leaderboard")

Folder = Annotated[Path, typer.Option("--leaderboard", metavar="DIR", help="The folder of the submissions.")]
_FOLDER = Path("leaderboard")


@command("udbench submit my-run --name my-solver --method 'Tabu search over prices' --authors 'Your name'")
def submit(
    source: Annotated[Path, typer.Argument(metavar="DIR", help="A run, or solution files named after instances.")],
    name: Annotated[str, typer.Option(help="Of the submission and of its folder.")],
    method: Annotated[str | None, typer.Option(help="A sentence on how it works.")] = None,
    authors: Annotated[str | None, typer.Option(help="Whom to credit.")] = None,
    hardware: Annotated[str | None, typer.Option(help="Default: the CPU that a run recorded.")] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="Default: the run's.")] = None,
    url: Annotated[str | None, typer.Option(help="Of a paper or of the code.")] = None,
    collection: Annotated[str | None, typer.Option(help="For file names that do not say: v1 or fffs.")] = None,
    folder: Folder = _FOLDER,
    mirror: Mirror = None,
) -> Report:
    """Write a submission, ready for a pull request. Files that end in .cert go in as certificates."""
    about = {"method": method, "authors": authors, "hardware": hardware, "time_limit": time_limit, "url": url}
    path, gathered = submitting.submit(source, folder, name, dict(about), collection, mirror)
    solutions, certificates = len(gathered.claims), len(gathered.certificates)
    data = {"name": name, "path": str(path), "solutions": solutions, "certificates": certificates}
    text = f"Wrote {path}, with {plural(solutions, 'solution')} and {plural(certificates, 'certificate')}"
    return Report(data | {"left_out": gathered.left_out}, text if authors else f"{text}. It names no authors")


@command("udbench leaderboard check", parent=leaderboard)
def check(folder: Folder = _FOLDER, mirror: Mirror = None) -> Report:
    """Score every submission again from its prices, and verify its certificates."""
    submissions, faults = check_board(folder, mirror)
    rows = [{"name": one.name, "solutions": len(one.profits), "certificates": len(one.bounds)} for one in submissions]
    summary = f"{plural(len(submissions), 'submission')} checked, {plural(len(faults), 'fault')}"
    data = {"valid": not faults, "submissions": rows, "faults": faults}
    return Report(data, "\n".join([*faults, summary]), RejectedError.exit_code if faults else 0)


@command("udbench leaderboard show v1/core --format latex", parent=leaderboard)
def show(
    names: Annotated[str, typer.Argument(metavar="[SET]", help="The instances to rank on.")] = DEFAULT_SET,
    style: Annotated[Literal["text", "csv", "latex"], typer.Option("--format", help="Of the table.")] = "text",
    which: Annotated[
        Literal["ranking", "timed", "bounds"], typer.Option("--table", help="The one for CSV or LaTeX.")
    ] = "ranking",
    output: Annotated[Path | None, typer.Option("-o", "--output", help="Also write it to this file.")] = None,
    folder: Folder = _FOLDER,
    mirror: Mirror = None,
) -> Report:
    """Print the rankings of a set."""
    entries = catalog().select(names)
    made = tables(_board(folder, mirror), entries)
    if style == "text":
        parts = [f"{TITLES[key]}\n{table(for_people(rows))}" for key, rows in made.items() if rows]
        text = "\n\n".join([f"{names}: {plural(len(entries), 'instance')}", *(parts or ["No submissions yet."])])
    else:
        text = as_csv(made[which]) if style == "csv" else as_latex(made[which], TITLES[which])
    if output:
        write_file(output, text + "\n")
    return Report({"set": names, "instances": len(entries), **made}, text)


@command("udbench leaderboard build -o site", parent=leaderboard)
def build(
    output: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The site's folder.")] = Path("site"),
    folder: Folder = _FOLDER,
    mirror: Mirror = None,
) -> Report:
    """Write the leaderboard as static pages that need no network."""
    from udbench.leaderboard.site import build_site

    pages = build_site(_board(folder, mirror), output)
    return Report({"path": str(output), "pages": pages}, f"Wrote {pages} pages. Open {output / 'index.html'}")


def _board(folder: Path, mirror: str | None) -> Board:
    submissions, faults = check_board(folder, mirror)
    for fault in faults:
        warn(f"not counted: {fault}")
    return Board(submissions)
