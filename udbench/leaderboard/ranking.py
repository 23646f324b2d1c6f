"""Who stands where, from checked profits and bounds. docs/submitting.md has the rules, under "Ranks and records"."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from statistics import mean
from typing import NamedTuple, Protocol, TypeVar

from udbench.catalog.baselines import AnyBaseline, read_baseline
from udbench.catalog.manifest import Entry, catalog
from udbench.core import status
from udbench.core.errors import UsageError
from udbench.leaderboard.check import Checked
from udbench.leaderboard.records import Mark, bound_history, profit_history
from udbench.leaderboard.rounds import Played, round_folders
from udbench.runs.closing import Closing, seconds_to_close
from udbench.runs.measures import mean_over_time, shortfalls_over_time
from udbench.runs.records import uses_several_cores


class KnownBound(NamedTuple):
    """An upper bound, and what it rests on."""

    value: Fraction
    source: str  # "certificate", or the `bound_source` of the baseline


@dataclass(frozen=True)
class Known:
    """The best that is known of an instance, from the baseline, the publication and all submissions."""

    entry: Entry
    baseline: AnyBaseline | None
    profits: list[Mark]  # the history of its records, up to the one that stands
    bounds: list[Mark]  # the same for certified bounds
    certificates: Mapping[str, Fraction]  # what each submission's certificate proves, be it a record or not

    @property
    def profit(self) -> Fraction | None:
        """The best known profit."""
        return self.profits[-1].value if self.profits else None

    @property
    def holder(self) -> str | None:
        """The submission with the best profit, unless the baseline or the publication has it."""
        return self.profits[-1].holder if self.profits else None

    @cached_property
    def certified_bound(self) -> Fraction | None:
        """The tightest bound that has a certificate. It may be too small a step to be a record."""
        records = [mark.value for mark in self.bounds]
        return min([*records, *self.certificates.values()], default=None)

    @cached_property
    def bound(self) -> KnownBound | None:
        """The tightest bound that no profit refutes. Published bounds are not counted."""
        bounds = []
        if self.certified_bound is not None:
            bounds.append(KnownBound(self.certified_bound, "certificate"))
        if self.baseline and not self.refutes(self.baseline.upper_bound):
            bounds.append(KnownBound(self.baseline.upper_bound, self.baseline.bound_source))
        return min(bounds, key=lambda bound: bound.value, default=None)

    @cached_property
    def gap(self) -> Fraction | None:
        """The gap between the best profit and the tightest bound."""
        if self.bound is None or self.profit is None:
            return None
        return status.gap(self.profit, self.bound.value)

    @cached_property
    def status(self) -> status.Status:
        """How far the instance is solved."""
        if self.bound is None or self.profit is None:
            return "open"
        return status.status(self.profit, self.bound.value, self.certified_bound)

    def refutes(self, bound: Fraction) -> bool:
        """Say whether a bound is below the best known profit."""
        return self.profit is not None and bound < self.profit

    def shortfall(self, profit: Fraction | None) -> Fraction:
        """Return the share by which a profit is below the best known. A missing or invalid solution is 100% short."""
        if self.profit is None:
            return Fraction(1)
        return status.shortfall(profit, self.profit)


@dataclass(frozen=True)
class Standing:
    """How good a submission's prices are on a set."""

    checked: Checked
    valid: int  # instances that it has prices for
    shortfall: Fraction  # the mean over the set
    matches: int  # instances on which it has the best known profit
    records: int  # instances on which it holds the record for the profit
    primal_integral: float | None  # the mean shortfall over the time limit, for a timed run
    not_ranked: str | None  # the reason, if it gets no rank


@dataclass(frozen=True)
class BoundStanding:
    """How good a submission's bounds are on a set."""

    checked: Checked
    certificates: int
    claimed: int  # bounds on a solver's word that no profit refutes, where it has no certificate
    gap: Fraction  # the mean over the set, where a missing bound counts as 100%
    tightest: int  # instances on which it has the tightest certified bound
    records: int  # instances on which it holds the record for the bound
    false_bounds: int  # instances on which it claimed a bound below a known profit
    closings: Mapping[str, Closing]  # how near its own profit and its own bound came, by instance id
    seconds_to_close: float | None  # their shifted geometric mean, if its bounds have times
    not_ranked: str | None  # the reason, if it gets no rank

    @property
    def closed(self) -> int:
        """The number of instances on which its own profit is within 0.01% of its own bound."""
        return sum(closing.is_closed for closing in self.closings.values())


class _KnownById(Mapping[str, Known]):
    """What is known of every instance in the catalogue, by id. A baseline is read when it is first asked for.

    The members of the datasets can be asked for too, but are not listed.
    """

    def __init__(self, submissions: list[Checked]) -> None:
        self._submissions = submissions
        self._cache: dict[str, Known] = {}

    def __getitem__(self, instance_id: str) -> Known:
        if instance_id not in self._cache:
            entry = catalog().find(instance_id)
            if entry is None:
                raise KeyError(instance_id)

            baseline = read_baseline(entry)
            profits = profit_history(entry, baseline, self._submissions)
            bounds = bound_history(entry, baseline, self._submissions)
            provers = [checked for checked in self._submissions if entry.id in checked.bounds]
            certificates = {checked.name: checked.bounds[entry.id] for checked in provers}
            self._cache[instance_id] = Known(entry, baseline, profits, bounds, certificates)
        return self._cache[instance_id]

    def __iter__(self) -> Iterator[str]:
        return (entry.id for entry in catalog().entries)

    def __len__(self) -> int:
        return len(catalog().entries)


class Board:
    """A leaderboard: its checked submissions, in the order of `check_folders`, and all that follows from them.

    Each ranking is a list of pairs of a rank and a standing. Those that get no rank come last, with None.
    """

    def __init__(self, submissions: list[Checked]) -> None:
        self.submissions = submissions
        self.known = _KnownById(submissions)

    @cached_property
    def rounds(self) -> list[Played]:
        """The rounds as they are stored, under their entries' present names. `leaderboard check` scores them again."""
        folders = round_folders([checked.folder for checked in self.submissions])
        names = {checked.name for checked in self.submissions}
        return [Played.read(folder).with_present_names(names) for folder in folders]

    def submission_named(self, name: str | None) -> Checked | None:
        """Return the submission of this name, or None if there is none."""
        return next((checked for checked in self.submissions if checked.name == name), None)

    def shortfall(self, instance_id: str, profit: Fraction | None) -> Fraction:
        """Return the share by which a profit is below the best known on that instance."""
        return self.known[instance_id].shortfall(profit)

    def standings(self, entries: Sequence[Entry]) -> list[tuple[int | None, Standing]]:
        """Rank the submissions that have prices for any of these instances, by their mean shortfall."""
        standings = []
        for checked in self.submissions:
            if any(entry.id in checked.profits for entry in entries):
                standings.append(self._standing(checked.on(entry.id for entry in entries), entries))
        return ranked(standings, lambda standing: standing.shortfall)

    def timed_standings(self, entries: Sequence[Entry]) -> dict[float, list[tuple[int | None, Standing]]]:
        """Rank the timed runs by their primal integral, apart for each time limit."""
        by_limit: dict[float, list[Standing]] = {}
        for _, standing in self.standings(entries):
            time_limit = standing.checked.submission.time_limit
            if time_limit and standing.primal_integral is not None:
                by_limit.setdefault(time_limit, []).append(standing)

        return {
            time_limit: ranked(by_limit[time_limit], lambda standing: standing.primal_integral or 0)
            for time_limit in sorted(by_limit)
        }

    def bound_standings(self, entries: Sequence[Entry]) -> list[tuple[int | None, BoundStanding]]:
        """Rank the submissions that have a bound for any of these instances, by their mean gap."""
        standings = []
        for checked in self.submissions:
            standing = self._bound_standing(checked.on(entry.id for entry in entries), entries)
            if standing is not None:
                standings.append(standing)
        return ranked(standings, lambda standing: standing.gap)

    def _standing(self, checked: Checked, entries: Sequence[Entry]) -> Standing:
        ids = [entry.id for entry in entries]
        solved = [instance_id for instance_id in ids if instance_id in checked.profits]
        shortfalls = [self.shortfall(instance_id, checked.profits.get(instance_id)) for instance_id in ids]

        return Standing(
            checked,
            valid=len(solved),
            shortfall=mean(shortfalls),
            matches=sum(checked.profits[instance_id] == self.known[instance_id].profit for instance_id in solved),
            records=sum(self.known[instance_id].holder == checked.name for instance_id in ids),
            primal_integral=self._primal_integral(checked, ids),
            not_ranked=_why_not_ranked(checked, entries),
        )

    def _primal_integral(self, checked: Checked, ids: list[str]) -> float | None:
        """Return a timed run's shortfall, averaged over its time limit and these instances. Any other has None."""
        time_limit = checked.submission.time_limit
        if not (time_limit and checked.traces):
            return None

        integrals = []
        for instance_id in ids:
            shortfalls = shortfalls_over_time(instance_id, checked.traces.get(instance_id, []), self.shortfall)
            integrals.append(mean_over_time(shortfalls, time_limit))
        return mean(integrals)

    def _bound_standing(self, checked: Checked, entries: Sequence[Entry]) -> BoundStanding | None:
        """Return how good a submission's bounds are, or None if it states none. A false one is only counted."""
        ids = [entry.id for entry in entries]
        if checked.bounds.keys().isdisjoint(ids) and checked.claimed_bounds.keys().isdisjoint(ids):
            return None

        closings = self._closings(checked, ids)
        certified = {}
        claimed = {}
        for instance_id, closing in closings.items():
            if instance_id in checked.bounds:
                certified[instance_id] = checked.bounds[instance_id]
            elif closing.upper_bound is not None:
                claimed[instance_id] = closing.upper_bound

        has_times = not checked.bound_traces.keys().isdisjoint(ids)
        time_limit = checked.submission.time_limit if has_times else None

        bounds = certified | claimed
        return BoundStanding(
            checked,
            certificates=len(certified),
            claimed=len(claimed),
            gap=mean(self._gap(entry.id, bounds.get(entry.id)) for entry in entries),
            tightest=sum(bound == self.known[instance_id].certified_bound for instance_id, bound in certified.items()),
            records=sum(self.known[instance_id].bounds[-1].holder == checked.name for instance_id in certified),
            false_bounds=self._count_false_bounds(checked, ids),
            closings=closings,
            seconds_to_close=seconds_to_close(list(closings.values()), time_limit),
            not_ranked=None if len(certified) == len(entries) else "not a certificate for every instance",
        )

    def _closings(self, checked: Checked, ids: list[str]) -> dict[str, Closing]:
        """Return how near a submission's own profit and its own bound came on each of these instances."""
        time_limit = checked.submission.time_limit
        attempts = checked.contender(ids).attempts_on(ids)
        return {id: Closing.of(attempt, self.known[id].profit, time_limit) for id, attempt in attempts}

    def _count_false_bounds(self, checked: Checked, ids: list[str]) -> int:
        """Count the instances on which a submission claims a bound below a known profit."""
        claimed = checked.claimed_bounds
        return sum(self.known[id].refutes(claimed[id]) for id in ids if id in claimed)

    def _gap(self, instance_id: str, bound: Fraction | None) -> Fraction:
        """Return the gap between a bound and the best known profit. Without either of them it is 100%."""
        profit = self.known[instance_id].profit
        if bound is None or profit is None:
            return Fraction(1)
        gap = status.gap(profit, bound)
        return Fraction(1) if gap is None else gap


def select_public(names: str) -> list[Entry]:
    """Return the instances with these names. Raises UsageError for a user's own dataset, which nobody else has."""
    entries = catalog().select(names)
    if any(catalog().find(entry.id) is None for entry in entries):
        raise UsageError(
            f"{names}: a dataset of your own cannot be on the leaderboard. `udbench compare` ranks its runs"
        )
    return entries


def standard_limit(entries: Sequence[Entry]) -> float | None:
    """Return the standard time limit of these instances, or None if they do not all have the same."""
    limits = {entry.standard_limit for entry in entries}
    return limits.pop() if len(limits) == 1 else None


class _MayBeRanked(Protocol):
    @property
    def not_ranked(self) -> str | None: ...


AnyStanding = TypeVar("AnyStanding", bound=_MayBeRanked)


def ranked(
    standings: list[AnyStanding], score: Callable[[AnyStanding], Fraction | float]
) -> list[tuple[int | None, AnyStanding]]:
    """Return the standings with their ranks, from the lowest score up. Equal scores share a rank.

    Those with a reason not to be ranked follow, with None.
    """
    in_order = sorted(standings, key=score)
    eligible = [standing for standing in in_order if not standing.not_ranked]
    scores = [score(standing) for standing in eligible]

    ranking: list[tuple[int | None, AnyStanding]] = []
    for standing in eligible:
        rank = scores.index(score(standing)) + 1  # the place of the first that has this score
        ranking.append((rank, standing))
    ranking += [(None, standing) for standing in in_order if standing.not_ranked]
    return ranking


def _why_not_ranked(checked: Checked, entries: Sequence[Entry]) -> str | None:
    """Return why a submission gets no rank, or None for a run over the whole set, at its limit and on one thread."""
    ids = {entry.id for entry in entries}
    if not ids <= checked.profits.keys():
        return "not the whole set"
    if not ids <= checked.traces.keys():
        return "not a run"

    time_limit = standard_limit(entries)
    if time_limit is None:
        return "no standard limit"
    if checked.submission.time_limit != time_limit:
        return f"not at {time_limit:g} s"

    for claim in checked.submission.results:
        if claim.id in ids and uses_several_cores(claim.cpu_seconds, claim.seconds or time_limit):
            return "more than one thread"
    return None
