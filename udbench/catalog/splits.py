"""Finding the splits of datasets and their labels: by a name, a folder, or a member's id or hash."""

import os
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self, cast

from udbench.catalog.labels import DESCRIPTION, SPLITS, Description, Label, Split, read_labels, read_shipped_hashes
from udbench.catalog.places import shipped
from udbench.core.errors import InputError, UsageError, quote, warn
from udbench.formats.files import PathLike

LEARN = "learn"  # what the names of udbench's own datasets begin with
_MEMBER_ID = re.compile(rf"(?P<dataset>{LEARN}/[a-z0-9-]+)-(?P<split>{'|'.join(SPLITS)})-[0-9]+")
_HASH = re.compile(r"[0-9a-f]{64}")


@dataclass(frozen=True, repr=False)
class SplitLabels:
    """The labels of one split of a dataset. Reading them draws no instance."""

    name: str  # of the dataset
    split: Split
    folder: Path
    description: Description
    labels: list[Label]

    @classmethod
    def read(cls, source: PathLike, split: Split) -> Self:
        """Read a split of the dataset with this name or folder. Raises UdbenchError if there is no such split."""
        folder = folder_of(source)
        if folder is None:
            raise InputError(
                f"{os.fspath(source)}: neither a dataset nor a folder with a {DESCRIPTION}. "
                f"The datasets are {', '.join(shipped_datasets())}"
            )
        description = Description.read(folder / DESCRIPTION)
        if split not in description.splits:
            raise UsageError(f"{os.fspath(source)} has no split {quote(split)}: it has {', '.join(description.splits)}")

        by_index = read_labels(folder, split)
        labels = [by_index[index] for index in sorted(by_index)]
        count = description.splits[split].count
        if len(labels) < count:
            warn(
                f"{folder}: only {len(labels)} of {count} instances of {split} are labelled. "
                "Run the build again to go on"
            )

        name = folder.resolve().name
        if description.is_shipped:
            name = f"{LEARN}/{name}"
        return cls(name, split, folder, description, labels)

    @classmethod
    def named(cls, name: str) -> list[Self]:
        """Return all splits of the dataset NAME, or the one of NAME/SPLIT. The list is empty for any other name."""
        if folder := folder_of(name):
            return [cls.read(name, split) for split in Description.read(folder / DESCRIPTION).splits]

        source, split = os.path.split(name.rstrip("/"))
        if source and folder_of(source):
            return [cls.read(source, cast(Split, split))]
        return []

    def id_of(self, label: Label) -> str:
        """Return the id of a member. That of a user's own dataset ends in a piece of the hash, as a file's does."""
        place = f"{self.split}-{label.index_in_split}"
        if self.description.is_shipped:
            return f"{self.name}-{place}"
        return f"files/{self.description.model}-{place}-{label.sha256[:8]}"


@cache
def shipped_datasets() -> dict[str, Path]:
    """Return the folder of each of udbench's own datasets, by name."""
    descriptions = sorted(shipped("instances").glob(f"{LEARN}/*/{DESCRIPTION}"))
    return {f"{LEARN}/{path.parent.name}": path.parent for path in descriptions}


def shipped_split_names() -> list[str]:
    """Return the name of each split of udbench's own datasets, such as learn/popularity-100/test."""
    return [f"{name}/{split}" for name in shipped_datasets() for split in SPLITS]


@cache
def shipped_split(name: str) -> SplitLabels:
    """Return the split with one of the `shipped_split_names`. Each is read once."""
    dataset, _, split = name.rpartition("/")
    return SplitLabels.read(shipped_datasets()[dataset], cast(Split, split))


def folder_of(source: PathLike) -> Path | None:
    """Return the folder of the dataset with this path or name, or None if there is none."""
    if os.path.isfile(os.path.join(source, DESCRIPTION)):
        return Path(source)
    return shipped_datasets().get(os.fspath(source).rstrip("/"))


def find_label(key: str) -> tuple[SplitLabels, Label] | None:
    """Return the label with this id or hash in udbench's own datasets, with its split, or None if there is none."""
    name = _split_with(key)
    if name is None:
        return None
    label = _labels_by_key(name).get(key)
    return None if label is None else (shipped_split(name), label)


def _split_with(key: str) -> str | None:
    """Return the name of the one split that could have this id or hash."""
    if _HASH.fullmatch(key):
        return _splits_by_hash().get(key)

    match = _MEMBER_ID.fullmatch(key)
    if match and match["dataset"] in shipped_datasets():
        return f"{match['dataset']}/{match['split']}"
    return None


@cache
def _labels_by_key(name: str) -> dict[str, Label]:
    split = shipped_split(name)
    by_id = {split.id_of(label): label for label in split.labels}
    by_hash = {label.sha256: label for label in split.labels}
    return by_id | by_hash


@cache
def _splits_by_hash() -> dict[str, str]:
    """Return the name of each member's split. Every file that a user loads is looked up here."""
    names: dict[str, str] = {}
    for dataset, folder in shipped_datasets().items():
        for split in SPLITS:
            names |= dict.fromkeys(read_shipped_hashes(folder, split), f"{dataset}/{split}")
    return names
