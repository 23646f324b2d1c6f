"""What a solution of the linear program says about each item: which line it points to, and where to split a node."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import WITHHELD, Floats, Ints
from udbench.solvers.bounds.thresholds.program import LineProgram, LineState, NodeLimits
from udbench.solvers.bounds.thresholds.tuning import TUNING
from udbench.solvers.measures import lengths

_FAINT = 1e-4  # a share that is too small to matter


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
        items = program.market.items
        offers = state.offers
        on_sale = offers.by_item(offers.share, items)
        share = offers.share / np.maximum(on_sale, _FAINT)[offers.item]
        price = offers.by_item(share * offers.price, items)
        spread = offers.by_item(share * np.abs(offers.price - price[offers.item]), items)

        mixes = state.mixes
        bought = mixes.share * program.submarket.size.repeat(lengths(mixes.start))
        item_or_nothing = np.minimum(mixes.item, items)
        sales = np.bincount(item_or_nothing, bought, items + 1)[:items]
        return cls(on_sale, price, spread, np.asarray(sales, dtype=float))

    def line(self, most_on_sale: int, random: np.random.Generator | None = None) -> Ints:
        """Return the pricing that offers the items with the largest shares, at their mean prices."""
        merit = self.on_sale if random is None else self.on_sale / random.random(len(self.on_sale))
        count = min(max(round(self.on_sale.sum()), 1), most_on_sale)
        chosen = np.argsort(-merit)[:count]
        chosen = chosen[self.on_sale[chosen] > _FAINT]

        prices = np.full(len(merit), WITHHELD)
        prices[chosen] = np.rint(self.price[chosen])
        return prices


def choose_split(program: LineProgram, limits: NodeLimits, state: LineState) -> tuple[int, int]:
    """Return the item whose range to cut, and the cut. The node must have an item that is not decided."""
    shares = ItemShares.of(program, state)
    on_sale = shares.on_sale
    price = shares.price.copy()
    spread = shares.spread.copy()
    absent = np.maximum(1 - on_sale, 0.05)

    rules = program.market.price_rules
    assert rules
    if len(rules.by):
        both = np.minimum(on_sale[rules.dearer], on_sale[rules.cheaper])
        short = np.maximum(price[rules.cheaper] + rules.by - price[rules.dearer], 0) * (both > _FAINT)
        shortfall = np.zeros(len(price))
        np.maximum.at(shortfall, rules.dearer, short)
        price += shortfall / 2
        spread += shortfall / 2
        np.maximum.at(absent, rules.dearer, 1 - on_sale[rules.cheaper])

    revenue = shares.sales * shares.price
    doubt = np.where(limits.is_required, TUNING.price_weight * shares.sales * spread, revenue * absent)
    if TUNING.mode == 2:
        doubt = np.where(limits.is_required, doubt, revenue * np.maximum(np.minimum(on_sale, absent), 0.02) * 2)
    if TUNING.mode == 3:
        doubt = np.where(limits.is_required, doubt, revenue)
    doubt += program.unit * 1e-6 * on_sale
    doubt += 1e-9 * np.maximum(state.gains, 0)
    item = int(np.where(limits.is_decided, -np.inf, doubt).argmax())

    least = int(limits.least[item])
    most = int(limits.most[item])
    if not limits.is_required[item]:
        if TUNING.mode == 1 and spread[item] > 0.01 * price[item]:
            return item, min(max(int(price[item]), least), most)
        return item, most
    return item, min(max(int(price[item] + 1e-3), least), most - 1)
