"""Comparing solvers on the instances that they have in common."""

import itertools
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from statistics import fmean, median_low, stdev
from typing import Any, NamedTuple, Self

import numpy as np

from udbench.catalog.baselines import best_known
from udbench.core import status
from udbench.core.errors import InputError, UsageError, plural, warn
from udbench.formats.reports import Rows
from udbench.runs.records import Improvement, RunSettings, read_results

DEFAULT_TARGET = 0.01
_TITLES = {
    "runs": "",
    "families": "Mean shortfall by family",
    "instances": "Mean shortfall by instance",
    "pairs": "Instances won, tied and lost by the first, and the p-value of Wilcoxon's signed-rank test",
}


class Attempt(NamedTuple):
    """One seed on one instance."""

    profit: Fraction | None  # None without a valid solution
    trace: Sequence[Improvement]


@dataclass(frozen=True)
class Contender:
    """A run or an entry of the leaderboard."""

    name: str
    time_limit: float | None
    attempts: dict[str, list[Attempt]]  # by instance id, seed by seed
    references: Mapping[str, Fraction] = field(default_factory=dict)  # see RunSettings

    @classmethod
    def of_run(cls, folder: Path, name: str) -> Self:
        settings, attempts = RunSettings.read(folder / "run.json"), dict[str, list[Attempt]]()
        for result in read_results(folder, settings):
            attempts.setdefault(result.id, []).append(Attempt(result.profit, result.trace))
        if missing := len(settings.instances) * settings.repeats - sum(map(len, attempts.values())):
            warn(f"{folder}: {plural(missing, 'result')} not run yet, and left out")
        return cls(name, settings.time_limit, attempts, settings.references or {})

    @property
    def is_timed(self) -> bool:
        return bool(self.time_limit) and any(one.trace for own in self.attempts.values() for one in own)


class Comparison:
    """`runs`, `families`, `instances` and `pairs` are lists of rows with plain numbers.

    A shortfall is from the best profit that is known or that any contender found, and is 100% without a valid
    solution. A spread is the standard deviation over the seeds.
    """

    def __init__(self, contenders: Sequence[Contender], target: float = DEFAULT_TARGET) -> None:
        if not contenders or not 0 <= target < 1:
            raise UsageError(f"expected at least one run, and a target from 0 to below 1, found {target}")
        self.contenders, self.target = contenders, target
        self.ids = [id for id in contenders[0].attempts if all(id in one.attempts for one in contenders)]
        if not self.ids:
            raise InputError(f"{' and '.join(one.name for one in contenders)}: no instance has a result in each")
        self.left_out = len({id for one in contenders for id in one.attempts}) - len(self.ids)
        known = {id: best_known(id, *(one.references.get(id) for one in contenders)) for id in self.ids}
        found = {id: [attempt.profit for one in contenders for attempt in one.attempts[id]] for id in self.ids}
        self.best = {
            id: max((x for x in (known[id], *found[id]) if x is not None), default=Fraction(0)) for id in self.ids
        }
        self.without_reference = sum(profit is None for profit in known.values())

    @property
    def titles(self) -> dict[str, str]:
        """Of the tables. They say what the shortfall is from."""
        count, found = self.without_reference, "the best of the compared runs"
        source = found if count == len(self.ids) else "the best known profit"
        source += f", or on {plural(count, 'instance')} from {found}" * (0 < count < len(self.ids))
        return _TITLES | {"runs": f"Mean shortfall from {source}"}

    def shortfall(self, id: str, profit: Fraction | None) -> Fraction:
        return Fraction(1) if profit is None else status.shortfall(profit, self.best[id])

    @cached_property
    def runs(self) -> Rows:
        rows = []
        for one in self.contenders:
            attempts = [(id, attempt) for id in self.ids for attempt in one.attempts[id]]
            mean, spread = self._figures(one, self.ids)
            row = {"name": one.name, "mean_shortfall": mean, "spread": spread, "results": len(attempts)}
            row |= {"valid": sum(attempt.profit is not None for _, attempt in attempts), "time_limit": one.time_limit}
            rows.append(row | self._to_target(attempts))
        return rows

    @cached_property
    def families(self) -> Rows:
        groups: dict[str, list[str]] = {}
        for id in self.ids:
            groups.setdefault(id.partition("-")[0], []).append(id)
        return [{"family": name, "instances": len(ids), **self._columns(ids)} for name, ids in groups.items()]

    @cached_property
    def instances(self) -> Rows:
        return [{"id": id, **self._columns([id])} for id in self.ids]

    @cached_property
    def pairs(self) -> Rows:
        """Each instance counts once, with its exact mean over the seeds."""
        rows = []
        for first, second in itertools.combinations(self.contenders, 2):
            leads = [self._mean(second, id) - self._mean(first, id) for id in self.ids]
            wins, losses = sum(lead > 0 for lead in leads), sum(lead < 0 for lead in leads)
            counts = {"wins": wins, "ties": len(leads) - wins - losses, "losses": losses}
            rows.append({"first": first.name, "second": second.name, **counts, "p_value": signed_rank_test(leads)})
        return rows

    def tables(self) -> dict[str, Rows]:
        return {name: getattr(self, name) for name in _TITLES}

    def _mean(self, one: Contender, id: str) -> Fraction:
        shortfalls = [self.shortfall(id, attempt.profit) for attempt in one.attempts[id]]
        return sum(shortfalls, Fraction(0)) / len(shortfalls)

    def _figures(self, one: Contender, ids: list[str]) -> tuple[float, float | None]:
        """The mean shortfall, and the spread of the seeds' own means."""
        seeds = zip(*(one.attempts[id] for id in ids), strict=False)
        means = [fmean(self.shortfall(id, a.profit) for id, a in zip(ids, seed, strict=True)) for seed in seeds]
        return fmean(self._mean(one, id) for id in ids), stdev(means) if len(means) > 1 else None

    def _columns(self, ids: list[str]) -> dict[str, Any]:
        columns: dict[str, Any] = {}
        for one in self.contenders:
            columns[f"{one.name} shortfall"], spread = self._figures(one, ids)
            if any(len(own) > 1 for own in one.attempts.values()):
                columns[f"{one.name} spread"] = spread
        return columns

    def _to_target(self, attempts: list[tuple[str, Attempt]]) -> dict[str, float | None]:
        """The share that came within the target, and the median of the seconds to that, if half of them did."""
        reached = [(id, one) for id, one in attempts if self.shortfall(id, one.profit) <= self.target]
        seconds = [
            min(step.seconds for step in one.trace if self.shortfall(id, step.profit) <= self.target)
            for id, one in reached
            if one.trace
        ]
        padded = seconds + [float("inf")] * (len(attempts) - len(seconds))
        median = median_low(padded) if 2 * len(seconds) >= len(attempts) else None
        return {"reached_target": len(reached) / len(attempts), "seconds_to_target": median}


def signed_rank_test(differences: Iterable[Fraction]) -> float:
    """The two-sided p-value of Wilcoxon's test, without the ties. Equal differences share their ranks.

    It is exact: under the null hypothesis each rank is as likely to be a win as a loss.
    """
    values = sorted((difference for difference in differences if difference), key=abs)
    sizes = [abs(value) for value in values]
    ranks = [bisect_left(sizes, size) + bisect_right(sizes, size) + 1 for size in sizes]  # doubled, to be whole
    wins = sum(rank for rank, value in zip(ranks, values, strict=True) if value > 0)
    chance = np.zeros(min(wins, sum(ranks) - wins) + 1)  # of each sum of ranks up to the lesser side's
    chance[0] = 1
    for rank in ranks:
        chance[rank:] += chance[: max(len(chance) - rank, 0)].copy()
        chance /= 2
    return min(2 * float(chance.sum()), 1.0)
