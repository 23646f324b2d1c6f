"""Each instance's records, for profits and for certified bounds. Only a strict improvement is a record."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from udbench.catalog.baselines import Baseline, Credit, Kind
from udbench.catalog.manifest import Entry
from udbench.leaderboard.check import Checked
from udbench.leaderboard.ledger import Achievement


@dataclass(frozen=True)
class Mark:
    """A figure that was once the best known."""

    value: Fraction
    holder: str | None  # a submission's name
    origin: str  # for people
    date: str | None = None  # none for a publication, and for a submission that has yet to be accepted


def history(entry: Entry, baseline: Baseline | None, submissions: Sequence[Checked], kind: Kind) -> list[Mark]:
    """From the first record to the one that stands. The submissions come in the order of `check_folders`.

    An accepted one keeps the records that it set then. Any other must beat all that is known now.
    """
    sign = 1 if kind == "profit" else -1
    entered = [
        (one, own[entry.id]) for one in submissions if entry.id in (own := one.profits if sign > 0 else one.bounds)
    ]
    marks = [
        Mark(value, one.name, one.name, one.acceptance.date)
        for one, value in entered
        if one.acceptance and Achievement(id=entry.id, kind=kind, value=value) in one.acceptance.records
    ]
    marks += _of_baseline(baseline, kind) if baseline else []
    if entry.published and kind == "profit" and (baseline is None or entry.published.least_profit > baseline.profit):
        marks.append(Mark(entry.published.least_profit, None, "published, less its rounding"))
    marks = sorted({mark.value: mark for mark in reversed(marks)}.values(), key=lambda mark: sign * mark.value)
    for one, value in entered:
        if not marks or sign * value > sign * marks[-1].value:
            marks.append(Mark(value, one.name, one.name, one.acceptance.date if one.acceptance else None))
    return marks


def _of_baseline(baseline: Baseline, kind: Kind) -> list[Mark]:
    marks = []
    for figure in (figure for figure in [*(baseline.superseded or []), *baseline.figures()] if figure.kind == kind):
        origin = figure.found_by if isinstance(figure.found_by, Credit) else baseline.computations[figure.found_by]
        if isinstance(origin, Credit):
            marks.append(Mark(figure.value, origin.submission, origin.submission, origin.date))
        else:
            marks.append(Mark(figure.value, None, f"baseline, udbench {origin.version}", origin.date))
    return marks
