"""The linear program's columns and rows, in arrays that the kernels can work on.

Bidders and items have their numbers in the `Submarket`. Money is in ticks, as floats.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from udbench.core.numbers import Flags, Floats, Indices, Ints
from udbench.core.ragged import runs
from udbench.core.ranges import Ranges
from udbench.solvers.bounds.arcs.submarket import NO_ITEM, Submarket
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.measures import lengths, offsets

Counters = NDArray[np.uint8]


class PurchaseLimits(NamedTuple):
    """Which purchases are possible within some ranges of prices.

    The price must be at least the item's `least`, and the utility at least the bidder's `assured`.

    Attributes:
        least: By item, its least price.
        assured: By bidder, the utility that it is sure of at any prices in the ranges.
    """

    least: Floats
    assured: Floats

    @classmethod
    def of(cls, submarket: Submarket, ranges: Ranges) -> Self:
        least_utility = submarket.value - ranges.most[submarket.item]
        assured = np.maximum.reduceat(least_utility, submarket.start[:-1])
        return cls(ranges.least.astype(float), np.maximum(assured, 0))


class Perturbation(NamedTuple):
    """A small change of the objective, which makes the weights safe to round.

    While weights are sought, each purchase earns `slope` times its distance from the bidder's purchase in the
    incumbent. The weights have to make up for that. So without it, the incumbent's purchase has the best reward by a
    margin, which rounding cannot undo. Bounds are always taken without it.

    The distance is the difference in utility, plus the bidder's top valuation if the item is another.

    Attributes:
        item: By bidder, the item that it buys in the incumbent, or NO_ITEM.
        utility: By bidder, its utility there.
        slope: What a tick of distance earns. With 0, the other two do not matter.
    """

    item: Indices
    utility: Floats
    slope: float

    @classmethod
    def none(cls, submarket: Submarket) -> Self:
        bidders = len(submarket.size)
        return cls(np.full(bidders, NO_ITEM, dtype=np.uint32), np.zeros(bidders), 0.0)

    @classmethod
    def around(cls, submarket: Submarket, prices: Ints, slope: float) -> Self:
        """Return the perturbation that measures distances from what the bidders buy at these prices."""
        utility = submarket.value - prices[submarket.item]
        best_utility = np.maximum(np.maximum.reduceat(utility, submarket.start[:-1]), 0)

        # Sort each bidder's valuations so that its choice is last: the dearest of those with the best utility.
        bidder = np.arange(len(best_utility)).repeat(lengths(submarket.start))
        order = np.lexsort((submarket.value, utility == best_utility[bidder], bidder))
        choice = order[submarket.start[1:] - 1]

        item = np.where(utility[choice] >= 0, submarket.item[choice], NO_ITEM)
        return cls(item.astype(np.uint32), best_utility, slope)


class Mixes(NamedTuple):
    """The columns of the working set: each bidder's options by falling utility, with the share that it gives to each.

    A bidder's options are followed by padding without a share, up to a multiple of WIDTH. That is how many numbers
    the kernels work on at once, as the **lanes** of one vector (`kernels/lanes.py`).

    Attributes:
        start: By bidder, its first option. One more number ends the last bidder's padding.
        length: By bidder, how many options it has.
        item: By option, the item, or NO_ITEM for buying nothing.
        price: By option, the price.
        utility: By option, the bidder's utility.
        share: By option, its share of the mix.
        idle: By option, for how many iterations it has had no share.
    """

    start: Indices
    length: Indices
    item: Indices
    price: Floats
    utility: Floats
    share: Floats
    idle: Counters

    @classmethod
    def empty(cls, bidders: int, room: int) -> Self:
        """Return mixes without options, which have room for so many in all."""
        return cls(
            start=np.zeros(bidders + 1, dtype=np.uint32),
            length=np.zeros(bidders, dtype=np.uint32),
            item=np.zeros(room, dtype=np.uint32),
            price=np.zeros(room),
            utility=np.zeros(room),
            share=np.zeros(room),
            idle=np.zeros(room, dtype=np.uint8),
        )

    def of_bidders(self, bidders: Ints) -> "Mixes":
        """Return a copy of these bidders' mixes. The items keep their numbers."""
        width = lengths(self.start)[bidders]
        options = runs(self.start[bidders].astype(np.int64), width)
        return Mixes(
            start=offsets(width),
            length=self.length[bidders],
            item=self.item[options],
            price=self.price[options],
            utility=self.utility[options],
            share=self.share[options],
            idle=self.idle[options],
        )

    def mean_by_bidder(self, by_option: Floats) -> Floats:
        """Return each bidder's mean of these numbers, weighted by its shares."""
        return np.add.reduceat(self.share * by_option, self.start[:-1])


class Arcs(NamedTuple):
    """The rows of the working set. Each says that `envier` must not envy `envied`, within a band of utility.

    Attributes:
        envier: By arc, the bidder who might envy.
        envied: By arc, the bidder whose purchase it might prefer.
        low: By arc, the utility at which the band begins.
        high: By arc, the utility at which the band ends.
        weight: By arc, its Lagrange multiplier, in units of the market's mean size.
        mean_weight: By arc, a running mean of its weights over the iterations.
        idle: By arc, for how many iterations it has had no weight.
    """

    envier: Indices
    envied: Indices
    low: Floats
    high: Floats
    weight: Floats
    mean_weight: Floats
    idle: Counters

    @classmethod
    def zeros(cls, count: int) -> Self:
        """Return so many arcs, all of whose numbers are 0."""
        return cls(
            envier=np.zeros(count, dtype=np.uint32),
            envied=np.zeros(count, dtype=np.uint32),
            low=np.zeros(count),
            high=np.zeros(count),
            weight=np.zeros(count),
            mean_weight=np.zeros(count),
            idle=np.zeros(count, dtype=np.uint8),
        )

    def select(self, chosen: Ints | Flags) -> "Arcs":
        """Return a copy of the arcs that these positions or flags choose."""
        return Arcs._make(column[chosen] for column in self)

    def joined(self, *others: "Arcs") -> "Arcs":
        """Return these arcs, followed by the others."""
        return Arcs._make(np.concatenate(columns) for columns in zip(self, *others, strict=True))


class ArcEnds(NamedTuple):
    """The ends of the arcs, bidder by bidder. Those at outsiders are left out.

    Attributes:
        start: By bidder, its first end. One more number follows the last bidder's ends.
        middle: By bidder, the first end at which it is envied. At those before, it is the envier.
        arc: By end, its arc.
        mate: By end, the arc's other end. If that is at an outsider, an end is its own mate.
        other: By end, the bidder or outsider at the arc's other end.
        low: By end, where the arc's band begins.
        high: By end, where the arc's band ends.
    """

    start: Indices
    middle: Indices
    arc: Indices
    mate: Indices
    other: Indices
    low: Floats
    high: Floats

    @classmethod
    def of(cls, arcs: Arcs, bidders: int) -> Self:
        """Sort the arcs' ends by counting. Bidder b's ends as the envier are group 2b, and its others 2b + 1."""
        groups = np.concatenate([2 * arcs.envier, 2 * arcs.envied + 1])
        group_start = offsets(np.bincount(groups, minlength=2 * bidders)[: 2 * bidders])

        count = group_start[-1]
        ends = cls(
            start=group_start[::2].copy(),
            middle=group_start[1::2].copy(),
            arc=np.zeros(count, dtype=np.uint32),
            mate=np.zeros(count, dtype=np.uint32),
            other=np.zeros(count, dtype=np.uint32),
            low=np.zeros(count),
            high=np.zeros(count),
        )
        _fill_ends(ends, group_start, arcs)
        return ends


@kernel()
def _fill_ends(ends: ArcEnds, next_end: Indices, arcs: Arcs) -> None:
    """Append each arc's ends to their groups, each of which goes on at `next_end`. An outsider has no groups."""
    groups = 2 * len(ends.middle)
    for arc in range(len(arcs.envier)):
        envier = arcs.envier[arc]
        envied = arcs.envied[arc]
        envier_group = 2 * envier
        envied_group = 2 * envied + 1

        # An end at an outsider is given the place of the other end, which so becomes its own mate.
        envier_end = next_end[envier_group if envier_group < groups else envied_group]
        envied_end = next_end[envied_group if envied_group < groups else envier_group]

        at_envier = (envier_group, envier_end, envied_end, envied)
        at_envied = (envied_group, envied_end, envier_end, envier)
        for group, end, mate, other in (at_envier, at_envied):
            if group < groups:
                ends.arc[end] = arc
                ends.mate[end] = mate
                ends.other[end] = other
                ends.low[end] = arcs.low[arc]
                ends.high[end] = arcs.high[arc]
                next_end[group] += 1
