"""Loading an instance by its id or alias, from a file, or from a table in memory."""

import hashlib
import inspect
import os
import textwrap
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from udbench.catalog.manifest import Entry, catalog, looks_like_id
from udbench.catalog.store import obtain, with_identity
from udbench.core.building import with_shelf
from udbench.core.errors import InputError, UsageError, naming
from udbench.formats.files import PathLike, input_called, read_bytes
from udbench.formats.instances import instance_of, parse_instance
from udbench.formats.options import ReadOptions, declared_options
from udbench.formats.rules import with_rules_from
from udbench.formats.text import decode
from udbench.objects.arrays import is_frame, is_sparse
from udbench.objects.instance import Instance


def load(
    source: Any,
    *,
    mirror: str | None = None,
    rules: Mapping[str, Any] | PathLike | None = None,
    replace_rules: bool = False,
    shelf: int | None = None,
    **options: Any,
) -> Instance:
    """Return an instance of the catalogue, or the one in a file or in a table in memory.

    The arguments from `items` on settle what a table leaves open, and are the commands' options of the same names.
    An error says which are needed. Several names may be a list, or one text with commas.

    Args:
        source: An id or an alias, a path, a DataFrame, a mapping, an array or a sparse matrix. It may also be an
            Instance, to give that other rules or another shelf.
        mirror: The URL or the folder of a mirror of the catalogue.
        rules: Price rules: the path of a rules file, or a mapping with its keys.
        replace_rules: Whether `rules` may take the place of rules that the instance has already.
        shelf: The most items that may be on sale. It takes the place of any shelf that the instance has.
        {options}

    Returns:
        The instance. If the catalogue has the same content, its metadata has the catalogue's id.

    Raises:
        InputError: The source is missing or malformed, or it leaves a question open.
        UsageError: An option makes no sense for this source.

    Example:
        >>> sheet = {"Ann": {"Tea": 4, "Cake": 8}, "Bob": {"Tea": 6}, "Unit cost": {"Tea": 1, "Cake": 2}}
        >>> udbench.load(sheet, cost="Unit cost")
        <Instance: 2 bidders, 2 items, 3 valuations, with costs>
    """
    if replace_rules and rules is None:
        raise UsageError("--replace-rules needs --rules. A rules file that holds only {} says that there are none")

    instance = _read(source, ReadOptions.of(**options), mirror)
    if rules is None and shelf is None:
        return instance

    # The old shelf need not hold the items that new rules put on sale, nor the new shelf those of the old rules.
    changed = instance if shelf is None else replace(instance, shelf=None)
    if rules is not None:
        changed = _with_other_rules(changed, rules, replace_rules)
    if shelf is not None:
        changed = with_shelf(changed, shelf)

    if changed == instance:
        return changed
    return _identified(_without(changed, "alias"))


def _with_other_rules(instance: Instance, rules: Mapping[str, Any] | PathLike, replace_rules: bool) -> Instance:
    """Return the instance with these rules. Only with `replace_rules` may they take the place of others."""
    ruled = with_rules_from(instance, rules)
    if instance.price_rules and ruled != instance and not replace_rules:
        raise InputError(
            "the instance has price rules already, and the new ones would take their place. "
            "To keep both, write them all in one file: `udbench info` lists those that it has. "
            "To drop those, add --replace-rules (replace_rules=True in Python)"
        )
    return ruled


def _spell_out_options() -> None:
    """Put the reading options in the signature and the docstring of `load`, where `help` shows them."""
    signature = inspect.signature(load)
    parameters = [parameter for name, parameter in signature.parameters.items() if name != "options"]
    entries = []
    for name, option in declared_options().items():
        parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None))
        choices = f" One of {', '.join(map(repr, option.choices))}." if option.choices else ""
        entry = f"{name}: {option.about.meaning}{choices} For example {name}={option.about.example!r}."
        entries.append(textwrap.fill(entry, width=108, subsequent_indent="    "))

    load.__dict__["__signature__"] = signature.replace(parameters=parameters)
    listing = textwrap.indent("\n".join(entries), "    ").lstrip()
    load.__doc__ = inspect.cleandoc(load.__doc__ or "").replace("{options}", listing)


_spell_out_options()


def _read(source: Any, options: ReadOptions, mirror: str | None) -> Instance:
    if isinstance(source, Instance):
        if options != ReadOptions():
            raise UsageError("an Instance has been read already: the reading options are only for files and tables")
        return source
    if is_frame(source) or is_sparse(source) or isinstance(source, np.ndarray | Mapping):
        return _identified(instance_of(source, options))
    if not isinstance(source, str | os.PathLike):
        raise UsageError(f"expected an id, a path, a DataFrame, a mapping or an array, found {type(source).__name__}")

    name = os.fspath(source)
    instance = None if os.path.isfile(name) else _from_catalogue(name, options, mirror)
    return instance or _identified(_from_file(name, options))


def _from_catalogue(name: str, options: ReadOptions, mirror: str | None) -> Instance | None:
    """Return the instance with this id or alias, or None if the name may be a path."""
    if entry := catalog().find(name):
        if options not in (ReadOptions(), ReadOptions(rows="header")):
            raise UsageError(f"{name} is a catalogue instance: the reading options are only for files")
        return obtain(entry, mirror)

    if members := catalog().set_named(name):
        raise UsageError(f"{name} is a set, where one instance was expected{_how_to_name_a_member(name, members[0])}")
    if looks_like_id(name) and not os.path.exists(name):
        raise InputError(f"{name}: no such instance or file. {catalog().suggestion(name)}")
    return None


def _how_to_name_a_member(name: str, member: Entry) -> str:
    """Return how to name one instance of a set. The id of a member of a user's dataset does not say where it is."""
    if catalog().find(member.id):
        return f", such as {member.id}"
    return f". `udbench download {name} --dir DIR` writes a file for each"


def _from_file(name: str, options: ReadOptions) -> Instance:
    with naming(input_called(name)):
        data = read_bytes(name)
        try:
            return parse_instance(data, Path(name).name, options)
        except InputError:
            # Some of the authors' files have more rows than their headers count, and the paper goes by the headers.
            if not _is_the_authors(data):
                raise
            return parse_instance(data, ".txt", replace(options, rows="header"))


def _is_the_authors(data: bytes) -> bool:
    """Return whether this is one of the files of the paper's authors, in any encoding and with any line ending."""
    if catalog().find(hashlib.sha256(data).hexdigest()):
        return True
    try:
        return catalog().find(hashlib.sha256(decode(data).encode()).hexdigest()) is not None
    except InputError:
        return False


def _identified(instance: Instance) -> Instance:
    """Return the instance with the catalogue's id for its content, or with no id."""
    if entry := catalog().find(instance.sha256):
        return with_identity(entry, instance)
    return _without(instance, "id")


def _without(instance: Instance, unwanted: str) -> Instance:
    return replace(instance, metadata={key: value for key, value in instance.metadata.items() if key != unwanted})
