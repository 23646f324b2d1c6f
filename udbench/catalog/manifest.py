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
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, InstanceOf, StringConstraints

from udbench.catalog.labels import Description, Label, Split
from udbench.catalog.places import data_folder
from udbench.catalog.splits import LEARN, SplitLabels, find_label, shipped_split, shipped_split_names
from udbench.core.errors import InputError, UsageError, naming, quote
from udbench.core.features import Feature, Features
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

    Without a `layout`, it is a matrix under a line of item names if its name ends in .csv, and else in the text format.
    From version 2, the layout `facilities` has sites and clients, and `timbuk2` has the partworths of that study. Both
    have a `shelf` of so many items.
    """

    path: str
    bytes: int
    sha256: Sha256
    ignored_rows: int
    layout: Literal["facilities", "timbuk2"] | None = None
    shelf: int | None = None

    @property
    def features(self) -> Features:
        """What the file's instance has beside its valuations."""
        if self.layout == "facilities":
            return Features({Feature.SHELF})
        if self.layout == "timbuk2":
            return Features({Feature.COSTS, Feature.PRICE_RULES, Feature.SHELF})
        return Features()


class Published(Record):
    """The best of the authors' runs. `closed` means that one reached a gap of 1e-4."""

    profit: Exact
    profit_rounding: Exact
    upper_bound: Exact
    closed: bool

    @property
    def gap(self) -> Fraction:
        """How much more than the profit the authors' bound allows, as a share of it."""
        return self.upper_bound / self.profit - 1

    @property
    def second_rounding(self) -> Fraction:
        """How much more a figure may be off because it was rounded twice.

        Some were printed to six digits and then to five: 21391.4502 stands as 21392, off by over a half.
        """
        return self.profit_rounding / 10

    @property
    def least_profit(self) -> Fraction:
        """The lowest profit that could have been printed as the published one."""
        return self.profit - self.profit_rounding - self.second_rounding

    @property
    def most_profit(self) -> Fraction:
        """The highest profit that could have been printed as the published one."""
        return self.profit + self.profit_rounding + self.second_rounding

    @property
    def most_bound(self) -> Fraction:
        """The highest upper bound that could have been printed as the published one."""
        return self.upper_bound + self.second_rounding


class Entry(Record):
    """One instance of a collection. It has a `recipe` if it is generated, and else a `source`."""

    id: InstanceId
    alias: str | None = None
    sets: list[str]
    bidders: int
    items: int
    valuations: Annotated[int | None, Field(description="Every manifest states it. A dataset's labels do not.")]
    sha256: Sha256
    recipe: Recipe | None = None
    source: Source | None = None
    published: Published | None = None

    @property
    def collection(self) -> str:
        """The part of the id before the slash, such as v1."""
        return self.id.partition("/")[0]

    @property
    def name(self) -> str:
        """The part of the id after the slash, such as popularity-50-0."""
        return self.id.partition("/")[2]

    @property
    def standard_limit(self) -> float:
        """The time limit of a run that is to be ranked, in seconds on one thread."""
        return 10.0 if self.collection in ("v1", "fffs") else 60.0

    @property
    def features(self) -> Features:
        """What the instance has beside its valuations. This needs no loading."""
        if self.recipe is None:
            return self.source.features if self.source else Features()

        from udbench.generators import features_of_recipe

        return features_of_recipe(self.recipe.model, self.recipe.parameters)

    @property
    def shelf(self) -> int | None:
        """The most items that may be on sale, or None if all may be. This needs no loading."""
        if self.recipe:
            return self.recipe.parameters.get("shelf")
        return self.source.shelf if self.source else None

    @property
    def family(self) -> str:
        """The first word of the name, which is the market model of a generated instance."""
        return self.name.partition("-")[0]

    @property
    def credit(self) -> str:
        """A sentence on who made the instance."""
        return catalog().manifests[self.collection].credit


class Member(Entry):
    """One instance of a dataset. No manifest lists it, and its label takes the place of a baseline."""

    description: Description  # of its dataset
    split: Split
    label: InstanceOf[Label]

    @classmethod
    def of(cls, split: SplitLabels, label: Label) -> Self:
        """Return the member of a split that has this label."""
        description = split.description
        parameters = description.splits[split.split].parameters
        seed = description.seed(split.split, label.index_in_split)
        dataset = split.name.removeprefix(f"{LEARN}/")
        return cls(
            id=split.id_of(label),
            sets=[f"{dataset}/{split.split}"],
            bidders=parameters["bidders"],
            items=parameters["items"],
            valuations=None,
            sha256=label.sha256,
            recipe=Recipe(model=description.model, version=description.version, seed=seed, parameters=parameters),
            description=description,
            split=split.split,
            label=label,
        )

    @property
    def standard_limit(self) -> float:
        """The time limit of a run that is to be ranked, in seconds on one thread."""
        return 10.0

    @property
    def credit(self) -> str:
        """A sentence on who made the instance."""
        if self.description.is_shipped:
            return "Generated by udbench (MIT licence)."
        return "Generated with `udbench dataset build`."


def members_of(splits: Iterable[SplitLabels]) -> list[Entry]:
    """Return the members of these splits."""
    return [Member.of(split, label) for split in splits for label in split.labels]


class Manifest(Document):
    """A collection. Its instances are built from a `recipe`, or downloaded from a `source` under `base_url`."""

    VERSION: ClassVar[int] = 2
    format_version: int = 2
    collection: str
    credit: str
    base_url: str | None = None
    instances: list[Entry]


class Catalog:
    """All collections of one folder.

    Entries stay plain JSON until they are asked for, as checking them all takes long and most commands need one.
    `find` and `select` also know the datasets, whose many members are not among `entries` and `sets`.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.manifests: dict[str, Manifest] = {}  # by collection, without their instances
        self._listed: list[dict[str, Any]] = []
        for path in sorted(folder.glob("*/manifest.json"), reverse=True):
            self._add_manifest(path)

        self._by_key: dict[str, dict[str, Any]] = {}  # by each of the keys that `find` takes
        for listed in self._listed:
            source = listed.get("source", {})
            hash_of_source = None if "layout" in source else source.get("sha256")  # Such a file is no instance itself.
            keys = (listed["id"], listed.get("alias"), listed["sha256"], hash_of_source)
            self._by_key |= {key: listed for key in keys if key}

    def _add_manifest(self, path: Path) -> None:
        with naming(path):
            try:
                data = json.loads(read_bytes(path), parse_float=Decimal)
            except ValueError as error:
                raise InputError(f"not valid JSON: {error}") from None
            self.manifests[path.parent.name] = Manifest.from_json(data | {"instances": []})
        self._listed += data["instances"]

    @cached_property
    def entries(self) -> list[Entry]:
        """The instances of all collections."""
        return [Entry(**listed) for listed in self._listed]

    @cached_property
    def sets(self) -> dict[str, list[Entry]]:
        """The members of each collection, such as v1, and of each named set, such as v1/starter."""
        sets: dict[str, list[Entry]] = {}
        for entry in self.entries:
            sets.setdefault(entry.collection, []).append(entry)
            for name in entry.sets:
                sets.setdefault(f"{entry.collection}/{name}", []).append(entry)
        return sets

    @cached_property
    def test_splits(self) -> dict[str, list[Entry]]:
        """The members of the split `test` of each of udbench's datasets, such as learn/popularity-100/test."""
        names = [name for name in shipped_split_names() if name.endswith("/test")]
        return {name: members_of([shipped_split(name)]) for name in names}

    def find(self, key: str) -> Entry | None:
        """Return the entry with this id, alias or content hash, or whose authors' file has this hash, if any."""
        if key in self._by_key:
            return Entry(**self._by_key[key])
        found = find_label(key)
        return Member.of(*found) if found else None

    def select(self, names: Names) -> list[Entry]:
        """Return the entries of a collection, a named set, a dataset, a split, an id, an alias or a glob, once each.

        Several names may come in a list or between commas. Raises InputError for one that matches nothing.
        """
        chosen: dict[str, Entry] = {}
        for name in _split_names(names):
            found = self._matching(name)
            if not found:
                raise InputError(f"{quote(name)} names no instance or set. {self.suggestion(name)}")
            chosen |= {entry.id: entry for entry in found}
        return list(chosen.values())

    def _matching(self, name: str) -> list[Entry]:
        if entry := self.find(name):
            return [entry]
        return self.set_named(name) or self._matching_glob(name)

    def set_named(self, name: str) -> list[Entry]:
        """Return the members of a collection, a named set, a dataset or a split. Any other name has none."""
        if name.rstrip("/") == LEARN:
            return members_of(map(shipped_split, shipped_split_names()))
        return self.sets.get(name.rstrip("/")) or members_of(SplitLabels.named(name))

    def _matching_glob(self, glob: str) -> list[Entry]:
        """Return the entries that a glob matches. Only one that begins with learn/ looks at the datasets."""
        if not glob.startswith(f"{LEARN}/"):
            return [entry for entry in self.entries if _matches_glob(entry, glob)]

        if names := [name for name in shipped_split_names() if fnmatchcase(name, glob)]:
            return members_of(map(shipped_split, names))

        members: list[Entry] = []
        for split in map(shipped_split, shipped_split_names()):
            members += [Member.of(split, label) for label in split.labels if fnmatchcase(split.id_of(label), glob)]
        return members

    def suggestion(self, name: str) -> str:
        """Return a sentence for a user who gave an unknown name: the nearest known one, or else all the sets."""
        known = [*self.sets, *shipped_split_names(), *(entry.id for entry in self.entries)]
        close = difflib.get_close_matches(name[:100], known, n=1, cutoff=0.75)
        if close:
            return f"Did you mean {close[0]}?"
        return f"The sets are {', '.join(self.sets)}, and the splits that `udbench dataset list` shows"


def _split_names(names: Names) -> list[str]:
    """Return the single names in a text with commas, or in a list of such texts."""
    is_list = isinstance(names, Iterable) and not isinstance(names, str)
    texts: list[object] = list(names) if is_list else [names]

    split = []
    for text in texts:
        if not isinstance(text, str):
            raise UsageError(f"expected a set, an id or a list of those, found {quote(text)}")
        split += text.split(",")
    return split


def _matches_glob(entry: Entry, glob: str) -> bool:
    return fnmatchcase(entry.id, glob) or (entry.alias is not None and fnmatchcase(entry.alias, glob))


def catalog() -> Catalog:
    """Return the catalogue: the shipped one, or the one that UDBENCH_DATA names. Each is read once."""
    return _catalog(data_folder())


@cache
def _catalog(folder: Path) -> Catalog:
    return Catalog(folder)


def looks_like_id(name: str) -> bool:
    """Say whether a name has the form of an id, so that a message may suggest one."""
    return re.fullmatch(rf"\w+/[\w*-]+|{LEARN}/[\w*-]+/\w+", name) is not None
