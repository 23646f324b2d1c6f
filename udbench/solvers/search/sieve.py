"""Looking at the market: choosing the valuations that the moves get to see from the current prices.

A bidder's best few items say where it goes when a price rises. An item's keenest bidders, who would take it at the
highest prices, say who comes when its price falls. A valuation passes the sieve if it is one or the other.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import Indices, Ints
from udbench.solvers.kernels.heap import replace_least
from udbench.solvers.kernels.jit import kernel, signed, unsigned
from udbench.solvers.search.keys import MOST_RANKS, NO_KEY, pack_key
from udbench.solvers.search.limits import stand_in_prices
from udbench.solvers.search.state import Assignment, choose_all
from udbench.solvers.search.view import AllValuations, View


class Sieve(NamedTuple):
    """How much comes into view, and room for choosing it.

    A bidder's bid for an item is the highest price at which it would take it: its valuation less its best utility.
    A heap keeps the largest few numbers that it is given, and has the least of those at its start.
    """

    items_a_bidder: int  # a bidder keeps so many of the items that it can afford
    bidders_an_item: int  # an item keeps so many bidders, and three more for every two buyers

    utility_heap: Ints  # the best utilities of one bidder
    best_utility: Ints  # by bidder
    least_utility: Ints  # by bidder: the lowest among the items that it keeps

    buyers: Ints  # by item: how many it had before this look
    bid_heaps: Ints  # for each item, a heap of its highest bids
    heap_start: Ints  # by item
    least_bid: Ints  # by item: the lowest among the bidders that it keeps

    overflow_heap: Ints  # the best utilities of one bidder who has more items than there are ranks
    stand_in_price: Ints  # by item: where it counts in that heap while it is withheld

    @classmethod
    def of(cls, market: Market, items_a_bidder: int, bidders_an_item: int) -> Self:
        return cls(
            items_a_bidder=items_a_bidder,
            bidders_an_item=bidders_an_item,
            utility_heap=np.zeros(items_a_bidder, dtype=np.int64),
            best_utility=np.zeros(market.bidders, dtype=np.int64),
            least_utility=np.zeros(market.bidders, dtype=np.int64),
            buyers=np.zeros(market.items + 1, dtype=np.int64),
            bid_heaps=np.zeros(2 * market.bidders + bidders_an_item * market.items, dtype=np.int64),
            heap_start=np.zeros(market.items + 1, dtype=np.int64),
            least_bid=np.zeros(market.items, dtype=np.int64),
            overflow_heap=np.zeros(MOST_RANKS, dtype=np.int64),
            stand_in_price=stand_in_prices(market),
        )


class _Overflow(NamedTuple):
    """Which of a bidder's valuations stay in view, if more pass the sieve than there are ranks."""

    utility: int  # those with more utility than this
    choice: int  # and the one at this position, which the bidder chooses


@kernel()
def look(valuations: AllValuations, sieve: Sieve, state: Assignment, view: View) -> int:
    """Fill the view for the state's prices, and return the profit. That and the choices are then the true ones."""
    bidders = len(state.choice)

    _clear_bid_heaps(sieve, state.choice)
    for bidder in range(bidders):
        _find_best_utilities(valuations, sieve, state.price, bidder)
        _enter_bids(valuations, sieve, bidder)

    for bidder in range(bidders):
        _list_by_bidder(valuations, sieve, state.price, view, bidder)
    _list_by_item(view)
    return choose_all(view, state)


@kernel(inline=True)
def _clear_bid_heaps(sieve: Sieve, choices: Indices) -> None:
    """Give each item an empty heap, which is the larger the more buyers it has."""
    sieve.buyers[:] = 0
    for choice in choices:
        sieve.buyers[choice] += 1

    items = len(sieve.least_bid)
    for item in range(items):
        room = sieve.bidders_an_item + 3 * sieve.buyers[item] // 2
        sieve.heap_start[item + 1] = sieve.heap_start[item] + room
        sieve.least_bid[item] = 0
    sieve.bid_heaps[: sieve.heap_start[items]] = 0


@kernel(inline=True)
def _find_best_utilities(valuations: AllValuations, sieve: Sieve, price: Ints, bidder: int) -> None:
    """Set the bidder's `best_utility` and `least_utility`. Neither is below 0."""
    sieve.utility_heap[:] = 0
    best = 0
    least = 0
    for k in range(valuations.start[bidder], valuations.start[bidder + 1]):
        utility = valuations.ticks[k] - price[valuations.item[k]]
        if utility > least:
            replace_least(sieve.utility_heap, 0, sieve.items_a_bidder, utility)
            best = max(best, utility)
            least = sieve.utility_heap[0]

    sieve.best_utility[bidder] = best
    sieve.least_utility[bidder] = least


@kernel(inline=True)
def _enter_bids(valuations: AllValuations, sieve: Sieve, bidder: int) -> None:
    """Enter the bidder's bids in the heaps of those items where they are among the highest so far."""
    best_utility = sieve.best_utility[bidder]
    for k in range(valuations.start[bidder], valuations.start[bidder + 1]):
        item = valuations.item[k]
        bid = valuations.ticks[k] - best_utility
        if bid > sieve.least_bid[item]:
            first = sieve.heap_start[item]
            replace_least(sieve.bid_heaps, first, sieve.heap_start[item + 1] - first, bid)
            sieve.least_bid[item] = sieve.bid_heaps[first]


@kernel(inline=True)
def _passes(sieve: Sieve, price: Ints, bidder: int, item: int, valuation: int) -> bool:
    """Say whether the item is among the bidder's best, or the bidder among the item's keenest."""
    is_among_best = valuation - price[item] >= sieve.least_utility[bidder]
    is_among_keenest = valuation - sieve.best_utility[bidder] >= sieve.least_bid[item]
    return bool(is_among_best | is_among_keenest)  # `or` would be one more branch, which is slower


@kernel(inner=True)
def _find_overflow(valuations: AllValuations, sieve: Sieve, price: Ints, bidder: int) -> _Overflow:
    """Choose the best of a bidder's valuations that pass the sieve, so that no more stay than a key has ranks."""
    heap = sieve.overflow_heap
    heap[:] = NO_KEY
    choice = -1
    chosen_valuation = NO_KEY
    for k in range(signed(valuations.start[bidder]), signed(valuations.start[bidder + 1])):
        item = valuations.item[k]
        valuation = valuations.ticks[k]
        utility = valuation - min(price[item], sieve.stand_in_price[item])

        if utility > heap[0] and _passes(sieve, price, bidder, item, valuation):
            replace_least(heap, 0, MOST_RANKS, utility)
        if utility == sieve.best_utility[bidder] and valuation > chosen_valuation:
            choice = k
            chosen_valuation = valuation
    return _Overflow(heap[0], choice)


@kernel(inline=True)
def _list_by_bidder(valuations: AllValuations, sieve: Sieve, price: Ints, view: View, bidder: int) -> None:
    """Add the bidder's valuations that pass the sieve to the view, as keys in the order of their ranks."""
    overflow = _Overflow(NO_KEY, -1)
    if valuations.start[bidder + 1] - valuations.start[bidder] > MOST_RANKS:
        overflow = _find_overflow(valuations, sieve, price, bidder)

    first = signed(view.bidder_start[bidder])
    end = first
    for k in range(valuations.start[bidder], valuations.start[bidder + 1]):
        item = valuations.item[k]
        valuation = valuations.ticks[k]
        if _passes(sieve, price, bidder, item, valuation):
            utility = valuation - min(price[item], sieve.stand_in_price[item])
            if utility > overflow.utility or k == overflow.choice:
                _insert_by_rank(view.item, view.key, first, end, item, valuation)
                end += 1

    # So far `view.key` has held the plain valuations.
    for k in range(first, end):
        view.key[k] = pack_key(view.key[k], k - first + 1)
    view.bidder_start[bidder + 1] = end


@kernel(inline=True)
def _insert_by_rank(items: Indices, ticks: Ints, first: int, end: int, item: int, valuation: int) -> None:
    """Insert a valuation among those from `first` up to `end`, which ascend with the negative ones last."""
    position = end
    while position > first and unsigned(ticks[position - 1]) > unsigned(valuation):
        items[position] = items[position - 1]
        ticks[position] = ticks[position - 1]
        position -= 1
    items[position] = item
    ticks[position] = valuation


@kernel(inline=True)
def _list_by_item(view: View) -> None:
    """List the view's valuations under their items as well, by a counting sort."""
    item_start = view.item_start
    bidders = len(view.size)

    item_start[:] = 0
    for k in range(view.bidder_start[bidders]):
        item_start[view.item[k]] += 1
    for item in range(len(item_start) - 1):
        item_start[item + 1] += item_start[item]

    # Each item's entry now says where its list ends. Filling the lists backwards takes it to where the list begins.
    for bidder in range(bidders - 1, -1, -1):
        for k in range(view.bidder_start[bidder], view.bidder_start[bidder + 1]):
            listed_item = view.item[k]
            item_start[listed_item] -= 1
            position = item_start[listed_item]
            view.bidder[position] = bidder
            view.item_key[position] = view.key[k]
