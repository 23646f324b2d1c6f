"""What is published: each set or dataset is a part, with a row for each instance."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property

from udbench.catalog.baselines import AnyBaseline, read_baseline
from udbench.catalog.datasets import Dataset
from udbench.catalog.manifest import Catalog, Entry, catalog
from udbench.catalog.places import shipped
from udbench.catalog.splits import LEARN, shipped_datasets, shipped_split_names
from udbench.catalog.store import obtain
from udbench.core.errors import UsageError, plural, warn
from udbench.publishing.rows import Row, row_of


@dataclass(frozen=True)
class PublishedPart:
    """A set or a dataset that is published. Only one of `entries` and `splits` has any members."""

    name: str
    entries: list[Entry]  # of a set, whose one split is `test`
    splits: list[Dataset]  # or else of a dataset
    mirror: str | None

    @property
    def slug(self) -> str:
        """The name as it appears in paths, and as a configuration on Hugging Face."""
        return re.sub(r"[^a-z0-9]+", "-", self.name.lower()).strip("-") or "all"

    @property
    def counts(self) -> dict[str, int]:
        """How many instances each split has."""
        if self.entries:
            return {"test": len(self.entries)}
        return {dataset.split: len(dataset) for dataset in self.splits}

    @cached_property
    def is_udbenchs(self) -> bool:
        """Whether udbench ships all of this part. If not, a user has built it or keeps it in UDBENCH_DATA."""
        if self.splits:
            return self.splits[0].description.is_shipped
        shipped_catalog = Catalog(shipped("instances"))
        return all(shipped_catalog.find(entry.sha256) for entry in self.entries)

    @property
    def folder(self) -> str:
        """The path of a dataset's labels in the published folder."""
        if self.is_udbenchs:
            return f"{LEARN}/{self.slug.removeprefix(f'{LEARN}-')}"
        return f"datasets/{self.slug}"

    def table(self, split: str) -> str:
        """Return the path of a split's table in the published folder."""
        return f"data/{self.slug}/{split}.parquet"

    def rows(self, split: str) -> Iterator[Row]:
        """Yield a row for each instance of a split, with one instance in memory at a time."""
        for entry in self.entries:
            instance = obtain(entry, self.mirror)
            baseline = baseline_of(entry)
            yield row_of(instance, baseline.solution(instance), baseline.upper_bound)

        for dataset in self.splits:
            if dataset.split == split:
                for member in dataset:
                    yield row_of(member.instance, member.solution, member.upper_bound)


def parts_of(names: str, mirror: str | None) -> list[PublishedPart]:
    """Return the parts with these names, which are between commas. Other people's collections are left out."""
    parts: dict[str, PublishedPart] = {}
    for name in _listed(names):
        part = _part(name, mirror)
        if not part.counts:
            continue
        parts[part.slug] = _joined(parts[part.slug], part, name) if part.slug in parts else part

    if not parts:
        raise UsageError(f"nothing is left to publish: {names} is other people's data")
    return list(parts.values())


def _joined(former: PublishedPart, part: PublishedPart, name: str) -> PublishedPart:
    """Return one part with the splits of two. Raises UsageError unless they are of the same dataset."""
    folders = {dataset.folder.resolve() for dataset in [*former.splits, *part.splits]}
    if former.entries or part.entries or len(folders) > 1:
        raise UsageError(f"{former.name} and {name} would both be published as {part.slug}: name one")

    by_split = {dataset.split: dataset for dataset in [*former.splits, *part.splits]}
    return replace(former, splits=list(by_split.values()))


def own_instances(entries: Sequence[Entry]) -> list[Entry]:
    """Return the entries that udbench generates. Other people's files are theirs to hand out."""
    if others := sum(entry.source is not None for entry in entries):
        warn(f"{plural(others, 'instance')} of other people's collections left out of the downloads")
    return [entry for entry in entries if entry.source is None]


def baseline_of(entry: Entry) -> AnyBaseline:
    """Return the entry's baseline, or raise UsageError if it has none."""
    baseline = read_baseline(entry)
    if baseline is None:
        raise UsageError(f"{entry.id} has no baseline yet: `udbench baselines update` makes one")
    return baseline


def _listed(names: str) -> list[str]:
    """Return each name once, with all of udbench's datasets in place of `learn`, and splits in place of their glob."""
    listed: list[str] = []
    for name in names.split(","):
        if name.rstrip("/") == LEARN:
            listed.extend(shipped_datasets())
        elif name.startswith(f"{LEARN}/"):
            splits = [split for split in shipped_split_names() if fnmatchcase(split, name)]
            listed.extend(splits or [name])
        else:
            listed.append(name)
    return list(dict.fromkeys(listed))


def _part(name: str, mirror: str | None) -> PublishedPart:
    """Return the dataset with this name, or else the set."""
    splits = Dataset.named(name)
    if not splits:
        return PublishedPart(name, own_instances(catalog().select(name)), [], mirror)

    for dataset in splits:
        _check_is_finished(dataset)
    return PublishedPart(splits[0].name, [], splits, mirror)


def _check_is_finished(dataset: Dataset) -> None:
    """Refuse a split that lacks labels. The slowest solves are the ones missing, and the card says that none is."""
    count = dataset.description.splits[dataset.split].count
    if len(dataset) < count:
        raise UsageError(
            f"{dataset.folder} is unfinished, so it cannot be published. Run its `udbench dataset build` again"
        )
