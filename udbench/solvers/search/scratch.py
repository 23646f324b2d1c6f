"""The working memory of the search's kernels, which allocate nothing themselves.

A kernel cannot assign to a field of a named tuple. So each number that kernels change is an array with one element.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import Indices, Ints
from udbench.solvers.search.item_queue import ItemQueue
from udbench.solvers.search.journal import PriceJournal
from udbench.solvers.search.keys import NO_KEY
from udbench.solvers.search.randomness import RandomSource
from udbench.solvers.search.sets import MovingSet
from udbench.solvers.search.thresholds import BINS, ThresholdList


class Neighbours(NamedTuple):
    """The bidders who would buy from a set of items at some shift of its prices."""

    bidders: Indices
    inner_key: Ints  # by bidder: its largest key within the set. Between two moves, all are NO_KEY


class Scratch(NamedTuple):
    """All that the moves of one searcher work with, beside the market and the prices."""

    moving: MovingSet
    neighbours: Neighbours
    thresholds: ThresholdList
    bins: ThresholdList
    queue: ItemQueue
    journal: PriceJournal
    random: RandomSource
    work: Ints  # one number: about how many bidders the moves have weighed so far
    mean_size: float  # of the bidders

    @classmethod
    def of(cls, market: Market, seed: int) -> Self:
        # A list has room for one more than it can keep, since kernels write an entry before they decide on it.
        list_room = market.bidders + 1
        return cls(
            moving=MovingSet.empty(market.items),
            neighbours=Neighbours(np.zeros(list_room, dtype=np.uint32), np.full(market.bidders, NO_KEY)),
            thresholds=ThresholdList.with_room(list_room),
            bins=ThresholdList.with_room(2 * BINS),
            queue=ItemQueue.empty(market.items),
            journal=PriceJournal.empty(market.items),
            random=RandomSource.of(seed),
            work=np.zeros(1, dtype=np.int64),
            mean_size=float(market.size.mean()),
        )
