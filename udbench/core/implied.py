"""What orders imply. If p(j) >= p(k) + d, then whoever could buy j at p could buy k at p - d or less.

So to a bidder who values k, an offer of j is worth at least v(k) + d. docs/certificates.md calls the result v*.
"""

from typing import NamedTuple

import numpy as np

from udbench.core.limits import MAX_IMPLIED
from udbench.core.numbers import WITHHELD, Flags, Ints
from udbench.core.orders import OrderGraph
from udbench.core.patience import Patience, endless
from udbench.core.ranges import Ranges

_BLOCK_CELLS = 1 << 21  # pairs of a bidder and an item in an order that are raised at once
_NO_WORTH = -(1 << 62)  # stands for a valuation of 0, which implies nothing: no `by` raises this above 0
_UNORDERED = -1  # the place in the graph of an item that is in no order


class Sparse(NamedTuple):
    """Positive valuations, bidder by bidder, as in a Market."""

    start: Ints
    item: Ints
    ticks: Ints

    @property
    def bidder(self) -> Ints:
        """The bidder of each valuation."""
        return np.arange(len(self.start) - 1).repeat(np.diff(self.start))

    def pairs(self, items: int) -> Ints:
        """Return a number for each pair of a bidder and an item. The numbers ascend."""
        return self.bidder * items + self.item

    def where(self, is_kept: Flags) -> "Sparse":
        """Return only the valuations that are marked, for the same bidders."""
        kept_before = np.append(0, np.cumsum(is_kept))
        return Sparse(kept_before[self.start], self.item[is_kept], self.ticks[is_kept])

    def between(self, first: int, end: int) -> "Sparse":
        """Return the valuations of the bidders from `first` to before `end`, who are then numbered from 0."""
        start = self.start[first : end + 1]
        valuations = slice(start[0], start[-1])
        return Sparse(start - start[0], self.item[valuations], self.ticks[valuations])


def implied(rows: Sparse, ranges: Ranges, patience: Patience = endless) -> Sparse:
    """Return the valuations as the orders raise them.

    The result is `rows` itself if no order can raise them, if they would be too many, or if `patience` runs out.
    """
    assert ranges.allowed
    rules = ranges.allowed.rules

    # Round a cycle of orders whose `by` add up to more than 0, valuations would rise for ever. But such a cycle's items
    # are always withheld, so none is left once the orders with such a dearer item are left out.
    can_raise = ranges.least[rules.dearer] != WITHHELD
    if not (can_raise.any() and len(rows.item)):
        return rows

    if can_raise.all():
        graph = ranges.allowed.upward
    else:
        graph = OrderGraph(rules.cheaper[can_raise], rules.dearer[can_raise], rules.by[can_raise])
    place_of = np.full(len(ranges.least), _UNORDERED)
    place_of[graph.items] = np.arange(len(graph.items))

    blocks = []
    count = len(rows.item)
    block_bidders = _BLOCK_CELLS // len(graph.items)
    for first in range(0, len(rows.start) - 1, block_bidders):
        block = rows.between(first, first + block_bidders)
        raised = _raised(block, graph, place_of, patience)
        if raised is None:
            return rows

        count += len(raised.item) - len(block.item)
        if count > MAX_IMPLIED:
            return rows
        blocks.append(raised)

    return _joined(blocks)


def _raised(rows: Sparse, graph: OrderGraph, place_of: Ints, patience: Patience) -> Sparse | None:
    """Return v* for a block of bidders, or None if `patience` runs out. `place_of` has each item's place in `graph`."""
    place = place_of[rows.item]
    is_ordered = place != _UNORDERED
    table = np.zeros((len(graph.items), len(rows.start) - 1), dtype=np.int64)  # by place and bidder
    table[place[is_ordered], rows.bidder[is_ordered]] = rows.ticks[is_ordered]

    is_valued = _raise_along_orders(table, graph, place[is_ordered], patience)
    if is_valued is None:
        return None

    # The table goes back into the sparse form, bidder by bidder and with ascending items.
    items = np.sort(graph.items[is_valued])
    by_bidder = np.ascontiguousarray(table[place_of[items]].T)
    is_positive = by_bidder > 0
    start = np.append(0, is_positive.sum(axis=1).cumsum())
    raised = Sparse(start, np.broadcast_to(items, by_bidder.shape)[is_positive], by_bidder[is_positive])

    if is_ordered.all():
        return raised
    return _interleaved(raised, rows.where(~is_ordered), len(place_of))


def _raise_along_orders(table: Ints, graph: OrderGraph, valued: Ints, patience: Patience) -> Flags | None:
    """Raise a table of valuations in place. It has a row for each item of the graph, and a column for each bidder.

    `valued` lists the rows that have a positive valuation at first. Return whether each row has one in the end, or None
    if `patience` runs out.
    """
    due = bytearray(len(table))
    is_due = np.frombuffer(due, dtype=bool)  # the same bytes, as an array
    is_due[valued] = True
    is_valued = np.zeros(len(table), dtype=bool)

    for source in graph.visits(due):
        if not patience():
            return None
        is_valued[source] = True

        targets, by = graph.orders_from(source)
        if len(targets):
            worth = table[source]
            asked = np.where(worth > 0, worth, _NO_WORTH) + by[:, None]
            before = table.take(targets, axis=0)
            table[targets] = np.maximum(before, asked)
            has_risen = (asked > before).any(axis=1)
            is_due[targets[has_risen]] = True
    return is_valued


def _interleaved(first: Sparse, second: Sparse, items: int) -> Sparse:
    """Return two sets of valuations as one. They are of the same bidders, and of different items."""
    places = first.pairs(items).searchsorted(second.pairs(items))
    item = np.insert(first.item, places, second.item)
    ticks = np.insert(first.ticks, places, second.ticks)
    return Sparse(first.start + second.start, item, ticks)


def _joined(blocks: list[Sparse]) -> Sparse:
    """Return the valuations of these blocks of bidders, one block after the other."""
    degree = np.concatenate([np.diff(block.start) for block in blocks])
    item = np.concatenate([block.item for block in blocks])
    ticks = np.concatenate([block.ticks for block in blocks])
    return Sparse(np.append(0, degree.cumsum()), item, ticks)
