"""Whole sets: into the cache, into a folder, or into a mirror."""

from dataclasses import dataclass
from pathlib import Path

from udbench.catalog.baselines import read_baseline
from udbench.catalog.manifest import Entry, catalog
from udbench.catalog.originals import check_original
from udbench.catalog.store import cache_path, obtain, original_file
from udbench.core.errors import InputError, UdbenchError
from udbench.formats.files import read_bytes, write_file
from udbench.formats.instances import read_instance, write_instance
from udbench.formats.solutions import write_solution


@dataclass(frozen=True)
class Delivery:
    id: str
    path: Path
    solution: Path | None = None


def deliver(entry: Entry, folder: Path | None, suffix: str, solutions: bool, mirror: str | None) -> Delivery:
    """Write an instance as `folder/<id><suffix>`, unless it is there already. Without a folder, the cache will do."""
    path = cache_path(entry).with_suffix(suffix) if folder is None else folder / f"{entry.id}{suffix}"
    if not _holds(path, entry):
        instance = obtain(entry, mirror)
        if path != cache_path(entry) or not _holds(path, entry):
            write_instance(path, instance)
    baseline = read_baseline(entry) if solutions else None
    if baseline is None:
        return Delivery(entry.id, path)
    write_solution(path.with_suffix(".solution.json"), baseline.solution(obtain(entry, mirror)))
    return Delivery(entry.id, path, path.with_suffix(".solution.json"))


def mirror_one(entry: Entry, folder: Path, mirror: str | None) -> Delivery:
    """The authors' files keep their bytes and their places. Ours are HDF5 files named by id."""
    if entry.source is None:
        return deliver(entry, folder, ".h5", False, mirror)
    path = folder / entry.source.path
    try:
        check_original(entry.source, read_bytes(path))
    except InputError:
        write_file(path, original_file(entry, entry.source, mirror))
    return Delivery(entry.id, path)


def write_credits(folder: Path, entries: list[Entry]) -> None:
    for collection in {entry.collection for entry in entries}:
        write_file(folder / f"CREDIT-{collection}.txt", catalog().manifests[collection].credit + "\n")


def _holds(path: Path, entry: Entry) -> bool:
    try:
        return read_instance(path).sha256 == entry.sha256
    except UdbenchError:
        return False
