"""What is published: each set or dataset is a part, with a row for each instance."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from udbench.catalog.baselines import read_baseline
from udbench.catalog.datasets import LEARN, Dataset, shipped_datasets, splits_of
from udbench.catalog.manifest import Entry, catalog
from udbench.catalog.store import obtain
from udbench.core.errors import UsageError, plural, warn
from udbench.core.instance import Instance
from udbench.core.scoring import choose
from udbench.core.solution import Solution
from udbench.formats.exact_json import format_json
from udbench.objects.rules import mapping_of
from udbench.reporting.money import float_prices

Row = dict[str, Any]


class Column(NamedTuple):
    kind: type
    is_list: bool
    meaning: str


COLUMNS = {
    "id": Column(str, False, "The instance's id."),
    "sha256": Column(str, False, "The hash of its content."),
    "bidders": Column(int, False, "How many bidders it has."),
    "items": Column(int, False, "How many items it has."),
    "bidder": Column(int, True, "The bidder of each positive valuation, from 0."),
    "item": Column(int, True, "The item of each, from 0."),
    "value": Column(float, True, "The valuations. Each float's shortest decimal is the exact one."),
    "sizes": Column(float, True, "How many customers each bidder stands for."),
    "costs": Column(float, True, "Each item's cost for a unit sold."),
    "outside": Column(float, True, "Each bidder's utility from buying elsewhere."),
    "rules": Column(str, False, "The price rules, as JSON. Without any it is {}."),
    "prices": Column(float, True, "The best known prices. Infinity withholds an item."),
    "allocation": Column(int, True, "The item that each bidder buys at those prices, or -1."),
    "profit": Column(float, False, "What those prices earn."),
    "upper_bound": Column(float, False, "No prices earn more than this."),
}


@dataclass(frozen=True)
class Part:
    name: str
    entries: list[Entry]  # of a set, whose one split is `test`
    splits: list[Dataset]  # or else of a dataset
    mirror: str | None

    @property
    def slug(self) -> str:
        return re.sub(r"[^a-z0-9]+", "-", self.name.lower()).strip("-") or "all"

    @property
    def counts(self) -> dict[str, int]:
        return {"test": len(self.entries)} if self.entries else {own.split: len(own) for own in self.splits}

    @property
    def folder(self) -> str:
        """Of a dataset's labels."""
        return self.name if self.name.startswith(f"{LEARN}/") else f"datasets/{self.slug}"

    def table(self, split: str) -> str:
        """Its path in the folder."""
        return f"data/{self.slug}/{split}.parquet"

    def rows(self, split: str) -> Iterator[Row]:
        for entry in self.entries:
            instance, baseline = obtain(entry, self.mirror), read_baseline(entry)
            if baseline is None:
                raise UsageError(f"{entry.id} has no baseline yet: `udbench baselines update` makes one")
            yield _row(instance, baseline.solution(instance), baseline.profit, baseline.upper_bound)
        for one in (one for own in self.splits if own.split == split for one in own):
            yield _row(one.instance, one.solution, one.profit, one.upper_bound)


def parts_of(names: str, mirror: str | None) -> list[Part]:
    """Other people's collections are theirs to hand out, and are left out."""
    listed = [one for name in names.split(",") for one in (shipped_datasets() if name.rstrip("/") == LEARN else [name])]
    parts: dict[str, Part] = {}
    for name in dict.fromkeys(listed):
        splits = splits_of(name)
        entries = [] if splits else own_instances(catalog().select(name))
        part = Part(splits[0].name if splits else name, entries, splits, mirror)
        if (splits or entries) and parts.setdefault(part.slug, part) is not part:
            raise UsageError(f"{parts[part.slug].name} and {name} would both be published as {part.slug}: name one")
    if not parts:
        raise UsageError(f"nothing is left to publish: {names} is other people's data")
    return list(parts.values())


def own_instances(entries: Sequence[Entry]) -> list[Entry]:
    """Other people's files are theirs to hand out."""
    if others := sum(entry.source is not None for entry in entries):
        warn(f"{plural(others, 'instance')} of other people's collections left out of the downloads")
    return [entry for entry in entries if entry.source is None]


def _row(instance: Instance, solution: Solution, profit: Fraction, bound: Fraction) -> Row:
    pricing, unit = solution.pricing_on(instance), instance.unit
    return {
        "id": instance.metadata["id"],
        **{key: getattr(instance, key) for key in ("sha256", "bidders", "items", "bidder", "item")},
        "value": instance.ticks / unit,
        "sizes": instance.size / instance.size_unit,
        "costs": instance.cost / unit,
        "outside": instance.outside / unit,
        "rules": format_json(mapping_of(instance) or {}),
        "prices": float_prices(pricing),
        "allocation": choose(instance, pricing),
        "profit": float(profit),
        "upper_bound": float(bound),
    }
