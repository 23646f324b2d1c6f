"""The solution that users get and give: a pricing, with what its author says about it."""

from collections.abc import Iterable
from decimal import Context, Decimal
from fractions import Fraction

import numpy as np

from udbench.core.errors import OTHER_HASH_HINT, InputError, RejectedError, plural, quote
from udbench.core.geometric import GeometricPricing
from udbench.core.limits import MAX_DIGITS, MAX_SIDE
from udbench.core.market import Market
from udbench.core.numbers import NOTHING, Ints, Number, show, to_decimal
from udbench.core.pricing import Pricing
from udbench.core.repair import repair
from udbench.core.scoring import choose, profit_at, profit_of
from udbench.core.verdict import Verdict, check_keeps_rules, judge
from udbench.objects.arrays import ById, in_order, is_bare

_CLAIM_CONTEXT = Context(prec=MAX_DIGITS // 2)  # An exact profit may have more digits than a file can hold.
_HASH_SHOWN = 12  # characters


class Solution:
    """Prices, and optionally who buys what, a claimed profit, and the instance that they are for.

    A solution only states things. `udbench.validate` checks them against an instance.

    Args:
        prices: A price for each item, or None or infinity to withhold the item. A price is any number, and a float
            counts as its shortest repr. A mapping or a Series goes by its labels, which must be the items' ids.
            To give prices by the items' names, pass the mapping itself to `validate`.
        allocation: Each bidder's item, or -1 or None for nothing. Without it, the bidders choose for themselves.
        profit: The profit that is claimed. It must be right in every digit that it has.
        instance: The id of the instance that the solution is for.
        sha256: The hash of that instance.

    Attributes:
        prices: The exact prices as Fractions, with None for a withheld item.
        allocation: An array with each bidder's item, or -1 for nothing. It is None if none was given.
        profit: The claimed profit as a Decimal, or None.
        instance: The id of the instance, or None.
        sha256: The hash of the instance, or None.
        item_names: The names of the items, if the solution came from an instance that has names.
        pricing: The prices as udbench holds them. Geometric prices have `pricing.epsilon` and `pricing.exponents`.
        is_bare: Whether the prices came as a user's list, which may follow a sheet and not the items' ids.

    Raises:
        UdbenchError: If a price is negative or no number, or if the allocation has something that is no item.

    Example:
        >>> instance = udbench.Instance.from_matrix([[4, 0], [5, 7]])
        >>> solution = udbench.Solution([4, 6], allocation=[0, 1], profit=10)
        >>> udbench.validate(instance, solution).valid
        True
        >>> udbench.Solution([2.5, None]).prices
        [Fraction(5, 2), None]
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
        self.profit = None if profit is None else _to_claim(profit)
        self.instance = instance
        self.sha256 = sha256
        self.item_names: list[str] | None = None

    @classmethod
    def at(cls, instance: Market, prices: Pricing | GeometricPricing) -> "Solution":
        """Return the solution that these prices make, with the bidders' own choices, the profit and the hash.

        Raises:
            UdbenchError: If the prices do not fit the instance, or break one of its price rules.
        """
        pricing = cls(prices).pricing_on(instance)
        check_keeps_rules(instance, pricing)
        allocation = choose(instance, pricing)
        return cls(prices, allocation, profit_of(instance, pricing, allocation)).of(instance)

    @property
    def prices(self) -> list[Fraction | None]:
        """The exact prices, with None for a withheld item. Geometric prices need `prices_on` instead."""
        if isinstance(self.pricing, GeometricPricing):
            raise InputError("geometric prices depend on the instance: use solution.prices_on(instance)")
        return self._listed(self.pricing)

    def prices_on(self, instance: Market) -> list[Fraction | None]:
        """Return the exact prices, whether they are geometric or not.

        Args:
            instance: The instance that the solution is for. Geometric prices depend on its top valuation.

        Returns:
            A Fraction for each item, or None if the item is withheld.

        Raises:
            UdbenchError: If the solution is for another instance, or does not fit this one.
        """
        return self._listed(self.pricing_on(instance))

    def pricing_on(self, instance: Market) -> Pricing:
        """Return the prices in the form for scoring. Raises RejectedError unless this solution fits the instance."""
        self._check_is_for(instance)
        _check_number_of_prices(instance, len(self.pricing))
        if self.allocation is not None:
            _check_allocation(instance, self.allocation)

        if isinstance(self.pricing, GeometricPricing):
            return self.pricing.on(instance)
        return self.pricing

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
        """Mark this solution as one for that instance, with the names of its items, and return it."""
        self.instance = instance.metadata.get("id")
        self.sha256 = instance.sha256
        self.item_names = instance.names("item")
        self.is_bare = False
        return self

    def __repr__(self) -> str:
        return f"<Solution: {plural(len(self.pricing), 'price')}, profit {self.profit}>"

    def _listed(self, pricing: Pricing) -> list[Fraction | None]:
        """Return the prices as a list that says whether it is known to go by the ids."""
        prices = pricing.tolist()
        return prices if self.is_bare else ById(prices)

    def _check_is_for(self, instance: Market) -> None:
        """Raise RejectedError if the solution names another instance. Its hash decides, if it has one."""
        known_as = instance.metadata.get("id")
        if self.sha256 is None:
            if known_as and self.instance not in (None, known_as, instance.metadata.get("alias")):
                raise RejectedError(f"this solution is for another instance: {quote(self.instance)}, not {known_as}")
        elif self.sha256 != instance.sha256:
            meant = f"{self.instance or 'one'} with hash {str(self.sha256)[:_HASH_SHOWN]}"
            given = f"{known_as or 'this one'} with hash {instance.sha256[:_HASH_SHOWN]}"
            raise RejectedError(f"this solution is for another instance: {meant}, not {given}. {OTHER_HASH_HINT}")


def to_allocation(choices: Iterable[int | None] | Ints) -> Ints:
    """Return each bidder's item as an array, with NOTHING for None. Raise InputError for what is no whole number."""
    if isinstance(choices, np.ndarray) and choices.dtype.kind == "i" and choices.ndim == 1:
        return choices.astype(np.int64)

    items = []
    for bidder, choice in enumerate(choices):
        if choice is None:
            items.append(NOTHING)
        elif _could_be_an_item(choice):
            items.append(int(choice))
        else:
            raise InputError(f"bidder {bidder}: {quote(choice)} is not an item; -1 or null buys nothing")
    return np.array(items, dtype=np.int64)


def _could_be_an_item(choice: object) -> bool:
    if isinstance(choice, bool) or not isinstance(choice, int | np.integer):
        return False
    return abs(int(choice)) <= MAX_SIDE


def _to_claim(profit: Number) -> Decimal:
    """Return a claimed profit as a decimal, whose last digit says how exact the claim is."""
    if isinstance(profit, Fraction):
        return _CLAIM_CONTEXT.create_decimal(show(profit))
    return to_decimal(profit)


def _check_number_of_prices(market: Market, count: int) -> None:
    if count == market.items:
        return
    message = f"found {plural(count, 'price')} for {plural(market.items, 'item')}"
    if count == market.bidders:
        message += ". That is one for each bidder: if the matrix has a row for each item, add --layout transposed"
    raise RejectedError(message)


def _check_allocation(market: Market, allocation: Ints) -> None:
    if len(allocation) != market.bidders:
        raise RejectedError(f"the allocation lists {plural(len(allocation), 'bidder')} of {market.bidders}")

    is_unknown = (allocation < NOTHING) | (allocation >= market.items)
    if not is_unknown.any():
        return
    bidder = is_unknown.argmax()
    message = f"bidder {bidder} gets item {allocation[bidder]}, but items go from 0 to {market.items - 1}"
    if allocation.max() == market.items:
        message += ". The ids seem to count from 1: --solution-first-id 1 reads them so"
    raise RejectedError(message)
