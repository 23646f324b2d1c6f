"""What cross-validation has found, in figures and in words."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np

from udbench.core.errors import plural
from udbench.core.market import Market
from udbench.core.notebooks import html_table
from udbench.core.numbers import NOTHING, Floats, Ints, show
from udbench.core.pricing import Pricing
from udbench.core.scoring import choose, profit_of, setup_paid
from udbench.objects.solution import Solution
from udbench.solvers.holdout.blends import FITTED, FLAT, Blend
from udbench.solvers.holdout.people import by_person
from udbench.solvers.holdout.samples import Sample

_FEWEST_PEOPLE = 30  # for a standard error to be trusted
_STANDARD_ERRORS = 2  # by which two profits must differ, for that to be more than chance


class Fold(NamedTuple):
    """Some people who are held out together."""

    sample: Sample
    person: Ints  # of each bidder of that sample


@dataclass(frozen=True)
class Estimate:
    """What one way to set prices earns, on the bidders that it has seen and on others.

    Attributes:
        solution: The prices that it makes of all the bidders.
        in_sample: The exact profit of those prices from the same bidders.
        held_out: The exact profit if each bidder meets the prices that were set without its fold. A fold
            bears its share of the set-up costs of those prices.
        by_fold: The held-out profit of each fold, scaled up to the size of the whole market.
        earned: The held-out profit from each person, in the order of the folds.
    """

    solution: Solution = field(repr=False)
    in_sample: Fraction
    held_out: Fraction
    by_fold: list[float] = field(repr=False)
    earned: Floats = field(repr=False)

    @classmethod
    def of(cls, market: Market, pricing: Pricing, folds: list[tuple[Fold, Pricing]]) -> Self:
        """Score `pricing` on the whole market, and each fold at the pricing that was set without it."""
        whole_size = int(market.size.sum()) / market.size_unit
        held_out = Fraction(0)
        by_fold = []
        earned = []

        for fold, offered in folds:
            fold_market = fold.sample.market
            allocation = choose(fold_market, offered)
            profit = fold.sample.profit(offered, allocation)

            sizes = fold_market.size / fold_market.size_unit
            setup_by_customer = float(setup_paid(market, offered)) / whole_size
            by_customer = _margins_paid(fold_market, offered, allocation) - setup_by_customer

            held_out += profit
            by_fold.append(float(profit) * whole_size / float(sizes.sum()))
            earned.append(by_person(fold.person, sizes * by_customer))

        allocation = choose(market, pricing)
        in_sample = profit_of(market, pricing, allocation)
        solution = Solution(pricing, allocation, in_sample).of(market)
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
        """The figures that `udbench holdout --json` prints, by their keys."""
        return {
            "in_sample": self.in_sample,
            "held_out": self.held_out,
            "spread": self.spread,
            "by_fold": self.by_fold,
            "prices": self.prices,
        }


@dataclass(frozen=True, repr=False)
class Holdout:
    """What `holdout` returns: an Estimate for each way to set prices, and the prices that it recommends.

    Attributes:
        instance: The instance whose bidders were held out.
        blend: The recipe of the recommended prices, with its `share` and its `cut`.
        fitted: The Estimate for prices that are optimised for the sample.
        flat: The Estimate for the best one margin on all items.
        recommended: The Estimate for the blend of those two that cross-validation chooses.
        current: The Estimate for today's prices, or None if the instance has none.
        people: The number of people. Bidders with the same name are one.
        people_fitted: How many of them the prices were fitted to: all, unless the time limit was too short.
        hurried: Whether the time limit left some fit no time to search.
    """

    instance: Market
    blend: Blend
    fitted: Estimate
    flat: Estimate
    recommended: Estimate
    current: Estimate | None
    people: int
    people_fitted: int
    hurried: bool

    @property
    def solution(self) -> Solution:
        """The recommended prices."""
        return self.recommended.solution

    @property
    def estimates(self) -> dict[str, Estimate]:
        """The estimates by their names, in the order of the table. "current" is left out if there is none."""
        estimates = {"fitted": self.fitted, "flat": self.flat}
        if self.current:
            estimates["current"] = self.current
        estimates["recommended"] = self.recommended
        return estimates

    @property
    def too_few(self) -> bool:
        """Whether there are too few bidders to tell the recommended prices from today's, or else fitted from flat."""
        if self.current:
            return not self._differ(self.recommended, self.current)
        return not self._differ(self.fitted, self.flat)

    @property
    def meaning(self) -> str:
        """What has been found, in a few sentences."""
        sentences = [
            self._forecast_in_words(),
            f"They are {_blend_in_words(self.blend, self.instance.is_product_line)}.",
            self._comparison_in_words("The fitted prices", self.fitted, "the flat margin", self.flat),
        ]
        if self.current:
            sentences.append(
                self._comparison_in_words("The recommended prices", self.recommended, "today's", self.current)
            )
            on_sale_today = sum(price is not None for price in self.current.prices)
            if on_sale_today > self.instance.most_on_sale:
                sentences.append(f"Today {on_sale_today} items are on sale, which is more than the shelf holds.")

        if self.people_fitted < self.people:
            sentences.append(
                f"To keep the time limit, all prices were set from only {self.people_fitted:,} of the people, "
                "and scored on all."
            )
        if self.hurried:
            sentences.append("The time limit left some fits no time to search: with more, fitted prices may earn more.")
        return " ".join(sentences)

    def _differ(self, first: Estimate, second: Estimate) -> bool:
        """Say whether two held-out profits differ by more than chance."""
        difference = abs(float(first.held_out - second.held_out))
        error = _standard_error_of_sum(first.earned - second.earned)
        return self.people >= _FEWEST_PEOPLE and difference >= _STANDARD_ERRORS * error

    def _forecast_in_words(self) -> str:
        """Return the sentence that says what to expect from the recommended prices."""
        if self.people < self.instance.bidders:
            sample = f"{self.people} (with {self.instance.bidders} rows, as those of one name are one person)"
        else:
            sample = plural(self.instance.bidders, "bidder")

        profit = float(self.recommended.held_out)
        uncertainty = _STANDARD_ERRORS * _standard_error_of_sum(self.recommended.earned)
        return (
            f"On as many other people like these {sample}, expect the recommended prices to earn about "
            f"{_roughly(profit)}, give or take {_roughly(uncertainty, digits=2)}."
        )

    def _comparison_in_words(self, name: str, estimate: Estimate, rival_name: str, rival: Estimate) -> str:
        """Return the sentence that compares an estimate with a rival."""
        gain = float(estimate.held_out - rival.held_out)
        amount = f"{abs(gain / rival.held_out):.1%}" if rival.held_out > 0 else _roughly(abs(gain))
        direction = "less" if gain < 0 else "more"

        comparison = f"{name} earn {amount} {direction} than {rival_name}, held out"
        if self._differ(estimate, rival):
            return f"{comparison}."
        return f"{comparison}, but there are too few bidders to tell that from chance."

    def __repr__(self) -> str:
        profits = [f"{name} {show(estimate.held_out)}" for name, estimate in self.estimates.items()]
        return f"<Holdout: {', '.join(profits)}>"

    def _repr_html_(self) -> str:
        """Return the table that a notebook shows."""
        rows = [
            [name, estimate.in_sample, estimate.held_out, _roughly(estimate.spread)]
            for name, estimate in self.estimates.items()
        ]
        return html_table(self.meaning, ["prices", "in sample", "held out", "spread"], rows, len(rows))


def _margins_paid(market: Market, pricing: Pricing, allocation: Ints) -> Floats:
    """Return the margin of the item that each bidder buys, or 0 if it buys nothing."""
    prices = (pricing.numerators / pricing.denominator).astype(float)
    margins = prices - market.cost / market.unit
    return np.where(allocation == NOTHING, 0.0, margins[allocation])


def _blend_in_words(blend: Blend, is_product_line: bool) -> str:
    if blend.share == FLAT.share:
        words = "the flat margin"
    elif blend.share == FITTED.share:
        words = "the fitted prices"
    elif is_product_line:
        words = f"for the fitted items, {blend.share:.0%} of the way from one flat margin to the fitted prices"
    else:
        words = f"{blend.share:.0%} of the way from the flat margin to the fitted prices"

    if blend.cut:
        words += f", with every margin cut by {blend.cut:.0%}"
    return words


def _standard_error_of_sum(amounts: Floats) -> float:
    # Equal amounts would get an error of about 1e-16, as their mean is rounded. Their differences get 0.
    differences = amounts - amounts[0]
    return float(differences.std(ddof=1)) * math.sqrt(len(amounts))


def _roughly(amount: float, digits: int = 3) -> str:
    """Write an amount to so many significant digits, with commas between its thousands."""
    rounded = float(f"{amount:.{digits}g}")
    return f"{rounded:,.12g}"
