"""What cross-validation has found, in figures and in words."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np

from udbench.core.errors import plural
from udbench.core.market import Market
from udbench.core.notebooks import html_table
from udbench.core.numbers import Floats, Ints, show
from udbench.core.pricing import Pricing
from udbench.core.scoring import choose, profit_of
from udbench.objects.solution import Solution
from udbench.solvers.holdout.blends import FITTED, FLAT, Blend
from udbench.solvers.holdout.people import by_person

_FEWEST = 30  # people, for a standard error to be trusted
_SURE = 2  # standard errors


class Fold(NamedTuple):
    """Some people who are held out together."""

    market: Market
    person: Ints  # by bidder of that market


@dataclass(frozen=True)
class Estimate:
    """One way to set prices. `solution` has those that it makes of all the bidders."""

    solution: Solution = field(repr=False)
    in_sample: Fraction
    held_out: Fraction  # each bidder at prices that were set without it
    by_fold: list[float] = field(repr=False)  # the held-out profits, each scaled up to the whole market
    earned: Floats = field(repr=False)  # held out, by person in the order of the folds

    @classmethod
    def of(cls, instance: Market, pricing: Pricing, folds: list[tuple[Fold, Pricing]]) -> Self:
        """Score `pricing` on the whole instance, and each fold at the pricing that was set without it."""
        whole_size = int(instance.size.sum()) / instance.size_unit
        held_out, by_fold, earned = Fraction(0), [], []

        for (market, person), offered in folds:
            allocation = choose(market, offered)
            profit = profit_of(market, offered, allocation)
            held_out += profit

            size = market.size / market.size_unit
            by_fold.append(float(profit) * whole_size / float(size.sum()))

            prices = (offered.numerators / offered.denominator).astype(float)
            margin = np.append(prices - market.cost / market.unit, 0)  # the last is that of buying nothing
            earned.append(by_person(person, size * margin[allocation]))

        allocation = choose(instance, pricing)
        in_sample = profit_of(instance, pricing, allocation)
        solution = Solution(pricing, allocation, in_sample).of(instance)
        return cls(solution, in_sample, held_out, by_fold, np.concatenate(earned))

    @property
    def prices(self) -> list[Fraction | None]:
        """The prices of `solution`, by item. A withheld item has None."""
        return self.solution.prices

    @property
    def spread(self) -> float:
        """The standard deviation of `by_fold`."""
        return float(np.std(self.by_fold, ddof=1))

    @property
    def figures(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("in_sample", "held_out", "spread", "by_fold", "prices")}


@dataclass(frozen=True, repr=False)
class Holdout:
    instance: Market
    blend: Blend  # of the recommended prices
    fitted: Estimate
    flat: Estimate
    recommended: Estimate
    current: Estimate | None  # today's prices, if the instance has them
    people: int  # bidders with the same name are one
    people_fitted: int  # fewer, if the time limit was too short to fit prices to all
    hurried: bool  # whether it left some fit no time to search

    @property
    def solution(self) -> Solution:
        """The recommended prices."""
        return self.recommended.solution

    @property
    def estimates(self) -> dict[str, Estimate]:
        return {name: own for name in ("fitted", "flat", "current", "recommended") if (own := getattr(self, name))}

    @property
    def too_few(self) -> bool:
        """Whether there are too few bidders to tell the recommended prices from today's, or fitted from flat."""
        pair = (self.recommended, self.current) if self.current else (self.fitted, self.flat)
        return not self._differ(*pair)

    def _differ(self, one: Estimate, other: Estimate) -> bool:
        error = _standard_error(one.earned - other.earned)
        return self.people >= _FEWEST and abs(float(one.held_out - other.held_out)) >= _SURE * error

    @property
    def meaning(self) -> str:
        """In a few sentences."""
        own, bidders = self.recommended, plural(self.instance.bidders, "bidder")
        if self.people < self.instance.bidders:
            bidders = f"{self.people} (with {self.instance.bidders} rows, as those of one name are one person)"
        sentences = [
            f"On as many other people like these {bidders}, expect the recommended prices to earn about "
            f"{_about(float(own.held_out))}, give or take {_about(_SURE * _standard_error(own.earned), 2)}.",
            f"They are {self._recipe}.",
        ]
        pairs = [("The fitted prices", self.fitted, "the flat margin", self.flat)]
        pairs += [("The recommended prices", own, "today's", self.current)] if self.current else []
        for name, one, other_name, other in pairs:
            gain = float(one.held_out - other.held_out)
            amount = f"{abs(gain / other.held_out):.1%}" if other.held_out > 0 else _about(abs(gain))
            sentences.append(f"{name} earn {amount} {'less' if gain < 0 else 'more'} than {other_name}, held out")
            sentences[-1] += (
                "." if self._differ(one, other) else ", but there are too few bidders to tell that from chance."
            )

        if self.people_fitted < self.people:
            sentences.append(
                f"To keep the time limit, all prices were set from only {self.people_fitted:,} of the people, "
                "and scored on all."
            )
        if self.hurried:
            sentences.append("The time limit left some fits no time to search: with more, fitted prices may earn more.")
        return " ".join(sentences)

    @property
    def _recipe(self) -> str:
        share, cut = self.blend
        between = f"{share:.0%} of the way from the flat margin to the fitted prices"
        start = {FLAT.share: "the flat margin", FITTED.share: "the fitted prices"}.get(share, between)
        return start + f", with every margin cut by {cut:.0%}" * bool(cut)

    def __repr__(self) -> str:
        return f"<Holdout: {', '.join(f'{name} {show(own.held_out)}' for name, own in self.estimates.items())}>"

    def _repr_html_(self) -> str:
        rows = [[name, own.in_sample, own.held_out, _about(own.spread)] for name, own in self.estimates.items()]
        return html_table(self.meaning, ["prices", "in sample", "held out", "spread"], rows, len(rows))


def _standard_error(earned: Floats) -> float:
    """Of their sum."""
    return float(earned.std(ddof=1)) * math.sqrt(len(earned))


def _about(amount: float, digits: int = 3) -> str:
    return f"{float(f'{amount:.{digits}g}'):,.12g}"
