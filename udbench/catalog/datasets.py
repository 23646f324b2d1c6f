"""Datasets: many solved instances of one model and size. Each is rebuilt from its seed when it is asked for."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, Self, overload

from udbench.catalog.labels import DESCRIPTION, SPLITS, Description, Label, Split, labels_path, read_labels
from udbench.catalog.places import shipped
from udbench.catalog.store import arguments_of
from udbench.core.errors import InputError, UsageError, naming, plural, quote, warn
from udbench.core.numbers import show
from udbench.formats.files import PathLike
from udbench.formats.price_lines import parse_price_line
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution

LEARN = "learn"  # what the names of udbench's own datasets begin with
_MEMBER = re.compile(rf"({LEARN}/[a-z0-9-]+)-({'|'.join(SPLITS)})-([0-9]{{1,9}})")


@dataclass(frozen=True)
class Labelled:
    """An instance with the best solution that was found, and a bound that a certificate has proved."""

    instance: Instance
    solution: Solution
    profit: Fraction
    upper_bound: Fraction


@dataclass(frozen=True, repr=False)
class Dataset(Sequence[Labelled]):
    """One split. It holds only its labels, so it is quickly sent to a worker. A slice of it is a Dataset too."""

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

    def id_of(self, label: Label) -> str:
        """A user's own has a piece of the hash, as files have."""
        own = f"-{self.split}-{label.index_in_split}"
        return (
            f"{self.name}{own}"
            if not self.description.stream
            else f"files/{self.description.model}{own}-{label.sha256[:8]}"
        )

    def instance(self, label: Label) -> Instance:
        from udbench.generators import generate

        description, id = self.description, self.id_of(label)
        seed, parameters = description.seed(self.split, label.index_in_split), description.splits[self.split].parameters
        instance = generate(description.model, seed=seed, **arguments_of(parameters))
        if instance.sha256 != label.sha256:
            raise InputError(
                f"{self.folder}: the seed of {id} gives the hash {instance.sha256[:12]}, not {label.sha256[:12]}"
            )
        return replace(instance, metadata={"id": id, **instance.metadata})

    def __repr__(self) -> str:
        return f"<Dataset: {self.name}, {self.split}, {plural(len(self), 'instance')}>"


def dataset(source: PathLike, split: Split = "train") -> Dataset:
    """A split of a dataset: one of udbench's, by a name such as learn/popularity-100, or a folder that was built."""
    folder = folder_of(source)
    if folder is None:
        raise InputError(
            f"{os.fspath(source)}: neither a dataset nor a folder with a {DESCRIPTION}. "
            f"The datasets are {', '.join(shipped_datasets())}"
        )
    description = Description.read(folder / DESCRIPTION)
    if split not in description.splits:
        raise UsageError(f"{os.fspath(source)} has no split {quote(split)}: it has {', '.join(description.splits)}")
    labels, count = [label for _, label in sorted(read_labels(folder, split).items())], description.splits[split].count
    if len(labels) < count:
        warn(f"{folder}: only {len(labels)} of {count} instances of {split} are labelled. Run the build again to go on")
    name = folder.resolve().name
    return Dataset(name if description.stream else f"{LEARN}/{name}", split, folder, description, labels)


def shipped_datasets() -> dict[str, Path]:
    return {
        f"{LEARN}/{path.parent.name}": path.parent
        for path in sorted(shipped("instances").glob(f"{LEARN}/*/{DESCRIPTION}"))
    }


def folder_of(source: PathLike) -> Path | None:
    return (
        Path(source)
        if (Path(source) / DESCRIPTION).is_file()
        else shipped_datasets().get(os.fspath(source).rstrip("/"))
    )


def splits_of(name: str) -> list[Dataset]:
    """For NAME/SPLIT that split, and for NAME all of them. None if it names no dataset."""
    whole, _, split = name.rpartition("/")
    if folder := folder_of(name):
        return [dataset(name, one) for one in Description.read(folder / DESCRIPTION).splits]
    return [dataset(whole, split)] if whole and folder_of(whole) else []  # type: ignore[arg-type]


def member(id: str) -> Instance | None:
    """By an id such as learn/popularity-100-test-7."""
    if not (match := _MEMBER.fullmatch(id)) or not folder_of(match[1]):
        return None
    own = dataset(match[1], match[2])  # type: ignore[arg-type]
    return next((own.instance(label) for label in own.labels if label.index_in_split == int(match[3])), None)


def overview() -> list[dict[str, Any]]:
    """A row for each of udbench's datasets."""
    rows: list[dict[str, Any]] = []
    for name, folder in shipped_datasets().items():
        splits, size = Description.read(folder / DESCRIPTION).splits, "{bidders} x {items}".format_map
        counts = {str(split): splits[split].count for split in SPLITS}
        sizes = {"size": size(splits["train"].parameters), "larger_size": size(splits["larger"].parameters)}
        rows.append({"name": name, **counts, **sizes})
    return rows
