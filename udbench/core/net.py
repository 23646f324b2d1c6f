"""The net market: an instance as solvers and certificates see it.

An item's prices and valuations are less its cost, and a valuation is also less its bidder's outside option. A price
below cost never helps, so only sizes are left. Price rules may ask for such a price. The item is then shifted only by
its floor, and the rest of its cost stays: its loss.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from udbench.core.implied import Sparse, implied
from udbench.core.instance import Instance
from udbench.core.numbers import Flags, Ints
from udbench.core.pricing import WITHHELD, Pricing
from udbench.core.ragged import runs
from udbench.core.ranges import Allowed, Ranges
from udbench.core.rules import INFINITE
from udbench.core.terms import Terms


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NetMarket(Instance):
    """Its ticks and its hash are those of `source`. Its `cost` has the losses."""

    source: Instance
    worth: Sparse  # what buying each item at a price shows a bidder to be sure of: its valuations, raised by the orders

    def __post_init__(self) -> None:
        """The source has been checked."""
        for array in (self.start, self.item, self.ticks, self.size):
            array.flags.writeable = False

    @property
    def sha256(self) -> str:
        return self.source.sha256

    @cached_property
    def ranges(self) -> Ranges:
        return Ranges.up_to(self.item_top) if self.price_rules is None else _net_ranges(self.source)

    @cached_property
    def ordered(self) -> Ints:
        """The items that are in an order."""
        return np.arange(0) if self.price_rules is None else self.price_rules.ordered

    @cached_property
    def largest_payment(self) -> int:
        """That one bidder with its size could bring, or cost the seller."""
        return int((self.size * np.maximum(self.bidder_top, self.cost.max())).max())


def shift_of(instance: Instance) -> Ints:
    """By item: what the net market takes off its prices."""
    rules = instance.price_rules
    return instance.cost if rules is None else np.minimum(instance.cost, np.minimum(rules.floor, rules.ceiling))


def net_market(instance: Instance, merging: bool = True, pruning: bool = True) -> NetMarket:
    """With `merging`, equal bidders become one, in the place of the first, with their sizes added up.

    With `pruning`, a valuation goes if the rules keep its bidder from ever buying the item.
    """
    if isinstance(instance, NetMarket):
        return instance
    rows, size, shift = Sparse(instance.start, instance.item, instance.ticks), instance.size, shift_of(instance)
    if instance.terms.money:
        rows = rows._replace(ticks=rows.ticks - instance.outside[instance.bidder] - shift[rows.item])
        rows = _kept(rows, rows.ticks > 0)
    ranges = _net_ranges(instance) if instance.price_rules and pruning else None
    if ranges:
        rows = _kept(rows, rows.ticks >= ranges.least[rows.item])
    if merging:
        rows, size = _merged(rows, size)
    worth = implied(rows, ranges) if ranges else rows
    if worth is not rows:
        rows = _kept(
            rows, worth.ticks[worth.pairs(instance.items).searchsorted(rows.pairs(instance.items))] == rows.ticks
        )
    loss = instance.cost - shift
    terms = Terms(size.copy(), instance.terms.size_decimals, loss if loss.any() else None)
    rules = instance.price_rules and instance.price_rules.shifted(shift)
    return NetMarket(
        len(size), instance.items, instance.decimals, *rows, {}, terms, rules, source=instance, worth=worth
    )


def _net_ranges(instance: Instance) -> Ranges:
    assert instance.price_rules
    shift, ranges = shift_of(instance), instance.ranges
    least, most = (np.where(prices == INFINITE, INFINITE, prices - shift) for prices in (ranges.least, ranges.most))
    return Ranges(least, most, Allowed(instance.price_rules.shifted(shift)))


def _kept(rows: Sparse, kept: Flags) -> Sparse:
    return Sparse(np.append(0, np.cumsum(kept))[rows.start], rows.item[kept], rows.ticks[kept])


def _merged(rows: Sparse, size: Ints) -> tuple[Sparse, Ints]:
    text, seen = np.column_stack([rows.item, rows.ticks]).tobytes(), dict[bytes, int]()
    kind = np.array([seen.setdefault(text[a:z], len(seen)) for a, z in pairwise((16 * rows.start).tolist())])
    if len(seen) == len(kind):
        return rows, size
    first, sizes = np.unique(kind, return_index=True)[1], np.zeros(len(seen), dtype=np.int64)
    np.add.at(sizes, kind, size)
    degree = np.diff(rows.start)[first]
    kept = runs(rows.start[first], degree)
    return Sparse(np.append(0, np.cumsum(degree)), rows.item[kept], rows.ticks[kept]), sizes


def with_costs(instance: Instance, pricing: Pricing, sign: int = 1) -> Pricing:
    """From net prices to what the customer pays, or with `sign` -1 back again, where none falls below 0."""
    if instance.terms.cost is None:
        return pricing
    costs = shift_of(instance).astype(object) * (sign * pricing.denominator)
    prices = np.maximum(pricing.numerators.astype(object) * instance.unit + costs, 0)
    return Pricing.lowest(np.where(pricing.offered, prices, WITHHELD).tolist(), pricing.denominator * instance.unit)
