"""The best single price: one margin for all items. It is the simplest pricing, and every method starts from it.

At a margin, those bidders buy whose top valuation in the net market reaches it. So the best margin is one of the top
valuations. See the method `single-price` in docs/solving.md.

A product line also needs its items chosen. That is hard even at one margin, so there the items are chosen greedily for
a margin, the margin is then made the best for those items, and so on.
"""

from collections.abc import Iterator

import numpy as np

from udbench.core.assortment import Assortment, choose_items
from udbench.core.market import Market
from udbench.core.numbers import WITHHELD, Flags, Ints
from udbench.core.patience import Patience, endless
from udbench.core.pricing import Pricing
from udbench.core.scoring import profit_at

# With price rules, several margins are scored: as many as make so many valuations in all, within these limits.
_SCORED_VALUATIONS = 4_000_000
_FEWEST_MARGINS = 2
_MOST_MARGINS = 24

_FEWEST_MARGINS_OF_A_LINE = 3
_ITEM_WORK = 300  # choosing a line's items takes as long for each item as scoring takes for so many valuations
_SAMPLED_VALUATIONS = 10**4  # from which a product line's margins are guessed


def best_single_price(market: Market, patience: Patience = endless) -> Ints:
    """Return each item's price in ticks under the best single margin in a net market.

    With price rules, each price is lowered from a margin to one that is allowed, so the best margin cannot be read off.
    Some likely ones are then tried while `patience` lasts. An item that a product line leaves out is WITHHELD.
    """
    if market.is_product_line:
        return _single_price_of_a_line(market, patience)

    tops, sales = _demand(market, market.bidder_top)
    best_top = tops[np.argmax(tops * sales)]
    if market.price_rules is None:
        return np.full(market.items, best_top)

    # All items often have the same rules. So one good guess is the best of the margins that item 0 may have.
    allowed_tops = market.ranges.down(np.zeros_like(tops), tops)
    margins = [allowed_tops[np.argmax(allowed_tops * sales)], best_top]

    # The other guesses are spread over the bidders' top valuations.
    count = _number_of_margins(market.valuations, _FEWEST_MARGINS)
    evenly_spread = np.linspace(0, len(tops) - 1, count - len(margins)).astype(int)
    margins.extend(tops[evenly_spread])

    return max(
        _allowed_pricings(market, margins, patience),
        key=lambda prices: profit_at(market, Pricing.of_ticks(prices, market.unit)),
    )


def single_price_of_items(market: Market, on_sale: Flags) -> Ints:
    """Return the prices in ticks under the best single margin for these items of a product line's net market.

    The rules must allow just these items to be on sale. The others are WITHHELD.
    """
    return _prices_at(market, _best_margin(market, on_sale), on_sale)


def _demand(market: Market, top: Ints) -> tuple[Ints, Ints]:
    """Given the most that each bidder would pay, return these amounts in falling order, and the sales at each."""
    by_falling_top = np.argsort(-top)
    return top[by_falling_top], np.cumsum(market.size[by_falling_top])


def _number_of_margins(work: int, fewest: int) -> int:
    """Return how many margins to try, if each is as much work as scoring so many valuations."""
    return int(np.clip(_SCORED_VALUATIONS // (work + 1), fewest, _MOST_MARGINS))


def _prices_at(market: Market, margin: int, on_sale: Flags | bool = True) -> Ints:
    """Return prices near a margin that keep the rules, for items that the rules allow to be on sale together."""
    ranges = market.ranges
    prices = (margin + market.cost).clip(ranges.least, ranges.most)
    return ranges.lowered(np.where(on_sale, prices, WITHHELD))


def _allowed_pricings(market: Market, margins: list[int], patience: Patience) -> Iterator[Ints]:
    """Yield prices that keep the rules near each margin while `patience` lasts, and then the highest that keep them."""
    for margin in dict.fromkeys(margins):
        yield _prices_at(market, margin)
        if not patience():
            break
    yield market.ranges.most


def _single_price_of_a_line(market: Market, patience: Patience) -> Ints:
    """Return the prices of the best items that are found at any margin, or at the margin that suits those best."""
    best = max(_assortments(market, patience), key=lambda assortment: assortment.profit)
    others = [single_price_of_items(market, on_sale=best.prices != WITHHELD)]

    # Items that must be on sale may lose least at their highest prices.
    if best.profit < 0:
        others.append(market.ranges.most)

    for prices in others:
        profit = profit_at(market, Pricing.of_ticks(prices, market.unit))
        if profit > best.profit:
            best = Assortment(prices, profit)
    return best.prices


def _assortments(market: Market, patience: Patience) -> Iterator[Assortment]:
    """Yield the items that are chosen at one margin after another, while `patience` lasts.

    After each margin comes the best one for the items that it chose. If that has been tried, the next guess comes.
    """
    count = _number_of_margins(market.valuations + _ITEM_WORK * market.items, _FEWEST_MARGINS_OF_A_LINE)
    tried: set[int] = set()

    for margin in _guesses_for_a_line(market, count // 2):
        while margin not in tried:
            tried.add(margin)
            assortment = choose_items(market, _prices_at(market, margin), patience)
            yield assortment

            if len(tried) == count or not patience():
                return
            on_sale = assortment.prices != WITHHELD
            if on_sale.any():
                margin = _best_margin(market, on_sale)


def _guesses_for_a_line(market: Market, count: int) -> list[int]:
    """Return margins to start from: the best for one typical item, the best for all items, and so many others."""
    for_all_items = _best_margin(market, np.ones(market.items, dtype=bool))
    stride = market.valuations // _SAMPLED_VALUATIONS + 1
    surpluses = np.sort(market.surplus[::stride].clip(0))[::-1]
    if not len(surpluses):
        return [for_all_items]

    for_one_item = surpluses[np.argmax(surpluses * np.arange(1.0, len(surpluses) + 1))]
    distinct = np.unique(surpluses)[::-1]
    evenly_spread = np.linspace(0, len(distinct) - 1, count).astype(int)
    return [int(for_one_item), for_all_items, *distinct[evenly_spread].tolist()]


def _best_margin(market: Market, on_sale: Flags) -> int:
    """Return the margin that earns most from these items, going by the rules of the first of them."""
    offered = np.flatnonzero(on_sale[market.item])
    top = np.zeros(market.bidders, dtype=np.int64)
    np.maximum.at(top, market.bidder[offered], market.surplus[offered])
    tops, sales = _demand(market, top)

    first = on_sale.argmax()
    cost = market.cost[first]
    margins = np.maximum(market.ranges.down(np.full_like(tops, first), tops + cost) - cost, 0)
    return int(margins[np.argmax(margins * sales)])
