"""The net market: an instance as solvers and certificates see it.

A valuation is less its bidder's outside option and its item's cost, and a price is less the cost: a price below cost
never helps. So only sizes are left.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from udbench.core.instance import Instance
from udbench.core.numbers import Ints
from udbench.core.pricing import WITHHELD, Pricing
from udbench.core.ragged import runs
from udbench.core.ranges import Ranges
from udbench.core.terms import Terms


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NetMarket(Instance):
    """Its ticks and its hash are those of `source`."""

    source: Instance

    def __post_init__(self) -> None:
        """The source has been checked."""
        for array in (self.start, self.item, self.ticks, self.size):
            array.flags.writeable = False

    @property
    def sha256(self) -> str:
        return self.source.sha256

    @cached_property
    def ranges(self) -> Ranges:
        """The prices that need to be considered."""
        return Ranges.up_to(self.item_top)


def net_market(instance: Instance, merging: bool = True) -> NetMarket:
    """Equal bidders become one, in the place of the first, with their sizes added up."""
    if isinstance(instance, NetMarket):
        return instance
    start, item, ticks, size = instance.start, instance.item, instance.ticks, instance.size
    if instance.terms.money:
        ticks = ticks - instance.outside[instance.bidder] - instance.cost[item]
        start, item, ticks = np.append(0, np.cumsum(ticks > 0))[start], item[ticks > 0], ticks[ticks > 0]
    if merging:
        start, item, ticks, size = _merged(start, item, ticks, size)
    terms = Terms(size.copy(), instance.terms.size_decimals)
    return NetMarket(len(size), instance.items, instance.decimals, start, item, ticks, {}, terms, source=instance)


def _merged(start: Ints, item: Ints, ticks: Ints, size: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    rows, seen = np.column_stack([item, ticks]).tobytes(), dict[bytes, int]()
    kind = np.array([seen.setdefault(rows[a:z], len(seen)) for a, z in pairwise((16 * start).tolist())])
    if len(seen) == len(kind):
        return start, item, ticks, size
    first, sizes = np.unique(kind, return_index=True)[1], np.zeros(len(seen), dtype=np.int64)
    np.add.at(sizes, kind, size)
    degree = np.diff(start)[first]
    kept = runs(start[first], degree)
    return np.append(0, np.cumsum(degree)), item[kept], ticks[kept], sizes


def with_costs(instance: Instance, pricing: Pricing, sign: int = 1) -> Pricing:
    """From net prices to what the customer pays, or with `sign` -1 back again, where none falls below 0."""
    if instance.terms.cost is None:
        return pricing
    costs = instance.cost.astype(object) * (sign * pricing.denominator)
    prices = np.maximum(pricing.numerators.astype(object) * instance.unit + costs, 0)
    return Pricing.lowest(np.where(pricing.offered, prices, WITHHELD).tolist(), pricing.denominator * instance.unit)
