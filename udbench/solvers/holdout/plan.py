"""The plan of a nested cross-validation: who is held out together, and which fits are scored on which folds.

The people are dealt out at random to a few numbered groups. A fold is one group, or two if there are only two folds,
so that what is left beside it can be split again. Any set of people in the plan is a set of these groups.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from udbench.core.errors import UsageError, plural
from udbench.core.market import Market
from udbench.core.numbers import Ints
from udbench.solvers.holdout.people import people_of

Groups = frozenset[int]

_MOST_INNER_FOLDS = 4
_FIT_SECONDS = 1e-6  # for each valuation: the least in which a fit is set up, searched and scored
_FEWEST_FITTED = 1000  # however short the time, the fits use at least so many people, if there are so many


@dataclass(frozen=True, kw_only=True)
class FoldPlan:
    """Who is in which group, and which groups are fitted to and scored on.

    Attributes:
        person: Each bidder's person.
        rank: Each person's position in the random order in which the people are dealt out to the groups.
        everyone: All the groups.
        splits: For each sample that a blend is chosen for, the folds that it is split into. The samples are everyone,
            and what is left beside each of everyone's folds.
        tests: For each sample that prices are fitted to, the folds on which that fit is scored.
        people_fitted: Only so many people, the first by rank, are fitted to and choose the blends.
    """

    person: Ints
    rank: Ints
    everyone: Groups
    splits: dict[Groups, list[Groups]]
    tests: dict[Groups, list[Groups]]
    people_fitted: int

    @classmethod
    def of(cls, market: Market, folds: int, time_limit: float, seed: int) -> Self:
        """Return the plan for so many folds, or raise UsageError if the market has too few people."""
        person = people_of(market)
        people = int(person.max()) + 1
        _check_enough_people(market, people)

        groups = min(4 if folds == 2 else folds, people)
        everyone = frozenset(range(groups))

        # Of three groups, two folds would leave only one group beside the larger, and that cannot be split again.
        outer_folds = _split(everyone, folds if groups > 3 else groups)
        splits = {everyone - fold: _split(everyone - fold, _MOST_INNER_FOLDS) for fold in outer_folds}
        splits[everyone] = outer_folds

        tests: dict[Groups, list[Groups]] = {everyone: []}
        for sample, its_folds in splits.items():
            for fold in its_folds:
                tests.setdefault(sample - fold, []).append(fold)

        valuations_in_all_fits = market.valuations * sum(map(len, tests)) / groups
        return cls(
            person=person,
            rank=np.random.RandomState(np.random.PCG64(seed)).permutation(people),
            everyone=everyone,
            splits=splits,
            tests=tests,
            people_fitted=_people_to_fit(people, valuations_in_all_fits, time_limit),
        )

    @property
    def people(self) -> int:
        return len(self.rank)

    def bidders(self, groups: Groups) -> Ints:
        """Return the bidders of these groups."""
        group_by_person = self.rank % len(self.everyone)
        is_inside = np.isin(group_by_person, list(groups))
        return np.flatnonzero(is_inside[self.person])

    def fitted_bidders(self, groups: Groups) -> Ints:
        """Return those bidders of these groups that there is time to fit prices to."""
        bidders = self.bidders(groups)
        return bidders[self.rank[self.person[bidders]] < self.people_fitted]


def _check_enough_people(market: Market, people: int) -> None:
    if market.bidders < 3:
        raise UsageError(f"{plural(market.bidders, 'bidder')} are too few to hold any out: it takes three")
    if people < 3:
        raise UsageError(
            f"the {market.bidders} bidders have only {plural(people, 'name')}, and rows with the same name are "
            "one person. It takes three people to hold any out: give each person a name of its own"
        )


def _split(groups: Groups, folds: int) -> list[Groups]:
    """Split the groups evenly into so many folds, or into one each if they are fewer."""
    pieces = np.array_split(sorted(groups), min(folds, len(groups)))
    return [frozenset(piece.tolist()) for piece in pieces]


def _people_to_fit(people: int, valuations_in_all_fits: float, time_limit: float) -> int:
    """Return how many of the people the fits have time for.

    A search on some of the people finds better prices than one on all that has no time to begin.
    """
    seconds_for_all = _FIT_SECONDS * max(valuations_in_all_fits, 1)
    share = min(time_limit / seconds_for_all, 1)
    return min(max(int(share * people), _FEWEST_FITTED), people)
