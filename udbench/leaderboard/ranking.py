"""Who stands where. Everything here is derived from checked profits and bounds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

from udbench.catalog.baselines import Baseline, Comparison, Credit, read_baseline
from udbench.catalog.manifest import Entry, catalog
from udbench.core import status
from udbench.leaderboard.check import Checked

DEFAULT_SET = "v1/core"
Ranked = TypeVar("Ranked")


@dataclass(frozen=True)
class Known:
    """The best that is known of an instance, from the baseline, the publication and all submissions."""

    entry: Entry
    baseline: Baseline | None
    profit: Fraction | None
    holder: str | None  # the submission that reached it first, unless the baseline or the publication did
    certified_bound: Fraction | None

    @property
    def bound(self) -> tuple[Fraction, str] | None:
        """The tightest that is not refuted, with its source. Published bounds are not counted as ours."""
        bounds = [] if self.certified_bound is None else [(self.certified_bound, "certificate")]
        if self.baseline and self.baseline.upper_bound >= (self.profit or 0):
            bounds.append((self.baseline.upper_bound, self.baseline.bound_source))
        return min(bounds, key=lambda bound: bound[0], default=None)

    @property
    def gap(self) -> Fraction | None:
        return status.gap(self.profit, self.bound[0]) if self.bound and self.profit is not None else None

    @property
    def status(self) -> status.Status:
        if self.bound is None or self.profit is None:
            return "open"
        return status.status(self.profit, self.bound[0], self.certified_bound)

    def shortfall(self, profit: Fraction | None) -> Fraction:
        """A missing or invalid solution is 100% short."""
        return Fraction(1) if profit is None or self.profit is None else status.shortfall(profit, self.profit)


@dataclass(frozen=True)
class Standing:
    """A submission on a set."""

    checked: Checked
    valid: int
    shortfall: Fraction  # the mean
    matches: int  # of the best known profit
    records: int
    primal_integral: float | None  # the mean shortfall over the time limit, for a timed run


@dataclass(frozen=True)
class BoundStanding:
    checked: Checked
    certificates: int
    gap: Fraction  # the mean over the set; a missing certificate counts as 100%
    tightest: int


class Board:
    def __init__(self, submissions: list[Checked]) -> None:
        """The submissions come oldest first."""
        self.submissions = submissions

    @cached_property
    def known(self) -> dict[str, Known]:
        return {entry.id: self._known(entry) for entry in catalog().entries}

    def standings(self, entries: Sequence[Entry]) -> list[tuple[int, Standing]]:
        """With their ranks, by mean shortfall."""
        entered = [one for one in self.submissions if any(entry.id in one.profits for entry in entries)]
        return _ranked([self._standing(one, entries) for one in entered], lambda standing: standing.shortfall)

    def timed_standings(self, entries: Sequence[Entry]) -> dict[float, list[tuple[int, Standing]]]:
        """For each time limit, by primal integral."""
        groups: dict[float, list[Standing]] = {}
        for _, standing in self.standings(entries):
            if standing.primal_integral is not None:
                groups.setdefault(standing.checked.submission.time_limit or 0, []).append(standing)
        return {limit: _ranked(groups[limit], lambda one: one.primal_integral or 0) for limit in sorted(groups)}

    def bound_standings(self, entries: Sequence[Entry]) -> list[tuple[int, BoundStanding]]:
        standings = []
        for checked in self.submissions:
            proved = [(self.known[e.id], checked.bounds[e.id]) for e in entries if e.id in checked.bounds]
            if proved:
                gaps = [status.gap(known.profit or Fraction(0), bound) for known, bound in proved]
                total = sum(Fraction(1) if gap is None else gap for gap in gaps) + len(entries) - len(proved)
                tightest = sum(bound == known.certified_bound for known, bound in proved)
                standings.append(BoundStanding(checked, len(proved), Fraction(total) / len(entries), tightest))
        return _ranked(standings, lambda standing: standing.gap)

    def shortfall_steps(self, checked: Checked, instance_id: str) -> list[tuple[float, float]]:
        """From when on a timed run was how short. It starts at 100%."""
        known = self.known[instance_id]
        trace = checked.traces.get(instance_id, [])
        return [(0.0, 1.0), *((step.seconds, float(known.shortfall(step.profit))) for step in trace)]

    def _known(self, entry: Entry) -> Known:
        baseline = read_baseline(entry)
        best = Comparison(entry.id, Fraction(0), baseline, entry.published).best_known
        holder, date = None, ""
        if baseline and baseline.profit == best:
            origin = baseline.origin
            holder, date = origin.submission if isinstance(origin, Credit) else None, origin.date
        bounds = [baseline.certified.value] if baseline else []
        for checked in self.submissions:
            profit, submitted = checked.profits.get(entry.id), checked.submission.submitted
            if profit is not None and (best is None or profit > best or (profit == best and submitted < date)):
                best, holder, date = profit, checked.name, submitted
            bounds += [checked.bounds[entry.id]] if entry.id in checked.bounds else []
        return Known(entry, baseline, best, holder, min(bounds, default=None))

    def _standing(self, checked: Checked, entries: Sequence[Entry]) -> Standing:
        pairs = [(self.known[entry.id], checked.profits.get(entry.id)) for entry in entries]
        limit, integral = checked.submission.time_limit, None
        if limit and checked.traces:
            areas = (_area(self.shortfall_steps(checked, entry.id), limit) for entry in entries)
            integral = sum(areas) / (limit * len(entries))
        return Standing(
            checked,
            valid=sum(profit is not None for _, profit in pairs),
            shortfall=sum((known.shortfall(profit) for known, profit in pairs), Fraction(0)) / len(entries),
            matches=sum(profit is not None and profit == known.profit for known, profit in pairs),
            records=sum(known.holder == checked.name for known, _ in pairs),
            primal_integral=integral,
        )


def _area(steps: list[tuple[float, float]], limit: float) -> float:
    ends = [seconds for seconds, _ in steps[1:]] + [limit]
    return sum((end - start) * height for (start, height), end in zip(steps, ends, strict=True))


def _ranked(standings: list[Ranked], key: Callable[[Ranked], Fraction | float]) -> list[tuple[int, Ranked]]:
    """Equals share a rank."""
    keys = [key(standing) for standing in standings]
    return sorted(((1 + sum(k < key(one) for k in keys), one) for one in standings), key=lambda ranked: ranked[0])
