"""The exact profits of many pricings of one market, worked out together in arrays of integers."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from udbench.core.choice import best_offers, exact_utilities
from udbench.core.market import Market
from udbench.core.numbers import WITHHELD, Flags, Ints

_GROUP = 18  # decimals that one int64 holds
_POWERS_OF_TEN = 10 ** np.arange(_GROUP + 1)
_BLOCK = 1 << 16  # valuations or orders that are looked at together, so that their arrays stay in the cache
_BIDDER_WORK = 4  # valuations that a bidder counts for in a block, as several arrays go by bidder


class Batch(NamedTuple):
    """Pricings, with a row for each and a column for each item. A price is some whole ticks and a fraction of one.

    Valuations and rules are in whole ticks. So a fraction only ever decides between things that are otherwise equal,
    and its rank among the fractions of its row can stand for it. Only the profit needs its decimals.
    """

    ticks: Ints  # the price rounded down, or WITHHELD for a withheld item
    rank: Ints  # the rank of its fraction. Equal fractions share one, and a fraction of 0 has rank 0
    fractions: list[Ints]  # by row and rank: their first 18 decimals, then their next 18, and so on

    @classmethod
    def of_ticks(cls, ticks: Ints) -> "Batch":
        """Return the batch of prices that are whole ticks."""
        return cls(ticks, np.zeros_like(ticks), [])

    @classmethod
    def of_decimals(cls, digits: Ints, places: Ints) -> "Batch":
        """Return the batch of the prices `digits / 10**places` ticks. The digits, and the prices, are below 10**18."""
        # `_power_of_ten` is 1 for a negative exponent, so this leaves the prices alone that have decimals.
        if places.min() < 0:
            digits = digits * _power_of_ten(-places)
            places = np.maximum(places, 0)
        ticks, rest = np.divmod(digits, _power_of_ten(places))
        if not rest.any():
            return cls.of_ticks(ticks)

        rank, fractions = _ranked(_groups_of_decimals(rest, places))
        return cls(ticks, rank, fractions)

    @property
    def parts(self) -> int:
        """Every price is a whole number of parts, and this many parts make one tick."""
        return int(10 ** (_GROUP * len(self.fractions)))

    def withholding(self, is_withheld: Flags) -> "Batch":
        """Return the batch without the prices that are marked."""
        if not is_withheld.any():
            return self
        return Batch(np.where(is_withheld, WITHHELD, self.ticks), np.where(is_withheld, 0, self.rank), self.fractions)

    def blocks(self, work_per_row: int) -> Iterator["Batch"]:
        """Yield the rows in order, a few at a time."""
        rows = max(_BLOCK // max(work_per_row, 1), 1)
        for first in range(0, len(self.ticks), rows):
            block = slice(first, first + rows)
            yield Batch(self.ticks[block], self.rank[block], [group[block] for group in self.fractions])


def profits_of(market: Market, batch: Batch) -> list[int]:
    """Return the profit of each pricing, times `market.profit_unit * batch.parts`."""
    profits = []
    for block in batch.blocks(market.valuations + _BIDDER_WORK * market.bidders):
        profits += _profits_of_block(market, block).tolist()
    return profits


def keep_the_rules(market: Market, batch: Batch) -> Flags:
    """Return whether each pricing keeps the market's shelf and its price rules. No price may be past MAX_TICKS."""
    fits = np.ones(len(batch.ticks), dtype=bool)
    if market.shelf is not None:
        fits = np.count_nonzero(batch.ticks != WITHHELD, axis=1) <= market.shelf

    rules = market.price_rules
    if rules is None:
        return fits

    # The whole ticks must be allowed. A fraction may follow only without steps and points, and below the ceiling.
    is_allowed = market.ranges.down(np.arange(market.items), batch.ticks) == batch.ticks
    is_continuous = (rules.step == 0) & (rules.counts == 0)
    may_have_a_fraction = is_continuous & (batch.ticks < rules.ceiling)
    is_allowed &= (batch.rank == 0) | may_have_a_fraction

    keep_the_orders = []
    for block in batch.blocks(len(rules.by)):
        dearer = block.ticks[:, rules.dearer]
        cheaper = block.ticks[:, rules.cheaper]

        # The difference of the prices, rounded down, is one tick less if the dearer item has the smaller fraction.
        borrows_a_tick = block.rank[:, rules.dearer] < block.rank[:, rules.cheaper]
        is_apart = dearer - cheaper - borrows_a_tick >= rules.by
        is_kept = (dearer == WITHHELD) | ((cheaper != WITHHELD) & is_apart)
        keep_the_orders.append(is_kept.all(axis=1))

    return np.asarray(fits & is_allowed.all(axis=1) & np.concatenate(keep_the_orders))


def _profits_of_block(market: Market, batch: Batch) -> NDArray[Any]:
    """Return the profit of each pricing as a Python integer, in the unit of `profits_of`."""
    utility, rank_bits = exact_utilities(market, batch.ticks, batch.rank)
    best = best_offers(market, utility, market.surplus)

    # A margin is the surplus less the utility. The negated utility has the price less the valuation in its high bits,
    # in whole ticks, and the rank of the price's fraction in its low bits.
    # Multiplying by `buys` leaves out those who buy nothing, and is faster than `np.where`.
    negated_utility = -best.utility
    margin_ticks = (best.surplus + (negated_utility >> rank_bits)) * best.buys
    profits = _weighted_sums(margin_ticks, market.size)
    if market.terms.setup is not None:
        profits = profits - (batch.ticks != WITHHELD) @ (market.setup * market.size_unit)

    # The fractions of the prices paid are added 18 decimals at a time. Those who buy nothing get rank 0, which is 0.
    for group in batch.fractions:
        rank = (negated_utility & ((1 << rank_bits) - 1)).astype(np.int64, copy=False)
        decimals = group.take(rank * best.buys + _row_starts(group))
        profits = profits * 10**_GROUP + _weighted_sums(decimals, market.size)
    return profits


def _power_of_ten(exponent: Ints) -> Ints:
    """Return 10**exponent, with the exponent moved into the range from 0 to 18."""
    return _POWERS_OF_TEN.take(exponent, mode="clip")


def _groups_of_decimals(digits: Ints, places: Ints) -> list[Ints]:
    """Return the first 18 decimals of the fractions `digits / 10**places`, then their next 18, and so on."""
    if places.max() <= _GROUP:  # This usual case needs no division, which is slow.
        return [digits * _power_of_ten(_GROUP - places)]

    groups = []
    while digits.any():
        places = places - _GROUP
        group, digits = np.divmod(digits, _power_of_ten(places))
        groups.append(group * _power_of_ten(-places))
    return groups


def _ranked(groups: list[Ints]) -> tuple[Ints, list[Ints]]:
    """From the groups of decimals by item, return a Batch's `rank` and `fractions`."""
    rows, items = groups[0].shape
    order = groups[0].argsort() if len(groups) == 1 else np.lexsort(groups[::-1])  # The first is far faster.
    order += _row_starts(order)  # It now has places in the flattened arrays.

    # Each row's fractions ascend from a 0 that is put before them. One is new if it differs from the one before.
    fractions = []
    is_new = np.zeros((rows, items), dtype=bool)
    for group in groups:
        ascending = np.zeros((rows, items + 1), dtype=np.int64)
        ascending[:, 1:] = group.take(order)
        is_new |= ascending[:, 1:] != ascending[:, :-1]
        fractions.append(ascending)

    # A fraction's rank is the first place that it has among the ascending ones.
    rank = np.empty(rows * items, dtype=np.int64)
    rank[order] = np.maximum.accumulate(is_new * np.arange(1, items + 1), axis=1)
    return rank.reshape(rows, items), fractions


def _row_starts(matrix: Ints) -> Ints:
    """Return a column with the place of each row in the flattened matrix."""
    rows, columns = matrix.shape
    return np.arange(rows)[:, None] * columns


def _weighted_sums(values: NDArray[Any], weights: Ints) -> NDArray[Any]:
    """Return `values @ weights` as Python integers. Values that would overflow are split into high and low bits."""
    room = 2**62 // int(weights.sum())  # No sum overflows if no value is beyond this.
    if values.dtype == object or np.abs(values).max() <= room:
        return np.asarray(values @ weights, dtype=object)

    low_bits = (room + 1).bit_length() - 1
    high = _weighted_sums(values >> low_bits, weights)
    low = (values & ((1 << low_bits) - 1)) @ weights
    return np.asarray((high << low_bits) + low.astype(object))
