"""What a run is on: catalogue instances, a dataset's split, the user's own files, or instances in memory."""

import os
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from glob import escape
from pathlib import Path

from udbench.catalog.datasets import Dataset
from udbench.catalog.loading import load
from udbench.catalog.manifest import Entry, Member, catalog
from udbench.catalog.store import obtain
from udbench.core.errors import InputError, UsageError, naming, quote
from udbench.core.features import Features
from udbench.formats.files import PathLike
from udbench.formats.instances import may_be_instance
from udbench.formats.solutions import read_solution
from udbench.objects.instance import Instance

USERS_COLLECTION = "files"  # begins the id of an instance that the catalogue does not have
_DEFAULT_SECONDS = 10.0  # the time limit for such an instance
_LONGEST_SLUG = 60

Instances = PathLike | Instance | Dataset | Iterable[PathLike | Instance | Dataset]


@dataclass(frozen=True)
class Subject:
    """An instance of a run, with what is known of it before it is loaded."""

    id: str
    source: Callable[[], Instance]  # loads it
    features: Features
    standard_limit: float  # the seconds that a solver gets, unless the user gives a time limit
    reference: Fraction | None = None  # the profit of a dataset's label, or of a solution beside its file

    def instance(self) -> Instance:
        """Load the instance, with the subject's id in its metadata."""
        instance = self.source()
        return replace(instance, metadata={**instance.metadata, "id": self.id})


def subjects(instances: Instances, mirror: str | None) -> list[Subject]:
    """Return a subject for each instance that the user has named, once each.

    Files are read here, so that a faulty one is refused before any solver runs.
    """
    if not isinstance(instances, Iterable) or isinstance(instances, str | Dataset):
        instances = [instances]

    by_id = {}
    for named in instances:
        for subject in _expand(named, mirror):
            by_id[subject.id] = subject

    if not by_id:
        raise UsageError("there are no instances to run on")
    return list(by_id.values())


def slug_of(name: str) -> str:
    """Return a name in lower-case letters, digits and dashes, for use in an id or as a folder's name."""
    return re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:_LONGEST_SLUG]


def _expand(named: object, mirror: str | None) -> list[Subject]:
    """Return the subjects that one of the user's arguments stands for."""
    if isinstance(named, Instance):
        model = named.metadata.get("generator", {}).get("model", "instance")
        return [_of_instance(named, model, lambda: named)]
    if isinstance(named, Dataset):
        return _of_dataset(named)
    if not isinstance(named, str | os.PathLike):
        raise UsageError(f"expected a set, an id, a file or an Instance, found {quote(named)}")
    return _expand_name(named, mirror)


def _expand_name(named: PathLike, mirror: str | None) -> list[Subject]:
    """Return the subjects of a dataset's split, a file, a folder, a set, an id, or several of those with commas."""
    name = os.fspath(named)
    splits = Dataset.named(name)
    if len(splits) > 1:
        choices = ", ".join(f"{name}/{dataset.split}" for dataset in splits)
        raise UsageError(f"{name} has several splits. Name one: {choices}")
    if splits:
        return _of_dataset(splits[0])

    # A string that names both a file and something in the catalogue means the latter. A Path means the file.
    means_catalogue = isinstance(named, str) and _is_in_catalogue(name)
    if os.path.exists(name) and not means_catalogue:
        return [_of_file(path) for path in _instance_files(name)]

    if "," in name:
        return [subject for part in name.split(",") for subject in _expand_name(part, mirror)]
    return [_of_entry(entry, mirror) for entry in catalog().select(name)]


def _is_in_catalogue(name: str) -> bool:
    return name.rstrip("/") in catalog().sets or catalog().find(name) is not None


def _instance_files(name: str) -> list[Path]:
    """Return the file of this name, or all instance files in the folder of this name."""
    if not os.path.isdir(name):
        return [Path(name)]

    paths = [path for path in sorted(Path(name).rglob("*")) if may_be_instance(path)]
    if not paths:
        raise InputError(f"{name}: this folder has no instance files")
    return paths


def _of_entry(entry: Entry, mirror: str | None) -> Subject:
    return Subject(entry.id, partial(obtain, entry, mirror), entry.features, entry.standard_limit)


def _of_dataset(dataset: Dataset) -> list[Subject]:
    """Return the subjects of a split. Each has its label's profit, as the catalogue lacks a user's own dataset."""
    members = [Member.of(dataset, label) for label in dataset.labels]
    return [replace(_of_entry(member, None), reference=member.label.profit) for member in members]


def _of_file(path: Path) -> Subject:
    """Return the subject of an instance file. Its reference is the best profit of the solutions beside it."""
    instance = load(path)
    name = path.name.partition(".")[0]

    # These are named as `download --solutions` names them: NAME.solution.json, or with another ending.
    solution_files: set[Path] = set()
    for stem in (name, path.stem):
        solution_files.update(path.parent.glob(f"{escape(stem)}.solution.*"))

    profits = []
    for solution_file in solution_files:
        solution = read_solution(solution_file, instance)
        with naming(solution_file):
            profits.append(solution.profit_on(instance))

    subject = _of_instance(instance, name, partial(load, path))
    return replace(subject, reference=max(profits, default=None))


def _of_instance(instance: Instance, name: str, source: Callable[[], Instance]) -> Subject:
    """Return the subject of an instance that the user has supplied, which may be a copy of one in the catalogue."""
    entry = catalog().find(instance.sha256)
    if entry is not None:
        return Subject(entry.id, source, instance.features, entry.standard_limit)

    # The id has a piece of the hash, so a file that has changed is another instance.
    slug = slug_of(name) or "instance"
    instance_id = f"{USERS_COLLECTION}/{slug}-{instance.sha256[:8]}"
    return Subject(instance_id, source, instance.features, _DEFAULT_SECONDS)
