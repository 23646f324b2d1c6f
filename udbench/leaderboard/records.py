"""Each instance's records, for profits and for certified bounds. Only a real improvement is a record."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from udbench.catalog.baselines import Baseline, Credit, Kind, kept_certificate
from udbench.catalog.manifest import Entry
from udbench.catalog.store import obtain
from udbench.core import status
from udbench.core.certificate.checker import verify
from udbench.formats.certificates import open_certificate
from udbench.leaderboard.check import Checked
from udbench.leaderboard.ledger import Achievement

_PROGRESS = Fraction(1, 10)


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
        if (not marks or sign * value > sign * marks[-1].value) and (sign > 0 or _is_progress(entry, baseline, value)):
            marks.append(Mark(value, one.name, one.name, one.acceptance.date if one.acceptance else None))
    return marks


def _is_progress(entry: Entry, baseline: Baseline | None, bound: Fraction) -> bool:
    """Whether the instance is open, and this closes a tenth of the gap left by the best that udbench has proved."""
    if baseline is None:
        return True

    def closes_enough(proved: Fraction) -> bool:
        is_open = not status.within(baseline.profit, proved, status.SOLVED_GAP)
        return is_open and proved - bound >= _PROGRESS * (proved - baseline.profit)

    if not closes_enough(baseline.best_proved):
        return False
    kept = kept_certificate(entry, baseline)  # an old record does not say how far its own certificate went
    return kept is None or closes_enough(verify(obtain(entry), open_certificate(kept)))


def _of_baseline(baseline: Baseline, kind: Kind) -> list[Mark]:
    marks = []
    for figure in (figure for figure in [*(baseline.superseded or []), *baseline.figures()] if figure.kind == kind):
        origin = figure.found_by if isinstance(figure.found_by, Credit) else baseline.computations[figure.found_by]
        if isinstance(origin, Credit):
            marks.append(Mark(figure.value, origin.submission, origin.submission, origin.date))
        else:
            marks.append(Mark(figure.value, None, f"baseline, udbench {origin.version}", origin.date))
    return marks
