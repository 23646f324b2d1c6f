"""The files that the site hands out."""

from collections.abc import Sequence
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from udbench.catalog.baselines import kept_certificate
from udbench.catalog.manifest import Entry, catalog
from udbench.catalog.store import obtain
from udbench.core.pricing import Pricing
from udbench.formats.folders import OutputFolder
from udbench.formats.instances.hdf5 import format_hdf5
from udbench.formats.instances.text import format_text
from udbench.formats.reports import as_csv
from udbench.formats.solutions.json import format_solution_json
from udbench.leaderboard.ranking import Board, Known
from udbench.leaderboard.submission import certificate_files
from udbench.objects.solution import Solution

SUFFIXES = (".h5", ".txt")


def instance_files(entry: Entry, mirror: str | None) -> dict[str, bytes | str]:
    """At the place where a mirror has it."""
    instance = obtain(entry, mirror)
    return {f"{entry.id}.h5": format_hdf5(instance), f"{entry.id}.txt": format_text(instance)}


def archives(handed_out: Sequence[Entry]) -> dict[str, Sequence[Entry]]:
    """The sets that are handed out whole."""
    ids = {entry.id for entry in handed_out}
    return {name: entries for name, entries in catalog().sets.items() if all(entry.id in ids for entry in entries)}


def archive_path(name: str) -> str:
    return f"sets/{name.replace('/', '-')}.zip"


def write_archive(folder: OutputFolder, name: str, entries: Sequence[Entry]) -> None:
    """From the instance files that the site already has. Unpacked, it is a mirror."""
    with folder.writing(archive_path(name)) as path, ZipFile(path, "w") as archive:
        for file in (f"{entry.id}{suffix}" for entry in entries for suffix in SUFFIXES):
            archive.write(
                folder.path / file, file, ZIP_STORED if file.endswith(".h5") else ZIP_DEFLATED, compresslevel=1
            )


def best_prices(board: Board, known: Known) -> str | None:
    """As a line. There is none where the best profit is only a published figure."""
    if known.baseline and known.baseline.profit == known.profit:
        return known.baseline.prices
    return next((one.prices[known.entry.id] for one in board.submissions if one.name == known.holder), None)


def solution_file(known: Known, pricing: Pricing) -> str:
    entry = known.entry
    return format_solution_json(Solution(pricing, None, known.profit, instance=entry.id, sha256=entry.sha256))


def best_certificate(board: Board, known: Known) -> Path | None:
    holder = known.bounds[-1].holder if known.bounds else None
    paths = [certificate_files(one.folder).get(known.entry.id) for one in board.submissions if one.name == holder]
    paths += [kept_certificate(known.entry, known.baseline)] if known.baseline else []
    return next((path for path in paths if path and path.exists()), None)


def baselines_csv(board: Board) -> str:
    rows = [
        {
            **{key: getattr(known.entry, key) for key in ("id", "bidders", "items", "valuations")},
            "profit": known.profit,
            "upper_bound": known.bound and known.bound[0],
            "bound_source": known.bound and known.bound[1],
            "certified_bound": known.certified_bound,
            "gap": None if known.gap is None else float(known.gap),
            "status": known.status,
            "record_holder": known.holder,
            "sha256": known.entry.sha256,
        }
        for known in board.known.values()
    ]
    return as_csv(rows) + "\n"
