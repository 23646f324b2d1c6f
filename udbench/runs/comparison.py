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
from udbench.runs.contender import Attempt, Contender
from udbench.runs.signed_rank import signed_rank_test

DEFAULT_TARGET = 0.01


class Comparison:
    """Several solvers side by side, on the instances for which each of them has a result.

    Each table is a list of rows with plain numbers, which `pandas.DataFrame` takes as it is. A shortfall is from the
    best profit that is known or that any of the solvers found, and is 100% without a valid solution. A spread is the
    standard deviation over the seeds, or None with only one seed.

    Attributes:
        runs: A row for each solver: its mean shortfall and spread, and how often and how soon it reached the target.
        families: A row for each family of instances, with each solver's mean shortfall.
        instances: A row for each instance, with each solver's mean shortfall.
        pairs: A row for each two solvers: the instances that the first wins, ties and loses, and the p-value of
            Wilcoxon's signed-rank test.
        titles: The title of each table, by its name.
        ids: The ids of the instances that are compared.
        best: The profit that the shortfalls are from, by id.
        target: The shortfall that counts as reaching the target.
        left_out: The number of instances for which only some of the solvers have a result.
        without_reference: The number of compared instances that have no best known profit.
        contenders: The results of each solver.
    """

    def __init__(self, contenders: Sequence[Contender], target: float = DEFAULT_TARGET) -> None:
        if not contenders or not 0 <= target < 1:
            raise UsageError(f"expected at least one run, and a target from 0 to below 1, found {target}")
        self.contenders = contenders
        self.target = target

        self.ids = _common_ids(contenders)
        all_ids = {instance_id for contender in contenders for instance_id in contender.attempts}
        self.left_out = len(all_ids) - len(self.ids)

        self.best: dict[str, Fraction] = {}
        self.without_reference = 0
        for instance_id in self.ids:
            references = [contender.references.get(instance_id) for contender in contenders]
            known = best_known(instance_id, *references)
            if known is None:
                self.without_reference += 1
            self.best[instance_id] = self._best_profit(instance_id, known)

    def tables(self) -> dict[str, Rows]:
        """Return every table by its name."""
        return {"runs": self.runs, "families": self.families, "instances": self.instances, "pairs": self.pairs}

    @property
    def titles(self) -> dict[str, str]:
        """The title of each table, by its name."""
        return {
            "runs": f"Mean shortfall from {self._source_of_best()}",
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

    def _best_profit(self, instance_id: str, known: Fraction | None) -> Fraction:
        profits = [known]
        for contender in self.contenders:
            profits += [attempt.profit for attempt in contender.attempts[instance_id]]
        return max((profit for profit in profits if profit is not None), default=Fraction(0))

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
        return {
            "name": contender.name,
            "mean_shortfall": self._mean_shortfall(contender, self.ids),
            "spread": self._spread(contender, self.ids),
            "results": len(attempts),
            "valid": sum(attempt.profit is not None for _, attempt in attempts),
            "time_limit": contender.time_limit,
            "reached_target": reached / len(attempts),
            "seconds_to_target": median_seconds if math.isfinite(median_seconds) else None,
        }

    def _row_of_pair(self, first: Contender, second: Contender) -> dict[str, Any]:
        # The first solver leads by as much as its shortfall is the smaller one.
        leads = [
            self._mean_over_seeds(second, instance_id) - self._mean_over_seeds(first, instance_id)
            for instance_id in self.ids
        ]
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


def _common_ids(contenders: Sequence[Contender]) -> list[str]:
    """Return the instances that every contender has, in the order of the first. Raises InputError if there are none."""
    ids = list(contenders[0].attempts)
    for contender in contenders:
        ids = [instance_id for instance_id in ids if instance_id in contender.attempts]

    if not ids:
        names = " and ".join(contender.name for contender in contenders)
        raise InputError(f"{names}: no instance has a result in each")
    return ids
