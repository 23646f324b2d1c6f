"""Choosing the valuations that matter on a dense instance."""

import numpy as np

from udbench.core.instance import Instance
from udbench.core.numbers import Flags, Ints


def among_best(instance: Instance, merit: Ints, count: int) -> Flags:
    """For each valuation, whether it is among its bidder's `count` of most merit."""
    chosen = np.ones(instance.valuations, dtype=bool)
    if np.diff(instance.start).max() > count:
        order = np.lexsort((-merit, instance.bidder))
        chosen[order] = np.arange(instance.valuations) - instance.start[instance.bidder] < count
    return chosen


def typical_valuation(instance: Instance) -> float:
    """The median of the bidders' top valuations, in ticks: the scale of every temperature."""
    tops = instance.bidder_top[instance.bidder_top > 0]
    return float(np.median(tops)) if tops.size else 1.0
