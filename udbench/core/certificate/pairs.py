"""The checker's arithmetic on pairs, as in docs/certificates.md. It works on many boxes of prices at once.

Here everything is less the item's loss, and option 0 is to buy nothing, at the price 0. Arrays go by option first.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.net import NetMarket
from udbench.core.numbers import Flags, Ints
from udbench.core.ragged import runs, starts
from udbench.core.ranges import Ranges

LEAF = -1  # in place of an item to split


class Options(NamedTuple):
    """A market as this rule sees it."""

    value: Ints  # by option and bidder. One that a bidder does not value is below all its prices
    size: Ints
    cap: Ints  # by item: a price above this counts as this, at which nobody buys
    loss: Ints  # by item
    high: Ints  # by pair of options j > k: j,
    low: Ints  # and k. The pairs with option 0 come first
    apart: Ints  # by two options: how much more the first must cost than the second, where an order says so

    @classmethod
    def of(cls, market: NetMarket) -> Self:
        is_small = int(market.item_top.max() + market.cost.max()) + 2 < 2**31 >> _bits(
            market.items
        )  # 32 bits are quicker
        value = np.zeros((market.items + 1, market.bidders), dtype=np.int32 if is_small else np.int64)
        value[1:] = -1 - market.cost[:, None]
        value[market.item + 1, market.bidder] = market.ticks - market.cost[market.item]
        apart, (low, high) = np.full((len(value), len(value)), -(1 << 60)), np.triu_indices(len(value), 1)
        if rules := market.price_rules:
            apart[rules.dearer + 1, rules.cheaper + 1] = (
                rules.by + market.cost[rules.cheaper] - market.cost[rules.dearer]
            )
        return cls(value, market.size, market.item_top + 1, market.cost, high, low, apart)

    def prices(self, ticks: Ints) -> Ints:
        """From a row for each box to one for each option."""
        return np.vstack([np.zeros(len(ticks), dtype=np.int64), (np.minimum(ticks, self.cap) - self.loss).T])

    def largest_slope(self, scale: int) -> int:
        """With no slope beyond this, no sum overflows. It is negative if even slopes of 0 could."""
        widest = 2 * int(self.cap.max() + self.loss.max())
        return (2**61 // widest - scale * sum(self.size.tolist())) // (2 * len(self.high))


class Boxes(NamedTuple):
    node: Ints  # each one's place in the tree
    ranges: Ranges  # with a row for each
    sales: Ints  # by option and box: the sizes of the bidders who are settled on it
    counts: Ints  # of each one's open bidders
    bidder: Ints  # those, box by box

    def at(self, places: Ints) -> "Boxes":
        ranges = Ranges(self.ranges.least[places], self.ranges.most[places], self.ranges.allowed)
        bidder = self.bidder[runs(starts(self.counts)[places], self.counts[places])]
        return Boxes(self.node[places], ranges, self.sales[:, places], self.counts[places], bidder)

    def joined(self, other: "Boxes") -> "Boxes":
        least, most = (np.vstack([getattr(one.ranges, end) for one in (self, other)]) for end in ("least", "most"))
        node, sales, counts, bidder = (np.hstack([self[k], other[k]]) for k in (0, 2, 3, 4))  # type: ignore[list-item]
        return Boxes(node, Ranges(least, most, self.ranges.allowed), sales, counts, bidder)


def second_halves(items: Ints) -> Ints | None:
    """For each split of a tree in preorder, where its second half begins. None if it is no tree."""
    due = np.append(1, 1 + np.cumsum(np.where(items == LEAF, -1, 1)))  # subtrees, before each node and after the last
    if due[-1] or not due[:-1].all():
        return None
    order, following = np.argsort(due[:-1], kind="stable"), np.zeros_like(items)
    following[order[:-1]] = order[1:]
    return following


def middles(options: Options, ranges: Ranges, item: Ints) -> Ints:
    """What each box's cut is written as a difference from."""
    least, most = (prices[np.arange(len(item)), item] for prices in (ranges.least, ranges.most))
    return (least + np.maximum(np.minimum(most, options.cap[item]), least)) // 2


def _choices(options: Options, boxes: Boxes) -> tuple[Ints, list[Flags]]:
    """By option: each open bidder's value, and whether it may take it."""
    value = options.value.take(boxes.bidder, axis=1)
    least, most = (options.prices(prices).astype(value.dtype) for prices in (boxes.ranges.least, boxes.ranges.most))
    assured = np.zeros_like(value[0])
    for option in range(1, len(value)):
        np.maximum(assured, value[option] - most[option].repeat(boxes.counts), out=assured)
    return value, [value[option] - least[option].repeat(boxes.counts) >= assured for option in range(len(value))]


def narrowed(options: Options, boxes: Boxes) -> Boxes:
    """Without the bidders that each box settles."""
    possible, box = np.array(_choices(options, boxes)[1]), np.arange(len(boxes.node)).repeat(boxes.counts)
    is_open, sales = possible.sum(axis=0, dtype=np.int8) > 1, boxes.sales.copy()
    sure = np.flatnonzero(~is_open)
    place = possible[:, sure].argmax(axis=0) * len(boxes.node) + box[sure]
    np.add.at(sales.reshape(-1), place, options.size[boxes.bidder[sure]])
    counts = boxes.counts - np.bincount(box[sure], minlength=len(boxes.node))
    return boxes._replace(sales=sales, counts=counts, bidder=boxes.bidder[is_open])


def leaf_bounds(options: Options, boxes: Boxes, slopes: Ints, scale: int) -> Ints:
    """In 1/scale of a tick. `slopes` has a row for each box, with one for each pair of items."""
    count, items, (high, low) = len(boxes.node), len(options.cap), (options.high, options.low)
    box, size = np.arange(count).repeat(boxes.counts), scale * options.size[boxes.bidder]
    top, second, lead = _two_best(options, boxes)

    # Each bidder pays the price of the lower-numbered of its two options, and also their difference d if d <= last.
    # So does one who is settled, with only one option and no d.
    linear = np.ascontiguousarray(scale * boxes.sales)
    np.add.at(linear.reshape(-1), np.minimum(top, second) * count + box, size)
    pair_of = np.zeros((items + 1, items + 1), dtype=np.int64)
    pair_of[high, low] = pair_of[low, high] = np.arange(len(high))
    own = np.flatnonzero(top != second)
    group = (pair_of.take(top * (items + 1) + second) * count + box)[own]
    last = (lead - (top < second) * (2 * lead + 1))[own]  # the lead, or else -lead - 1

    # A slope moves from a pair of items to their prices. An item's price is its difference from that of option 0.
    for pair, slope in enumerate(slopes.T, start=items):
        linear[high[pair]] += slope
        linear[low[pair]] -= slope
    lo, hi = _differences(options, boxes.ranges)
    tilt = np.vstack([linear[1:], -slopes.T])
    return np.asarray(
        _peaks(lo.ravel(), hi.ravel(), tilt.ravel(), group, last, size[own]).reshape(-1, count).sum(axis=0)
    )


def _bits(items: int) -> int:
    """That hold an option's number."""
    return items.bit_length()


def _two_best(options: Options, boxes: Boxes) -> tuple[Ints, Ints, Ints]:
    """Each bidder's two possible options of highest value, the later among equals, and the first one's lead."""
    (value, possible), bits, lift = _choices(options, boxes), _bits(len(options.cap)), 2 + int(options.loss.max())
    first = second = np.zeros_like(value[0])
    for option, is_possible in enumerate(possible):
        key = (value[option] + lift << bits | option) * is_possible  # positive if it is possible
        first, second = np.maximum(first, key), np.maximum(second, np.minimum(first, key))
    first, second = first.astype(np.int64), (second + first * (second == 0)).astype(np.int64)
    return first & (1 << bits) - 1, second & (1 << bits) - 1, (first >> bits) - (second >> bits)


def _differences(options: Options, ranges: Ranges) -> tuple[Ints, Ints]:
    """By pair and box: the least and the most that the difference of its prices can be."""
    least, most = options.prices(ranges.least), options.prices(ranges.most)
    cap = np.append(0, options.cap - options.loss)[:, None]

    def lowest(one: Ints, other: Ints) -> Ints:
        ordered = np.minimum(options.apart[one, other][:, None], cap[one] - most[other])
        return np.asarray(np.maximum(least[one] - most[other], ordered))

    return lowest(options.high, options.low), -lowest(options.low, options.high)


def _peaks(lo: Ints, hi: Ints, tilt: Ints, group: Ints, last: Ints, size: Ints) -> Ints:
    """For each group, the max over d from lo to hi of d times: its tilt, plus the sizes of those with d <= last.

    That is at an end, or where a bidder is tied: at its `last`, or just after if that is negative.
    """
    rate, always = tilt.copy(), last >= hi[group]
    np.add.at(rate, group[always], size[always])
    inside = np.flatnonzero(~always & (last >= lo[group]))
    group, last, span = group[inside], last[inside], int((hi - lo).max()) + 1
    fits = len(lo) * span < 2**63
    order = np.argsort(group * span + (hi[group] - last)) if fits else np.lexsort((-last, group))
    group, last, size = group[order], last[order], size[inside[order]]

    firsts = np.flatnonzero(np.diff(group, prepend=-1) > 0)
    sums = np.cumsum(size)  # it may wrap around; its differences fit
    sums -= (sums - size)[firsts].repeat(np.diff(firsts, append=len(group)))
    at_ties = (last + (last < 0)) * (rate[group] + sums - size * (last < 0))
    best = hi * rate
    rate[group[firsts]] += np.add.reduceat(size, firsts)
    best[group[firsts]] = np.maximum(best[group[firsts]], np.maximum.reduceat(at_ties, firsts))
    return np.maximum(best, lo * rate)
