"""Telling which instance a solution or a certificate is for, by its file's name and the hash that it states."""

import re
from pathlib import Path

from udbench.catalog.manifest import Entry, catalog
from udbench.catalog.splits import LEARN
from udbench.catalog.store import count_valuations
from udbench.core.errors import InputError, UsageError, quote, warn

# What follows an instance's name in a file's name. The authors' solution files have "-heuristic" there.
_FILE_ENDING = re.compile(r"(-heuristic)?(\.[A-Za-z][A-Za-z0-9]*)*$")
_STATED_HASH = re.compile(rb'"sha256"\s*:\s*"([0-9a-f]{64})"')
_NO_SOLUTION_SUFFIXES = (".h5", ".cert", ".log", ".md")
_OPENING_BYTES = 1024


def solution_files(folder: Path) -> list[Path]:
    """Return the files that may be solutions, which leaves out what `download` writes beside those."""
    return [path for path in sorted(folder.rglob("*")) if _may_be_solution(path)]


def by_instance(paths: list[Path], collection: str | None) -> dict[str, Path]:
    """Return each file by its instance's id. `collection` settles the names that several collections have.

    Raises UsageError if a file could be for several instances, as prices fit any instance with as many items.
    """
    collections = _collections()
    if collection is not None and collection not in collections:
        raise UsageError(f"--collection must be one of {', '.join(collections)}, found {quote(collection)}")

    named: dict[str, Path] = {}
    for path in paths:
        candidates = _candidates(path, collection)
        if not candidates:
            warn(f"{path}: skipped, as no instance has that name")
            continue
        if any(_is_the_instance(path, entry) for entry in candidates):  # as `download` writes it, beside a solution
            continue
        if len(candidates) > 1:
            ids = [entry.id for entry in candidates]
            options = [f"--collection {entry.collection}" for entry in candidates]
            raise UsageError(f"{path} could be for {' or '.join(ids)}. Say which, with {' or '.join(options)}")

        instance_id = candidates[0].id
        if instance_id in named:
            raise InputError(f"{path} and {named[instance_id]} are both for {instance_id}: remove one")
        named[instance_id] = path
    return named


def _collections() -> list[str]:
    return [*catalog().manifests, LEARN]


def _candidates(path: Path, collection: str | None) -> list[Entry]:
    """Return the instances that a file may be for. Several are left only if nothing tells their collections apart."""
    stem = _FILE_ENDING.sub("", path.name, count=1)

    # The collection may be told by the name, as in v1_popularity-50-0, by the folder, or by the user.
    with_slash = re.sub(r"^(\w+?)(-|__?)", r"\1/", stem)
    for key in (stem, with_slash, f"{path.parent.name}/{stem}", f"{collection}/{stem}"):
        entry = catalog().find(key)
        if entry is not None:
            return [entry]

    found = [catalog().find(f"{name}/{stem}") for name in _collections()]
    namesakes = [entry for entry in found if entry is not None]

    stated_hash = _stated_hash(path)
    with_that_hash = [entry for entry in namesakes if entry.sha256 == stated_hash]
    return with_that_hash or namesakes


def _stated_hash(path: Path) -> str | None:
    match = _STATED_HASH.search(_opening(path))
    return match[1].decode() if match else None


def _may_be_solution(path: Path) -> bool:
    if not path.is_file() or path.name.startswith(".") or path.suffix in _NO_SOLUTION_SUFFIXES:
        return False
    return b'"udbench-instance"' not in _opening(path)


def _is_the_instance(path: Path, entry: Entry) -> bool:
    """Say whether a file is the instance itself, as text or CSV, and not a solution for it."""
    header = f"{entry.bidders} {entry.items} {count_valuations(entry)}\n"
    return _opening(path).startswith((header.encode(), b"bidder,item,value\n"))


def _opening(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_OPENING_BYTES)
