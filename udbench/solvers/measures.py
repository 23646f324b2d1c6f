"""Measures of an instance that the search and the bound share."""

import numpy as np

from udbench.core.instance import Instance
from udbench.core.numbers import Ints


def rank_by_bidder(instance: Instance, merit: Ints) -> Ints:
    """For each valuation, how many of its bidder's come before it by merit."""
    rank = np.empty(instance.valuations, dtype=np.int64)
    rank[np.lexsort((-merit, instance.bidder))] = np.arange(instance.valuations) - instance.start[instance.bidder]
    return rank


def typical_valuation(instance: Instance) -> float:
    """The median of the bidders' top valuations, in ticks: the scale of every temperature."""
    tops = instance.bidder_top[instance.bidder_top > 0]
    return float(np.median(tops)) if tops.size else 1.0
