"""The tables in the manual and the README that are made from the stored baselines."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from udbench.catalog.baselines import Baseline, read_record
from udbench.catalog.manifest import Entry, catalog
from udbench.core.errors import InputError, naming
from udbench.core.numbers import percent, show
from udbench.core.status import CLOSED_GAP, within
from udbench.formats.files import read_bytes, write_file
from udbench.formats.text import UTF_8, decode

_NARROW = Fraction(1, 100)  # the gap of an instance that is nearly closed
_MARKED = re.compile(r"(?P<opening><!-- table: (?P<name>\S+) -->\n).*?(?P<closing><!-- end of table -->)", re.DOTALL)


class _Known(NamedTuple):
    """An instance that has a baseline."""

    entry: Entry
    baseline: Baseline

    @property
    def certified_gap(self) -> Fraction:
        return self.baseline.upper_bound / self.baseline.profit - 1

    @property
    def set_name(self) -> str:
        return self.entry.sets[0] if self.entry.sets else "all"

    def is_within(self, gap: Fraction) -> bool:
        return within(self.baseline.profit, self.baseline.upper_bound, gap)


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Return a table in Markdown."""
    rule = ["---"] * len(header)
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in [header, rule, *rows])


def filled(text: str, tables_by_name: dict[str, str]) -> str:
    """Return the text with each table between its `<!-- table: NAME -->` and the next `<!-- end of table -->`."""

    def with_table(marked: re.Match[str]) -> str:
        if marked["name"] not in tables_by_name:
            return marked[0]
        return f"{marked['opening']}{tables_by_name[marked['name']]}\n{marked['closing']}"

    return _MARKED.sub(with_table, text)


def rewrite(path: Path, tables_by_name: dict[str, str]) -> None:
    """Fill in the marked tables of a Markdown file. Raises InputError if it marks none."""
    with naming(path):
        text = decode(read_bytes(path), UTF_8)
        if not _MARKED.search(text):
            raise InputError("has no `<!-- table: NAME -->` line with an `<!-- end of table -->` after it")
    write_file(path, filled(text, tables_by_name))


def tables() -> dict[str, str]:
    """Return each table by the name that marks its place in a Markdown file."""
    collections = {name: _members(name) for name in catalog().manifests}
    challenge = [known for known in collections.get("v2", []) if "challenge" in known.entry.sets]
    return {
        "headline": _headline(collections.get("fffs", [])),
        "real": _one_by_one(collections.get("household", [])),
        "bags": _one_by_one(collections.get("timbuk2", [])),
        **{name: _by_family(members) for name, members in collections.items()},
        "nearly-closed": _one_by_one([known for known in challenge if known.is_within(_NARROW)]),
        "budgets": _time_spent(collections),
    }


def against_published() -> dict[str, int]:
    """Count how the baselines of `fffs` stand against the published figures."""
    return _counts(_members("fffs"))


def _members(name: str) -> list[_Known]:
    """Return those instances of a set that have a baseline."""
    members = []
    for entry in catalog().sets.get(name, []):
        if baseline := read_record(entry):
            members.append(_Known(entry, baseline))
    return members


def _counts(members: list[_Known]) -> dict[str, int]:
    """Count the instances by how their baselines stand against the published results.

    A profit has `reached` the published one if it would be printed as at least that, and is `above` it if no rounding
    explains the difference. `open`, `tighter` and `newly_closed` are among those that the authors left open.
    """
    counts = Counter[str]()
    for known in members:
        baseline = known.baseline
        published = known.entry.published
        is_closed = known.is_within(CLOSED_GAP)
        counts["closed"] += is_closed
        if published is None:
            continue

        counts["published"] += 1
        counts["published_closed"] += published.closed
        counts["reached"] += baseline.profit >= published.profit - published.profit_rounding
        counts["above"] += baseline.profit > published.most_profit
        if not published.closed:
            counts["open"] += 1
            counts["tighter"] += baseline.upper_bound < published.upper_bound
            counts["newly_closed"] += is_closed

    keys = ("published", "open", "reached", "above", "tighter", "closed", "newly_closed", "published_closed")
    # Every stored bound is certified, so these two keys of the JSON repeat two others.
    certified = {"certified_tighter": counts["tighter"], "certified_closed": counts["closed"]}
    return {key: counts[key] for key in keys} | certified


def _headline(members: list[_Known]) -> str:
    """Return the README's table, which sets udbench against the published results."""
    counts = _counts(members)
    published = counts["published"]
    left_open = counts["open"]
    rows = [
        ("Profit at or above the published best", f"{counts['reached']} of {published}"),
        ("Profit above it, by more than its rounding", f"{counts['above']} of {published}"),
        ("Certified bound tighter than an open published one", f"{counts['tighter']} of {left_open}"),
        (f"Closed by a certificate (published: {counts['published_closed']})", f"{counts['closed']} of {len(members)}"),
        ("Closed, of those that the published runs left open", f"{counts['newly_closed']} of {left_open}"),
    ]
    return markdown(["udbench against the published results", "instances"], rows)


def _one_by_one(members: list[_Known]) -> str:
    """Return a table with a row for each instance."""
    rows = [(known.entry.id, show(known.baseline.profit), percent(known.certified_gap)) for known in members]
    return markdown(["instance", "best known profit", "certified gap"], rows)


def _by_family(members: list[_Known]) -> str:
    """Return a table with a row for each family and set: families by name, and sets in the manifest's order."""
    set_names = list(dict.fromkeys(known.set_name for known in members))
    groups: dict[tuple[str, int], list[_Known]] = {}
    for known in members:
        groups.setdefault((known.entry.family, set_names.index(known.set_name)), []).append(known)

    header = ["family", "set", "instances", "certified", "solved", "open", "mean certified gap"]
    has_published = any(known.entry.published for known in members)
    if has_published:
        header.append("published gap")

    rows = []
    for (family, place), group in sorted(groups.items()):
        row = [family, set_names[place], *_figures_of_group(group)]
        if has_published:
            row.append(_mean_published_gap(group))
        rows.append(row)
    return markdown(header, rows)


def _figures_of_group(group: list[_Known]) -> list[object]:
    statuses = Counter(known.baseline.status for known in group)
    mean_gap = _mean([known.certified_gap for known in group])
    return [len(group), statuses["certified"], statuses["solved"], statuses["open"], mean_gap]


def _mean_published_gap(group: list[_Known]) -> str:
    return _mean([known.entry.published.gap for known in group if known.entry.published])


def _mean(shares: list[Fraction]) -> str:
    return percent(sum(map(float, shares)) / len(shares)) if shares else "-"


def _time_spent(collections: dict[str, list[_Known]]) -> str:
    """Return a table of the computing time that went into each collection's baselines."""
    rows = []
    for name, members in collections.items():
        solves = [computation for known in members for computation in known.baseline.computations]
        seconds = [solve.seconds for solve in solves]
        processors = sorted({solve.cpu for solve in solves})
        rows.append(
            [
                name,
                f"{len(members)} of {len(catalog().sets[name])}",
                len(solves),
                f"{sum(seconds) / 3600:.2f}",
                f"{max(seconds, default=0):.0f} s",
                ", ".join(processors),
            ]
        )
    return markdown(["collection", "with a baseline", "solves", "core-hours", "longest solve", "CPU"], rows)
