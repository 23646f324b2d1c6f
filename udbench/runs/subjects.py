"""What a run is on: catalogue instances, a dataset's split, the user's own files, or instances in memory."""

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from glob import escape
from pathlib import Path

from udbench.catalog.datasets import Dataset, splits_of
from udbench.catalog.loading import load
from udbench.catalog.manifest import catalog
from udbench.catalog.store import obtain
from udbench.core.errors import InputError, UsageError, naming, quote
from udbench.formats.files import PathLike
from udbench.formats.instances import may_be_instance
from udbench.formats.solutions import read_solution
from udbench.objects.instance import Instance

OWN = "files"  # the collection in the id of an instance that the catalogue does not have
_OWN_LIMIT = 10.0  # seconds
Instances = PathLike | Instance | Dataset | Iterable[PathLike | Instance | Dataset]


@dataclass(frozen=True)
class Subject:
    id: str
    source: Callable[[], Instance]
    has_sizes: bool
    has_rules: bool
    standard_limit: float
    reference: Fraction | None = None  # the profit of a dataset's label, or of a solution beside its file

    def instance(self) -> Instance:
        instance = self.source()
        return replace(instance, metadata={**instance.metadata, "id": self.id})


def subjects(instances: Instances, mirror: str | None) -> list[Subject]:
    """Each once. Files are read here, so that a faulty one is refused before any solver runs."""
    if not isinstance(instances, Iterable) or isinstance(instances, str | Dataset):
        instances = [instances]
    found = {subject.id: subject for one in instances for subject in _expand(one, mirror)}
    if not found:
        raise UsageError("there are no instances to run on")
    return list(found.values())


def _expand(one: object, mirror: str | None) -> list[Subject]:
    if isinstance(one, Instance):
        return [_own(one, one.metadata.get("generator", {}).get("model", "instance"), lambda: one)]
    if isinstance(one, Dataset):
        return _of_dataset(one)
    if not isinstance(one, str | os.PathLike):
        raise UsageError(f"expected a set, an id, a file or an Instance, found {quote(one)}")
    name = os.fspath(one)
    if splits := splits_of(name):
        if len(splits) > 1:
            raise UsageError(
                f"{name} has several splits. Name one: {', '.join(f'{name}/{own.split}' for own in splits)}"
            )
        return _of_dataset(splits[0])
    in_catalogue = isinstance(one, str) and (name.rstrip("/") in catalog().sets or catalog().find(name))
    if os.path.exists(name) and not in_catalogue:
        paths = (
            [Path(name)]
            if not os.path.isdir(name)
            else [p for p in sorted(Path(name).rglob("*")) if may_be_instance(p)]
        )
        if not paths:
            raise InputError(f"{name}: this folder has no instance files")
        return list(map(_of_file, paths))
    if "," in name:
        return [subject for part in name.split(",") for subject in _expand(part, mirror)]
    return [
        Subject(entry.id, partial(obtain, entry, mirror), entry.has_sizes, entry.has_rules, entry.standard_limit)
        for entry in catalog().select(name)
    ]


def _of_dataset(own: Dataset) -> list[Subject]:
    from udbench.generators import MODELS

    model, parameters = MODELS.get(own.description.model), own.description.splits[own.split].parameters
    facts = bool(model and model.has_sizes), "policy" in parameters, _OWN_LIMIT
    return [Subject(own.id_of(label), partial(own.instance, label), *facts, label.profit) for label in own.labels]


def _of_file(path: Path) -> Subject:
    """A solution beside it is named as `download --solutions` does: NAME.solution.json, or with another ending."""
    instance, name = load(path), path.name.partition(".")[0]
    profits = []
    for beside in {other for stem in (name, path.stem) for other in path.parent.glob(f"{escape(stem)}.solution.*")}:
        solution = read_solution(beside, instance)
        with naming(beside):
            profits.append(solution.profit_on(instance))
    return replace(_own(instance, name, partial(load, path)), reference=max(profits, default=None))


def _own(instance: Instance, name: str, source: Callable[[], Instance]) -> Subject:
    """The id has a piece of the hash, so a file that has changed is another instance."""
    entry, slug = catalog().find(instance.sha256), re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:60]
    id = entry.id if entry else f"{OWN}/{slug or 'instance'}-{instance.sha256[:8]}"
    return Subject(
        id,
        source,
        instance.terms.size is not None,
        bool(instance.price_rules),
        entry.standard_limit if entry else _OWN_LIMIT,
    )
