"""Writing the published folder. Everything that can be refused is refused before the first file is written."""

import json
from collections.abc import Callable, Collection, Iterator, Sequence
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path

from udbench.catalog import citation
from udbench.catalog.baselines import standing
from udbench.catalog.labels import DESCRIPTION, labels_name, labels_path
from udbench.catalog.manifest import Entry
from udbench.catalog.store import obtain
from udbench.core.errors import UsageError, warn
from udbench.formats.files import read_bytes
from udbench.formats.folders import OutputFolder, file_hash
from udbench.formats.instances.hdf5 import format_hdf5
from udbench.formats.instances.metadata import describe
from udbench.formats.reports import as_csv
from udbench.formats.solutions.json import format_solution_json
from udbench.publishing import about, croissant
from udbench.publishing.addresses import check_web_address
from udbench.publishing.card import format_card
from udbench.publishing.credit import FILES, FolderCredit, credit_files, credit_of
from udbench.publishing.parquet import require_pyarrow, write_parquet
from udbench.publishing.parts import PublishedPart, baseline_of, parts_of

_SUMS = "SHA256SUMS"
_CROISSANT = "croissant.json"
_BASELINES = ("id", "bidders", "items", "valuations", "profit", "upper_bound", "gap", "status", "sha256")
_SUFFIXES = (".h5", ".json", ".solution.json")  # of the files of a set's instance


def publish(
    names: str,
    folder: Path,
    *,
    url: str | None,
    mirror: str | None,
    creators: Sequence[str],
    licence: str | None,
    title: str | None,
    overwrite: bool,
    progress: Callable[[str], None],
) -> tuple[list[PublishedPart], int]:
    """Write the sets and datasets with these names into the folder, and return the parts and the number of files.

    What an earlier run wrote and this one does not is removed. A file in the way that is not from an earlier run, or
    that was changed since, raises UsageError, unless `overwrite` is set.
    """
    check_web_address("--url", url)
    require_pyarrow()
    parts = parts_of(names, mirror)
    credit = credit_of(parts, creators, licence, title)

    entries_by_id = {entry.id: entry for part in parts for entry in part.entries}  # Sets may overlap.
    entries = list(entries_by_id.values())
    small_files = _small_files(parts, entries, credit, url)
    instance_files = [entry.id + suffix for entry in entries for suffix in _SUFFIXES]
    tables = [part.table(split) for part in parts for split in part.counts]
    files = [*small_files, *instance_files, *tables, _CROISSANT, _SUMS]

    output = OutputFolder(folder, "publish", overwrite=overwrite, is_handed_out=True)
    output.check_holds_nothing_else()
    output.check(files)
    _check_holds_no_source(folder, parts)
    _check_leaves_no_false_credit(output, files)
    _warn_of_missing_credit(credit)

    for name, content in chain(small_files.items(), _instance_files(entries, mirror)):
        output.write(name, content)
        progress(name)
    _write_tables(output, parts, progress)

    # These two come last, because they state the hashes of the others.
    hashes = {name: file_hash(folder / name) for name in [*small_files, *instance_files, *tables]}
    output.write(_CROISSANT, _dated_metadata(output, parts, hashes, credit, url))
    hashes[_CROISSANT] = file_hash(folder / _CROISSANT)
    output.write(_SUMS, "".join(f"{hashes[name]}  {name}\n" for name in sorted(hashes)))

    output.remove_all_but(set(files))
    return parts, len(files)


def _check_holds_no_source(folder: Path, parts: Sequence[PublishedPart]) -> None:
    """Refuse to publish a dataset from within the folder, where its own files could be replaced or removed."""
    for part in parts:
        for dataset in part.splits:
            if dataset.folder.resolve().is_relative_to(folder.resolve()):
                raise UsageError(f"{folder} holds the dataset {dataset.folder} itself. Publish it to another folder")


def _check_leaves_no_false_credit(output: OutputFolder, files: Collection[str]) -> None:
    """Refuse to leave udbench's licence or citation, from an earlier publication, beside a user's dataset."""
    for name in FILES:
        path = output.path / name
        would_stay = name not in files and path.is_file() and not output.is_own(name)
        if would_stay and about.CREATOR.encode() in read_bytes(path):
            raise UsageError(f"{path} would credit this folder to udbench. Delete it, or name another folder")


def _warn_of_missing_credit(credit: FolderCredit) -> None:
    missing = []
    if not credit.creators:
        missing.append("--creator")
    if not credit.licence:
        missing.append("--licence")
    if missing:
        warn(f"data hubs ask whose a dataset is and how it may be used: add {' and '.join(missing)} before you upload")


def _small_files(
    parts: Sequence[PublishedPart], entries: Sequence[Entry], credit: FolderCredit, url: str | None
) -> dict[str, bytes | str]:
    """Return the files that need no instance to be built, by name."""
    files: dict[str, bytes | str] = {"README.md": format_card(parts, credit, url)}
    files.update(credit_files(credit, parts))
    if entries:
        files["baselines.csv"] = _baselines_table(entries)

    for part in parts:
        if part.splits:
            files[f"{part.folder}/{DESCRIPTION}"] = _description_of(part)
        for dataset in part.splits:
            labels = read_bytes(labels_path(dataset.folder, dataset.split))
            files[f"{part.folder}/{labels_name(dataset.split)}"] = labels
    return files


def _baselines_table(entries: Sequence[Entry]) -> str:
    rows = []
    for entry in entries:
        known = standing(entry, baseline_of(entry))
        rows.append({key: known[key] for key in _BASELINES})
    return as_csv(rows) + "\n"


def _description_of(part: PublishedPart) -> str:
    """Return a dataset's description, with only the splits that are published."""
    description = part.splits[0].description
    recipes = {dataset.split: description.splits[dataset.split] for dataset in part.splits}
    return description.model_copy(update={"splits": recipes}).to_json()


def _instance_files(entries: Sequence[Entry], mirror: str | None) -> Iterator[tuple[str, bytes | str]]:
    """Yield the name and content of each file of these instances, with one instance in memory at a time."""
    for entry in entries:
        instance = obtain(entry, mirror)
        solution = baseline_of(entry).solution(instance)
        yield f"{entry.id}.h5", format_hdf5(instance)
        yield f"{entry.id}.json", describe(instance).to_json()
        yield f"{entry.id}.solution.json", format_solution_json(solution)


def _write_tables(output: OutputFolder, parts: Sequence[PublishedPart], progress: Callable[[str], None]) -> None:
    for part in parts:
        for split in part.counts:
            with output.writing(part.table(split)) as draft:
                write_parquet(draft, part.rows(split))
            progress(part.table(split))


def _dated_metadata(
    output: OutputFolder, parts: Sequence[PublishedPart], hashes: dict[str, str], credit: FolderCredit, url: str | None
) -> str:
    """Return croissant.json, which is the one file with a date.

    udbench's own publication has the date of its release. Any other has the day on which its tables were first
    written into this folder, so publishing them again changes nothing.
    """
    if credit.is_udbenchs:
        return croissant.format_metadata(croissant.of_parts(parts, hashes, credit, url, citation.release_date()))

    metadata = croissant.of_parts(parts, hashes, credit, url, _today())
    if output.is_own(_CROISSANT):
        former = json.loads(read_bytes(output.path / _CROISSANT))
        if former["distribution"] == metadata["distribution"] and former["name"] == metadata["name"]:
            metadata["datePublished"] = former["datePublished"]
    return croissant.format_metadata(metadata)


def _today() -> str:
    return datetime.now(UTC).date().isoformat()
