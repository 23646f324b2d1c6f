"""Two heuristics from the literature, for comparison."""

import numpy as np

from udbench.core.errors import RejectedError
from udbench.core.instance import Instance
from udbench.core.numbers import Ints
from udbench.core.pricing import Pricing
from udbench.core.repair import greatest_prices
from udbench.core.scoring import choose, first_of_largest, profit_of
from udbench.core.solution import NOTHING
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent


def best_single_price(instance: Instance) -> Pricing:
    """One net price for all items. Those buy whose top valuation reaches it, so the best is one of those."""
    order = np.argsort(-instance.bidder_top)
    tops = instance.bidder_top[order]
    price = tops[np.argmax(tops * np.cumsum(instance.size[order]))]
    return Pricing(np.full(instance.items, price), instance.unit)


def dobson_kalish(incumbent: Incumbent, clock: Clock, replace: bool) -> None:
    """Dobson and Kalish's reassignment.

    Start with every bidder on the item that it values most, at the greatest prices that keep it there. Each price is
    held down by a bidder who is about to leave, for a cheaper item or for nothing. Try sending each such group where
    it is about to go, keep the change that earns most, and repeat until none helps.
    """
    instance = incumbent.instance
    allocation = first_of_largest(instance, np.arange(instance.valuations), instance.ticks)
    pricing = greatest_prices(instance, allocation)
    profit = profit_of(instance, pricing, allocation)
    incumbent.offer(pricing, replace=replace)
    while clock.running():
        best = None
        for bidders, destinations in _critical_bidders(instance, pricing, allocation):
            if not clock.running():
                break
            moved = allocation.copy()
            moved[bidders] = destinations
            try:
                repriced = greatest_prices(instance, moved)
            except RejectedError:
                continue
            if (earned := profit_of(instance, repriced, moved)) > profit:
                best, profit = repriced, earned
        if best is None:
            return
        allocation = choose(instance, best)
        pricing = greatest_prices(instance, allocation)
        profit = profit_of(instance, pricing, allocation)
        incumbent.offer(pricing)


def _critical_bidders(instance: Instance, pricing: Pricing, allocation: Ints) -> list[tuple[Ints, Ints]]:
    """Item by item, the buyers that are tied with something else, and the dearest such alternative of each."""
    price = pricing.in_ticks(instance)[0]
    utility = instance.ticks - price[instance.item]
    best = instance.max_by_bidder(utility, 0)
    tied = np.flatnonzero((utility == best[instance.bidder]) & (instance.item != allocation[instance.bidder]))
    alternative = first_of_largest(instance, tied, instance.ticks[tied])
    critical = np.flatnonzero((allocation != NOTHING) & ((alternative != NOTHING) | (best == 0)))
    critical = critical[np.argsort(allocation[critical], kind="stable")]
    groups = np.split(critical, np.flatnonzero(np.diff(allocation[critical])) + 1)
    return [(group, alternative[group]) for group in groups]
