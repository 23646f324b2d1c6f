"""The net market: a market as solvers and certificates see it. docs/certificates.md defines it.

An item's prices and valuations are less its cost, and a valuation is also less its bidder's outside option. A price
below cost never helps, so of the terms only sizes are left. Price rules may ask for such a price, though. The item is
then shifted only by its floor, and the rest of its cost stays in the net market, as its loss on each sale.

A shelf and set-up costs stay as they are. With them a withheld item is not the same as one that is too dear for all.
So the net market of a product line always has price rules, if only those that allow every price and withholding.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from udbench.core.implied import Sparse, implied
from udbench.core.market import Market
from udbench.core.numbers import Ints
from udbench.core.patience import Patience, endless
from udbench.core.pricing import Pricing
from udbench.core.ragged import runs
from udbench.core.ranges import Ranges
from udbench.core.terms import Terms

_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # 2**64 over the golden ratio, as in Fibonacci hashing


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NetMarket(Market):
    """The net market of `source`, with the same size of ticks and the same hash. Its `cost` has the losses."""

    source: Market
    worth: Sparse  # the valuations as the orders raise them, which `implied.py` explains
    ranges_of_rules: Ranges | None  # None if there are no price rules

    def __post_init__(self) -> None:
        """Only make the arrays read-only, as the source has been checked."""
        for array in (self.start, self.item, self.ticks, self.size):
            array.flags.writeable = False

    @property
    def sha256(self) -> str:
        """The hash of the source."""
        return self.source.sha256

    @cached_property
    def ranges(self) -> Ranges:
        """The net prices that need to be considered."""
        return self.ranges_of_rules or Ranges.up_to(self.item_top)

    @cached_property
    def ordered(self) -> Ints:
        """The items that are in an order."""
        return np.arange(0) if self.price_rules is None else self.price_rules.ordered

    @cached_property
    def largest_payment(self) -> int:
        """The most that one bidder, counted with its size, could bring the seller or cost it."""
        return int((self.size * np.maximum(self.bidder_top, self.cost.max())).max())


def shift_of(market: Market) -> Ints:
    """Return what the net market takes off each item's prices, in ticks."""
    rules = market.price_rules
    if rules is None:
        return market.cost

    # No rule may fall below 0 by the shift. A ceiling is below the floor for an item that is never on sale.
    return np.minimum(market.cost, np.minimum(rules.floor, rules.ceiling))


def net_market(market: Market, merging: bool = True, pruning: bool = True, patience: Patience = endless) -> NetMarket:
    """Return a market's net market.

    With `merging`, equal bidders become one, in the place of the first, with their sizes added up. With `pruning`, a
    valuation goes if the rules keep its bidder from ever buying the item.

    If `patience` runs out, the valuations that only orders rule out stay. Prices earn the same in such a market, but
    it is not the one that certificates are about.
    """
    if isinstance(market, NetMarket):
        return market

    shift = shift_of(market)
    rows = Sparse(market.start, market.item, market.ticks)
    if market.terms.cost is not None or market.terms.outside is not None:
        rows = rows._replace(ticks=rows.ticks - market.outside[market.bidder] - shift[rows.item])
        rows = rows.where(rows.ticks > 0)

    ranges = _ranges_of_rules(market, shift)
    if ranges and pruning:
        # A bidder never buys an item that it values below the least price that the rules allow.
        rows = rows.where(rows.ticks >= ranges.least[rows.item])

    size = market.size
    if merging:
        rows, size = _merged(rows, size)

    worth = implied(rows, ranges, patience) if ranges and pruning else rows
    if worth is not rows:
        # If an order raises a valuation, its bidder never buys that item: the order's cheaper item is always better.
        places = worth.pairs(market.items).searchsorted(rows.pairs(market.items))
        rows = rows.where(worth.ticks[places] == rows.ticks)

    loss = market.cost - shift
    return NetMarket(
        bidders=len(size),
        items=market.items,
        decimals=market.decimals,
        start=rows.start,
        item=rows.item,
        ticks=rows.ticks,
        terms=Terms(
            size.copy(), market.terms.size_decimals, cost=loss if loss.any() else None, setup=market.terms.setup
        ),
        price_rules=ranges.allowed.rules if ranges and ranges.allowed else None,
        shelf=market.shelf,
        source=market,
        worth=worth,
        ranges_of_rules=ranges,
    )


def _ranges_of_rules(market: Market, shift: Ints) -> Ranges | None:
    """Return the ranges of the net prices that the rules allow, or None if the net market has no rules."""
    if market.price_rules is not None:
        return market.ranges.shifted(shift)
    if market.is_product_line:
        return Ranges.unlimited(market.items)
    return None


def to_gross_prices(market: Market, net_prices: Pricing) -> Pricing:
    """Return what the market's customers pay, given prices in its net market."""
    if market.terms.cost is None:
        return net_prices
    return _shifted(net_prices, shift_of(market), market.unit)


def to_net_prices(market: Market, gross_prices: Pricing) -> Pricing:
    """Return the prices in the net market, given what the market's customers pay. None of them falls below 0."""
    if market.terms.cost is None:
        return gross_prices
    return _shifted(gross_prices, -shift_of(market), market.unit)


def _shifted(pricing: Pricing, ticks: Ints, unit: int) -> Pricing:
    """Return the prices with so many ticks added to each, but at least 0."""
    numerators = pricing.numerators.astype(object) * unit + ticks.astype(object) * pricing.denominator
    numerators = np.where(pricing.on_sale, np.maximum(numerators, 0), 0)
    return Pricing.in_lowest_terms(numerators.tolist(), pricing.denominator * unit, pricing.on_sale)


def _merged(rows: Sparse, size: Ints) -> tuple[Sparse, Ints]:
    """Return the valuations and the sizes with equal bidders made one."""
    original = _first_equals(rows)
    kept = np.flatnonzero(original == np.arange(len(original)))
    if len(kept) == len(original):
        return rows, size

    total_size = np.zeros_like(size)
    np.add.at(total_size, original, size)

    degree = np.diff(rows.start)[kept]
    valuations = runs(rows.start[kept], degree)
    start = np.append(0, np.cumsum(degree))
    return Sparse(start, rows.item[valuations], rows.ticks[valuations]), total_size[kept]


def _first_equals(rows: Sparse) -> Ints:
    """Return for each bidder the first one with the same valuations, who may be that bidder itself."""
    hashes = _hashes(rows)
    original = np.arange(len(hashes))

    # Each is compared with the first of its hash. Those who differ from that one after all go round again.
    unplaced = original.copy()
    while len(unplaced):
        _, first, group = np.unique(hashes[unplaced], return_index=True, return_inverse=True)
        original[unplaced] = unplaced[first[group]]
        copies = unplaced[original[unplaced] != unplaced]
        unplaced = _those_who_differ(rows, copies, original[copies])
    return original


def _those_who_differ(rows: Sparse, bidders: Ints, others: Ints) -> Ints:
    """Compare `bidders[k]` with `others[k]` for each k. Return the bidders whose valuations differ, ascending."""
    degree = np.diff(rows.start)
    length = np.minimum(degree[bidders], degree[others])
    ours = runs(rows.start[bidders], length)
    theirs = runs(rows.start[others], length)

    differs = (rows.item[ours] != rows.item[theirs]) | (rows.ticks[ours] != rows.ticks[theirs])
    in_a_valuation = bidders.repeat(length)[differs]
    in_length = bidders[degree[bidders] != degree[others]]
    return np.union1d(in_a_valuation, in_length)


def _hashes(rows: Sparse) -> Ints:
    """Return a number for each bidder, which is the same for equal bidders and seldom for others."""
    mixed = (rows.ticks.astype(np.uint64) * _HASH_MULTIPLIER + rows.item.astype(np.uint64)) * _HASH_MULTIPLIER
    mixed ^= mixed >> np.uint64(32)
    mixed *= _HASH_MULTIPLIER

    # A bidder's hash is the sum of those of its valuations. The sums wrap round.
    totals = np.append(0, mixed.view(np.int64).cumsum())
    return np.diff(totals[rows.start])
