"""The simplest pricing, which every search starts from."""

import numpy as np

from udbench.core.instance import Instance
from udbench.core.numbers import Ints


def best_single_price(instance: Instance) -> Ints:
    """One net price for all items, in ticks. Those buy whose top valuation reaches it, so the best is one of those."""
    order = np.argsort(-instance.bidder_top)
    tops = instance.bidder_top[order]
    price = tops[np.argmax(tops * np.cumsum(instance.size[order]))]
    return np.full(instance.items, price)
