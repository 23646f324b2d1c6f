"""What the command `info` says about an instance."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from udbench.catalog.baselines import Baseline, kept_certificate, read_baseline, standing
from udbench.catalog.manifest import Entry, catalog
from udbench.cli.answers import Answer
from udbench.cli.display import facts, optional_path, short_table
from udbench.core.features import features_in_words
from udbench.core.numbers import Ints, percent, show
from udbench.formats.printing import printable
from udbench.formats.records import plain
from udbench.objects.current import current_prices
from udbench.objects.instance import Instance
from udbench.objects.rules import in_words

_NAMES_SHOWN = 5
_ITEMS_SHOWN = 60
_RULES_SHOWN = 40


class _Section(NamedTuple):
    """Some facts about an instance: as JSON has them, and as people are shown them."""

    data: dict[str, Any]
    shown: dict[str, Any]


def summary_of(instance: Instance) -> dict[str, Any]:
    """Return an instance's sizes, its hash, and what it has beside its valuations."""
    summary = {
        "bidders": instance.bidders,
        "items": instance.items,
        "valuations": instance.valuations,
        "decimals": instance.decimals,
        "sha256": instance.sha256,
    }
    if instance.features:
        summary["terms"] = features_in_words(instance.features)
    if instance.shelf is not None:
        summary["shelf"] = instance.shelf
    return summary


def describe(instance: Instance) -> Answer:
    """Return an instance's sizes, origin and baseline, each item's valuations and costs, and its rules."""
    sections = [_degrees(instance), _metadata(instance)]
    if entry := catalog().find(instance.sha256):
        sections.append(_baseline(entry))

    data = {"id": instance.metadata.get("id"), **summary_of(instance)}
    shown = dict(data)
    for section in sections:
        data |= section.data
        shown |= section.shown

    by_item = _valuations_by_item(instance)
    for key, amounts in _amounts_by_item(instance).items():
        for row, amount in zip(by_item, amounts, strict=True):
            row[key] = amount
    data["by_item"] = by_item
    rows = [list(row.values()) for row in by_item]
    parts = [facts(**shown), short_table(list(by_item[0]), rows, _ITEMS_SHOWN, "--json lists")]

    if rules := in_words(instance):
        data |= {"rules": instance.rules, "rules_in_words": rules}
        parts.append(_list_of_rules(rules))
    return Answer(data, "\n\n".join(parts))


def _amounts_by_item(instance: Instance) -> dict[str, Sequence[Fraction | None]]:
    """Return those of the items' costs, set-up costs and prices of today that the instance has."""
    amounts: dict[str, Sequence[Fraction | None]] = {}
    if instance.terms.cost is not None:
        amounts["cost"] = instance.costs
    if instance.terms.setup is not None:
        amounts["setup_cost"] = instance.setup_costs
    if (today := current_prices(instance)) is not None:
        amounts["today"] = today
    return amounts


def _degrees(instance: Instance) -> _Section:
    """Return how many items a bidder values, and how many bidders value an item."""
    degrees = {
        "bidder_degree": np.diff(instance.start),
        "item_degree": np.bincount(instance.item, minlength=instance.items),
    }
    section = _Section({}, {})
    for key, degree in degrees.items():
        least = int(degree.min())
        mean = round(float(degree.mean()), 2)
        most = int(degree.max())
        section.data[key] = {"min": least, "mean": mean, "max": most}
        section.shown[key] = f"{least} to {most}, mean {mean}"
    return section


def _metadata(instance: Instance) -> _Section:
    metadata = dict(instance.metadata)
    shown = {key: _in_short(key, value) for key, value in metadata.items()}
    return _Section({"read_as": metadata.get("read_as"), "metadata": metadata}, shown)


def _in_short(key: str, value: Any) -> Any:
    """Return a value of the metadata as it fits on one line."""
    if key.endswith(("_names", "_prices", "_sheet")) and isinstance(value, list):
        first = ", ".join("-" if entry is None else str(entry) for entry in value[:_NAMES_SHOWN])
        return f"{first}, ..." if len(value) > _NAMES_SHOWN else first
    if key == "generator" and isinstance(value, dict):
        return _recipe_in_short(value)
    if key == "price_fit" and isinstance(value, dict):
        return ", ".join(f"{name.replace('_', ' ')} {error}" for name, error in value.items())
    return value


def _recipe_in_short(recipe: dict[str, Any]) -> str:
    """Return a generator's recipe on one line, without the sizes, which have lines of their own."""
    settings = dict(recipe)
    parameters = settings.pop("parameters", None)
    if isinstance(parameters, dict):
        settings |= parameters
    return ", ".join(f"{key} {value}" for key, value in settings.items() if key not in ("bidders", "items"))


def _baseline(entry: Entry) -> _Section:
    """Return the best that is known of a catalogue instance, and what was published."""
    baseline = read_baseline(entry)
    data = standing(entry, baseline)
    shown: dict[str, Any] = {}

    if baseline:
        certificate = optional_path(kept_certificate(entry, baseline))
        record = plain(baseline) if isinstance(baseline, Baseline) else vars(baseline)
        data["baseline"] = {key: value for key, value in record.items() if key != "prices"}
        data["certificate"] = certificate
        data["prove_seconds"] = baseline.prove_seconds
        about = "about" if isinstance(baseline, Baseline) else "up to about"  # A label has only its solve's limit.
        shown = {
            "best_profit": baseline.profit,
            "upper_bound": f"{show(baseline.upper_bound)} ({baseline.bound_source})",
            "certified_bound": baseline.upper_bound,
            "gap": percent(baseline.gap),
            "status": baseline.status,
            "certificate": certificate,
            "proof": f"`udbench prove {entry.id}` takes {about} {math.ceil(baseline.prove_seconds)} s",
        }
    if entry.published:
        shown["published"] = f"profit {show(entry.published.profit)}, bound {show(entry.published.upper_bound)}"
    return _Section(data, shown)


def _valuations_by_item(instance: Instance) -> list[dict[str, Any]]:
    """Return a row for each item, about its positive valuations. The other bidders count as blanks."""
    order = np.lexsort((instance.ticks, instance.item))
    ends = np.bincount(instance.item, minlength=instance.items).cumsum()
    ascending_by_item = np.split(instance.ticks[order], ends[:-1])

    rows = []
    for name, ascending in zip(instance.labels("item"), ascending_by_item, strict=True):
        rows.append({"item": name, **_spread(instance, ascending), "blanks": instance.bidders - len(ascending)})
    return rows


def _spread(instance: Instance, ascending: Ints) -> dict[str, Any]:
    """Return the least, the median and the highest of some valuations, which are in ticks and in order."""
    count = len(ascending)
    if count == 0:
        return {"least": None, "median": None, "highest": None}
    median = instance.money(ascending[count // 2] + ascending[(count - 1) // 2]) / 2
    return {"least": instance.money(ascending[0]), "median": median, "highest": instance.money(ascending[-1])}


def _list_of_rules(rules: list[str]) -> str:
    lines = [printable(rule) for rule in rules[:_RULES_SHOWN]]
    if len(rules) > _RULES_SHOWN:
        lines.append(f"and {len(rules) - _RULES_SHOWN} more, which --json lists")
    return "\n  ".join(["rules", *lines])
