"""The valuations that matter near the current prices. The moves see only these, which makes a dense market sparse.

A bidder's best few items say where it goes when a price rises. An item's keenest bidders say who comes when its price
falls. As the prices wander the view goes out of date, so the search looks again often, and trusts only a fresh view.
"""

from typing import NamedTuple

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import Ints
from udbench.solvers.kernels.heap import replace_least
from udbench.solvers.kernels.jit import kernel, signed, unsigned
from udbench.solvers.search.moves import settle
from udbench.solvers.search.state import RANKS, SHIFT, UNSEEN, Assignment, Graph, Rows, stand_in_prices


class Sieve(NamedTuple):
    """How much comes into view, and room for choosing it."""

    choices: int  # a bidder keeps so many of the items that it can afford
    suitors: int  # an item keeps so many bidders, and three for every two buyers
    top: Ints  # a heap of one bidder's best utilities
    widest: Ints  # and one of as many as it can keep
    utility: Ints  # by bidder: its best
    least_utility: Ints  # by bidder: of what it keeps
    heap_start: Ints
    heaps: Ints  # for each item, the highest prices at which bidders would take it
    least_price: Ints  # by item: of the bidders that it keeps
    stand_in: Ints  # by item: the price at which it counts while it is withheld


def new_sieve(instance: Market, choices: int, suitors: int) -> Sieve:
    bidders, items = instance.bidders, instance.items
    sizes = (choices, RANKS, bidders, bidders, items + 1, 2 * bidders + suitors * items, items)
    return Sieve(choices, suitors, *(np.zeros(size, dtype=np.int64) for size in sizes), stand_in_prices(instance))


@kernel(inline=True)
def _clear_heaps(sieve: Sieve, x: Assignment) -> None:
    buyers, items = sieve.least_price, len(sieve.least_price)
    buyers[:] = 0
    for item in x.choice:
        if item < items:
            buyers[item] += 1
    for item in range(items):
        sieve.heap_start[item + 1] = sieve.heap_start[item] + 3 * buyers[item] // 2 + sieve.suitors
    sieve.heaps[: sieve.heap_start[items]] = 0
    sieve.least_price[:] = 0


@kernel(inline=True)
def _sift_bidder(rows: Rows, sieve: Sieve, x: Assignment, bidder: int) -> None:
    """Find this bidder's best utilities, and enter it in the heaps of the items that it is keen on."""
    sieve.top[:] = 0
    best = least = 0
    for k in range(rows.start[bidder], rows.start[bidder + 1]):
        utility = rows.ticks[k] - x.price[rows.item[k]]
        if utility > least:
            replace_least(sieve.top, 0, sieve.choices, utility)
            best, least = max(best, utility), sieve.top[0]
    sieve.utility[bidder], sieve.least_utility[bidder] = best, least
    for k in range(rows.start[bidder], rows.start[bidder + 1]):
        item, price = rows.item[k], rows.ticks[k] - best
        if price > sieve.least_price[item]:
            first = sieve.heap_start[item]
            replace_least(sieve.heaps, first, sieve.heap_start[item + 1] - first, price)
            sieve.least_price[item] = sieve.heaps[first]


@kernel(inline=True)
def _passes(rows: Rows, sieve: Sieve, x: Assignment, bidder: int, k: int) -> bool:
    item, value = rows.item[k], rows.ticks[k]
    is_a_choice = value - x.price[item] >= sieve.least_utility[bidder]
    return bool(is_a_choice | (value - sieve.utility[bidder] >= sieve.least_price[item]))


@kernel(inner=True)
def _bar(rows: Rows, sieve: Sieve, x: Assignment, bidder: int) -> tuple[int, int]:
    """For a bidder with too many valuations that pass: a utility that fewer than RANKS exceed, and its choice."""
    sieve.widest[:] = UNSEEN
    choice, merit = -1, UNSEEN
    for k in range(signed(rows.start[bidder]), signed(rows.start[bidder + 1])):
        utility = rows.ticks[k] - min(x.price[rows.item[k]], sieve.stand_in[rows.item[k]])
        if utility > sieve.widest[0] and _passes(rows, sieve, x, bidder, k):
            replace_least(sieve.widest, 0, RANKS, utility)
        if utility == sieve.utility[bidder] and rows.ticks[k] > merit:
            choice, merit = k, rows.ticks[k]
    return sieve.widest[0], choice


@kernel(inline=True)
def _keep_row(rows: Rows, sieve: Sieve, x: Assignment, g: Graph, bidder: int) -> None:
    """Write the bidder's valuations that passed, by rising value with the negative ones last."""
    first = end = np.int64(g.bidder_start[bidder])
    bar, choice = _bar(rows, sieve, x, bidder) if rows.start[bidder + 1] - rows.start[bidder] > RANKS else (UNSEEN, -1)
    for k in range(rows.start[bidder], rows.start[bidder + 1]):
        item, value = rows.item[k], rows.ticks[k]
        if _passes(rows, sieve, x, bidder, k) and (
            value - min(x.price[item], sieve.stand_in[item]) > bar or k == choice
        ):
            at, end = end, end + 1
            while at > first and unsigned(g.key[at - 1]) > unsigned(value):
                g.key[at], g.item[at] = g.key[at - 1], g.item[at - 1]
                at -= 1
            g.key[at], g.item[at] = value, item
    for k in range(first, end):
        g.key[k] = ((g.key[k] - (g.key[k] < 0)) << SHIFT) + k - first + 1
        g.item_start[g.item[k]] += 1
    g.bidder_start[bidder + 1] = end


@kernel(inline=True)
def _fill_columns(g: Graph) -> None:
    """From `item_start`, which holds each item's number of bidders."""
    for item in range(len(g.ceiling)):
        g.item_start[item + 1] += g.item_start[item]
    for bidder in range(len(g.bidder_start) - 2, -1, -1):
        for k in range(g.bidder_start[bidder], g.bidder_start[bidder + 1]):
            g.item_start[g.item[k]] -= 1
            g.bidder[g.item_start[g.item[k]]], g.item_key[g.item_start[g.item[k]]] = bidder, g.key[k]


@kernel()
def look(rows: Rows, sieve: Sieve, x: Assignment, g: Graph) -> int:
    """Fill the graph with the view from these prices. The choices are then the true ones, and so is the profit."""
    _clear_heaps(sieve, x)
    for bidder in range(len(x.best)):
        _sift_bidder(rows, sieve, x, bidder)
    g.item_start[:] = 0
    for bidder in range(len(x.best)):
        _keep_row(rows, sieve, x, g, bidder)
    _fill_columns(g)
    return settle(g, x)
