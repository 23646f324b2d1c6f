"""Comparing solvers on the instances that they have in common. docs/submitting.md explains it under "Compare it"."""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property
from statistics import fmean, mean, median_low, stdev
from typing import Any

from udbench.catalog.baselines import best_known
from udbench.core import status
from udbench.core.errors import InputError, UsageError, plural
from udbench.formats.reports import Rows
from udbench.runs.bound_tables import BoundTables
from udbench.runs.closing import Closing
from udbench.runs.contender import Attempt, Contender
from udbench.runs.levelling import levelled
from udbench.runs.measures import SHIFT, interval_of_mean, mean_over_time, shortfalls_over_time
from udbench.runs.signed_rank import signed_rank_test

DEFAULT_TARGET = 0.01
_CLOSING_COLUMNS = ("name", "results", "closed", "certified", "mean_gap", "seconds_to_close", "false_bounds")


class Comparison:
    """Several solvers side by side, on the instances for which each of them has a result.

    Each table is a list of rows with plain numbers, which `pandas.DataFrame` takes as it is. A shortfall is from the
    best profit that is known or that any of the solvers found, and is 100% without a valid solution. A spread is the
    standard deviation over the seeds, or None with only one seed. A gap is between a solver's own profit and its own
    bound. Runs with longer time limits are cut at the shortest. docs/submitting.md defines every measure.

    Attributes:
        runs: A row for each solver: its mean shortfall with a confidence interval and a spread, how often and how soon
            it reached the target, its primal integral, the columns of `closing`, and its processor.
        closing: A row for each solver that states bounds: the results that it closed, its mean gap, the shifted
            geometric mean of its seconds to close, and the results that have a false bound.
        groups: The number closed, the mean gap and the seconds to close, for each such solver and each group of
            instances whose ids differ only in their last part.
        bounds: The profit, the upper bound and the gap of each result of such a solver.
        families: A row for each family of instances, with each solver's mean shortfall.
        instances: A row for each instance, with each solver's mean shortfall.
        pairs: A row for each two solvers: the instances that the first wins, ties and loses, and the p-value of
            Wilcoxon's signed-rank test.
        notes: A sentence for each run that was cut or is unlike the others, and for each that has false bounds.
        titles: The title of each table, by its name.
        ids: The ids of the instances that are compared.
        best: The profit that the shortfalls are from, by id.
        target: The shortfall that counts as reaching the target.
        left_out: The number of instances for which only some of the solvers have a result.
        without_reference: The number of compared instances that have no best known profit.
        contenders: The results of each solver, as they are compared.
    """

    def __init__(self, contenders: Sequence[Contender], target: float = DEFAULT_TARGET) -> None:
        if not contenders or not 0 <= target < 1:
            raise UsageError(f"expected at least one run, and a target from 0 to below 1, found {target}")
        self.target = target

        self.ids = _common_ids(contenders)
        all_ids = {instance_id for contender in contenders for instance_id in contender.attempts}
        self.left_out = len(all_ids) - len(self.ids)

        # What a run printed after the cut still tells the best profit.
        known_profits = {}
        self.without_reference = 0
        for instance_id in self.ids:
            references = [contender.references.get(instance_id) for contender in contenders]
            known = best_known(instance_id, *references)
            if known is None:
                self.without_reference += 1
            known_profits[instance_id] = _best_profit(contenders, instance_id, known)
        self.best = {instance_id: profit or Fraction(0) for instance_id, profit in known_profits.items()}

        self.contenders, notes_on_footing = levelled(contenders)
        self._bound_tables = BoundTables(contenders, self.contenders, known_profits)
        self.notes = notes_on_footing + self._bound_tables.notes()

    def tables(self) -> dict[str, Rows]:
        """Return every table by its name."""
        return {name: getattr(self, name) for name in self.titles}

    @property
    def titles(self) -> dict[str, str]:
        """The title of each table, by its name."""
        return {
            "runs": f"Mean shortfall from {self._source_of_best()}",
            "closing": f"Results closed to a gap of 0.01%, and the geometric mean of the seconds, shifted by {SHIFT:g}",
            "groups": "Results closed, mean gap and seconds to close, by group",
            "bounds": "Profit, upper bound, gap and seconds to close, by instance",
            "families": "Mean shortfall by family",
            "instances": "Mean shortfall by instance",
            "pairs": "Instances won, tied and lost by the first, and the p-value of Wilcoxon's signed-rank test",
        }

    def shortfall(self, id: str, profit: Fraction | None) -> Fraction:
        """Return the share by which a profit is below the best one on that instance. No profit is 100% short."""
        return status.shortfall(profit, self.best[id])

    @cached_property
    def runs(self) -> Rows:
        """A row for each solver."""
        return [self._row_of_run(contender) for contender in self.contenders]

    @property
    def closings(self) -> dict[str, dict[str, list[Closing]]]:
        """What each solver that states bounds has proved: by its name, by instance id, and seed by seed."""
        return self._bound_tables.closings

    @cached_property
    def closing(self) -> Rows:
        """A row for each solver that states bounds."""
        return [{key: row[key] for key in _CLOSING_COLUMNS} for row in self.runs if row["name"] in self.closings]

    @cached_property
    def groups(self) -> Rows:
        """A row for each solver that states bounds and each group, which is an id up to its last dash."""
        return self._bound_tables.by_group()

    @cached_property
    def bounds(self) -> Rows:
        """A row for each instance, each solver that states bounds, and each of its seeds."""
        return self._bound_tables.by_result()

    @cached_property
    def families(self) -> Rows:
        """A row for each family, which is an id up to its first dash."""
        ids_by_family: dict[str, list[str]] = {}
        for instance_id in self.ids:
            family = instance_id.partition("-")[0]
            ids_by_family.setdefault(family, []).append(instance_id)

        return [
            {"family": family, "instances": len(ids), **self._shortfall_columns(ids)}
            for family, ids in ids_by_family.items()
        ]

    @cached_property
    def instances(self) -> Rows:
        """A row for each instance."""
        return [{"id": instance_id, **self._shortfall_columns([instance_id])} for instance_id in self.ids]

    @cached_property
    def pairs(self) -> Rows:
        """A row for each two solvers. Each instance counts once, with its exact mean over the seeds."""
        return [self._row_of_pair(first, second) for first, second in itertools.combinations(self.contenders, 2)]

    def _source_of_best(self) -> str:
        """Return in words what the shortfalls are from."""
        if self.without_reference == 0:
            return "the best known profit"
        if self.without_reference == len(self.ids):
            return "the best of the compared runs"
        some = plural(self.without_reference, "instance")
        return f"the best known profit, or on {some} from the best of the compared runs"

    def _row_of_run(self, contender: Contender) -> dict[str, Any]:
        attempts = contender.attempts_on(self.ids)
        reached = sum(self._reaches_target(instance_id, attempt.profit) for instance_id, attempt in attempts)

        # The lower median is one of the times, so it is finite if at least half of the attempts reached the target.
        median_seconds = median_low(self._seconds_to_target(instance_id, attempt) for instance_id, attempt in attempts)
        interval = interval_of_mean([float(self._mean_over_seeds(contender, instance_id)) for instance_id in self.ids])
        return {
            "name": contender.name,
            "mean_shortfall": self._mean_shortfall(contender, self.ids),
            "low_shortfall": interval.low if interval else None,
            "high_shortfall": interval.high if interval else None,
            "spread": self._spread(contender, self.ids),
            "results": len(attempts),
            "valid": sum(attempt.profit is not None for _, attempt in attempts),
            "time_limit": contender.time_limit,
            "reached_target": reached / len(attempts),
            "seconds_to_target": median_seconds if math.isfinite(median_seconds) else None,
            "primal_integral": self._primal_integral(contender),
            **self._bound_tables.columns_of(contender),
            "cut_from": contender.cut_from,
            "processor": contender.processor,
        }

    def _primal_integral(self, contender: Contender) -> float | None:
        """Return a timed solver's shortfall, averaged over its time limit and its results."""
        if not (contender.time_limit and contender.is_timed):
            return None

        integrals = []
        for instance_id, attempt in contender.attempts_on(self.ids):
            shortfalls = shortfalls_over_time(instance_id, attempt.trace, self.shortfall)
            integrals.append(mean_over_time(shortfalls, contender.time_limit))
        return fmean(integrals)

    def _lead(self, first: Contender, second: Contender, instance_id: str) -> Fraction:
        """Return by how much the first solver's shortfall on an instance is the smaller one."""
        if _tie_by_rounding(first.attempts[instance_id], second.attempts[instance_id]):
            return Fraction(0)
        return self._mean_over_seeds(second, instance_id) - self._mean_over_seeds(first, instance_id)

    def _row_of_pair(self, first: Contender, second: Contender) -> dict[str, Any]:
        leads = [self._lead(first, second, instance_id) for instance_id in self.ids]
        return {
            "first": first.name,
            "second": second.name,
            "wins": sum(lead > 0 for lead in leads),
            "ties": sum(lead == 0 for lead in leads),
            "losses": sum(lead < 0 for lead in leads),
            "p_value": signed_rank_test(leads),
        }

    def _shortfall_columns(self, ids: list[str]) -> dict[str, Any]:
        """Return each solver's mean shortfall on these instances, and its spread if it has several seeds."""
        columns: dict[str, Any] = {}
        for contender in self.contenders:
            columns[f"{contender.name} shortfall"] = self._mean_shortfall(contender, ids)
            if contender.has_several_seeds:
                columns[f"{contender.name} spread"] = self._spread(contender, ids)
        return columns

    def _mean_over_seeds(self, contender: Contender, instance_id: str) -> Fraction:
        return mean(self.shortfall(instance_id, attempt.profit) for attempt in contender.attempts[instance_id])

    def _mean_shortfall(self, contender: Contender, ids: list[str]) -> float:
        return fmean(self._mean_over_seeds(contender, instance_id) for instance_id in ids)

    def _spread(self, contender: Contender, ids: list[str]) -> float | None:
        """Return the standard deviation of the seeds' mean shortfalls, over the seeds that every instance has."""
        attempts = contender.attempts
        repeats = min(len(attempts[instance_id]) for instance_id in ids)
        if repeats < 2:
            return None

        means = []
        for repeat in range(repeats):
            shortfalls = [self.shortfall(instance_id, attempts[instance_id][repeat].profit) for instance_id in ids]
            means.append(fmean(shortfalls))
        return stdev(means)

    def _reaches_target(self, instance_id: str, profit: Fraction | None) -> bool:
        return self.shortfall(instance_id, profit) <= self.target

    def _seconds_to_target(self, instance_id: str, attempt: Attempt) -> float:
        """Return when an attempt first came within the target, or infinity if it never did or does not say."""
        if not self._reaches_target(instance_id, attempt.profit):
            return math.inf
        seconds = (step.seconds for step in attempt.trace if self._reaches_target(instance_id, step.profit))
        return min(seconds, default=math.inf)


def _best_profit(contenders: Sequence[Contender], instance_id: str, known: Fraction | None) -> Fraction | None:
    """Return the highest of a known profit and the contenders' profits on an instance, or None if there is none."""
    profits = [known]
    for contender in contenders:
        profits += [attempt.profit for attempt in contender.attempts[instance_id]]
    return max((profit for profit in profits if profit is not None), default=None)


def _tie_by_rounding(first: list[Attempt], second: list[Attempt]) -> bool:
    """Say whether one side is a published profit, which each profit of the other side could have been printed as."""
    published = first[0].published or second[0].published
    if published is None:
        return False

    profits = [attempt.profit for attempt in first + second]
    return all(profit is not None and published.least_profit <= profit <= published.most_profit for profit in profits)


def _common_ids(contenders: Sequence[Contender]) -> list[str]:
    """Return the instances that every contender has, in the order of the first. Raises InputError if there are none."""
    ids = list(contenders[0].attempts)
    for contender in contenders:
        ids = [instance_id for instance_id in ids if instance_id in contender.attempts]

    if not ids:
        names = " and ".join(contender.name for contender in contenders)
        raise InputError(f"{names}: no instance has a result in each")
    return ids
