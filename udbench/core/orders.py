"""The orders as a graph, along which a change of one price moves others.

A pass over all orders at once moves a change along one order, so a ladder of n items takes n passes. Here the strongly
connected components are taken in topological order instead, which goes along any chain once. Only the items of a cycle
are visited again: forwards and backwards in turn, as in Yen's form of the Bellman-Ford algorithm. That is a sweep.

Prices creep if the orders of a cycle go on moving them by small amounts, as where each item has another step.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from udbench.core.numbers import WITHHELD, Ints

# Given an item and a price, this returns the item's next allowed price.
NextAllowed = Callable[[int, int], int]
# Given the items of a component and their prices, this returns prices that keep the component's orders.
WayOut = Callable[[list[int], list[int]], list[int]]

# Round a cycle whose steps seldom meet, prices creep on for very long. So each item has only a few free visits, and
# all further visits together may look at only so many orders.
_FREE_VISITS = 32
_SPARE_WORK = 10**5


class Swept(NamedTuple):
    """The result of a sweep: prices that keep the orders, and how far a change had to go."""

    prices: Ints
    chain: int  # the most orders in a row that moved a price. So many passes over all orders would have done too


class OrderGraph:
    """Each order leads from a source item to a target item, whose price it may move.

    The items that are in an order are numbered by their place in `items`. No order leads to an earlier component.
    """

    def __init__(self, source: Ints, target: Ints, by: Ints) -> None:
        """Build the graph. An order asks that p(target) >= p(source) + by if prices rise, and <= if they fall."""
        items, ends = np.unique([source, target], return_inverse=True)
        source, target = ends.reshape(2, -1)

        sequence, component = _components(len(items), source, target)
        place = np.argsort(sequence)
        self.items: Ints = items[sequence]

        # By place: where its component begins and ends among the places.
        component = component[sequence]
        self._component_first: list[int] = component.searchsorted(component).tolist()
        self._component_end: list[int] = component.searchsorted(component, side="right").tolist()

        self._start, by_source = _grouped(len(items), place[source])
        self._target = place[target][by_source]
        self._by = by[by_source]

        # A sweep reads the orders one by one, for which lists are faster.
        self._target_list: list[int] = self._target.tolist()
        self._by_list: list[int] = self._by.tolist()

    @property
    def component_leaders(self) -> Ints:
        """For each of `items`, the first item of its component. Those of one cycle of orders have the same."""
        return self.items[self._component_first]

    def orders_from(self, place: int) -> tuple[Ints, Ints]:
        """Return the places of the targets of an item's orders, and each order's `by`."""
        orders = slice(self._start[place], self._start[place + 1])
        return self._target[orders], self._by[orders]

    def visits(self, due: bytearray) -> Iterator[int]:
        """Yield each place whose flag in `due` is set, and clear it. The caller sets those of the targets it moves."""
        place = due.find(1)
        while place >= 0:
            first = self._component_first[place]
            end = self._component_end[place]
            is_forward = True

            while place >= 0:
                due[place] = 0
                yield place

                place = due.find(1, place, end) if is_forward else due.rfind(1, first, place)
                if place < 0:  # This direction is done, so the component is gone through the other way.
                    is_forward = not is_forward
                    place = due.find(1, first, end) if is_forward else due.rfind(1, first, end)

            place = due.find(1, end)

    def swept(
        self, prices: Ints, rising: bool, next_allowed: NextAllowed, way_out: WayOut | None, creeping: bool
    ) -> Swept | None:
        """Move each order's target to the next allowed price that keeps the order, until all orders hold.

        `creeping` says whether prices may creep for a while. A component whose prices creep for longer than they may
        gets those that `way_out` returns. If `way_out` is None, this returns None instead.
        """
        items: list[int] = self.items.tolist()
        price: list[int] = prices[self.items].tolist()
        chain = [0] * len(items)  # by place: the orders in a row that moved its price
        visits = [0] * len(items)
        due = bytearray([1]) * len(items)
        spare_work = _SPARE_WORK if creeping else 0

        for place in self.visits(due):
            orders = range(self._start[place], self._start[place + 1])
            visits[place] += 1

            is_creeping = visits[place] > _FREE_VISITS
            if is_creeping:
                spare_work -= 1 + len(orders)
            if is_creeping and spare_work < 0:
                if way_out is None:
                    return None
                component = slice(self._component_first[place], self._component_end[place])
                price[component] = way_out(items[component], price[component])
                size = component.stop - component.start
                due[component] = [1] * size
                visits[component] = [0] * size
                continue

            given = price[place]
            for order in orders:
                target = self._target_list[order]
                asked = WITHHELD if given == WITHHELD else given + self._by_list[order]
                is_kept = asked <= price[target] if rising else asked >= price[target]
                if is_kept:
                    continue

                moved = next_allowed(items[target], asked)
                if moved != price[target]:
                    price[target] = moved
                    chain[target] = chain[place] + 1
                    due[target] = 1

        prices = prices.copy()
        prices[self.items] = price
        return Swept(prices, max(chain))


def _components(count: int, source: Ints, target: Ints) -> tuple[Ints, Ints]:
    """Return the items in the sequence of the visits, and each item's component. This is Kosaraju's algorithm."""
    sequence = _depth_first(_neighbours(count, source, target))
    sources_of = _neighbours(count, target, source)

    # Against the orders, each item in turn reaches just its own component among the items that have none yet.
    component = [-1] * count
    for number, root in enumerate(sequence):
        waiting = [root]
        while waiting:
            item = waiting.pop()
            if component[item] < 0:
                component[item] = number
                waiting += sources_of[item]

    sequence.sort(key=component.__getitem__)
    return np.array(sequence), np.array(component)


def _depth_first(targets_of: list[list[int]]) -> list[int]:
    """Return the items in the reverse of the order in which a depth-first search finishes them."""
    finished = []
    is_seen = [False] * len(targets_of)
    path = [(-1, iter(range(len(targets_of))))]  # It begins at a made-up item that leads to all.

    while path:
        _, targets_left = path[-1]
        for item in targets_left:
            if not is_seen[item]:
                is_seen[item] = True
                path.append((item, iter(targets_of[item])))
                break
        else:
            item, _ = path.pop()
            finished.append(item)

    finished.pop()  # the made-up item
    return finished[::-1]


def _neighbours(count: int, source: Ints, target: Ints) -> list[list[int]]:
    """Return the targets of each item."""
    start, by_source = _grouped(count, source)
    targets = target[by_source].tolist()
    return [targets[start[item] : start[item + 1]] for item in range(count)]


def _grouped(count: int, source: Ints) -> tuple[list[int], Ints]:
    """Sort the orders by their sources. Return where each source's begin, and the sorted orders."""
    start = np.append(0, np.bincount(source, minlength=count).cumsum())
    return start.tolist(), np.argsort(source, kind="stable")
