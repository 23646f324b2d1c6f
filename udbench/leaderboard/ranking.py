"""Who stands where. Everything here is derived from checked profits and bounds."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import TypeVar

from udbench.catalog.baselines import Baseline, read_baseline
from udbench.catalog.manifest import Entry, catalog
from udbench.core import status
from udbench.leaderboard.check import Checked
from udbench.leaderboard.ledger import KINDS
from udbench.leaderboard.records import Mark, history
from udbench.leaderboard.rounds import Played, round_folders
from udbench.runs.records import uses_several_cores

Ranked = TypeVar("Ranked")


@dataclass(frozen=True)
class Known:
    """The best that is known of an instance, from the baseline, the publication and all submissions."""

    entry: Entry
    baseline: Baseline | None
    profits: list[Mark]  # the history of each kind of record
    bounds: list[Mark]

    @property
    def profit(self) -> Fraction | None:
        return self.profits[-1].value if self.profits else None

    @property
    def holder(self) -> str | None:
        """The submission with the record, unless the baseline or the publication has it."""
        return self.profits[-1].holder if self.profits else None

    @property
    def certified_bound(self) -> Fraction | None:
        return self.bounds[-1].value if self.bounds else None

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
    not_ranked: str | None  # why


@dataclass(frozen=True)
class BoundStanding:
    checked: Checked
    certificates: int
    claimed: int  # bounds on a solver's word, where it has no certificate
    gap: Fraction  # the mean over the set; a missing bound counts as 100%
    tightest: int
    records: int


class _Knowledge(Mapping[str, Known]):
    """Of every catalogue instance, by id. A baseline is read when it is first asked for."""

    def __init__(self, submissions: list[Checked]) -> None:
        self._submissions, self._read = submissions, dict[str, Known]()

    def __getitem__(self, id: str) -> Known:
        if id not in self._read:
            entry = catalog().find(id)
            if entry is None:
                raise KeyError(id)
            baseline = read_baseline(entry)
            profits, bounds = (history(entry, baseline, self._submissions, kind) for kind in KINDS)
            self._read[id] = Known(entry, baseline, profits, bounds)
        return self._read[id]

    def __iter__(self) -> Iterator[str]:
        return (entry.id for entry in catalog().entries)

    def __len__(self) -> int:
        return len(catalog().entries)


class Board:
    def __init__(self, submissions: list[Checked]) -> None:
        """The submissions come in the order of `check_folders`."""
        self.submissions, self.known = submissions, _Knowledge(submissions)

    def standings(self, entries: Sequence[Entry]) -> list[tuple[int | None, Standing]]:
        """By mean shortfall: those with a rank, and then the others."""
        entered = [one for one in self.submissions if any(entry.id in one.profits for entry in entries)]
        standings = [self._standing(one, entries) for one in entered]
        return ranked(standings, lambda one: one.shortfall, lambda one: not one.not_ranked)

    def timed_standings(self, entries: Sequence[Entry]) -> dict[float, list[tuple[int | None, Standing]]]:
        """For each time limit, by primal integral."""
        groups: dict[float, list[Standing]] = {}
        for _, standing in self.standings(entries):
            if standing.primal_integral is not None:
                groups.setdefault(standing.checked.submission.time_limit or 0, []).append(standing)
        return {
            limit: ranked(groups[limit], lambda one: one.primal_integral or 0, lambda one: not one.not_ranked)
            for limit in sorted(groups)
        }

    def bound_standings(self, entries: Sequence[Entry]) -> list[tuple[int | None, BoundStanding]]:
        """Only those with a certificate for every instance have a rank. A claim that a profit refutes is left out."""
        standings, ids = [], {entry.id for entry in entries}
        for checked in self.submissions:
            proved = [(self.known[e.id], checked.bounds[e.id]) for e in entries if e.id in checked.bounds]
            claimed = [
                (known, bound)
                for id, bound in checked.claimed_bounds.items()
                if id in ids and id not in checked.bounds and bound >= ((known := self.known[id]).profit or 0)
            ]
            if proved or claimed:
                gaps = [status.gap(known.profit or Fraction(0), bound) for known, bound in proved + claimed]
                total = Fraction(sum(1 if gap is None else gap for gap in gaps) + len(entries) - len(gaps))
                tightest = sum(bound == known.certified_bound for known, bound in proved)
                records = sum(known.bounds[-1].holder == checked.name for known, _ in proved)
                standings.append(
                    BoundStanding(checked, len(proved), len(claimed), total / len(entries), tightest, records)
                )
        return ranked(standings, lambda one: one.gap, lambda one: one.certificates == len(entries))

    def shortfall_steps(self, checked: Checked, instance_id: str) -> list[tuple[float, float]]:
        """From when on a timed run was how short. It starts at 100%."""
        known = self.known[instance_id]
        trace = checked.traces.get(instance_id, [])
        return [(0.0, 1.0), *((step.seconds, float(known.shortfall(step.profit))) for step in trace)]

    @cached_property
    def rounds(self) -> list[Played]:
        """As they are stored: `leaderboard check` scores them again."""
        return [Played.read(folder) for folder in round_folders([one.folder for one in self.submissions])]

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
            not_ranked=_why_not_ranked(checked, entries),
        )


def standard_limit(entries: Sequence[Entry]) -> float | None:
    limits = {entry.standard_limit for entry in entries}
    return limits.pop() if len(limits) == 1 else None


def _why_not_ranked(checked: Checked, entries: Sequence[Entry]) -> str | None:
    """A rank compares like with like: runs over the whole set, at its standard limit, on one thread."""
    ids, limit = {entry.id for entry in entries}, standard_limit(entries)
    if not ids <= checked.profits.keys():
        return "not the whole set"
    if not ids <= checked.traces.keys():
        return "not a run"
    if checked.submission.time_limit != limit:
        return f"not at {limit:g} s" if limit else "no standard limit"
    claims = (claim for claim in checked.submission.results if claim.id in ids)
    if any(uses_several_cores(claim.cpu_seconds or 0, claim.seconds or limit or 0) for claim in claims):
        return "more than one thread"
    return None


def _area(steps: list[tuple[float, float]], limit: float) -> float:
    """A line in the grace after the limit counts as found at the limit."""
    moments = [min(seconds, limit) for seconds, _ in steps] + [limit]
    return sum((end - start) * height for (start, end), (_, height) in zip(pairwise(moments), steps, strict=True))


def ranked(
    standings: list[Ranked], key: Callable[[Ranked], Fraction | float], eligible: Callable[[Ranked], bool]
) -> list[tuple[int | None, Ranked]]:
    """Equals share a rank."""
    keys = [key(one) for one in standings if eligible(one)]
    ordered = sorted(standings, key=lambda one: (not eligible(one), key(one)))
    return [(1 + sum(k < key(one) for k in keys) if eligible(one) else None, one) for one in ordered]
