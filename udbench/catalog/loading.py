"""An instance by id, alias or path."""

import hashlib
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from udbench.catalog.datasets import LEARN, member
from udbench.catalog.manifest import catalog, looks_like_id
from udbench.catalog.store import obtain, with_identity
from udbench.core.errors import InputError, UsageError, naming
from udbench.formats.files import STANDARD, PathLike, read_bytes
from udbench.formats.instances import instance_of, parse_instance
from udbench.formats.options import Hidden, Ids, Labels, Layout, Negative, ReadOptions, Repeated, Rows, names_in
from udbench.formats.rules import with_rules_from
from udbench.formats.tables.marks import Mark
from udbench.formats.text import decode
from udbench.objects.arrays import is_frame, is_sparse
from udbench.objects.instance import Instance


def load(
    source: Any,
    *,
    mirror: str | None = None,
    rows: Rows | None = None,
    first_id: int | None = None,
    layout: Layout | None = None,
    decimals: int | None = None,
    labels: Labels | None = None,
    columns: str | Sequence[str] | None = None,
    decimal_mark: Mark | None = None,
    sheet: str | None = None,
    size: str | None = None,
    cost: str | None = None,
    outside: str | None = None,
    drop: str | Sequence[str] = (),
    negative: Negative | None = None,
    current: str | None = None,
    rules: Mapping[str, Any] | PathLike | None = None,
    replace_rules: bool = False,
    items: str | Sequence[str] = (),
    names: str | None = None,
    missing: str | float | Sequence[str | float] = (),
    repeated: Repeated | None = None,
    ids: Ids | None = None,
    hidden: Hidden | None = None,
) -> Instance:
    """A catalogue instance by its id or alias, a file, or a table in memory: a DataFrame, a mapping or a matrix.

    Content that the catalogue has gets its id. The arguments from `rows` on settle what a table leaves open; the error
    message says which one is needed. `rules` is a rules file or its mapping. If the instance has other rules already,
    that raises UdbenchError, unless `replace_rules` says to drop those.
    """
    if replace_rules and rules is None:
        raise UsageError("--replace-rules needs --rules. A rules file that holds only {} says that there are none")

    options = ReadOptions(
        rows=rows,
        first_id=first_id,
        layout=layout,
        decimals=decimals,
        labels=labels,
        columns=None if columns is None else names_in(columns),
        decimal_mark=decimal_mark,
        sheet=sheet,
        size=size,
        cost=cost,
        outside=outside,
        drop=names_in(drop),
        negative=negative,
        current=current,
        items=names_in(items),
        names=names,
        missing=names_in(missing),
        repeated=repeated,
        ids=ids,
        hidden=hidden,
    )
    instance = _read(source, options, mirror)
    if rules is None:
        return instance

    ruled = with_rules_from(instance, rules)
    if instance.price_rules and ruled != instance and not replace_rules:
        raise InputError(
            "the instance has price rules already, and the new ones would take their place. "
            "To keep both, write them all in one file: `udbench info` lists those that it has. "
            "To drop those, add --replace-rules (replace_rules=True in Python)"
        )
    return ruled if ruled == instance else _identified(_without(ruled, "alias"))


def _read(source: Any, options: ReadOptions, mirror: str | None) -> Instance:
    if is_frame(source) or is_sparse(source) or isinstance(source, np.ndarray | Mapping):
        return _identified(instance_of(source, options))
    if not isinstance(source, str | os.PathLike):
        raise UsageError(f"expected an id, a path, a DataFrame, a mapping or an array, found {type(source).__name__}")
    name = os.fspath(source)
    if not os.path.isfile(name):
        if entry := catalog().find(name):
            if replace(options, rows=None if options.rows == "header" else options.rows) != ReadOptions():
                raise UsageError(f"{name} is a catalogue instance: the reading options are only for files")
            return obtain(entry, mirror)
        if name.startswith(f"{LEARN}/") and options == ReadOptions() and (instance := member(name)):
            return instance
        if name in catalog().sets:
            raise UsageError(f"{name} is a set, where one instance was expected, such as {catalog().sets[name][0].id}")
        if looks_like_id(name) and not os.path.exists(name):
            raise InputError(f"{name}: no such instance or file. {catalog().suggestion(name)}")
    with naming("standard input" if name == STANDARD else name):
        data = read_bytes(name)
        try:
            instance = parse_instance(data, Path(name).name, options)
        except InputError:
            if not _is_the_authors(data):
                raise
            instance = parse_instance(data, ".txt", replace(options, rows="header"))
    return _identified(instance)


def _identified(instance: Instance) -> Instance:
    if entry := catalog().find(instance.sha256):
        return with_identity(entry, instance)
    return _without(instance, "id")


def _without(instance: Instance, unwanted: str) -> Instance:
    return replace(instance, metadata={key: value for key, value in instance.metadata.items() if key != unwanted})


def _is_the_authors(data: bytes) -> bool:
    """Whether this is one of their files, in any encoding and with any line ending."""
    try:
        return catalog().find(hashlib.sha256(decode(data).encode()).hexdigest()) is not None
    except InputError:
        return False
