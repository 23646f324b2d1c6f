"""Writing the folder. It holds no date, so two runs give the same bytes."""

import hashlib
import json
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from udbench.catalog import citation
from udbench.catalog.baselines import read_baseline, standing
from udbench.catalog.labels import DESCRIPTION, labels_path
from udbench.catalog.manifest import Entry
from udbench.catalog.places import shipped
from udbench.catalog.store import obtain
from udbench.core.errors import UsageError, quote
from udbench.formats.files import read_bytes, write_file
from udbench.formats.instances.hdf5 import format_hdf5
from udbench.formats.instances.metadata import describe
from udbench.formats.reports import as_csv
from udbench.formats.solutions.json import format_solution_json
from udbench.publishing import about, croissant
from udbench.publishing.card import format_card
from udbench.publishing.parquet import require_pyarrow, write_parquet
from udbench.publishing.parts import Part, parts_of
from udbench.version import __version__

_SUMS = "SHA256SUMS"
_BASELINES = ("id", "bidders", "items", "valuations", "profit", "upper_bound", "gap", "status", "sha256")


def publish(
    names: str, folder: Path, url: str | None, mirror: str | None, progress: Callable[[str], None]
) -> tuple[list[Part], int]:
    """Returns the parts and the number of files. What an earlier run wrote and this one does not is removed."""
    if url is not None and not re.fullmatch(r"https?://[\w.:-]+(/[\w./~%+-]*)?", url):
        raise UsageError(f"--url must be a web address that begins with https://, found {quote(url)}")
    if folder.is_dir() and any(folder.glob("[!.]*")) and not (folder / _SUMS).exists():
        raise UsageError(f"{folder} holds other files, which could be overwritten: choose an empty folder")
    require_pyarrow()
    parts, hashes = parts_of(names, mirror), dict[str, str]()
    former = read_bytes(folder / _SUMS).decode(errors="replace") if (folder / _SUMS).exists() else ""
    write_file(folder / _SUMS, former)  # so that a run that is cut short may be repeated

    def put(path: str, content: bytes | str | None = None) -> None:
        if content is not None:
            write_file(folder / path, content, durable=False)
        with open(folder / path, "rb") as file:
            hashes[path] = hashlib.file_digest(file, "sha256").hexdigest()
        progress(path)

    for path, content in _files(parts, url):
        put(path, content)
    for part in parts:
        for split in part.counts:
            write_parquet(folder / part.table(split), part.rows(split))
            put(part.table(split))
    put("croissant.json", croissant.format_metadata(croissant.of_parts(parts, hashes, url)))
    stale = {line[66:] for line in former.splitlines()} - hashes.keys()
    for file in (file for file in list(folder.rglob("*.*")) if file.relative_to(folder).as_posix() in stale):
        file.unlink()
    write_file(folder / _SUMS, "".join(f"{digest}  {path}\n" for path, digest in sorted(hashes.items())))
    return parts, len(hashes) + 1


def _files(parts: list[Part], url: str | None) -> Iterator[tuple[str, bytes | str]]:
    """All but the tables and what describes them."""
    entries = list({entry.id: entry for part in parts for entry in part.entries}.values())
    yield "README.md", format_card(parts, url)
    yield "LICENSE", read_bytes(shipped("LICENSE"))
    yield "CITATION.cff", read_bytes(shipped("CITATION.cff"))
    yield "CITATION.bib", citation.bibtex(()) + "\n"
    yield ".zenodo.json", _deposit()
    for entry in entries:
        yield from _files_of(entry, parts[0].mirror)
    if entries:
        rows = (standing(entry, read_baseline(entry)) for entry in entries)
        yield "baselines.csv", as_csv([{key: row[key] for key in _BASELINES} for row in rows]) + "\n"
    for part in (part for part in parts if part.splits):
        splits = {own.split: own.description.splits[own.split] for own in part.splits}
        yield f"{part.folder}/{DESCRIPTION}", part.splits[0].description.model_copy(update={"splits": splits}).to_json()
        for path in (labels_path(own.folder, own.split) for own in part.splits):
            yield f"{part.folder}/{path.name}", read_bytes(path)


def _files_of(entry: Entry, mirror: str | None) -> Iterator[tuple[str, bytes | str]]:
    instance, baseline = obtain(entry, mirror), read_baseline(entry)
    yield f"{entry.id}.h5", format_hdf5(instance)
    yield f"{entry.id}.json", describe(instance).to_json()
    if baseline:
        yield f"{entry.id}.solution.json", format_solution_json(baseline.solution(instance))


def _deposit() -> str:
    """Zenodo's metadata."""
    facts = {"upload_type": "dataset", "title": about.TITLE, "description": about.SUMMARY, "version": __version__}
    terms = {
        "creators": [{"name": about.CREATOR}],
        "access_right": "open",
        "license": "MIT",
        "keywords": about.KEYWORDS,
    }
    return json.dumps(facts | terms, indent=1) + "\n"
