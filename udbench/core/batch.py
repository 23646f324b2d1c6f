"""Many pricings of one instance, scored together in integers. Bidders choose as they do in `scoring.choose`."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from udbench.core.market import Market
from udbench.core.numbers import WITHHELD, Flags, Ints

_GROUP = 18  # decimals that one int64 holds
_POWERS_OF_TEN = 10 ** np.arange(_GROUP + 1)
_BLOCK = 1 << 15  # valuations or orders that are looked at together, so that their arrays stay in the cache


class Batch(NamedTuple):
    """A row for each pricing, and a column for each item. A price is some whole ticks and a fraction of one.

    Valuations and rules are in whole ticks. So a fraction only ever decides between things that are otherwise equal,
    and its rank among the fractions of its row can stand for it. Only the profit needs its decimals.
    """

    ticks: Ints  # the price rounded down, or WITHHELD for a withheld item
    rank: Ints  # of its fraction. Equal fractions share one, and a fraction of 0 has rank 0
    fractions: list[Ints]  # by row and rank: their first 18 decimals, then their next 18, and so on

    @classmethod
    def of_ticks(cls, ticks: Ints) -> "Batch":
        """Return the batch of prices that are whole ticks."""
        return cls(ticks, np.zeros_like(ticks), [])

    @classmethod
    def of_decimals(cls, digits: Ints, places: Ints) -> "Batch":
        """Return the batch of the prices `digits / 10**places` ticks. The digits, and the prices, are below 10**18."""
        digits = digits * _power_of_ten(-places)
        places = np.maximum(places, 0)
        ticks, rest = np.divmod(digits, _power_of_ten(places))

        groups = []
        while rest.any():
            places = places - _GROUP
            group, rest = np.divmod(rest, _power_of_ten(places))
            groups.append(group * _power_of_ten(-places))

        return cls(ticks, *_ranked(groups)) if groups else cls.of_ticks(ticks)

    @property
    def parts(self) -> int:
        """Every price is a whole number of parts, so many of which make one tick."""
        return int(10 ** (_GROUP * len(self.fractions)))

    def withholding(self, is_withheld: Flags) -> "Batch":
        """Return the batch without the prices that are marked."""
        return Batch(np.where(is_withheld, WITHHELD, self.ticks), np.where(is_withheld, 0, self.rank), self.fractions)

    def blocks(self, work_per_row: int) -> Iterator["Batch"]:
        """Yield the rows in order, a few at a time."""
        rows = max(_BLOCK // max(work_per_row, 1), 1)
        for first in range(0, len(self.ticks), rows):
            block = slice(first, first + rows)
            yield Batch(self.ticks[block], self.rank[block], [group[block] for group in self.fractions])


def profits_of(instance: Market, batch: Batch) -> list[int]:
    """Return the profit of each pricing, times `instance.profit_unit * batch.parts`."""
    if not instance.valuations:
        return [0] * len(batch.ticks)

    bidders = _Bidders(instance)
    profits = []
    for block in batch.blocks(instance.valuations):
        profits += bidders.profits_at(block).tolist()
    return profits


def keep_the_rules(instance: Market, batch: Batch) -> Flags:
    """Return whether each pricing keeps the instance's price rules. No price may be past MAX_TICKS."""
    rules = instance.price_rules
    if rules is None:
        return np.ones(len(batch.ticks), dtype=bool)

    is_allowed = instance.ranges.down(np.arange(instance.items), batch.ticks) == batch.ticks
    is_continuous = (rules.step == 0) & (rules.counts == 0)
    may_have_a_fraction = is_continuous & (batch.ticks < rules.ceiling)
    is_allowed &= (batch.rank == 0) | may_have_a_fraction

    keep_the_orders = []
    for block in batch.blocks(len(rules.by)):
        dearer = block.ticks[:, rules.dearer]
        cheaper = block.ticks[:, rules.cheaper]
        borrows_a_tick = block.rank[:, rules.dearer] < block.rank[:, rules.cheaper]
        is_apart = dearer - cheaper - borrows_a_tick >= rules.by
        is_kept = (dearer == WITHHELD) | ((cheaper != WITHHELD) & is_apart)
        keep_the_orders.append(is_kept.all(axis=1))

    return np.asarray(is_allowed.all(axis=1) & np.concatenate(keep_the_orders))


class _Bidders:
    """The bidders who value anything, with what their choices need at any prices."""

    def __init__(self, instance: Market) -> None:
        degree = np.diff(instance.start)
        self.degree = degree[degree > 0]
        self.first = instance.start[:-1][degree > 0]
        self.size = instance.size[degree > 0]

        self.item = instance.item
        self.worth = np.maximum(instance.ticks - instance.outside[instance.bidder], -1)
        self.too_dear = int(instance.item_top.max()) + 1
        # A sale's surplus is its utility plus its margin. So at equal utility, more surplus is a higher margin.
        self.surplus = self.worth - instance.cost[instance.item]

    def profits_at(self, batch: Batch) -> NDArray[Any]:
        """Return Python integers, in the unit of `profits_of`."""
        rank_bits = int(batch.rank.max()).bit_length()
        ticks = np.minimum(batch.ticks, self.too_dear)
        worth = self.worth
        if (self.too_dear + 2) << rank_bits >= 2**62:
            ticks = ticks.astype(object)
            worth = worth.astype(object)

        # With the ranks as their lowest bits, these have the order, the ties and the signs of the true utilities.
        price = (ticks << rank_bits) + batch.rank
        utility = (worth << rank_bits) - price.take(self.item, axis=1)
        best = np.maximum.reduceat(utility, self.first, axis=1)

        # Arithmetic puts the worse valuations out of reach, as `np.where` takes longer.
        is_worse = utility != best.repeat(self.degree, axis=1)
        surplus = np.maximum.reduceat(self.surplus - is_worse * (4 * WITHHELD), self.first, axis=1)
        buys = (best > 0) | ((best == 0) & (surplus >= 0))

        # The margin is the surplus less the utility. It has the fraction of the price that is paid.
        margin = surplus + (-best >> rank_bits)
        rank = (-best & ((1 << rank_bits) - 1)).astype(np.int64, copy=False)
        profits = _weighted_sums(margin * buys, self.size)
        for group in batch.fractions:
            decimals = group.take(rank * buys + _row_starts(group))
            profits = profits * 10**_GROUP + _weighted_sums(decimals, self.size)
        return profits


def _power_of_ten(exponent: Ints) -> Ints:
    """Return 10**exponent, with the exponent moved into the range from 0 to 18."""
    return _POWERS_OF_TEN.take(exponent, mode="clip")


def _ranked(groups: list[Ints]) -> tuple[Ints, list[Ints]]:
    """From the groups of decimals by item, return a Batch's `rank` and `fractions`."""
    rows, items = groups[0].shape
    order = groups[0].argsort() if len(groups) == 1 else np.lexsort(groups[::-1])  # the first is far faster
    order += _row_starts(order)

    fractions = []
    is_new = np.zeros((rows, items), dtype=bool)
    for group in groups:
        ascending = np.zeros((rows, items + 1), dtype=np.int64)
        ascending[:, 1:] = group.take(order)
        is_new |= ascending[:, 1:] != ascending[:, :-1]
        fractions.append(ascending)

    # A fraction's rank is the first place that it has among the ascending ones.
    rank = np.empty((rows, items), dtype=np.int64)
    rank.put(order, np.maximum.accumulate(is_new * np.arange(1, items + 1), axis=1))
    return rank, fractions


def _row_starts(matrix: Ints) -> Ints:
    """Return a column with the place of each row in the flattened matrix."""
    rows, columns = matrix.shape
    return np.arange(rows)[:, None] * columns


def _weighted_sums(values: NDArray[Any], weights: Ints) -> NDArray[Any]:
    """Return `values @ weights` as Python integers. Values that would overflow are split into high and low bits."""
    room = 2**62 // int(weights.sum())
    if values.dtype == object or np.abs(values).max() <= room:
        return np.asarray(values @ weights, dtype=object)

    low_bits = (room + 1).bit_length() - 1
    high = _weighted_sums(values >> low_bits, weights)
    low = (values & ((1 << low_bits) - 1)) @ weights
    return np.asarray((high << low_bits) + low.astype(object))
