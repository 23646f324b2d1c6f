"""What one entry achieved on one instance. The entry's page and the instance's both show it."""

from fractions import Fraction
from typing import Literal, NamedTuple

from udbench.core import status
from udbench.leaderboard.check import Checked
from udbench.leaderboard.ranking import Known

# What a bound rests on: a verified certificate, the solver's word, or a word that a known profit refutes.
Ground = Literal["certificate", "claim", "false"]


class Result(NamedTuple):
    """An entry's profit and upper bound on an instance. It may lack either."""

    name: str  # of the entry
    known: Known
    profit: Fraction | None
    found_after: float | None  # the seconds that a run took to find that profit
    bound: Fraction | None
    ground: Ground | None

    @property
    def shortfall(self) -> Fraction | None:
        """The share by which its profit is below the best known."""
        return None if self.profit is None else self.known.shortfall(self.profit)

    @property
    def gap(self) -> Fraction | None:
        """The gap between its bound and the best known profit. A false bound has none."""
        if self.bound is None or self.ground == "false" or self.known.profit is None:
            return None
        return status.gap(self.known.profit, self.bound)


def result_of(checked: Checked, known: Known) -> Result:
    """Return an entry's result on an instance. A certificate counts before a claim, as in the ranking of bounds."""
    id = known.entry.id
    found_after = checked.traces[id][-1].seconds if id in checked.traces else None

    bound = None
    ground: Ground | None = None
    if id in checked.bounds:
        bound = checked.bounds[id]
        ground = "certificate"
    elif id in checked.claimed_bounds:
        bound = checked.claimed_bounds[id]
        ground = "false" if known.refutes(bound) else "claim"

    return Result(checked.name, known, checked.profits.get(id), found_after, bound, ground)


def results_on(known: Known, submissions: list[Checked]) -> list[Result]:
    """Return the results of the entries that have any on an instance, from the best profit down."""
    results = [result_of(checked, known) for checked in submissions]
    with_profit = [result for result in results if result.profit is not None]
    with_bound_alone = [result for result in results if result.profit is None and result.bound is not None]
    return sorted(with_profit, key=lambda result: known.shortfall(result.profit)) + with_bound_alone
