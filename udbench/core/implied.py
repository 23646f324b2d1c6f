"""What orders imply. If p(j) >= p(k) + d, then whoever could buy j at p could buy k at p - d or less.

So to a bidder who values k, an offer of j is worth at least v(k) + d. docs/certificates.md calls the result v*.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from udbench.core.limits import MAX_IMPLIED
from udbench.core.numbers import Ints
from udbench.core.ranges import Ranges
from udbench.core.rules import INFINITE


class Sparse(NamedTuple):
    """Positive valuations, bidder by bidder, as in an Instance."""

    start: Ints
    item: Ints
    ticks: Ints

    @property
    def bidder(self) -> Ints:
        return np.arange(len(self.start) - 1).repeat(np.diff(self.start))

    def pairs(self, items: int) -> Ints:
        """A number for each pair of a bidder and an item. They ascend."""
        return self.bidder * items + self.item


def implied(rows: Sparse, ranges: Ranges) -> Sparse:
    """v*, or `rows` itself if no order can raise it, or if it would be past the limit."""
    assert ranges.allowed
    rules, above = ranges.allowed.rules, defaultdict[int, list[tuple[int, int]]](list)
    for dearer, cheaper, by in zip(rules.dearer.tolist(), rules.cheaper.tolist(), rules.by.tolist(), strict=True):
        if ranges.least[dearer] != INFINITE:  # so no cycle is left that adds up to more than 0
            above[cheaper].append((dearer, by))
    if not above:
        return rows
    order, bidder = np.argsort(rows.item, kind="stable"), rows.bidder
    edges = rows.item[order].searchsorted([rules.ordered, rules.ordered + 1]).T.tolist()
    columns = {
        item: (bidder[order[a:z]], rows.ticks[order[a:z]])
        for item, (a, z) in zip(rules.ordered.tolist(), edges, strict=True)
    }
    turns, due, count = _cheapest_first(above), set(above), len(rows.item)
    while due:
        for item in (item for item in turns if item in due):
            due.remove(item)
            for dearer, by in above[item]:
                before, (who, values) = columns[dearer], columns[item]
                after = columns[dearer] = _larger(before, (who[values + by > 0], values[values + by > 0] + by))
                if (count := count + len(after[0]) - len(before[0])) > MAX_IMPLIED:
                    return rows
                if dearer in above and not np.array_equal(before, after):
                    due.add(dearer)
        turns.reverse()  # for orders that point back
    free = ~np.isin(rows.item, rules.ordered)
    who, ticks = (
        np.concatenate([rest[free], *(one[k] for one in columns.values())])
        for k, rest in enumerate((bidder, rows.ticks))
    )
    items = np.append(rows.item[free], rules.ordered.repeat([len(one[0]) for one in columns.values()]))
    order = np.argsort(who * len(ranges.least) + items, kind="stable")
    return Sparse(who[order].searchsorted(np.arange(len(rows.start))), items[order], ticks[order])


def _larger(one: tuple[Ints, Ints], other: tuple[Ints, Ints]) -> tuple[Ints, Ints]:
    """Of two columns of bidders and their values."""
    who, values = np.append(one[0], other[0]), np.append(one[1], other[1])
    order = np.argsort(who, kind="stable")
    firsts = np.flatnonzero(np.diff(who[order], prepend=-1))
    return who[order[firsts]], np.maximum.reduceat(values[order], firsts)


def _cheapest_first(above: dict[int, list[tuple[int, int]]]) -> list[int]:
    """An order of the items in which one pass will do, unless there are cycles."""
    finished, seen, path = [], set[int](), [(-1, iter(list(above)))]
    while path:
        item = next((item for item in path[-1][1] if item in above and item not in seen), None)
        if item is None:
            finished.append(path.pop()[0])
        else:
            seen.add(item)
            path.append((item, iter([dearer for dearer, _ in above[item]])))
    return finished[-2::-1]
