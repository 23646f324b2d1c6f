"""Measures of an instance that the search and the bound share."""

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import Indices, Ints


def offsets(counts: Ints) -> Indices:
    """Where rows of these lengths begin, and where the last one ends."""
    start = np.zeros(len(counts) + 1, dtype=np.uint32)
    start[1:] = counts.cumsum()
    return start


def lengths(start: Indices) -> Ints:
    return (start[1:] - start[:-1]).astype(np.int64)


def rank_by_bidder(instance: Market, merit: Ints) -> Ints:
    """For each valuation, how many of its bidder's come before it by merit."""
    rank = np.empty(instance.valuations, dtype=np.int64)
    rank[np.lexsort((-merit, instance.bidder))] = np.arange(instance.valuations) - instance.start[instance.bidder]
    return rank


def typical_valuation(instance: Market) -> float:
    """The median of the bidders' top valuations, in ticks."""
    tops = instance.bidder_top[instance.bidder_top > 0]
    return float(np.median(tops)) if tops.size else 1.0


def typical_payment(instance: Market) -> float:
    """That, for a bidder of the mean size: the scale of every temperature."""
    return typical_valuation(instance) * float(instance.size.mean())
