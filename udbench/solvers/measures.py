"""Measures of a market, and of rows that are stored end to end, which the search and the bounds share."""

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import Indices, Ints


def offsets(counts: Ints) -> Indices:
    """Return where rows of these lengths begin when they are stored end to end, and then where the last one ends."""
    start = np.zeros(len(counts) + 1, dtype=np.uint32)
    start[1:] = counts.cumsum()
    return start


def lengths(start: Indices) -> Ints:
    """Return the lengths of the rows that have these offsets."""
    return (start[1:] - start[:-1]).astype(np.int64)


def rank_by_bidder(market: Market, merit: Ints) -> Ints:
    """Return each valuation's rank among those of its bidder, where the one of highest merit has rank 0."""
    by_bidder_then_merit = np.lexsort((-merit, market.bidder))
    position_in_row = np.arange(market.valuations) - market.start[market.bidder]

    rank = np.empty(market.valuations, dtype=np.int64)
    rank[by_bidder_then_merit] = position_in_row
    return rank


def typical_valuation(market: Market) -> float:
    """Return the median of the bidders' positive top valuations in ticks, or 1 if there are none."""
    tops = market.bidder_top[market.bidder_top > 0]
    return float(np.median(tops)) if tops.size else 1.0


def typical_payment(market: Market) -> float:
    """Return what a bidder of the mean size pays at the typical valuation. It is the unit of temperatures."""
    return typical_valuation(market) * float(market.size.mean())
