"""The command `submit`."""

from pathlib import Path
from typing import Annotated

import typer

from udbench.cli.answers import Answer
from udbench.cli.app import command
from udbench.cli.options import BoardFolder
from udbench.cli.reading import Mirror
from udbench.core.errors import plural, warn
from udbench.formats.printing import printable
from udbench.leaderboard import submit as submitting
from udbench.leaderboard.references import reference_entries
from udbench.leaderboard.submission import DEFAULT_BOARD


@command("udbench submit my-run --name my-solver --method 'Tabu search over prices' --authors 'Your name'")
def submit(
    results: Annotated[Path, typer.Argument(metavar="DIR", help="A run, or solution files named after instances.")],
    name: Annotated[str, typer.Option(help="The submission's name, and its folder's.")],
    method: Annotated[str | None, typer.Option(help="A sentence on how it works.")] = None,
    authors: Annotated[str | None, typer.Option(help="Whom to credit.")] = None,
    hardware: Annotated[str | None, typer.Option(help="Default: the CPU that a run recorded.")] = None,
    time_limit: Annotated[float | None, typer.Option(metavar="SECONDS", help="Default: the run's.")] = None,
    url: Annotated[str | None, typer.Option(help="A link to a paper or to the code.")] = None,
    collection: Annotated[str | None, typer.Option(help="For file names that do not say, such as v1.")] = None,
    source: Annotated[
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
    folder: BoardFolder = DEFAULT_BOARD,
    mirror: Mirror = None,
) -> Answer:
    """Write a submission, ready for a pull request. Files that end in .cert go in as certificates."""
    about: dict[str, object] = {
        "method": method,
        "authors": authors,
        "hardware": hardware,
        "time_limit": time_limit,
        "url": url,
    }
    source_options = submitting.SourceOptions(folder=source, build=build, command=program, function=function)
    path, gathered = submitting.submit(
        results,
        board=folder,
        name=name,
        about=about,
        collection=collection,
        mirror=mirror,
        source=source_options,
        bounds=bounds,
        unchecked=unchecked,
    )

    if any(entry.name == name and not entry.samefile(path) for entry in reference_entries()):
        warn(f"{name} is also a reference entry. Yours takes its place here, and a pull request needs another name")

    solutions = len(gathered.claims)
    certificates = len(gathered.certificates)
    claimed_bounds = len(gathered.bounds)
    headline = f"Wrote {path}, with {plural(solutions, 'solution')} and {plural(certificates, 'certificate')}"
    if claimed_bounds:
        headline += f", and {plural(claimed_bounds, 'claimed bound')}"
    if not authors:
        headline += ". It names no authors"

    packed = gathered.source
    lines = [headline]
    if packed.files:
        lines.append(f"Its source has {plural(len(packed.files), 'file')}, which a pull request makes public:")
        lines += [f"  {file}" for file in packed.files]
    if packed.left_out:
        lines.append("Left out of the source:")
        lines += [f"  {printable(file)}: {reason}" for file, reason in packed.left_out.items()]

    data = {
        "name": name,
        "path": str(path),
        "solutions": solutions,
        "certificates": certificates,
        "claimed_bounds": claimed_bounds,
        "left_out": gathered.left_out,
        "source": list(packed.files),
        "left_out_of_source": packed.left_out,
    }
    return Answer(data, "\n".join(lines))
