"""The commands `list`, `download`, `mirror` and `cite`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from udbench.catalog import citation
from udbench.catalog.archives import from_archives
from udbench.catalog.baselines import read_baseline, standing
from udbench.catalog.download_errors import DownloadError, UnreachableError
from udbench.catalog.manifest import Entry, catalog
from udbench.catalog.places import cache_folder
from udbench.catalog.sets import Delivery, deliver, mirror_one, write_credits
from udbench.cli.answers import Answer
from udbench.cli.app import command
from udbench.cli.display import counting, optional_path, table
from udbench.cli.options import CORES, Jobs, Overwrite, Set
from udbench.cli.reading import Mirror
from udbench.core.errors import plural
from udbench.core.numbers import percent
from udbench.formats.folders import OutputFolder
from udbench.runs.workers import outcomes

_TASKS_A_PROCESS = 4  # fewer are done sooner without starting one
_MOST_FAILURES = 10  # of single files, after which no more are asked for


@command("udbench list v1/starter", name="list")
def list_instances(
    names: Annotated[str | None, typer.Argument(metavar="[SET]", help="Without one, an overview of the sets.")] = None,
) -> Answer:
    """List instances with their baselines."""
    entries = catalog().select(names) if names else catalog().entries
    standings = {entry.id: standing(entry, read_baseline(entry)) for entry in entries}
    text = _table_of_instances(standings) if names else _table_of_sets(standings)
    return Answer(list(standings.values()), text)


def _table_of_instances(standings: dict[str, dict[str, Any]]) -> str:
    keys = ("id", "bidders", "items", "valuations", "profit", "upper_bound", "bound_source", "gap", "status")
    rows = [[key.replace("_", " ") for key in keys]]
    for figures in standings.values():
        shown = figures | {"gap": percent(figures["gap"])}
        rows.append([shown[key] for key in keys])
    return table(rows)


def _table_of_sets(standings: dict[str, dict[str, Any]]) -> str:
    rows: list[list[object]] = [["set", "instances", "bidders", "open"]]
    for name, members in catalog().sets.items():
        bidders = [entry.bidders for entry in members]
        still_open = sum(standings[entry.id]["status"] == "open" for entry in members)
        rows.append([name, len(members), f"{min(bidders)} to {max(bidders)}", still_open])
    hint = "Each split that `udbench dataset list` shows is a set too, such as learn/popularity-100/test."
    return f"{table(rows)}\n\n{hint}"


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
) -> Answer:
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
) -> Answer:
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
) -> Answer:
    """Print BibTeX for udbench, the paper that it builds on, and the sources of its data."""
    collections = {entry.collection for entry in catalog().select(names)} if names else set(catalog().manifests)
    text = citation.bibtex(collections)
    return Answer({"bibtex": text}, text)


def _attempt(task: Callable[[Entry], Delivery], entry: Entry) -> Delivery | DownloadError:
    """Return the delivery, or the error: one file that fails does not stop the others, unless nothing answers."""
    try:
        return task(entry)
    except UnreachableError:
        raise
    except DownloadError as error:
        return error


def _deliver_all(entries: list[Entry], task: Callable[[Entry], Delivery], jobs: int, folder: Path) -> Answer:
    """Run the task for each entry, in several processes if there are many, and say where the files are."""
    processes = max(min(jobs, len(entries) // _TASKS_A_PROCESS), 1)
    done: dict[str, Delivery] = {}
    failures: list[DownloadError] = []

    with counting(len(entries)) as advance:
        # The tasks are made one by one as processes become free, so too many failures end the stream.
        tasks = (partial(_attempt, task, entry) for entry in entries if len(failures) < _MOST_FAILURES)
        for outcome in outcomes(tasks, processes):
            if isinstance(outcome, DownloadError):
                failures.append(outcome)
            else:
                done[outcome.id] = outcome
                advance(outcome.id)
    if failures:
        raise DownloadError(f"{failures[0]}. {len(done)} of {len(entries)} are in place: run this again to go on")

    data = []
    for entry in entries:
        delivery = done[entry.id]
        data.append({"id": entry.id, "path": str(delivery.path), "solution": optional_path(delivery.solution)})
    return Answer(data, f"{plural(len(data), 'instance')} in {folder}")
