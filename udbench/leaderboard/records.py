"""Each instance's history of records, for profits and for certified bounds.

Only a real improvement is a record. An accepted submission keeps the records that it set then, and any other must beat
all that is known now. docs/submitting.md has the rules, under "Ranks and records".
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from udbench.catalog.baselines import AnyBaseline, Credit, Kind, LabelBaseline
from udbench.catalog.manifest import Entry
from udbench.core import status
from udbench.leaderboard.check import Checked
from udbench.leaderboard.ledger import Achievement

_LEAST_PROGRESS = Fraction(1, 10)  # the share of the gap that a bound must close to be a record


@dataclass(frozen=True)
class Mark:
    """A figure that was once the best known."""

    value: Fraction
    holder: str | None  # the submission that set it, or None for udbench's own baseline or a publication
    origin: str  # who or what set it, as the site shows it
    date: str | None = None  # None for a publication or a label, and for a submission that has yet to be accepted


def profit_history(entry: Entry, baseline: AnyBaseline | None, submissions: Sequence[Checked]) -> list[Mark]:
    """Return the records for an instance's profit, from the first to the one that stands.

    The submissions come in the order of `check_folders`.
    """
    submitted = [(checked, checked.profits[entry.id]) for checked in submissions if entry.id in checked.profits]

    marks = _settled_marks(entry, baseline, submitted, "profit")
    published = entry.published
    if published and (baseline is None or published.least_profit > baseline.profit):
        marks.append(Mark(published.least_profit, None, "published, less its rounding"))

    history = sorted(_first_of_each_value(marks), key=lambda mark: mark.value)

    # A profit that is not written down as a record must beat all that are, and those of the submissions before it.
    for checked, profit in submitted:
        if not history or profit > history[-1].value:
            history.append(_mark_of(checked, profit))
    return history


def bound_history(entry: Entry, baseline: AnyBaseline | None, submissions: Sequence[Checked]) -> list[Mark]:
    """Return the records for an instance's certified bound, from the first to the one that stands.

    The submissions come in the order of `check_folders`.
    """
    submitted = [(checked, checked.bounds[entry.id]) for checked in submissions if entry.id in checked.bounds]

    marks = _settled_marks(entry, baseline, submitted, "bound")
    history = sorted(_first_of_each_value(marks), key=lambda mark: mark.value, reverse=True)
    for checked, bound in submitted:
        is_tightest = not history or bound < history[-1].value
        if is_tightest and _is_progress(baseline, bound):
            history.append(_mark_of(checked, bound))
    return history


def _settled_marks(
    entry: Entry, baseline: AnyBaseline | None, submitted: list[tuple[Checked, Fraction]], kind: Kind
) -> list[Mark]:
    """Return the records that are written down: those in the ledger, and then those of the baseline."""
    marks = []
    for checked, value in submitted:
        if checked.acceptance and Achievement(id=entry.id, kind=kind, value=value) in checked.acceptance.records:
            marks.append(_mark_of(checked, value))

    if baseline:
        marks += _marks_of_baseline(baseline, kind)
    return marks


def _first_of_each_value(marks: list[Mark]) -> list[Mark]:
    """Return one mark for each value. A record that a baseline has taken over is in the ledger too."""
    by_value: dict[Fraction, Mark] = {}
    for mark in marks:
        by_value.setdefault(mark.value, mark)
    return list(by_value.values())


def _mark_of(checked: Checked, value: Fraction) -> Mark:
    date = checked.acceptance.date if checked.acceptance else None
    return Mark(value, holder=checked.name, origin=checked.name, date=date)


def _marks_of_baseline(baseline: AnyBaseline, kind: Kind) -> list[Mark]:
    """Return a mark for each figure that a baseline has or once had, be it udbench's own or a submission's."""
    if isinstance(baseline, LabelBaseline):
        value = baseline.profit if kind == "profit" else baseline.upper_bound
        return [Mark(value, None, f"label, udbench {baseline.version}")]

    marks = []
    for figure in [*(baseline.superseded or []), *baseline.figures()]:
        if figure.kind != kind:
            continue

        # A figure either credits a submission itself, or points into the baseline's computations.
        origin = figure.found_by if isinstance(figure.found_by, Credit) else baseline.computations[figure.found_by]
        if isinstance(origin, Credit):
            marks.append(Mark(figure.value, origin.submission, origin.submission, origin.date))
        else:
            marks.append(Mark(figure.value, None, f"baseline, udbench {origin.version}", origin.date))
    return marks


def _is_progress(baseline: AnyBaseline | None, bound: Fraction) -> bool:
    """Say whether the instance is open, and a bound closes enough of the gap left by the best that udbench proved."""
    if baseline is None:
        return True

    former_bound = baseline.best_proved
    is_open = not status.within(baseline.profit, former_bound, status.SOLVED_GAP)
    return is_open and former_bound - bound >= _LEAST_PROGRESS * (former_bound - baseline.profit)
