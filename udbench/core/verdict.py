"""The verdict on a solution: its exact profit, and who is envious."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

import numpy as np

from udbench.core.errors import RejectedError, plural, quote
from udbench.core.market import Market
from udbench.core.notebooks import html_table
from udbench.core.numbers import NOTHING, Ints, show
from udbench.core.pricing import Pricing
from udbench.core.scoring import about_rules, choose, profit_of, utilities


@dataclass(frozen=True)
class Envy:
    """A bidder that gets `item` and would rather have `preferred`. Either is -1 for nothing, or to buy elsewhere."""

    bidder: int
    item: int
    utility: Fraction
    preferred: int
    preferred_utility: Fraction
    bidder_name: str | None = None  # where the instance has names
    item_name: str | None = None
    preferred_name: str | None = None

    @property
    def amount(self) -> Fraction:
        return self.preferred_utility - self.utility

    def __str__(self) -> str:
        gets = "nothing" if self.item == NOTHING else f"item {_called(self.item, self.item_name)}"
        prefers = "nothing" if self.preferred == NOTHING else f"item {_called(self.preferred, self.preferred_name)}"
        return (
            f"Bidder {_called(self.bidder, self.bidder_name)} gets {gets} (utility {show(self.utility)}) "
            f"but prefers {prefers} ({show(self.preferred_utility)})."
        )


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    """The facts about a solution. `profit` is that of `allocation`: the solution's own, or the bidders' choice."""

    profit: Fraction
    allocation: Ints
    envy: tuple[Envy, ...]  # the largest first
    claimed_profit: Decimal | None
    broken_rules: tuple[str, ...] = ()

    @property
    def valid(self) -> bool:
        return not (self.envy or self.broken_rules) and self.claim_holds

    @property
    def envious_bidders(self) -> int:
        return len(self.envy)

    @property
    def claim_holds(self) -> bool:
        """Whether the exact profit, rounded to the digits of the claim, can give the claim."""
        if self.claimed_profit is None:
            return True
        last_digit = Fraction(10) ** int(self.claimed_profit.as_tuple().exponent)
        return 2 * abs(Fraction(self.claimed_profit) - self.profit) <= last_digit

    @property
    def faults(self) -> list[str]:
        """Why the solution is not valid, in sentences."""
        faults = [about_rules(self.broken_rules)] if self.broken_rules else []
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
        envy = f", {plural(len(self.envy), 'envious bidder')}" * bool(self.envy)
        return f"<Verdict: {'valid' if self.valid else 'not valid'}, profit {show(self.profit)}{envy}>"

    def _repr_html_(self) -> str:
        if not self.envy:
            return html_table(repr(self), ["valid", "profit"], [[self.valid, self.profit]], 1)
        rows = ([envy.amount, envy] for envy in self.envy)
        return html_table(repr(self), ["envy", ""], rows, len(self.envy))


def judge(instance: Market, pricing: Pricing, allocation: Ints | None, claimed_profit: Decimal | None) -> Verdict:
    """Return the verdict on prices, with the allocation and the profit that their author states, if any."""
    chosen = choose(instance, pricing)
    broken = tuple(pricing.broken_rules(instance))
    if allocation is None:
        return Verdict(profit_of(instance, pricing, chosen), chosen, (), claimed_profit, broken)
    for bidder in np.flatnonzero((allocation != NOTHING) & ~pricing.on_sale[allocation])[:1]:
        raise RejectedError(f"bidder {bidder} gets item {allocation[bidder]}, which is withheld: it has no price")
    bidder_names: Sequence[str | None] = instance.names("bidder") or [None for _ in range(instance.bidders)]
    items: Sequence[str | None] = instance.names("item") or [None for _ in range(instance.items)]
    item_names = [*items, None]  # the last is that of NOTHING
    envy = [
        Envy(
            bidder,
            int(allocation[bidder]),
            _utility(instance, pricing, bidder, allocation[bidder]),
            int(chosen[bidder]),
            _utility(instance, pricing, bidder, chosen[bidder]),
            bidder_names[bidder],
            item_names[allocation[bidder]],
            item_names[chosen[bidder]],
        )
        for bidder in _envious(instance, pricing, allocation, chosen).tolist()
    ]
    envy.sort(key=lambda one: one.amount, reverse=True)
    return Verdict(profit_of(instance, pricing, allocation), allocation, tuple(envy), claimed_profit, broken)


def _called(id: int, name: str | None) -> str:
    return str(id) if name is None else quote(name)


def _envious(instance: Market, pricing: Pricing, allocation: Ints, chosen: Ints) -> Ints:
    if np.array_equal(allocation, chosen):
        return np.zeros(0, dtype=np.int64)
    utility = utilities(instance, pricing)
    own = np.where(allocation == NOTHING, 0, utility.of_unvalued_item[allocation] - (instance.outside > 0))
    bought = instance.item == allocation[instance.bidder]
    own[instance.bidder[bought]] = utility.of_valuation[bought]
    return np.flatnonzero(own < instance.max_by_bidder(utility.of_valuation, 0))


def _utility(instance: Market, pricing: Pricing, bidder: int, item: int) -> Fraction:
    if item == NOTHING:
        return instance.money(instance.outside[bidder])
    row = slice(instance.start[bidder], instance.start[bidder + 1])
    return instance.money(instance.ticks[row][instance.item[row] == item].sum()) - (pricing[item] or 0)
