"""Partition crossover of two lines, as in `../crossover.py`, but within the shelf.

The items on which the lines differ fall into groups that no bidder and no order links. Only the shelf ties the groups
together, so choosing a parent for each is a knapsack problem. It is solved greedily.
"""

import numpy as np

from udbench.core.numbers import Flags, Ints
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.kernels.union_find import leader
from udbench.solvers.search.crossover import link_by_bidder, link_by_orders
from udbench.solvers.search.lines.workshop import Workshop


@kernel()
def find_groups(shop: Workshop, donor_prices: Ints, group: Ints) -> None:
    """Fill `group` with each item's group in a crossover of the line with these prices. One of its items names it."""
    by_bidder = shop.catalog.by_bidder
    for item in range(len(group)):
        group[item] = item

    link_by_orders(shop.limits.orders, shop.line.price, donor_prices, group)
    for bidder in range(len(by_bidder.size)):
        link_by_bidder(by_bidder, shop.line.price, donor_prices, group, bidder)
    shop.work[0] += len(by_bidder.item)

    for item in range(len(group)):
        group[item] = leader(group, item)


def choose_groups(gain: Ints, places: Ints, room: int) -> Flags:
    """Say of each group whether it takes the donor's prices, so that the child earns at least as much as each parent.

    Args:
        gain: How much more each group earns at the donor's prices.
        places: How many more items each has on sale there, which may be negative.
        room: How many more items the shelf holds.
    """
    # Each group begins with the parent that needs fewer places, or with the better one if they need the same.
    takes_donor = (places < 0) | ((places == 0) & (gain >= 0))
    room -= int(places[takes_donor].sum())

    # Those that would gain by the other parent change over while there is room, in the order of their gain per place.
    gain_of_changing = np.where(takes_donor, -gain, gain)
    changing = np.flatnonzero(gain_of_changing > 0)
    needed = np.abs(places[changing])
    order = np.argsort(-gain_of_changing[changing] / needed, kind="stable")
    fits = needed[order].cumsum() <= room

    takes_donor[changing[order[fits]]] ^= True

    # The greedy choice may fall short of a whole parent.
    donor_gain = gain.sum()
    if gain[takes_donor].sum() < max(donor_gain, 0):
        takes_donor[:] = donor_gain > 0
    return takes_donor
