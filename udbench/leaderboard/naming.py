"""Telling which instance a solution or a certificate is for, by its file's name and the hash that it states."""

import re
from pathlib import Path

from udbench.catalog.manifest import Entry, catalog
from udbench.core.errors import InputError, UsageError, quote, warn

_ENDING = re.compile(r"(-heuristic)?(\.[A-Za-z][A-Za-z0-9]*)*$")
_HASH = re.compile(rb'"sha256"\s*:\s*"([0-9a-f]{64})"')


def solution_files(folder: Path) -> list[Path]:
    """Return the files that may be solutions, which leaves out what `download` writes beside those."""
    return [path for path in sorted(folder.rglob("*")) if _may_be_solution(path)]


def by_instance(paths: list[Path], collection: str | None) -> dict[str, Path]:
    """Return each file by its instance's id. `collection` settles the names that several collections have.

    Raises UsageError if a file could be for several instances, as prices fit any instance with as many items.
    """
    collections = catalog().manifests
    if collection is not None and collection not in collections:
        raise UsageError(f"--collection must be one of {', '.join(collections)}, found {quote(collection)}")

    named: dict[str, Path] = {}
    for path in paths:
        candidates = _candidates(path, collection)
        if not candidates:
            warn(f"{path}: skipped, as no instance has that name")
            continue
        if any(_is_the_instance(path, entry) for entry in candidates):
            continue
        if len(candidates) > 1:
            ids = [entry.id for entry in candidates]
            options = [f"--collection {id.partition('/')[0]}" for id in ids]
            raise UsageError(f"{path} could be for {' or '.join(ids)}. Say which, with {' or '.join(options)}")

        id = candidates[0].id
        if id in named:
            raise InputError(f"{path} and {named[id]} are both for {id}: remove one")
        named[id] = path
    return named


def _candidates(path: Path, collection: str | None) -> list[Entry]:
    stem = _ENDING.sub("", path.name, count=1)
    with_slash = re.sub(r"^(\w+?)(-|__?)", r"\1/", stem)
    for key in (stem, with_slash, f"{path.parent.name}/{stem}", f"{collection}/{stem}"):
        if entry := catalog().find(key):
            return [entry]

    entries = [entry for name in catalog().manifests if (entry := catalog().find(f"{name}/{stem}"))]
    stated = _HASH.search(_opening(path))
    with_that_hash = [entry for entry in entries if stated and entry.sha256 == stated[1].decode()]
    return with_that_hash or entries


def _may_be_solution(path: Path) -> bool:
    if not path.is_file() or path.name.startswith(".") or path.suffix in (".h5", ".cert", ".log", ".md"):
        return False
    return b'"udbench-instance"' not in _opening(path)


def _is_the_instance(path: Path, entry: Entry) -> bool:
    header = f"{entry.bidders} {entry.items} {entry.valuations}\n"
    return _opening(path).startswith((header.encode(), b"bidder,item,value\n"))


def _opening(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(1024)
