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
from udbench.leaderboard.site.files import slug
from udbench.leaderboard.submission import certificate_files
from udbench.objects.solution import Solution

SUFFIXES = (".h5", ".txt")


def instance_files(entry: Entry, mirror: str | None) -> dict[str, bytes | str]:
    """Return an instance in each format, by the paths at which a mirror has them."""
    instance = obtain(entry, mirror)
    return {f"{entry.id}.h5": format_hdf5(instance), f"{entry.id}.txt": format_text(instance)}


def archives(handed_out: Sequence[Entry]) -> dict[str, Sequence[Entry]]:
    """Return the sets that are handed out whole, and so get an archive."""
    ids = {entry.id for entry in handed_out}
    return {name: entries for name, entries in catalog().sets.items() if all(entry.id in ids for entry in entries)}


def archive_path(name: str) -> str:
    """Return the path of a set's archive within the site."""
    return f"sets/{slug(name)}.zip"


def write_archive(folder: OutputFolder, name: str, entries: Sequence[Entry]) -> None:
    """Pack a set's archive from the instance files that the site already has. Unpacked, it is a mirror."""
    with folder.writing(archive_path(name)) as path, ZipFile(path, "w") as archive:
        for entry in entries:
            for suffix in SUFFIXES:
                file = f"{entry.id}{suffix}"
                compression = ZIP_STORED if suffix == ".h5" else ZIP_DEFLATED  # HDF5 is compressed already.
                archive.write(folder.path / file, file, compression, compresslevel=1)


def best_prices(board: Board, known: Known) -> str | None:
    """Return the best known prices as a line, or None where the best profit is only a published figure."""
    if known.baseline and known.baseline.profit == known.profit:
        return known.baseline.prices
    for checked in board.submissions:
        if checked.name == known.holder:
            return checked.prices[known.entry.id]
    return None


def solution_file(known: Known, pricing: Pricing) -> str:
    """Return the JSON of the solution that has an instance's best known prices."""
    entry = known.entry
    return format_solution_json(Solution(pricing, None, known.profit, instance=entry.id, sha256=entry.sha256))


def best_certificate(board: Board, known: Known) -> Path | None:
    """Return a file that proves an instance's tightest bound: the baseline's or a submission's, if any is kept."""
    baseline = known.baseline
    is_baseline_tightest = baseline is not None and baseline.upper_bound == known.certified_bound
    if baseline and is_baseline_tightest and (path := kept_certificate(known.entry, baseline)):
        return path

    for checked in board.submissions:
        if checked.name in known.certificates and known.certificates[checked.name] == known.certified_bound:
            return certificate_files(checked.folder)[known.entry.id]
    return None


def baselines_csv(board: Board) -> str:
    """Return a table of the best that is known of every instance."""
    return as_csv([_row(known) for known in board.known.values()]) + "\n"


def _row(known: Known) -> dict[str, object]:
    upper_bound, bound_source = known.bound or (None, None)
    return {
        "id": known.entry.id,
        "bidders": known.entry.bidders,
        "items": known.entry.items,
        "valuations": known.entry.valuations,
        "profit": known.profit,
        "upper_bound": upper_bound,
        "bound_source": bound_source,
        "certified_bound": known.certified_bound,
        "gap": None if known.gap is None else float(known.gap),
        "status": known.status,
        "record_holder": known.holder,
        "sha256": known.entry.sha256,
    }
