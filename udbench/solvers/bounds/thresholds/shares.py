"""What a solution of the linear program says about each item, and which line it points to."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import WITHHELD, Floats, Ints
from udbench.solvers.bounds.thresholds.program import LineProgram, LineState
from udbench.solvers.measures import lengths

FAINT = 1e-4  # a share that is too small to matter


class ItemShares(NamedTuple):
    """The offers' shares, added up by item.

    Attributes:
        on_sale: By item, how far it is on sale, from 0 to 1.
        price: By item, the mean of its offers' prices.
        spread: By item, their mean distance from that.
        sales: By item, the sizes of its buyers, times their shares.
    """

    on_sale: Floats
    price: Floats
    spread: Floats
    sales: Floats

    @classmethod
    def of(cls, program: LineProgram, state: LineState) -> Self:
        """Add up the shares in this state."""
        items = program.market.items
        offers = state.offers
        on_sale = offers.by_item(offers.share, items)
        share = offers.share / np.maximum(on_sale, FAINT)[offers.item]
        price = offers.by_item(share * offers.price, items)
        spread = offers.by_item(share * np.abs(offers.price - price[offers.item]), items)

        mixes = state.mixes
        bought = mixes.share * program.submarket.size.repeat(lengths(mixes.start))
        item_or_nothing = np.minimum(mixes.item, items)
        sales = np.bincount(item_or_nothing, bought, items + 1)[:items]
        return cls(on_sale, price, spread, np.asarray(sales, dtype=float))

    def line(self, most_on_sale: int) -> Ints:
        """Return the pricing that offers the items with the largest shares, at their mean prices."""
        count = min(max(round(self.on_sale.sum()), 1), most_on_sale)
        chosen = np.argsort(-self.on_sale)[:count]
        chosen = chosen[self.on_sale[chosen] > FAINT]

        prices = np.full(len(self.on_sale), WITHHELD)
        prices[chosen] = np.rint(self.price[chosen])
        return prices
