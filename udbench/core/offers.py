"""What a product line earns at fixed prices, as items go on sale and are withheld.

An offer is a valuation whose bidder would pay its item's price. The bidders choose among the offers of the items on
sale as `choice.py` says. A change of a few items is scored from the bidders that it moves, without a look at the rest.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from udbench.core.market import Market
from udbench.core.numbers import Flags, Ints
from udbench.core.ragged import runs, starts


class Change(NamedTuple):
    """What would happen if some items went on sale, or were withheld."""

    items: list[int]
    bidders: Ints  # those who would choose something else
    appeal: NDArray[Any]  # of what each of them would choose
    gain: int  # in profit, times the market's `profit_unit`


class Offers:
    """A market at fixed prices in ticks, with some of its items on sale.

    Each offer has an appeal: one integer that has the bidder's utility in its high bits, and the rank of the item's
    margin in its low bits. A bidder takes the offer of the highest appeal, so ties go to the seller.

    Attributes:
        on_sale: Whether each item is on sale. Only `make` may change it.
    """

    def __init__(self, market: Market, prices: Ints, on_sale: Flags) -> None:
        self.on_sale = on_sale.copy()
        self._size = market.size
        self._setup = market.setup * market.size_unit

        # Buying nothing is ranked as one more item, whose margin and utility are 0.
        margin = np.append(prices - market.cost, 0)
        by_margin = np.argsort(margin, kind="stable")
        rank = np.argsort(by_margin)
        self._margin_by_rank = margin[by_margin]
        self._appeal_of_nothing = int(rank[-1])
        self._rank_bits = market.items.bit_length()

        utility = market.willingness_to_pay - prices[market.item]
        offers = np.flatnonzero(utility >= 0)
        utility = utility[offers]
        if (int(utility.max(initial=0)) + 1) << self._rank_bits >= 2**62:
            utility = utility.astype(object)

        # The offers, bidder by bidder.
        self._row_start = offers.searchsorted(market.start)
        self._row_item = market.item[offers]
        self._row_appeal = (utility << self._rank_bits) + rank[self._row_item]

        # The same offers, item by item. Numpy sorts narrow integers far faster.
        by_item = np.argsort(self._row_item.astype(np.min_scalar_type(market.items)), kind="stable")
        self._column_length = np.bincount(self._row_item, minlength=market.items)
        self._column_start = starts(self._column_length)
        self._column_bidder = market.bidder[offers][by_item]
        self._column_appeal = self._row_appeal[by_item]

        # By bidder: the appeal of what it takes.
        self._taken = np.full(market.bidders, self._appeal_of_nothing, dtype=self._row_appeal.dtype)
        is_open = on_sale.repeat(self._column_length)
        np.maximum.at(self._taken, self._column_bidder[is_open], self._column_appeal[is_open])

    @property
    def profit(self) -> int:
        """The profit of the items on sale, times the market's `profit_unit`."""
        return int(self._size @ self._margin(self._taken)) - int(self._setup[self.on_sale].sum())

    def count(self, items: list[int]) -> int:
        """Return the number of these items' offers."""
        return int(self._column_length[items].sum())

    def earnings(self) -> Ints:
        """Return the margins of each item's sales less its set-up cost, times the market's `profit_unit`."""
        is_taken = self._column_appeal == self._taken[self._column_bidder]
        payments = self._size * self._margin(self._taken)
        return self._sum_by_item(payments[self._column_bidder] * is_taken) - self._setup

    def gains_alone(self) -> Ints:
        """Return for each withheld item the gain of putting it alone on sale, beside the items that are on sale."""
        bidder = self._column_bidder
        is_better = self._column_appeal > self._taken[bidder]
        rise = self._margin(self._column_appeal) - self._margin(self._taken)[bidder]
        return self._sum_by_item(self._size[bidder] * rise * is_better) - self._setup

    def adding(self, items: list[int]) -> Change:
        """Return what would happen if these withheld items went on sale."""
        bidders, appeal = self._columns(items)
        is_better = appeal > self._taken[bidders]
        bidders = bidders[is_better]
        appeal = appeal[is_better]

        if len(items) > 1:  # A bidder may then have several better offers.
            bidders, place = np.unique(bidders, return_inverse=True)
            highest = self._taken[bidders]
            np.maximum.at(highest, place, appeal)
            appeal = highest

        gain = self._rise_of_margins(bidders, appeal) - int(self._setup[items].sum())
        return Change(items, bidders, appeal, gain)

    def withholding(self, items: list[int]) -> Change:
        """Return what would happen if these items, which are on sale, were withheld."""
        bidders, appeal = self._columns(items)
        buyers = bidders[appeal == self._taken[bidders]]

        first = self._row_start[buyers]
        length = self._row_start[buyers + 1] - first
        offers = runs(first, length)

        # The flags are turned off for a moment, as a copy would cost as much as there are items.
        self.on_sale[items] = False
        is_left = self.on_sale[self._row_item[offers]]
        self.on_sale[items] = True

        best_left = np.maximum.reduceat(self._row_appeal[offers] * is_left, starts(length))
        appeal = np.maximum(best_left, self._appeal_of_nothing)
        gain = self._rise_of_margins(buyers, appeal) + int(self._setup[items].sum())
        return Change(items, buyers, appeal, gain)

    def make(self, change: Change) -> None:
        """Make a change that has been worked out since the last one was made."""
        self.on_sale[change.items] ^= True
        self._taken[change.bidders] = change.appeal

    def _columns(self, items: list[int]) -> tuple[Ints, NDArray[Any]]:
        """Return the bidder and the appeal of each offer of these items."""
        offers: slice | Ints
        if len(items) == 1:  # This usual case needs no copy.
            first = self._column_start[items[0]]
            offers = slice(first, first + self._column_length[items[0]])
        else:
            offers = runs(self._column_start[items], self._column_length[items])
        return self._column_bidder[offers], self._column_appeal[offers]

    def _margin(self, appeal: NDArray[Any]) -> Ints:
        """Return the margins, in ticks, of the offers with these appeals."""
        rank = appeal & ((1 << self._rank_bits) - 1)
        return self._margin_by_rank[rank.astype(np.int64, copy=False)]

    def _rise_of_margins(self, bidders: Ints, appeal: NDArray[Any]) -> int:
        """Return how much more these bidders would bring if they took the offers with these appeals."""
        rise = self._margin(appeal) - self._margin(self._taken[bidders])
        return int(self._size[bidders] @ rise)

    def _sum_by_item(self, values: Ints) -> Ints:
        """Add up values, which go by the offers item by item, for each item."""
        sums = np.zeros_like(self._column_length)
        has_offers = self._column_length > 0  # `reduceat` cannot take the others.
        sums[has_offers] = np.add.reduceat(values, self._column_start[has_offers])
        return sums
