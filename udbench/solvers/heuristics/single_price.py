"""The simplest pricing, which every search starts from."""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import Ints
from udbench.core.patience import Patience, endless
from udbench.core.pricing import Pricing
from udbench.core.scoring import choose, profit_of

_WORK, _LEVELS = 4 * 10**6, (2, 24)  # with rules: the valuations that are scored, and the fewest and most levels tried


def best_single_price(instance: Market, patience: Patience = endless) -> Ints:
    """Return the best one margin for all items, in ticks.

    The bidders buy whose top valuation reaches the margin, so the best margin is one of those valuations. With rules,
    each price is lowered from a level to one that is allowed. Some levels are tried while `patience` lasts.
    """
    order = np.argsort(-instance.bidder_top)
    tops, sold = instance.bidder_top[order], np.cumsum(instance.size[order])
    best_top = tops[np.argmax(tops * sold)]
    if instance.price_rules is None:
        return np.full(instance.items, best_top)

    ranges = instance.ranges
    allowed = ranges.down(0 * tops, tops)  # by the first item's rules, which are often those of all
    count = int(np.clip(_WORK // (instance.valuations + 1), *_LEVELS))
    spread = tops[np.linspace(0, len(tops) - 1, count - 2).astype(int)]
    levels = [allowed[np.argmax(allowed * sold)], best_top, *spread]

    def tried() -> Iterator[Ints]:
        for level in dict.fromkeys(levels):
            yield ranges.lowered((level + instance.cost).clip(ranges.least, ranges.most))
            if not patience():
                break
        yield ranges.most

    def profit(prices: Ints) -> Fraction:
        pricing = Pricing.of_ticks(prices, instance.unit)
        return profit_of(instance, pricing, choose(instance, pricing))

    return max(tried(), key=profit)
