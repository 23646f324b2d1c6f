"""The rule of ranges alone, which version 3 has in place of pairs. See "Version 3" in docs/certificates.md.

It splits the ranges into boxes, in each of which every bidder pays the most that it could. That is the bound of a sum
with nothing in it. But a sum goes through all the bidders, where this rule drops those who are settled, and a file's
stated work counts on that. As splits and sums, a large proof would take far longer than its header says.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.certificate.checker import Checker
from udbench.core.certificate.pairs import LEAF
from udbench.core.certificate.parts import ProofPart
from udbench.core.certificate.reading import ProofReader, check_depth, proves_nothing
from udbench.core.limits import MAX_MATRIX_CELLS
from udbench.core.market import Market
from udbench.core.numbers import Ints
from udbench.core.ranges import Ranges

RANGES_ALONE = 2  # the number with which such a proof begins
_NODE_WORK = 400  # of a split or a box, beside that of its bidders
_PAIRS_PER_WORK = 16  # so many pairs of an open bidder and an item count for 1


class _RangeDemand(NamedTuple):
    """The bidders whose choice some ranges leave open, and what the others buy."""

    value: Ints  # by item and open bidder. It is -1 for an item that is worth 0, which is then never bought
    size: Ints  # by open bidder
    sales: Ints  # by item: the total size of the bidders who buy it at all prices in the ranges

    @classmethod
    def of(cls, market: Market) -> Self:
        """Return the market's demand with all its bidders open."""
        value = np.full((market.items, market.bidders), -1)
        value[market.item, market.bidder] = market.ticks
        return cls(value, market.size, np.zeros(market.items, dtype=np.int64))

    def without_settled(self, ranges: Ranges) -> Self:
        """Drop the bidders who can buy nothing in these ranges, and add those who must buy one item to its sales."""
        utility = self._utility_at_highest_prices(ranges)
        is_possible = self._highest_payments(utility) >= ranges.least[:, np.newaxis]
        purchases = is_possible.sum(axis=0)

        # A bidder with one possible item is sure to buy it only if it can afford the item at its highest price.
        is_sure = (purchases == 1) & (utility >= 0)
        sure = np.flatnonzero(is_sure)
        sales = self.sales + is_possible[:, sure] @ self.size[sure]

        still_open = np.flatnonzero((purchases > 0) & ~is_sure)
        return type(self)(self.value.take(still_open, axis=1), self.size[still_open], sales)

    def most_profit(self, ranges: Ranges) -> int:
        """Return the profit in ticks if each bidder pays the highest price of any purchase that is possible for it."""
        payments = self._highest_payments(self._utility_at_highest_prices(ranges))
        # A product sets the impossible payments to 0 quicker than a branch does.
        payments *= payments >= ranges.least[:, np.newaxis]

        of_settled = self.sales @ ranges.most
        of_open = payments.max(axis=0) @ self.size
        return int(of_settled + of_open)

    def _utility_at_highest_prices(self, ranges: Ranges) -> Ints:
        """Return each open bidder's utility from its best item. It is negative if the bidder can afford none."""
        return np.asarray((self.value - ranges.most[:, np.newaxis]).max(axis=0))

    def _highest_payments(self, utility: Ints) -> Ints:
        """Return v(b,j) - assured(b), by item and open bidder."""
        return self.value - np.maximum(utility, 0)


def ranges_alone_bound(checker: Checker, part: ProofPart) -> int:
    """Ranges alone: split the ranges into boxes. The bound is the largest of the boxes' bounds."""
    checker.reader.check_rule_for_few_items(part, "ranges alone")
    return checker.scale * _tree_bound(checker.reader, part, _RangeDemand.of(checker.market), pairs_held=0)


def _tree_bound(reader: ProofReader, part: ProofPart, demand: _RangeDemand, pairs_held: int) -> int:
    """Read a tree, and return its bound in ticks. The splits above hold `pairs_held` pairs of a bidder and an item."""
    items = len(part.items)
    check_depth(part.depth)
    reader.spend(_NODE_WORK + (len(demand.size) + 1) * items // _PAIRS_PER_WORK)

    item = reader.number()
    if item == LEAF:
        return demand.most_profit(part.ranges)

    demand = demand.without_settled(part.ranges)
    pairs_held += (len(demand.size) + 1) * items
    if pairs_held > MAX_MATRIX_CELLS:
        raise proves_nothing(f"its ranges leave more than {MAX_MATRIX_CELLS:,} pairs open at once")

    cheaper, dearer = reader.halves(part, item)
    return max(_tree_bound(reader, cheaper, demand, pairs_held), _tree_bound(reader, dearer, demand, pairs_held))
