"""The bound of a box in a proof by pairs. See "Pairs" in docs/certificates.md.

Each bidder pays at most the price of one of its two best options. So the profit is at most a sum with one function of
the difference of prices d for each pair of options. The box's slopes tilt these functions, and each is then maximised.

A bidder is settled in a box if only one of its options is possible there, and else it is open.

Here option 0 is to buy nothing, at the price 0, and option i + 1 is the item i. The manual numbers them from -1. All
valuations and prices are less their item's loss. The functions work on many boxes at once.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.certificate.boxes import Boxes
from udbench.core.net import NetMarket
from udbench.core.numbers import Flags, Ints
from udbench.core.ranges import Ranges

LEAF = -1  # stands in a tree where a split has its item
_NO_ORDER = -(1 << 60)  # is below every difference of prices


class PairOptions(NamedTuple):
    """A market as the rule of pairs sees it."""

    value: Ints  # by option and bidder. An item that a bidder does not value is worth less than any of its prices
    size: Ints  # by bidder
    cap: Ints  # by item: R(i) + 1, at which nobody buys. A higher price counts as this
    loss: Ints  # by item
    high: Ints  # by pair of options: the one with the higher number. The pairs with option 0 come first
    low: Ints  # by pair of options: the one with the lower number. The pair's d is p(high) - p(low)
    apart: Ints  # by two options: how much more the first must cost than the second, where an order says so

    @classmethod
    def of(cls, market: NetMarket) -> Self:
        """Return the options of the market's bidders."""
        count = market.items + 1
        loss = market.cost

        # 32 bits are quicker, where they hold the keys of `_two_best`: a lifted valuation, and an option's number.
        largest_lifted_value = int(market.item_top.max() + loss.max()) + 2
        fits_32_bits = largest_lifted_value < (2**31 >> market.items.bit_length())
        value = np.zeros((count, market.bidders), dtype=np.int32 if fits_32_bits else np.int64)
        value[1:] = -1 - loss[:, np.newaxis]  # The lowest price of an item is 0 less its loss.
        value[market.item + 1, market.bidder] = market.ticks - loss[market.item]

        apart = np.full((count, count), _NO_ORDER)
        rules = market.price_rules
        if rules is not None:
            apart[rules.dearer + 1, rules.cheaper + 1] = rules.by + loss[rules.cheaper] - loss[rules.dearer]

        low, high = np.triu_indices(count, 1)
        return cls(value=value, size=market.size, cap=market.item_top + 1, loss=loss, high=high, low=low, apart=apart)

    def prices(self, ticks: Ints) -> Ints:
        """Turn prices by box and item into prices by option and box, which are capped and less the losses."""
        of_nothing = np.zeros(len(ticks), dtype=np.int64)
        of_items = np.minimum(ticks, self.cap) - self.loss
        return np.vstack([of_nothing, of_items.T])

    def largest_slope(self, scale: int) -> int:
        """Return how large slopes may be without any total overflowing. It is negative if even slopes of 0 could.

        A box's bound adds up differences of prices times weights. Each bidder's weight counts at most twice in it, and
        each slope three times: in its own pair, and in the two prices. This limit keeps all that within 2^61.
        """
        widest_difference = 2 * int(self.cap.max() + self.loss.max())
        all_sizes = scale * sum(self.size.tolist())
        return (2**61 // widest_difference - all_sizes) // (2 * len(self.high))


class _TwoBest(NamedTuple):
    """For each bidder that some boxes list: its two possible options of highest valuation."""

    first: Ints
    second: Ints  # the same as `first` if the bidder is settled
    lead: Ints  # how much more the bidder values the first


class _OpenBidders(NamedTuple):
    """Open bidders, each of whom adds its weight to the slope of one function of d, wherever d <= last."""

    function: Ints  # the number of that function: its pair of options times the number of boxes, plus its box
    last: Ints  # last(b): the largest d at which the bidder may pay the price of its higher-numbered option
    weight: Ints  # the scale times the bidder's size


def without_settled(options: PairOptions, boxes: Boxes) -> Boxes:
    """Return the boxes with their settled bidders taken off the lists, and added to the sales."""
    value = options.value.take(boxes.bidder, axis=1)
    possible = _possible_options(options, boxes, value)
    is_open = possible.sum(axis=0, dtype=np.int8) > 1

    settled = np.flatnonzero(~is_open)
    option = possible[:, settled].argmax(axis=0)
    box = boxes.box_of_bidder()[settled]
    sales = _added(boxes.sales, option, box, options.size[boxes.bidder[settled]])

    counts = boxes.counts - np.bincount(box, minlength=len(boxes.node))
    return boxes._replace(sales=sales, counts=counts, bidder=boxes.bidder[is_open])


def box_bounds(options: PairOptions, boxes: Boxes, slopes: Ints, scale: int) -> Ints:
    """Return the bound of each box, in 1/scale of a tick. `slopes` goes by box and pair of items."""
    box_count = len(boxes.node)
    box = boxes.box_of_bidder()
    weight = scale * options.size[boxes.bidder]
    best = _two_best(options, boxes)

    # Each bidder pays the price of the lower-numbered of its two options.
    payers = _added(scale * boxes.sales, np.minimum(best.first, best.second), box, weight)
    tilt = _tilts(options, payers, slopes)

    # An open bidder also pays the difference d of the two prices, if d <= last.
    function = _pair_of(options, best.first, best.second) * box_count + box
    last = _last(best)
    open_places = np.flatnonzero(best.first != best.second)
    open_bidders = _OpenBidders(function[open_places], last[open_places], weight[open_places])

    # There is one function for each pair of options in each box.
    lo, hi = _differences(options, boxes.ranges)
    maxima = _maxima(lo.ravel(), hi.ravel(), tilt.ravel(), open_bidders)
    return np.asarray(maxima.reshape(-1, box_count).sum(axis=0))


def _possible_options(options: PairOptions, boxes: Boxes, value: Ints) -> Flags:
    """Return whether each option is possible for each listed bidder. `value` goes by option and listed bidder too."""
    least = options.prices(boxes.ranges.least).astype(value.dtype)
    most = options.prices(boxes.ranges.most).astype(value.dtype)

    # These loops take one option at a time, so that their arrays stay in the processor's cache.
    assured = np.zeros_like(value[0])
    for option in range(1, len(value)):
        np.maximum(assured, value[option] - most[option].repeat(boxes.counts), out=assured)

    possible = np.empty(value.shape, dtype=bool)
    for option in range(len(value)):
        np.greater_equal(value[option] - least[option].repeat(boxes.counts), assured, out=possible[option])
    return possible


def _two_best(options: PairOptions, boxes: Boxes) -> _TwoBest:
    """Return each listed bidder's two possible options of highest valuation, the higher number first among equals."""
    value = options.value.take(boxes.bidder, axis=1)
    possible = _possible_options(options, boxes, value)

    # An option's key has its valuation in the high bits, lifted above 0, and its number in the low bits. So the largest
    # keys are those of the best options. An impossible option's key is 0, by a product, which is quicker than a branch.
    # The lowest valuation is -1 less the top loss, which `lift` takes to 1.
    bits = len(options.cap).bit_length()
    lift = 2 + int(options.loss.max())
    first_key = np.zeros_like(value[0])
    second_key = np.zeros_like(value[0])
    for option in range(len(value)):
        key = (((value[option] + lift) << bits) | option) * possible[option]
        second_key = np.maximum(second_key, np.minimum(first_key, key))
        first_key = np.maximum(first_key, key)

    # A settled bidder has no second option, and takes its first again.
    second_key += first_key * (second_key == 0)

    first_key = first_key.astype(np.int64)
    second_key = second_key.astype(np.int64)
    low_bits = (1 << bits) - 1
    return _TwoBest(first_key & low_bits, second_key & low_bits, lead=(first_key >> bits) - (second_key >> bits))


def _last(best: _TwoBest) -> Ints:
    """Return last(b): the lead if the bidder's first option has the higher number, and else -lead - 1.

    The bidder keeps to its first option while that costs at most `lead` more than the second. If the first has the
    higher number, that is d <= lead. Else it is -d <= lead, and the higher-numbered second is paid for d <= -lead - 1.
    """
    # A product is quicker here than a branch, which the processor could not predict.
    return best.lead - (best.first < best.second) * (2 * best.lead + 1)


def _added(table: Ints, option: Ints, box: Ints, amount: Ints) -> Ints:
    """Return a copy of a table by option and box, with each amount added in its place."""
    flat = table.flatten()
    np.add.at(flat, option * table.shape[1] + box, amount)
    return flat.reshape(table.shape)


def _pair_of(options: PairOptions, first: Ints, second: Ints) -> Ints:
    """Return the number of the pair that each two options make, whichever of them is the higher.

    An option makes no pair with itself. The result is then 0, and means nothing.
    """
    count = len(options.value)
    pair = np.zeros((count, count), dtype=np.int64)
    pair[options.high, options.low] = np.arange(len(options.high))
    pair[options.low, options.high] = np.arange(len(options.high))
    return pair.take(first * count + second)


def _tilts(options: PairOptions, payers: Ints, slopes: Ints) -> Ints:
    """Return the tilt by pair of options and box. `payers` has the weight that pays each price, by option and box.

    A slope f moves f·d from its pair of items to their two prices. A price is the d of the item's pair with option 0.
    """
    items = len(options.cap)
    of_prices = payers.copy()

    # The first pairs, one for each item, are those with option 0. Only the pairs after them have slopes.
    for pair, slope in enumerate(slopes.T, start=items):
        of_prices[options.high[pair]] += slope
        of_prices[options.low[pair]] -= slope
    return np.vstack([of_prices[1:], -slopes.T])


def _differences(options: PairOptions, ranges: Ranges) -> tuple[Ints, Ints]:
    """Return the least and the most that the difference of prices d can be, by pair of options and box."""
    least = options.prices(ranges.least)
    most = options.prices(ranges.most)
    top = np.append(0, options.cap - options.loss)[:, np.newaxis]

    def least_difference(first: Ints, second: Ints) -> Ints:
        """Return the least that p(first) - p(second) can be."""
        by_ranges = least[first] - most[second]
        # An order keeps the prices apart, unless the dearer one is cut off at its cap.
        by_order = np.minimum(options.apart[first, second][:, np.newaxis], top[first] - most[second])
        return np.maximum(by_ranges, by_order)

    return least_difference(options.high, options.low), -least_difference(options.low, options.high)


def _maxima(lo: Ints, hi: Ints, tilt: Ints, bidders: _OpenBidders) -> Ints:
    """Return for each function the max, over d from lo to hi, of d·(tilt + the weights of its bidders with d <= last).

    A function is linear but for a jump after each `last`. The jump is down if last >= 0, and else up. So the max is at
    an end, at a `last` that is at least 0, or just after a negative one.
    """
    # A bidder with last >= hi counts for every d, and one with last < lo for none. The others make the jumps.
    counts_always = bidders.last >= hi[bidders.function]
    slope_at_hi = tilt.copy()
    np.add.at(slope_at_hi, bidders.function[counts_always], bidders.weight[counts_always])

    jumping = np.flatnonzero(~counts_always & (bidders.last >= lo[bidders.function]))
    function, last, weight = _sorted_jumps(lo, hi, _OpenBidders(*(column[jumping] for column in bidders)))

    # Going down from hi, each of a function's bidders joins in turn. The running total may wrap around, but what one
    # function adds to it fits 64 bits.
    first_jump = np.flatnonzero(np.diff(function, prepend=-1) > 0)
    joined = np.cumsum(weight)
    before_function = (joined - weight)[first_jump]
    joined -= before_function.repeat(np.diff(first_jump, append=len(function)))

    # Just after a negative `last`, its own bidder has not joined yet. A product is quicker here than a branch.
    # Of several bidders with the same `last`, one gives the function's value there, and the others give no more.
    is_negative = last < 0
    at_jumps = (last + is_negative) * (slope_at_hi[function] + joined - weight * is_negative)

    with_jumps = function[first_jump]
    slope_at_lo = slope_at_hi.copy()
    slope_at_lo[with_jumps] += np.add.reduceat(weight, first_jump)

    maxima = np.maximum(lo * slope_at_lo, hi * slope_at_hi)
    maxima[with_jumps] = np.maximum(maxima[with_jumps], np.maximum.reduceat(at_jumps, first_jump))
    return maxima


def _sorted_jumps(lo: Ints, hi: Ints, bidders: _OpenBidders) -> _OpenBidders:
    """Return the bidders sorted by their function, and within a function from the highest `last` down."""
    span = int((hi - lo).max()) + 1
    if len(lo) * span < 2**63:
        # One key sorts quicker than two, where it fits 64 bits.
        order = np.argsort(bidders.function * span + (hi[bidders.function] - bidders.last))
    else:
        order = np.lexsort((-bidders.last, bidders.function))
    return _OpenBidders(*(column[order] for column in bidders))
