"""Datasets: many solved instances of one model and size. Each is rebuilt from its seed when it is asked for."""

import operator
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Self, overload

import numpy as np
from numpy.typing import NDArray

from udbench.catalog.labels import DESCRIPTION, SPLITS, Description, Label, Split, labels_path
from udbench.catalog.manifest import Member
from udbench.catalog.splits import SplitLabels, shipped_datasets
from udbench.catalog.store import obtain
from udbench.core.errors import InputError, naming, plural
from udbench.core.numbers import show
from udbench.formats.files import PathLike
from udbench.formats.price_lines import parse_price_line
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution

Places = slice | Sequence[int] | NDArray[Any]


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
class Dataset(SplitLabels, Sequence[Labelled]):
    """One split of a dataset, as a sequence of Labelled instances.

    It holds only its labels, so it is quickly sent to a worker. Indexing it by a slice, a list or an array of
    indices, or a mask of truth values gives another Dataset.

    Attributes:
        name: Such as "learn/popularity-100", or the name of a user's folder.
        split: "train", "validation", "test" or "larger".
        folder: Where its files are.
        description: How its instances are drawn and solved.
        labels: Each member's hash, profit, bound and prices. Reading them draws no instance.
    """

    def __len__(self) -> int:
        return len(self.labels)

    @overload
    def __getitem__(self, place: int | np.integer[Any]) -> Labelled: ...

    @overload
    def __getitem__(self, place: Places) -> Self: ...

    def __getitem__(self, place: Any) -> Labelled | Self:
        if isinstance(place, slice):
            return replace(self, labels=self.labels[place])
        if np.ndim(place) == 0:
            return self._labelled(self.labels[operator.index(place)])
        return replace(self, labels=[self.labels[index] for index in self._indices(np.asarray(place))])

    def _indices(self, places: NDArray[Any]) -> list[int]:
        """Return the indices that an array lists, or that a mask chooses. Raises IndexError as numpy does."""
        if places.ndim != 1:
            raise IndexError(f"expected a flat list of indices, found one of the shape {places.shape}")
        if places.size == 0:  # An empty list becomes an array of floats, which numpy does not take as indices.
            return []
        return list(np.arange(len(self))[places])

    def _labelled(self, label: Label) -> Labelled:
        """Draw a member, and check that its label's prices earn what the label says."""
        instance = self.instance(label)
        with naming(labels_path(self.folder, self.split)):
            solution = Solution.at(instance, parse_price_line(label.prices))
            if solution.profit != label.profit or label.upper_bound < label.profit:
                claimed = f"the profit {show(label.profit)} and the bound {show(label.upper_bound)}"
                raise InputError(
                    f"the prices of index {label.index_in_split} earn {solution.profit}, against {claimed}"
                )
        return Labelled(instance, solution, label.profit, label.upper_bound)

    def instance(self, label: Label) -> Instance:
        """Draw a member's instance from its seed. Raises InputError if it is not the one that was labelled."""
        with naming(self.folder):
            return obtain(Member.of(self, label))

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
    return Dataset.read(source, split)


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
