"""Writing catalogue instances into the cache, a user's folder or a mirror."""

from dataclasses import dataclass
from pathlib import Path

from udbench.catalog.baselines import read_baseline
from udbench.catalog.manifest import Entry
from udbench.catalog.originals import check_original
from udbench.catalog.store import cache_path, obtain, one_at_a_time, original_file
from udbench.core.errors import InputError, UdbenchError
from udbench.formats.files import read_bytes
from udbench.formats.folders import OutputFolder
from udbench.formats.instances import read_instance
from udbench.formats.instances.writing import instance_files
from udbench.formats.solutions.json import format_solution_json


@dataclass(frozen=True)
class Delivery:
    """Where an instance was put, and its best known solution if that was asked for."""

    id: str
    path: Path
    solution: Path | None = None


def deliver(entry: Entry, folder: OutputFolder, suffix: str, solutions: bool, mirror: str | None) -> Delivery:
    """Write an instance as `<id><suffix>` in the folder, unless it is there already. The folder may be the cache."""
    name = f"{entry.id}{suffix}"
    path = folder.path / name
    files: dict[str, bytes | str] = {}
    instance = None
    if not _holds(path, entry):
        instance = obtain(entry, mirror)
        if not _holds(path, entry):  # If the folder is the cache, `obtain` has just put it there.
            for file, content in instance_files(name, instance).items():
                files[Path(file).as_posix()] = content

    solution_name = f"{entry.id}.solution.json"
    baseline = read_baseline(entry) if solutions else None
    if baseline:
        if instance is None:
            instance = obtain(entry, mirror)
        files[solution_name] = format_solution_json(baseline.solution(instance))

    folder.write_all(files)
    return Delivery(entry.id, path, folder.path / solution_name if baseline else None)


def mirror_one(entry: Entry, folder: OutputFolder, mirror: str | None) -> Delivery:
    """Put an instance into a mirror. The authors' files keep their bytes and places, and ours are HDF5 files."""
    if entry.source is None:
        return deliver(entry, folder, ".h5", solutions=False, mirror=mirror)
    path = folder.path / entry.source.path
    # Several entries may share a file, and a process would take what another has just written for a stranger's.
    with one_at_a_time(cache_path(entry).with_name(entry.source.sha256)):
        try:
            check_original(entry.source, read_bytes(path))
        except InputError:
            folder.check([entry.source.path])
            folder.write(entry.source.path, original_file(entry, entry.source, mirror))
    return Delivery(entry.id, path)


def write_credits(folder: OutputFolder, entries: list[Entry]) -> None:
    """Write a file for each of the entries' collections, which says whom to credit."""
    folder.write_all({f"CREDIT-{entry.collection}.txt": entry.credit + "\n" for entry in entries})


def _holds(path: Path, entry: Entry) -> bool:
    """Say whether the file is there, and has the entry's content."""
    try:
        return read_instance(path).sha256 == entry.sha256
    except UdbenchError:
        return False
