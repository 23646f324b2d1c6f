"""An instance by id, alias or path."""

import hashlib
import os
from dataclasses import replace
from pathlib import Path

from udbench.catalog.manifest import catalog, looks_like_id
from udbench.catalog.store import obtain, with_identity
from udbench.core.errors import InputError, UsageError, naming
from udbench.core.instance import Instance
from udbench.formats.files import PathLike, read_bytes
from udbench.formats.instances import parse_instance
from udbench.formats.options import Layout, ReadOptions, Rows
from udbench.formats.text import decode


def load(
    source: PathLike,
    *,
    mirror: str | None = None,
    rows: Rows | None = None,
    first_id: int | None = None,
    layout: Layout | None = None,
    decimals: int | None = None,
) -> Instance:
    """A catalogue instance by its id or alias, or a file. A file with a catalogue instance's content gets its id.

    The last four arguments settle what a file leaves open; the error message says which one is needed.
    """
    name, options = os.fspath(source), ReadOptions(rows, first_id, layout, decimals)
    if not os.path.isfile(name):
        if entry := catalog().find(name):
            if replace(options, rows=None if rows == "header" else rows) != ReadOptions():
                raise UsageError(f"{name} is a catalogue instance, which has one reading: those options are for files")
            return obtain(entry, mirror)
        if name in catalog().sets:
            raise UsageError(f"{name} is a set, where one instance was expected, such as {catalog().sets[name][0].id}")
        if looks_like_id(name) and not os.path.exists(name):
            raise InputError(f"{name}: no such instance or file. {catalog().suggestion(name)}")
    with naming(name):
        data = read_bytes(name)
        try:
            instance = parse_instance(data, Path(name).suffix, options)
        except InputError:
            if not _is_the_authors(data):
                raise
            instance = parse_instance(data, ".txt", replace(options, rows="header"))
    if entry := catalog().find(instance.sha256):
        return with_identity(entry, instance)
    return replace(instance, metadata={key: value for key, value in instance.metadata.items() if key != "id"})


def _is_the_authors(data: bytes) -> bool:
    """Whether this is one of their files, in any encoding and with any line ending."""
    try:
        return catalog().find(hashlib.sha256(decode(data).encode()).hexdigest()) is not None
    except InputError:
        return False
