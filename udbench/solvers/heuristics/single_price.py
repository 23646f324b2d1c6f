"""The simplest pricing, which every search starts from."""

from fractions import Fraction

import numpy as np

from udbench.core.instance import Instance
from udbench.core.numbers import Ints
from udbench.core.pricing import Pricing
from udbench.core.scoring import choose, profit_of

_WORK, _LEVELS = 4 * 10**6, (2, 24)  # with rules: the valuations that are scored, and the fewest and most levels tried


def best_single_price(instance: Instance) -> Ints:
    """One margin for all items, in ticks. Those buy whose top valuation reaches it, so the best is one of those.

    With rules, each price is lowered from there to one that is allowed, and the best of some such levels is taken.
    """
    order, ranges = np.argsort(-instance.bidder_top), instance.ranges
    tops, sold = instance.bidder_top[order], np.cumsum(instance.size[order])
    if instance.price_rules is None:
        return np.full(instance.items, tops[np.argmax(tops * sold)])
    count = int(np.clip(_WORK // (instance.valuations + 1), *_LEVELS))
    allowed = ranges.down(0 * tops, tops)
    levels = [allowed[np.argmax(allowed * sold)], tops[np.argmax(tops * sold)]]
    levels += tops[np.linspace(0, len(tops) - 1, count - 2).astype(int)].tolist()

    def profit(prices: Ints) -> Fraction:
        pricing = Pricing.of_ticks(instance, prices)
        return profit_of(instance, pricing, choose(instance, pricing))

    tried = [ranges.lowered((level + instance.cost).clip(ranges.least, ranges.most)) for level in dict.fromkeys(levels)]
    return max([*tried, ranges.most], key=profit)
