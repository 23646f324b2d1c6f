"""Datasets: many solved instances of one model and size. Each is rebuilt from its seed when it is asked for."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, Self, cast, overload

from udbench.catalog.labels import DESCRIPTION, SPLITS, Description, Label, Split, labels_path, read_labels
from udbench.catalog.places import shipped
from udbench.catalog.store import arguments_of
from udbench.core.errors import InputError, UsageError, naming, plural, quote, warn
from udbench.core.features import Features
from udbench.core.numbers import show
from udbench.formats.files import PathLike
from udbench.formats.price_lines import parse_price_line
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution

LEARN = "learn"  # what the names of udbench's own datasets begin with
_MEMBER = re.compile(rf"(?P<dataset>{LEARN}/[a-z0-9-]+)-(?P<split>{'|'.join(SPLITS)})-(?P<index>[0-9]{{1,9}})")


@dataclass(frozen=True)
class Labelled:
    """An instance with the best solution that was found, and a bound that a certificate has proved.

    Attributes:
        instance: The market.
        solution: The best prices that were found, with their allocation.
        profit: What those prices earn.
        upper_bound: No prices earn more than this.
    """

    instance: Instance
    solution: Solution
    profit: Fraction
    upper_bound: Fraction


@dataclass(frozen=True, repr=False)
class Dataset(Sequence[Labelled]):
    """One split of a dataset, as a sequence of Labelled instances.

    It holds only its labels, so it is quickly sent to a worker. A slice of it is a Dataset too.

    Attributes:
        name: Such as "learn/popularity-100", or the name of a user's folder.
        split: "train", "validation", "test" or "larger".
        folder: Where its files are.
        description: How its instances are drawn and solved.
        labels: Each member's hash, profit, bound and prices. Reading them draws no instance.
    """

    name: str
    split: Split
    folder: Path
    description: Description
    labels: list[Label]

    def __len__(self) -> int:
        return len(self.labels)

    @overload
    def __getitem__(self, place: int) -> Labelled: ...

    @overload
    def __getitem__(self, place: slice) -> Self: ...

    def __getitem__(self, place: int | slice) -> Labelled | Self:
        if isinstance(place, slice):
            return replace(self, labels=self.labels[place])
        label = self.labels[place]
        instance = self.instance(label)
        with naming(labels_path(self.folder, self.split)):
            solution = Solution.at(instance, parse_price_line(label.prices))
            if solution.profit != label.profit or label.upper_bound < label.profit:
                claimed = f"the profit {show(label.profit)} and the bound {show(label.upper_bound)}"
                raise InputError(
                    f"the prices of index {label.index_in_split} earn {solution.profit}, against {claimed}"
                )
        return Labelled(instance, solution, label.profit, label.upper_bound)

    @property
    def features(self) -> Features:
        """What the members have beside their valuations. This draws none of them."""
        from udbench.generators import features_of_recipe

        return features_of_recipe(self.description.model, self.description.splits[self.split].parameters)

    def id_of(self, label: Label) -> str:
        """Return the id of a member. That of a user's own dataset ends in a piece of the hash, as a file's does."""
        place = f"{self.split}-{label.index_in_split}"
        if self.description.is_shipped:
            return f"{self.name}-{place}"
        return f"files/{self.description.model}-{place}-{label.sha256[:8]}"

    def instance(self, label: Label) -> Instance:
        """Draw a member's instance from its seed. Raises InputError if it is not the one that was labelled."""
        from udbench.generators import generate

        seed = self.description.seed(self.split, label.index_in_split)
        arguments = arguments_of(self.description.splits[self.split].parameters)
        instance = generate(self.description.model, seed=seed, **arguments)

        id = self.id_of(label)
        if instance.sha256 != label.sha256:
            raise InputError(
                f"{self.folder}: the seed of {id} gives the hash {instance.sha256[:12]}, not {label.sha256[:12]}"
            )
        return replace(instance, metadata={"id": id, **instance.metadata})

    def __repr__(self) -> str:
        return f"<Dataset: {self.name}, {self.split}, {plural(len(self), 'instance')}>"


def dataset(source: PathLike, split: Split = "train") -> Dataset:
    """Open a split of a dataset of solved markets, to train or test a model on.

    Args:
        source: One of udbench's datasets, such as "learn/popularity-100", or a folder that `dataset build` wrote.
        split: "train", "validation", "test" or "larger".

    Returns:
        A sequence whose members have `instance`, `solution`, `profit` and `upper_bound`. Each is drawn from its seed
        when it is asked for, and checked against its label.

    Raises:
        UdbenchError: There is no such dataset or split, or its files are damaged.

    Example:
        >>> solved = udbench.dataset("learn/popularity-100", split="test")[0]
        >>> udbench.validate(solved.instance, solved.solution).profit == solved.profit
        True
    """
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
        warn(f"{folder}: only {len(labels)} of {count} instances of {split} are labelled. Run the build again to go on")

    name = folder.resolve().name
    if description.is_shipped:
        name = f"{LEARN}/{name}"
    return Dataset(name, split, folder, description, labels)


def shipped_datasets() -> dict[str, Path]:
    """Return the folder of each of udbench's own datasets, by name."""
    descriptions = sorted(shipped("instances").glob(f"{LEARN}/*/{DESCRIPTION}"))
    return {f"{LEARN}/{path.parent.name}": path.parent for path in descriptions}


def folder_of(source: PathLike) -> Path | None:
    """Return the folder of the dataset with this path or name, or None if there is none."""
    if (Path(source) / DESCRIPTION).is_file():
        return Path(source)
    return shipped_datasets().get(os.fspath(source).rstrip("/"))


def splits_of(name: str) -> list[Dataset]:
    """Return all splits of the dataset NAME, or the one of NAME/SPLIT. The list is empty for any other name."""
    if folder := folder_of(name):
        return [dataset(name, split) for split in Description.read(folder / DESCRIPTION).splits]

    source, _, split = name.rpartition("/")
    if source and folder_of(source):
        return [dataset(source, cast(Split, split))]
    return []


def member(id: str) -> Instance | None:
    """Return the instance with an id such as learn/popularity-100-test-7, or None if there is none."""
    match = _MEMBER.fullmatch(id)
    if match is None or folder_of(match["dataset"]) is None:
        return None

    split = dataset(match["dataset"], cast(Split, match["split"]))
    for label in split.labels:
        if label.index_in_split == int(match["index"]):
            return split.instance(label)
    return None


def overview() -> list[dict[str, Any]]:
    """Return a row for each of udbench's datasets, with the number of instances in each split and their sizes."""
    rows = []
    for name, folder in shipped_datasets().items():
        recipes = Description.read(folder / DESCRIPTION).splits
        row: dict[str, Any] = {"name": name}
        row |= {split: recipes[split].count for split in SPLITS}
        row["size"] = "{bidders} x {items}".format_map(recipes["train"].parameters)
        row["larger_size"] = "{bidders} x {items}".format_map(recipes["larger"].parameters)
        rows.append(row)
    return rows
