"""The tables of the docs and the README, from the stored baselines."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import groupby
from pathlib import Path

from udbench.catalog.baselines import Baseline, read_baseline
from udbench.catalog.manifest import Entry, catalog
from udbench.core.errors import InputError, naming
from udbench.core.numbers import percent, show
from udbench.core.status import CLOSED_GAP, within
from udbench.formats.files import read_bytes, write_file
from udbench.formats.text import decode

Records = list[tuple[Entry, Baseline]]
_NARROW = Fraction(1, 100)
_MARKED = re.compile(r"(<!-- table: (\S+) -->\n).*?(<!-- end of table -->)", re.DOTALL)


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in [header, ["---"] * len(header), *rows])


def against_published(records: Records | None = None) -> dict[str, int]:
    """Counts over `fffs`. Published figures are only ever the other side of a comparison."""
    counts = dict.fromkeys(("published", "open", "reached", "above", "tighter", "certified_tighter"), 0)
    counts |= dict.fromkeys(("closed", "certified_closed", "newly_closed", "published_closed"), 0)
    for entry, ours in _records("fffs") if records is None else records:
        theirs, closed = entry.published, within(ours.profit, ours.upper_bound, CLOSED_GAP)
        counts["closed"] += closed
        counts["certified_closed"] += within(ours.profit, ours.certified.value, CLOSED_GAP)
        if theirs:
            counts["published"] += 1
            counts["published_closed"] += theirs.closed
            counts["reached"] += ours.profit >= theirs.profit - theirs.profit_rounding
            counts["above"] += ours.profit > theirs.most_profit
        if theirs and not theirs.closed:
            counts["open"] += 1
            counts["tighter"] += ours.upper_bound < theirs.upper_bound
            counts["certified_tighter"] += ours.certified.value < theirs.upper_bound
            counts["newly_closed"] += closed
    return counts


def tables() -> dict[str, str]:
    """By the name that marks each one's place in a Markdown file."""
    records = {name: _records(name) for name in catalog().manifests}
    by_family = {name: _by_family(own) for name, own in records.items()}
    headlines = {"headline": _headline(records.get("fffs", [])), "real": _one_by_one(records.get("household", []))}
    challenge = [(entry, ours) for entry, ours in records.get("v2", []) if "challenge" in entry.sets]
    narrow = [(entry, ours) for entry, ours in challenge if within(ours.profit, ours.certified.value, _NARROW)]
    return {**headlines, **by_family, "nearly-closed": _one_by_one(narrow), "budgets": _budgets(records)}


def filled(text: str, made: dict[str, str]) -> str:
    """With each table between its `<!-- table: NAME -->` and the next `<!-- end of table -->`."""
    return _MARKED.sub(lambda m: f"{m[1]}{made[m[2]]}\n{m[3]}" if m[2] in made else m[0], text)


def rewrite(path: Path, made: dict[str, str]) -> None:
    with naming(path):
        text = decode(read_bytes(path))
        if not _MARKED.search(text):
            raise InputError("has no `<!-- table: NAME -->` line with an `<!-- end of table -->` after it")
    write_file(path, filled(text, made))


def _records(name: str) -> Records:
    return [(entry, ours) for entry in catalog().sets.get(name, []) if (ours := read_baseline(entry))]


def _headline(records: Records) -> str:
    n, total = against_published(records), len(records)
    rows = [
        ("Profit at or above the published best", f"{n['reached']} of {n['published']}"),
        ("Profit above it, by more than its rounding", f"{n['above']} of {n['published']}"),
        ("Certified bound tighter than an open published one", f"{n['certified_tighter']} of {n['open']}"),
        (f"Closed by a certificate (published: {n['published_closed']})", f"{n['certified_closed']} of {total}"),
        ("Closed, of those that the published runs left open", f"{n['newly_closed']} of {n['open']}"),
    ]
    return markdown(["udbench against the published results", "instances"], rows)


def _one_by_one(records: Records) -> str:
    rows = [(entry.id, show(ours.profit), percent(ours.certified.value / ours.profit - 1)) for entry, ours in records]
    return markdown(["instance", "best known profit", "certified gap"], rows)


def _mean(shares: list[Fraction]) -> str:
    return percent(sum(map(float, shares)) / len(shares)) if shares else "-"


def _set_of(entry: Entry) -> str:
    return entry.sets[0] if entry.sets else "all"


def _by_family(records: Records) -> str:
    sets = list(dict.fromkeys(_set_of(entry) for entry, _ in records))  # in the manifest's order

    def key(record: tuple[Entry, Baseline]) -> tuple[str, int]:
        return record[0].family, sets.index(_set_of(record[0]))

    compared, rows = any(entry.published for entry, _ in records), []
    for (family, place), group in groupby(sorted(records, key=key), key):
        own = list(group)
        statuses = Counter(ours.status for _, ours in own)
        row = [family, sets[place], len(own), *(statuses[status] for status in ("certified", "solved", "open"))]
        row.append(_mean([ours.certified.value / ours.profit - 1 for _, ours in own]))
        if compared:
            row.append(_mean([e.published.upper_bound / e.published.profit - 1 for e, _ in own if e.published]))
        rows.append(row)
    header = ["family", "set", "instances", "certified", "solved", "open", "mean certified gap"]
    return markdown(header + ["published gap"] * compared, rows)


def _budgets(records: dict[str, Records]) -> str:
    rows = []
    for name, own in records.items():
        runs = [(entry, run) for entry, ours in own for run in ours.computations]
        hours = sum(run.seconds for _, run in runs) / 3600
        longest = max((run.seconds for _, run in runs), default=0)
        cpus = ", ".join(sorted({run.cpu for _, run in runs}))
        rows.append(
            [name, f"{len(own)} of {len(catalog().sets[name])}", len(runs), f"{hours:.2f}", f"{longest:.0f} s", cpus]
        )
    return markdown(["collection", "with a baseline", "solves", "core-hours", "longest solve", "CPU"], rows)
