"""The verdict on a solution: its exact profit, who is envious, and which price rules it breaks."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np

from udbench.core.choice import UNACCEPTABLE, exact_utilities
from udbench.core.errors import RejectedError, plural, quote
from udbench.core.market import Market
from udbench.core.notebooks import html_table
from udbench.core.numbers import NOTHING, Ints, show
from udbench.core.pricing import Pricing
from udbench.core.rule_breaches import about_rules
from udbench.core.scoring import choose, profit_of, setup_paid


@dataclass(frozen=True)
class Envy:
    """A bidder that would rather have something else than what an allocation gives it.

    Attributes:
        bidder: The bidder's id.
        item: The item that it gets, or -1 for nothing, which is its outside option.
        utility: Its utility from that.
        preferred: The item that it would choose, or -1 for nothing.
        preferred_utility: Its utility from that choice.
        bidder_name: The bidder's name, if the instance has names.
        item_name: The name of `item`, likewise.
        preferred_name: The name of `preferred`, likewise.
    """

    bidder: int
    item: int
    utility: Fraction
    preferred: int
    preferred_utility: Fraction
    bidder_name: str | None = None
    item_name: str | None = None
    preferred_name: str | None = None

    @property
    def amount(self) -> Fraction:
        """The utility that the bidder would gain by choosing for itself."""
        return self.preferred_utility - self.utility

    def __str__(self) -> str:
        bidder = _name_or_id(self.bidder, self.bidder_name)
        gets = _item_in_words(self.item, self.item_name)
        prefers = _item_in_words(self.preferred, self.preferred_name)
        return (
            f"Bidder {bidder} gets {gets} (utility {show(self.utility)}) "
            f"but prefers {prefers} ({show(self.preferred_utility)})."
        )


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """The exact facts about a solution, as `udbench.validate` returns them.

    Attributes:
        valid: Whether nobody is envious, the price rules and the shelf are kept, and any claimed profit is right.
        faults: The reasons why the solution is not valid, in sentences.
        profit: The exact profit of `allocation`, less the set-up costs.
        allocation: Each bidder's item, or -1 for nothing. It is the solution's own allocation if that has one,
            and otherwise what the bidders choose.
        envy: An `Envy` for each bidder that would rather have something else, with the largest first.
        claimed_profit: The profit that the solution states, or None.
        broken_rules: A sentence for each price rule that the prices break, and one if they exceed the shelf.
        items_on_sale: The number of items that have a price, whether or not anybody buys them.
        setup_paid: The set-up costs of those items.

    Example:
        >>> instance = udbench.Instance.from_matrix([[4, 0], [5, 7]])
        >>> udbench.validate(instance, [4, 6])
        <Verdict: valid, profit 10>
        >>> verdict = udbench.validate(instance, udbench.Solution([4, 7], allocation=[0, 1]))
        >>> verdict.valid
        False
        >>> print(verdict.envy[0])
        Bidder 1 gets item 1 (utility 0) but prefers item 0 (1).
    """

    profit: Fraction
    allocation: Ints
    envy: tuple[Envy, ...]
    claimed_profit: Decimal | None
    broken_rules: tuple[str, ...]
    items_on_sale: int
    setup_paid: Fraction

    @property
    def valid(self) -> bool:
        """Whether nobody is envious, the price rules and the shelf are kept, and any claimed profit is right."""
        return not self.envy and not self.broken_rules and self.claim_holds

    @property
    def envious_bidders(self) -> int:
        """The number of bidders that would rather have something else."""
        return len(self.envy)

    @property
    def claim_holds(self) -> bool:
        """Whether the claim is within half of its last digit of the exact profit: 10.3 holds from 10.25 to 10.35."""
        if self.claimed_profit is None:
            return True
        last_digit = Fraction(10) ** int(self.claimed_profit.as_tuple().exponent)
        return 2 * abs(Fraction(self.claimed_profit) - self.profit) <= last_digit

    @property
    def faults(self) -> list[str]:
        """The reasons why the solution is not valid, in sentences."""
        faults = []
        if self.broken_rules:
            faults.append(about_rules(self.broken_rules))
        if self.envy:
            who = "1 bidder is" if len(self.envy) == 1 else f"{len(self.envy)} bidders are"
            faults.append(f"{who} envious, by at most {show(self.envy[0].amount)}. {self.envy[0]}")
        if not self.claim_holds:
            faults.append(
                f"The claimed profit is {self.claimed_profit}, but the exact profit is {show(self.profit)}. "
                "A claim must be right in every digit that it prints, and may be left out."
            )
        return faults

    def __repr__(self) -> str:
        parts = ["valid" if self.valid else "not valid", f"profit {show(self.profit)}"]
        if self.envy:
            parts.append(plural(len(self.envy), "envious bidder"))
        return f"<Verdict: {', '.join(parts)}>"

    def _repr_html_(self) -> str:
        if not self.envy:
            return html_table(repr(self), ["valid", "profit"], [[self.valid, self.profit]], 1)
        rows = ([envy.amount, envy] for envy in self.envy)
        return html_table(repr(self), ["envy", ""], rows, len(self.envy))


def judge(market: Market, pricing: Pricing, allocation: Ints | None, claimed_profit: Decimal | None) -> Verdict:
    """Return the verdict on prices, with the allocation and the profit that their author states, if any.

    Raises RejectedError if the allocation gives a bidder an item that is withheld.
    """
    chosen = choose(market, pricing)
    if allocation is None:
        allocation = chosen
        envy = []
    else:
        _check_on_sale(pricing, allocation)
        envy = _envy(market, pricing, allocation, chosen)

    return Verdict(
        profit=profit_of(market, pricing, allocation),
        allocation=allocation,
        envy=tuple(envy),
        claimed_profit=claimed_profit,
        broken_rules=tuple(pricing.broken_rules(market)),
        items_on_sale=int(pricing.on_sale.sum()),
        setup_paid=setup_paid(market, pricing),
    )


def check_keeps_rules(market: Market, pricing: Pricing) -> None:
    """Raise RejectedError if these prices break a price rule, or exceed the shelf."""
    broken = pricing.broken_rules(market)
    if broken:
        raise RejectedError(about_rules(broken))


def _check_on_sale(pricing: Pricing, allocation: Ints) -> None:
    """Raise RejectedError if the allocation gives a bidder an item that is withheld."""
    gets_withheld_item = (allocation != NOTHING) & ~pricing.on_sale[allocation]
    if gets_withheld_item.any():
        bidder = gets_withheld_item.argmax()
        raise RejectedError(f"bidder {bidder} gets item {allocation[bidder]}, which is withheld: it has no price")


def _envy(market: Market, pricing: Pricing, allocation: Ints, chosen: Ints) -> list[Envy]:
    """Return the envy that an allocation leaves, with the largest first. `chosen` is the bidders' own choice."""
    if np.array_equal(allocation, chosen):
        return []

    bidder_names = market.names("bidder")
    item_names = market.names("item")
    found = []
    for bidder in _envious_bidders(market, pricing, allocation).tolist():
        item = int(allocation[bidder])
        preferred = int(chosen[bidder])
        envy = Envy(
            bidder=bidder,
            item=item,
            utility=_utility(market, pricing, bidder, item),
            preferred=preferred,
            preferred_utility=_utility(market, pricing, bidder, preferred),
            bidder_name=_name(bidder_names, bidder),
            item_name=_name(item_names, item),
            preferred_name=_name(item_names, preferred),
        )
        found.append(envy)
    return sorted(found, key=lambda envy: envy.amount, reverse=True)


def _envious_bidders(market: Market, pricing: Pricing, allocation: Ints) -> Ints:
    """Return the bidders who get less utility than they could have."""
    utility = exact_utilities(market, *pricing.ranked_ticks(market)).by_valuation

    # `received` is each bidder's utility from what it gets, less its outside option. It is 0 for getting nothing.
    # An item that a bidder does not value is as good as nothing only if it is free, and there is no outside option.
    loses_something = (pricing.numerators[allocation] > 0) | (market.outside > 0)
    received = np.zeros(market.bidders, dtype=utility.dtype)
    received[(allocation != NOTHING) & loses_something] = UNACCEPTABLE

    # An item that it does value has its utility listed.
    is_received = market.item == allocation[market.bidder]
    received[market.bidder[is_received]] = utility[is_received]

    highest = market.max_by_bidder(utility, floor=0)
    return np.flatnonzero(received < highest)


def _utility(market: Market, pricing: Pricing, bidder: int, item: int) -> Fraction:
    """Return a bidder's exact utility from an item that is on sale, or from NOTHING."""
    if item == NOTHING:
        return market.money(market.outside[bidder])

    row = slice(market.start[bidder], market.start[bidder + 1])
    ticks = market.ticks[row][market.item[row] == item].sum()  # This is 0 for an item that the bidder does not value.
    return market.money(ticks) - (pricing[item] or 0)


def _name(names: list[str] | None, id: int) -> str | None:
    return None if names is None or id == NOTHING else names[id]


def _name_or_id(id: int, name: str | None) -> str:
    return str(id) if name is None else quote(name)


def _item_in_words(item: int, name: str | None) -> str:
    return "nothing" if item == NOTHING else f"item {_name_or_id(item, name)}"
