"""The part of a comparison that is about upper bounds. docs/submitting.md explains it under "Exact methods"."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from udbench.core.errors import abridged
from udbench.formats.reports import Rows
from udbench.runs.bounds import judge_bounds, why_false
from udbench.runs.closing import Closing, mean_gap, seconds_to_close
from udbench.runs.contender import Contender
from udbench.runs.records import Key

_FALSE_BOUNDS_NAMED = 5  # in a note. The table by result has them all.


class BoundTables:
    """What the solvers that state bounds have proved, on the instances that are compared.

    Attributes:
        closings: What each of them has proved: by its name, by instance id, and seed by seed.
    """

    def __init__(
        self, whole: Sequence[Contender], levelled: Sequence[Contender], known_profits: Mapping[str, Fraction | None]
    ) -> None:
        """Hold the bounds against the best profit of each compared instance, which `known_profits` has by id.

        `whole` and `levelled` are the same contenders, before and after they were cut at one time limit.
        """
        self._known_profits = known_profits
        self._ids = list(known_profits)

        # A false bound is counted even if it came after the cut.
        with_bounds = [contender for contender in whole if self._states_bounds(contender)]
        self._false_bounds = {contender.name: self._false_bounds_of(contender) for contender in with_bounds}

        self._contenders = [contender for contender in levelled if contender.name in self._false_bounds]
        self.closings = {contender.name: self._closings_of(contender) for contender in self._contenders}

    def columns_of(self, contender: Contender) -> dict[str, Any]:
        """Return a levelled solver's figures on all instances. One that states no bounds has closed nothing."""
        if contender.name not in self.closings:
            return {"closed": 0, "mean_gap": None, "seconds_to_close": None, "certified": 0, "false_bounds": 0}

        closings = self._closings_on(contender, self._ids)
        return {
            **self._summary(contender, self._ids),
            "certified": sum(closing.is_closed and closing.is_certified for closing in closings),
            "false_bounds": len(self._false_bounds[contender.name]),
        }

    def by_group(self) -> Rows:
        """Return a row for each solver and each group, which is an id up to its last dash."""
        ids_by_group: dict[str, list[str]] = {}
        for instance_id in self._ids:
            group = instance_id.rpartition("-")[0] or instance_id
            ids_by_group.setdefault(group, []).append(instance_id)
        if len(ids_by_group) == len(self._ids):
            return []  # The table by result says it all.

        rows = []
        for group, ids in ids_by_group.items():
            for contender in self._contenders:
                summary = self._summary(contender, ids)
                rows.append({"group": group, "instances": len(ids), "name": contender.name, **summary})
        return rows

    def by_result(self) -> Rows:
        """Return a row for each instance, each solver, and each of its seeds."""
        rows = []
        for instance_id in self._ids:
            for name, closings in self.closings.items():
                for repeat, closing in enumerate(closings[instance_id]):
                    rows.append(self._row_of_result(instance_id, name, repeat, closing))
        return rows

    def notes(self) -> list[str]:
        """Return a sentence for each solver that has false bounds, which names the first few."""
        notes = []
        for name, false_bounds in self._false_bounds.items():
            named = [self._false_bound_in_words(instance_id, bound) for (instance_id, _), bound in false_bounds.items()]
            if named:
                listed = abridged(named, _FALSE_BOUNDS_NAMED, "; ", "; and {} more")
                notes.append(f"{name} has false bounds, which are not used: {listed}.")
        return notes

    def _false_bound_in_words(self, instance_id: str, bound: Fraction) -> str:
        known_profit = self._known_profits[instance_id]
        assert known_profit is not None  # Only a profit can show that a bound is false.
        return f"on {instance_id} {why_false(bound, known_profit)}"

    def _states_bounds(self, contender: Contender) -> bool:
        return any(attempt.bounds for _, attempt in contender.attempts_on(self._ids))

    def _false_bounds_of(self, contender: Contender) -> dict[Key, Fraction]:
        """Return the lowest false bound of each attempt that has any."""
        false_bounds = {}
        for instance_id, known_profit in self._known_profits.items():
            for repeat, attempt in enumerate(contender.attempts[instance_id]):
                false_bound = judge_bounds(attempt.bounds, known_profit).false_bound
                if false_bound is not None:
                    false_bounds[instance_id, repeat] = false_bound
        return false_bounds

    def _closings_of(self, contender: Contender) -> dict[str, list[Closing]]:
        closings = {}
        for instance_id, known_profit in self._known_profits.items():
            attempts = contender.attempts[instance_id]
            closings[instance_id] = [Closing.of(attempt, known_profit, contender.time_limit) for attempt in attempts]
        return closings

    def _closings_on(self, contender: Contender, ids: list[str]) -> list[Closing]:
        return [closing for instance_id in ids for closing in self.closings[contender.name][instance_id]]

    def _summary(self, contender: Contender, ids: list[str]) -> dict[str, Any]:
        """Return a solver's number closed, its mean gap and its seconds to close, on these instances."""
        closings = self._closings_on(contender, ids)
        time_limit = contender.time_limit if contender.is_timed else None
        return {
            "closed": sum(closing.is_closed for closing in closings),
            "mean_gap": mean_gap(closings),
            "seconds_to_close": seconds_to_close(closings, time_limit),
        }

    def _row_of_result(self, instance_id: str, name: str, repeat: int, closing: Closing) -> dict[str, Any]:
        return {
            "id": instance_id,
            "name": name,
            "repeat": repeat + 1,
            "profit": closing.profit,
            "upper_bound": closing.upper_bound,
            "gap": None if closing.gap is None else float(closing.gap),
            "closed": closing.is_closed,
            "certified": closing.is_certified,
            "seconds_to_close": closing.closed_at,
            "false_bound": self._false_bounds[name].get((instance_id, repeat)),
        }
