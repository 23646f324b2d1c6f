"""Each collection's list of instances, and the names that select from them."""

import difflib
import json
import re
from collections.abc import Iterable
from decimal import Decimal
from fnmatch import fnmatchcase
from fractions import Fraction
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Any

from pydantic import StringConstraints

from udbench.catalog.places import data_folder
from udbench.core.errors import InputError, UsageError, naming, quote
from udbench.formats.files import read_bytes
from udbench.formats.records import Document, Exact, Record, Sha256

Names = str | Iterable[str]
InstanceId = Annotated[str, StringConstraints(pattern=r"^[a-z0-9]+/[a-z0-9-]+$")]


class Recipe(Record):
    """The arguments of `generate`, and the generator's version."""

    model: str
    version: int
    seed: int
    parameters: dict[str, Any]


class Source(Record):
    """A file that others published, of which the last `ignored_rows` rows are not read.

    It is a matrix under a line of item names if its name ends in .csv, and else in the text format.
    """

    path: str
    bytes: int
    sha256: Sha256
    ignored_rows: int


class Published(Record):
    """The best of the authors' runs. `closed` means that one reached a gap of 1e-4."""

    profit: Exact
    profit_rounding: Exact
    upper_bound: Exact
    closed: bool

    @property
    def second_rounding(self) -> Fraction:
        """Some figures were printed to six digits and then to five: 21391.4502 stands as 21392, off by over a half."""
        return self.profit_rounding / 10

    @property
    def least_profit(self) -> Fraction:
        return self.profit - self.profit_rounding - self.second_rounding

    @property
    def most_profit(self) -> Fraction:
        return self.profit + self.profit_rounding + self.second_rounding

    @property
    def most_bound(self) -> Fraction:
        return self.upper_bound + self.second_rounding


class Entry(Record):
    id: InstanceId
    alias: str | None = None
    sets: list[str]
    bidders: int
    items: int
    valuations: int
    sha256: Sha256
    recipe: Recipe | None = None
    source: Source | None = None
    published: Published | None = None

    @property
    def collection(self) -> str:
        return self.id.partition("/")[0]

    @property
    def name(self) -> str:
        return self.id.partition("/")[2]

    @property
    def standard_limit(self) -> float:
        """Seconds on one thread, for a run that is to be ranked."""
        return 10.0 if self.collection in ("v1", "fffs") else 60.0

    @property
    def has_sizes(self) -> bool:
        from udbench.generators import MODELS

        return bool(self.recipe and MODELS[self.recipe.model].has_sizes)

    @property
    def has_rules(self) -> bool:
        return bool(self.recipe and "policy" in self.recipe.parameters)

    @property
    def family(self) -> str:
        return self.name.partition("-")[0]


class Manifest(Document):
    """A collection. Its instances are built from a `recipe`, or downloaded from a `source` under `base_url`."""

    collection: str
    credit: str
    base_url: str | None = None
    instances: list[Entry]


class Catalog:
    """Entries become records only when they are asked for, as most commands need one."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifests: dict[str, Manifest] = {}  # without their instances
        self._listed: list[dict[str, Any]] = []
        self._by_key: dict[str, dict[str, Any]] = {}
        for path in sorted(folder.glob("*/manifest.json"), reverse=True):
            with naming(path):
                try:
                    data = json.loads(read_bytes(path), parse_float=Decimal)
                except ValueError as error:
                    raise InputError(f"not valid JSON: {error}") from None
                self.manifests[path.parent.name] = Manifest.from_json(data | {"instances": []})
            self._listed += data["instances"]
        for one in self._listed:
            keys = (one["id"], one.get("alias"), one["sha256"], one.get("source", {}).get("sha256"))
            self._by_key |= dict.fromkeys(filter(None, keys), one)

    @cached_property
    def entries(self) -> list[Entry]:
        return [Entry(**one) for one in self._listed]

    @cached_property
    def sets(self) -> dict[str, list[Entry]]:
        """The collections, and their named sets."""
        sets: dict[str, list[Entry]] = {}
        for entry in self.entries:
            for name in (entry.collection, *(f"{entry.collection}/{name}" for name in entry.sets)):
                sets.setdefault(name, []).append(entry)
        return sets

    def find(self, key: str) -> Entry | None:
        """By id, alias, content hash, or the hash of the authors' file."""
        return Entry(**self._by_key[key]) if key in self._by_key else None

    def select(self, names: Names) -> list[Entry]:
        """By collection, named set, id, alias or glob; or several of those, in a list or between commas."""
        listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
        for other in (name for name in listed if not isinstance(name, str)):
            raise UsageError(f"expected a set, an id or a list of those, found {quote(other)}")
        chosen: dict[str, Entry] = {}
        for name in (part for one in listed for part in str(one).split(",")):
            entry = self.find(name)
            found = [entry] if entry else self.sets.get(name.rstrip("/"))
            found = found or [e for e in self.entries if fnmatchcase(e.id, name) or fnmatchcase(e.alias or "/", name)]
            if not found:
                raise InputError(f"{quote(name)} names no instance or set. {self.suggestion(name)}")
            chosen |= {entry.id: entry for entry in found}
        return list(chosen.values())

    def suggestion(self, name: str) -> str:
        close = difflib.get_close_matches(name[:100], [*self.sets, *(entry.id for entry in self.entries)], 1, 0.75)
        return f"Did you mean {close[0]}?" if close else f"The sets are {', '.join(self.sets)}"


def catalog() -> Catalog:
    return _catalog(data_folder())


@cache
def _catalog(folder: Path) -> Catalog:
    return Catalog(folder)


def looks_like_id(name: str) -> bool:
    return bool(re.fullmatch(r"\w+/[\w*-]+", name))
