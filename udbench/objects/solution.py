"""A pricing, with what its author says about it."""

import operator
from collections.abc import Iterable
from decimal import Context, Decimal
from fractions import Fraction

import numpy as np

from udbench.core.errors import InputError, RejectedError, plural, quote
from udbench.core.geometric import GeometricPricing
from udbench.core.limits import MAX_DIGITS, MAX_SIDE
from udbench.core.market import Market
from udbench.core.numbers import NOTHING, Ints, Number, show, to_decimal
from udbench.core.pricing import Pricing
from udbench.core.repair import repair
from udbench.core.scoring import choose, profit_at, profit_of
from udbench.core.verdict import Verdict, check_keeps_rules, judge
from udbench.objects.arrays import ById, in_order, is_bare

_CLAIM = Context(prec=MAX_DIGITS // 2)  # an exact profit may have more digits than a file can hold


class Solution:
    """Prices, and optionally who buys what, a claimed profit, and the instance that they are for.

    A price is any number, or None to withhold the item. In the allocation, -1 or None buys nothing.
    A mapping or a Series goes by its labels, which are ids. For names, pass the mapping itself to `validate`.
    `is_bare` says that the prices came as a user's list, which may follow a sheet and not the ids.
    """

    def __init__(
        self,
        prices: Iterable[Number | None] | Pricing | GeometricPricing,
        allocation: Iterable[int | None] | Ints | None = None,
        profit: Number | None = None,
        *,
        instance: str | None = None,
        sha256: str | None = None,
    ) -> None:
        self.pricing: Pricing | GeometricPricing
        if isinstance(prices, Pricing | GeometricPricing):
            self.pricing = prices
            self.is_bare = False
        else:
            self.pricing = Pricing.of(in_order(prices, "item"))
            self.is_bare = sha256 is None and is_bare(prices, names=())

        self.allocation = None if allocation is None else to_allocation(in_order(allocation, "bidder"))
        self.profit: Decimal | None = None
        if profit is not None:
            self.profit = _CLAIM.create_decimal(show(profit)) if isinstance(profit, Fraction) else to_decimal(profit)
        self.instance = instance
        self.sha256 = sha256
        self.item_names: list[str] | None = None

    @classmethod
    def at(cls, instance: Market, prices: Pricing | GeometricPricing) -> "Solution":
        """Return the solution that these prices make, with the bidders' own choices, the profit and the hash."""
        pricing = cls(prices).pricing_on(instance)
        check_keeps_rules(instance, pricing)
        allocation = choose(instance, pricing)
        return cls(prices, allocation, profit_of(instance, pricing, allocation)).of(instance)

    def verdict_on(self, instance: Market) -> Verdict:
        """Return the exact verdict on the prices, and on any allocation and claimed profit."""
        return judge(instance, self.pricing_on(instance), self.allocation, self.profit)

    def profit_on(self, instance: Market) -> Fraction:
        """Return the profit when the bidders choose for themselves. Raises RejectedError if a rule is broken."""
        pricing = self.pricing_on(instance)
        check_keeps_rules(instance, pricing)
        return profit_at(instance, pricing)

    def repaired_on(self, instance: Market) -> "Solution":
        """Return an exactly envy-free solution that keeps this one's buyers, or earns more."""
        return Solution.at(instance, repair(instance, self.pricing_on(instance), self.allocation))

    def of(self, instance: Market) -> "Solution":
        """Mark it as a solution of that instance, with the names of its items."""
        self.instance, self.sha256 = instance.metadata.get("id"), instance.sha256
        self.item_names = instance.names("item")
        self.is_bare = False
        return self

    @property
    def prices(self) -> list[Fraction | None]:
        """The exact prices. A geometric pricing has `pricing.epsilon` and `pricing.exponents` instead."""
        if isinstance(self.pricing, GeometricPricing):
            raise InputError("geometric prices depend on the instance: use solution.prices_on(instance)")
        return self._listed(self.pricing)

    def prices_on(self, instance: Market) -> list[Fraction | None]:
        """The exact prices, geometric or not."""
        return self._listed(self.pricing_on(instance))

    def _listed(self, pricing: Pricing) -> list[Fraction | None]:
        prices = [pricing[item] for item in range(len(pricing))]
        return prices if self.is_bare else ById(prices)

    def pricing_on(self, instance: Market) -> Pricing:
        """The prices for scoring, once it is clear that this solution is one for that instance."""
        known_as = instance.metadata.get("id")
        if self.sha256 not in (None, instance.sha256):
            raise RejectedError(
                f"this solution is for another instance: {self.instance or 'one'} with hash {str(self.sha256)[:12]}, "
                f"not {known_as or 'this one'} with hash {instance.sha256[:12]}"
            )
        if self.sha256 is None and known_as and self.instance not in (None, known_as, instance.metadata.get("alias")):
            raise RejectedError(f"this solution is for another instance: {quote(self.instance)}, not {known_as}")
        if len(self.pricing) != instance.items:
            transposed = len(self.pricing) == instance.bidders
            raise RejectedError(
                f"found {plural(len(self.pricing), 'price')} for {plural(instance.items, 'item')}"
                + (
                    ". That is one for each bidder: if the matrix has a row for each item, add --layout transposed"
                    * transposed
                )
            )
        if self.allocation is not None:
            _check_allocation(instance, self.allocation)
        return self.pricing.on(instance) if isinstance(self.pricing, GeometricPricing) else self.pricing

    def __repr__(self) -> str:
        return f"<Solution: {plural(len(self.pricing), 'price')}, profit {self.profit}>"


def to_allocation(choices: Iterable[int | None] | Ints) -> Ints:
    """Return each bidder's item as an array, with NOTHING for None. Raise InputError for what is no whole number."""
    if isinstance(choices, np.ndarray) and choices.dtype.kind == "i" and choices.ndim == 1:
        return choices.astype(np.int64)
    items = []
    for bidder, choice in enumerate(choices):
        if choice is not None and (
            not isinstance(choice, int | np.integer) or isinstance(choice, bool) or abs(int(choice)) > MAX_SIDE
        ):
            raise InputError(f"bidder {bidder}: {quote(choice)} is not an item; -1 or null buys nothing")
        items.append(NOTHING if choice is None else operator.index(choice))
    return np.array(items, dtype=np.int64)


def _check_allocation(instance: Market, allocation: Ints) -> None:
    if len(allocation) != instance.bidders:
        raise RejectedError(f"the allocation lists {plural(len(allocation), 'bidder')} of {instance.bidders}")
    for bidder in np.flatnonzero((allocation < NOTHING) | (allocation >= instance.items))[:1]:
        from_one = allocation.max() == instance.items
        raise RejectedError(
            f"bidder {bidder} gets item {allocation[bidder]}, but items go from 0 to {instance.items - 1}"
            + (". The ids seem to count from 1: --solution-first-id 1 reads them so" * int(from_one))
        )
