"""Repair: from prices that rounding has spoilt to exact ones.

Good prices leave many bidders exactly indifferent, so a price that is a hair too high loses a sale. Repair finds out
which allocation was meant, and returns the greatest prices that support it. If those need more items than the shelf
holds, it withholds the items that are missed least, and raises the prices of the rest.
"""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import chain

import numpy as np

from udbench.core.assortment import withhold_least_missed
from udbench.core.choice import break_ties
from udbench.core.errors import RejectedError
from udbench.core.greatest import greatest_prices
from udbench.core.market import Market
from udbench.core.numbers import WITHHELD, Ints
from udbench.core.patience import Patience, endless
from udbench.core.pricing import Pricing
from udbench.core.scoring import choose, profit_at

_NEAR_TIES = (10**7, 10**6, 3 * 10**5, 10**5, 3 * 10**4, 10**4)  # A price may be off by one part in so many.


def repair(market: Market, pricing: Pricing, allocation: Ints | None = None, patience: Patience = endless) -> Pricing:
    """Return exact prices that keep the allocation's buyers, or earn more.

    Without an allocation, near ties count as ties, under whichever meaning of "near" earns the most among those that
    there is `patience` to try. Prices that break a rule are first moved to the nearest that do not.

    An item that has buyers is withheld only if the shelf has no room for all such items.
    """
    if allocation is None:
        repaired = _repaired_without_shelf(market, pricing, patience)
    else:
        repaired = greatest_prices(market, allocation, patience)
    if repaired.on_sale.sum() <= market.most_on_sale:
        return repaired

    # The given prices often show better what is missed: once raised, an item is too dear to stand in for another.
    candidates = [_cut_to_the_shelf(market, _nearest_allowed(market, pricing), patience)]
    if patience():
        candidates.append(_cut_to_the_shelf(market, repaired, patience))
    if market.price_rules is not None and len(market.price_rules.by) and patience():
        candidates.append(_cut_to_the_shelf(market, _without_dearer_items(market, pricing), patience))
    return _most_profitable(market, candidates)


def recoverable_profit(market: Market, pricing: Pricing, allocation: Ints | None = None) -> Fraction | None:
    """Return what `repair` would earn, if that comes from undoing rounding: envy, or ties that were just missed.

    Return None if the prices cannot be repaired, or if repair would only raise prices that were too low.
    """
    try:
        profit = profit_at(market, repair(market, pricing, allocation))
    except RejectedError:
        return None
    if allocation is not None or pricing.broken_rules(market):
        return profit

    with_the_same_buyers = [*_supporting_prices(market, [choose(market, pricing)]), pricing]
    without_near_ties = max(profit_at(market, candidate) for candidate in with_the_same_buyers)
    return profit if profit > without_near_ties else None


def _repaired_without_shelf(market: Market, pricing: Pricing, patience: Patience) -> Pricing:
    """Return the best of the prices that support what the bidders choose, or nearly choose, whatever the shelf."""
    allocations = chain([choose(market, pricing)], _near_tie_allocations(market, pricing))
    if market.price_rules is None or market.price_rules.allow_everything:
        return _most_profitable(market, _supporting_prices(market, allocations, patience))

    nearest = _nearest_allowed(market, pricing)
    allocations = chain(allocations, [choose(market, nearest)])
    return _most_profitable(market, chain(_supporting_prices(market, allocations, patience), [nearest]))


def _nearest_allowed(market: Market, pricing: Pricing) -> Pricing:
    """Return prices on the ticks that are near these, and keep any price rules."""
    ticks = pricing.ticks(market)
    if market.price_rules is not None:
        ticks = market.ranges.nearest(ticks)
    return Pricing.of_ticks(ticks, market.unit)


def _without_dearer_items(market: Market, pricing: Pricing) -> Pricing:
    """Return allowed prices near these, in which an order withholds its dearer item if the cheaper one is withheld.

    The nearest allowed prices put the cheaper item on sale instead, and that takes a place on the shelf.
    """
    ranges = market.ranges
    ticks = pricing.ticks(market).clip(ranges.least, ranges.most)
    is_withheld = ranges.raised(ticks) == WITHHELD
    return Pricing.of_ticks(ranges.nearest(np.where(is_withheld, WITHHELD, ticks)), market.unit)


def _cut_to_the_shelf(market: Market, pricing: Pricing, patience: Patience) -> Pricing:
    """Withhold items until the rest fit the shelf, and raise their prices. The given ones keep any price rules."""
    ticks = withhold_least_missed(market, pricing.ticks(market), patience)
    cut = Pricing.of_ticks(ticks, market.unit)
    try:
        return greatest_prices(market, choose(market, cut), patience)
    except RejectedError:  # Rules have made the way to the greatest prices too long.
        return cut


def _near_tie_allocations(market: Market, pricing: Pricing) -> Iterator[Ints]:
    """Yield what the bidders would choose if near ties were ties, for each meaning of "near"."""
    # An item that is on sale at a price that nobody can pay counts as just missing the top valuation.
    ticks = np.minimum(pricing.ticks(market), int(market.item_top.max()) + 1)
    utility = market.willingness_to_pay - np.where(pricing.on_sale, ticks, WITHHELD)[market.item]
    margin = (ticks - market.cost)[market.item]

    for tolerance in _tolerances(market, pricing, ticks):
        # An item is nearly tied if its utility at best reaches the utility that its bidder has even at worst.
        error = tolerance[market.item]
        assured = market.max_by_bidder(utility - error, 0)
        nearly_tied = np.flatnonzero(utility + error >= assured[market.bidder])

        # At an exact tie, the highest margin and the highest surplus are the same item. At a near tie they may not be.
        yield break_ties(market, nearly_tied, margin)
        yield break_ties(market, nearly_tied, market.surplus)


def _tolerances(market: Market, pricing: Pricing, ticks: Ints) -> Iterator[Ints]:
    """Yield guesses at how many ticks each price may be off."""
    yield np.zeros_like(ticks)
    yield np.ones_like(ticks)
    for parts in _NEAR_TIES:
        yield ticks // parts + 1

    # Prices that were printed to fewer decimals than the valuations have may be off by half of their last digit.
    if 10 <= pricing.denominator < market.unit:
        yield np.full_like(ticks, market.unit // (2 * pricing.denominator) + 1)


def _supporting_prices(market: Market, allocations: Iterable[Ints], patience: Patience = endless) -> Iterator[Pricing]:
    """Yield the greatest prices of each allocation that has any, whether or not they fit the shelf.

    The first allocation is always tried. It is the bidders' own choice, which only rules can leave without prices.
    """
    tried: set[bytes] = set()
    for allocation in allocations:
        key = allocation.tobytes()
        if key not in tried:
            tried.add(key)
            with suppress(RejectedError):
                yield greatest_prices(market, allocation, patience)
        if not patience():
            return


def _most_profitable(market: Market, pricings: Iterable[Pricing]) -> Pricing:
    return max(pricings, key=lambda pricing: profit_at(market, pricing))
