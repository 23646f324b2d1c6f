"""The best single price: one margin for all items. It is the simplest pricing, and every method starts from it.

At a margin, those bidders buy whose top valuation in the net market reaches it. So the best margin is one of the top
valuations. See the method `single-price` in docs/solving.md.
"""

from collections.abc import Iterator

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import Ints
from udbench.core.patience import Patience, endless
from udbench.core.pricing import Pricing
from udbench.core.scoring import profit_at

# With price rules, several margins are scored: as many as make so many valuations in all, within these limits.
_SCORED_VALUATIONS = 4_000_000
_FEWEST_MARGINS = 2
_MOST_MARGINS = 24


def best_single_price(market: Market, patience: Patience = endless) -> Ints:
    """Return each item's price in ticks under the best single margin in a net market.

    With price rules, each price is lowered from a margin to one that is allowed, so the best margin cannot be read off.
    Some likely ones are then tried while `patience` lasts.
    """
    by_falling_top = np.argsort(-market.bidder_top)
    tops = market.bidder_top[by_falling_top]
    sales = np.cumsum(market.size[by_falling_top])  # at a margin of each of the tops
    best_top = tops[np.argmax(tops * sales)]
    if market.price_rules is None:
        return np.full(market.items, best_top)

    # All items often have the same rules. So one good guess is the best of the margins that item 0 may have.
    allowed_tops = market.ranges.down(np.zeros_like(tops), tops)
    margins = [allowed_tops[np.argmax(allowed_tops * sales)], best_top]

    # The other guesses are spread over the bidders' top valuations.
    count = int(np.clip(_SCORED_VALUATIONS // (market.valuations + 1), _FEWEST_MARGINS, _MOST_MARGINS))
    evenly_spread = np.linspace(0, len(tops) - 1, count - len(margins)).astype(int)
    margins.extend(tops[evenly_spread])

    return max(
        _allowed_pricings(market, margins, patience),
        key=lambda prices: profit_at(market, Pricing.of_ticks(prices, market.unit)),
    )


def _allowed_pricings(market: Market, margins: list[int], patience: Patience) -> Iterator[Ints]:
    """Yield prices that keep the rules near each margin while `patience` lasts, and then the highest that keep them."""
    ranges = market.ranges
    for margin in dict.fromkeys(margins):
        yield ranges.lowered((margin + market.cost).clip(ranges.least, ranges.most))
        if not patience():
            break
    yield ranges.most
