"""The net market: an instance as solvers and certificates see it.

An item's prices and valuations are less its cost, and a valuation is also less its bidder's outside option. A price
below cost never helps, so only sizes are left. Price rules may ask for such a price. The item is then shifted only by
its floor, and the rest of its cost stays: its loss.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from udbench.core.implied import Sparse, implied
from udbench.core.market import Market
from udbench.core.numbers import Flags, Ints
from udbench.core.patience import Patience, endless
from udbench.core.pricing import Pricing
from udbench.core.ragged import runs
from udbench.core.ranges import Ranges
from udbench.core.terms import Terms

_SCATTER = np.uint64(0x9E3779B97F4A7C15)  # of a multiplicative hash


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NetMarket(Market):
    """Its ticks and its hash are those of `source`. Its `cost` has the losses."""

    source: Market
    worth: Sparse  # what buying each item at a price shows a bidder to be sure of: its valuations, raised by the orders
    ranges_of_rules: Ranges | None  # if it has any

    def __post_init__(self) -> None:
        """The source has been checked."""
        for array in (self.start, self.item, self.ticks, self.size):
            array.flags.writeable = False

    @property
    def sha256(self) -> str:
        return self.source.sha256

    @cached_property
    def ranges(self) -> Ranges:
        return self.ranges_of_rules or Ranges.up_to(self.item_top)

    @cached_property
    def ordered(self) -> Ints:
        """The items that are in an order."""
        return np.arange(0) if self.price_rules is None else self.price_rules.ordered

    @cached_property
    def largest_payment(self) -> int:
        """That one bidder with its size could bring, or cost the seller."""
        return int((self.size * np.maximum(self.bidder_top, self.cost.max())).max())


def shift_of(instance: Market) -> Ints:
    """By item: what the net market takes off its prices."""
    rules = instance.price_rules
    return instance.cost if rules is None else np.minimum(instance.cost, np.minimum(rules.floor, rules.ceiling))


def net_market(instance: Market, merging: bool = True, pruning: bool = True, patience: Patience = endless) -> NetMarket:
    """Return the instance's net market.

    With `merging`, equal bidders become one, in the place of the first, with their sizes added up. With `pruning`, a
    valuation goes if the rules keep its bidder from ever buying the item.

    If `patience` runs out, the valuations that only orders rule out stay. Prices earn the same in such a market, but
    it is not the one that certificates are about.
    """
    if isinstance(instance, NetMarket):
        return instance

    rows = Sparse(instance.start, instance.item, instance.ticks)
    size = instance.size
    shift = shift_of(instance)
    if instance.terms.money:
        rows = rows._replace(ticks=rows.ticks - instance.outside[instance.bidder] - shift[rows.item])
        rows = _kept(rows, rows.ticks > 0)

    ranges = instance.ranges.shifted(shift) if instance.price_rules else None
    if ranges and pruning:
        rows = _kept(rows, rows.ticks >= ranges.least[rows.item])
    if merging:
        rows, size = _merged(rows, size)

    worth = implied(rows, ranges, patience) if ranges and pruning else rows
    if worth is not rows:
        places = worth.pairs(instance.items).searchsorted(rows.pairs(instance.items))
        rows = _kept(rows, worth.ticks[places] == rows.ticks)

    loss = instance.cost - shift
    terms = Terms(size.copy(), instance.terms.size_decimals, loss if loss.any() else None)
    return NetMarket(
        len(size),
        instance.items,
        instance.decimals,
        *rows,
        terms=terms,
        price_rules=ranges.allowed.rules if ranges and ranges.allowed else None,
        source=instance,
        worth=worth,
        ranges_of_rules=ranges,
    )


def _kept(rows: Sparse, kept: Flags) -> Sparse:
    return Sparse(np.append(0, np.cumsum(kept))[rows.start], rows.item[kept], rows.ticks[kept])


def _merged(rows: Sparse, size: Ints) -> tuple[Sparse, Ints]:
    """Return the valuations and the sizes with equal bidders made one."""
    original = _first_equals(rows)
    first = np.flatnonzero(original == np.arange(len(original)))
    if len(first) == len(original):
        return rows, size

    sizes = np.zeros_like(size)
    np.add.at(sizes, original, size)

    degree = np.diff(rows.start)[first]
    kept = runs(rows.start[first], degree)
    return Sparse(np.append(0, np.cumsum(degree)), rows.item[kept], rows.ticks[kept]), sizes[first]


def _first_equals(rows: Sparse) -> Ints:
    """Return for each bidder the first one with the same valuations, who may be that bidder itself."""
    hashes = _hashes(rows)
    degree = np.diff(rows.start)
    original = np.arange(len(degree))

    # Each is compared with the first of its hash. Those who differ from that one after all go round again.
    unplaced = original.copy()
    while len(unplaced):
        _, first, kind = np.unique(hashes[unplaced], return_index=True, return_inverse=True)
        original[unplaced] = unplaced[first[kind]]
        copies = unplaced[original[unplaced] != unplaced]

        length = np.minimum(degree[copies], degree[original[copies]])
        ours = runs(rows.start[copies], length)
        theirs = runs(rows.start[original[copies]], length)
        differs = (rows.item[ours] != rows.item[theirs]) | (rows.ticks[ours] != rows.ticks[theirs])
        unplaced = np.union1d(copies.repeat(length)[differs], copies[degree[copies] != degree[original[copies]]])

    return original


def _hashes(rows: Sparse) -> Ints:
    """Return a number for each bidder, which is the same for equal bidders and seldom for others."""
    mixed = (rows.ticks.astype(np.uint64) * _SCATTER + rows.item.astype(np.uint64)) * _SCATTER
    mixed ^= mixed >> np.uint64(32)
    mixed *= _SCATTER
    totals = np.append(0, mixed.view(np.int64).cumsum())  # which wrap round
    return np.diff(totals[rows.start])


def with_costs(instance: Market, pricing: Pricing, sign: int = 1) -> Pricing:
    """From net prices to what the customer pays, or with `sign` -1 back again, where none falls below 0."""
    if instance.terms.cost is None:
        return pricing
    costs = shift_of(instance).astype(object) * (sign * pricing.denominator)
    prices = np.maximum(pricing.numerators.astype(object) * instance.unit + costs, 0)
    return Pricing.in_lowest_terms(
        np.where(pricing.on_sale, prices, 0).tolist(), pricing.denominator * instance.unit, pricing.on_sale
    )
