"""The pieces of a proof, as the reader hands them to the rules. docs/certificates.md defines them under "The rules"."""

from typing import NamedTuple

import numpy as np

from udbench.core.certificate.arcs import Ends
from udbench.core.certificate.cells import Cells
from udbench.core.net import NetMarket
from udbench.core.numbers import WITHHELD, Flags, Ints
from udbench.core.ranges import Ranges

MOST_IN_THRESHOLDS = 2**62  # of all the payments, arcs and thresholds together, in one proof by thresholds


class ProofPart(NamedTuple):
    """A part: the whole market, or a branch or a region of it."""

    bidders: Ints  # ascending
    items: Ints  # ascending. A region has those that its bidders value, and those that are in an order
    ranges: Ranges  # of all the market's items
    cells: Cells  # on which the step function f is constant
    steps: Ints  # the value of f on each of these cells
    ends: Ends  # of the arcs that the part inherits, at its own bidders. An arc has an end at each of its two bidders
    is_region: bool  # whether it is a region, or lies within one

    # These serve only the limits.
    depth: int  # how many splits and regions it lies within
    cells_around: int  # how many cells the sums around it have
    arcs_around: int  # and how many arcs


class ProofSum(NamedTuple):
    """A sum whose arcs and cells have been read. The reader clears `is_free` in place as it reads the regions."""

    part: ProofPart
    ends: Ends  # of its own arcs and the inherited ones
    cells: Cells  # of the part's items
    meets: Flags  # by cell: whether it has an allowed price within its item's range
    lo: Ints  # by cell: lo(i,c). With price rules, that stands for the least such price
    purchase_ranges: Ranges  # which say what purchases are possible: the part's, or in versions 1 and 2 the market's
    is_free: Flags  # by bidder of the part: whether it is in none of the regions that have been read


class FreeBidders(NamedTuple):
    """Some free bidders of a sum, who each value something. Each of their valuations has a row of multipliers."""

    bidder: Ints  # ascending
    degree: Ints  # by bidder: how many valuations it has
    valuation: Ints  # by row: the place of its valuation among the market's
    lengths: Ints  # by row: how many cells its item has
    cell: Ints  # for the rows, end to end: the places of those cells among the sum's,
    multiplier: Ints  # and the multiplier λ of each


class OrderMultipliers(NamedTuple):
    """The multipliers of a sum's orders. Each order has a row for its dearer item, and then one for its cheaper."""

    by: Ints  # by order: how much more the dearer item must cost
    item: Ints  # by row: the place of its item among the part's
    cell: Ints  # for the rows, end to end: the places of the items' cells among the sum's,
    multiplier: Ints  # and the multiplier of each


class ProofThresholds(NamedTuple):
    """The choices of a proof by thresholds, whose part has all the bidders and all the items."""

    ranges: Ranges
    ends: Ends  # of its arcs
    threshold: Ints  # by bidder: u(b)
    assured: Ints  # by bidder: assured(b)
    rate: Ints  # by bidder: s·n(b). It is 1 for a bidder who values nothing, where that might not fit 64 bits


def whole_market(market: NetMarket) -> ProofPart:
    """Return the part with all bidders and all items. Its step function is 0, and it inherits no arcs."""
    items = np.arange(market.items)
    return ProofPart(
        bidders=np.arange(market.bidders),
        items=items,
        ranges=market.ranges,
        cells=Cells.one_each(cell_tops(market, items)),
        steps=np.zeros(market.items, dtype=np.int64),
        ends=Ends.none(),
        is_region=False,
        depth=0,
        cells_around=0,
        arcs_around=0,
    )


def cell_tops(market: NetMarket, items: Ints) -> Ints:
    """Return the price at which each item's last cell ends: R(i), or with price rules the price of a withheld item."""
    if market.price_rules is None:
        return market.item_top[items]
    return np.full(len(items), WITHHELD)
