"""list, download, mirror, cite."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Literal

import typer

from udbench.catalog import citation
from udbench.catalog.archives import from_archives
from udbench.catalog.baselines import read_baseline, standing
from udbench.catalog.download import DownloadError, UnreachableError
from udbench.catalog.manifest import Entry, catalog
from udbench.catalog.places import cache_folder
from udbench.catalog.sets import Delivery, deliver, mirror_one, write_credits
from udbench.cli.app import CORES, Jobs, Overwrite, Report, Set, command
from udbench.cli.display import counting, table
from udbench.cli.reading import Mirror
from udbench.core.errors import plural
from udbench.core.numbers import percent
from udbench.formats.folders import OutputFolder
from udbench.runs.workers import outcomes

_TASKS_A_PROCESS = 4  # fewer are done sooner without starting one
_MOST_FAILURES = 10


@command("udbench list v1/starter", name="list")
def list_instances(
    names: Annotated[str | None, typer.Argument(metavar="[SET]", help="Without one, an overview of the sets.")] = None,
) -> Report:
    """List instances with their baselines."""
    entries = catalog().select(names) if names else catalog().entries
    rows = {entry.id: standing(entry, read_baseline(entry)) for entry in entries}
    lines: list[tuple[object, ...]]
    if names:
        keys = ("id", "bidders", "items", "valuations", "profit", "upper_bound", "bound_source")
        lines = [(*(key.replace("_", " ") for key in keys), "gap", "status")]
        lines += [(*(row[key] for key in keys), percent(row["gap"]), row["status"]) for row in rows.values()]
    else:
        lines = [("set", "instances", "bidders", "open")]
        for name, members in catalog().sets.items():
            sizes = [entry.bidders for entry in members]
            still_open = sum(rows[entry.id]["status"] == "open" for entry in members)
            lines.append((name, len(members), f"{min(sizes)} to {max(sizes)}", still_open))
    return Report(list(rows.values()), table(lines))


@command("udbench download v1/starter --dir data --format txt")
def download(
    names: Set,
    folder: Annotated[Path | None, typer.Option("--dir", help="Where the files go. Default: the cache.")] = None,
    kind: Annotated[
        Literal["h5", "txt", "csv"], typer.Option("--format", help="The format of the instance files.")
    ] = "h5",
    solutions: Annotated[bool, typer.Option("--solutions", help="Also write the best known solutions.")] = False,
    mirror: Mirror = None,
    jobs: Jobs = CORES,
    overwrite: Overwrite = False,
) -> Report:
    """Get a set of instances, and check their hashes. Running it again resumes."""
    target = OutputFolder(folder or cache_folder(), "download", overwrite=overwrite)
    task = partial(deliver, folder=target, suffix=f".{kind}", solutions=solutions, mirror=mirror)
    entries = catalog().select(names)
    with from_archives(entries, mirror):
        return _deliver_all(entries, task, jobs, target.path)


@command("udbench mirror v1/starter public", name="mirror")
def write_mirror(
    names: Set,
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    mirror: Mirror = None,
    jobs: Jobs = CORES,
    overwrite: Overwrite = False,
) -> Report:
    """Write a folder that any static web server can serve as a mirror."""
    entries = catalog().select(names)
    target = OutputFolder(folder, "mirror", overwrite=overwrite)
    write_credits(target, entries)
    lacking = [entry for entry in entries if entry.source and not (folder / entry.source.path).exists()]
    with from_archives(lacking, mirror, cached_too=True):
        return _deliver_all(entries, partial(mirror_one, folder=target, mirror=mirror), jobs, folder)


@command("udbench cite household")
def cite(
    names: Annotated[str | None, typer.Argument(metavar="[SET]", help="What you used. Default: everything.")] = None,
) -> Report:
    """Print BibTeX for udbench, the paper that it builds on, and the sources of its data."""
    text = citation.bibtex({entry.collection for entry in catalog().select(names)} if names else catalog().manifests)
    return Report({"bibtex": text}, text)


def _attempt(task: Callable[[Entry], Delivery], entry: Entry) -> Delivery | DownloadError:
    """One file that fails does not stop the others, unless nothing answers."""
    try:
        return task(entry)
    except UnreachableError:
        raise
    except DownloadError as error:
        return error


def _deliver_all(entries: list[Entry], task: Callable[[Entry], Delivery], jobs: int, folder: Path) -> Report:
    done: dict[str, Delivery] = {}
    failures: list[DownloadError] = []
    with counting(len(entries)) as advance:
        tasks = (partial(_attempt, task, entry) for entry in entries if len(failures) < _MOST_FAILURES)
        for outcome in outcomes(tasks, max(min(jobs, len(entries) // _TASKS_A_PROCESS), 1)):
            if isinstance(outcome, DownloadError):
                failures.append(outcome)
            else:
                done[outcome.id] = outcome
                advance(outcome.id)
    if failures:
        raise DownloadError(f"{failures[0]}. {len(done)} of {len(entries)} are in place: run this again to go on")
    data = [
        {"id": entry.id, "path": str(one.path), "solution": one.solution and str(one.solution)}
        for entry in entries
        for one in [done[entry.id]]
    ]
    return Report(data, f"{plural(len(data), 'instance')} in {folder}")
