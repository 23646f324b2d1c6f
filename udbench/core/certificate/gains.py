"""The gains of items under thresholds. See "Thresholds" in docs/certificates.md.

    surplus(j,p) = Σ max(0, reward(b,j,p) - u(b)) over the b for whom (j,p) is possible  -  the set-up cost of j
    gain(j)      = max of surplus(j,p) over the offers of j

Running totals in this module may wrap around 64 bits. The reader has checked that every surplus fits.
"""

from typing import NamedTuple

import numpy as np

from udbench.core.certificate.arcs import Ends, Purchases, Rewards, blocks
from udbench.core.certificate.cells import SPAN
from udbench.core.numbers import WITHHELD, Ints
from udbench.core.ragged import runs, starts
from udbench.core.ranges import Ranges


class _Pieces(NamedTuple):
    """Linear functions of an item's price. Each is `height + slope·(p - least)`, for p from `least` to `most`."""

    item: Ints
    least: Ints
    most: Ints
    height: Ints
    slope: Ints


def gains_on_shelf(rewards: Rewards, ranges: Ranges, ends: Ends, thresholds: Ints, assured: Ints) -> int:
    """Return the gains of the items that must be on sale, plus the largest positive ones for which there is room."""
    market = rewards.market
    least = ranges.least[market.item]
    most = ranges.down(market.item, market.ticks - assured[market.bidder])
    purchases = Purchases(*(column[least <= most] for column in (market.bidder, market.item, least, most)))

    is_above = rewards.best(purchases, ends, ranges) > thresholds[purchases.bidder]
    purchases = Purchases(*(column[is_above] for column in purchases))

    required = []
    optional = []
    for item in np.flatnonzero(ranges.least < WITHHELD).tolist():
        of_item = Purchases(*(column[purchases.item == item] for column in purchases))
        gain = _largest_excess(rewards, of_item, ends, thresholds, ranges)
        gain -= rewards.scale * market.size_unit * int(market.setup[item])
        if ranges.most[item] < WITHHELD:
            required.append(gain)
        elif gain > 0:
            optional.append(gain)

    room = market.most_on_sale - len(required)
    return sum(required) + sum(sorted(optional, reverse=True)[:room])


def _largest_excess(rewards: Rewards, purchases: Purchases, ends: Ends, thresholds: Ints, ranges: Ranges) -> int:
    """Return the max, over one item's offers, of what these purchases of it bring above their thresholds."""
    if len(purchases.item) == 0:
        return 0

    found = []
    for block in blocks(np.ones_like(purchases.item), len(purchases.item)):
        in_block = Purchases(*(column[block] for column in purchases))
        found.append(_where_positive(_excesses(rewards, in_block, ends, thresholds)))
    pieces = _Pieces(*np.hstack(found))

    intercept = pieces.height - pieces.slope * pieces.least
    price = np.concatenate([pieces.least, pieces.most + 1])
    order = np.argsort(price)
    price = price[order]
    slope = np.cumsum(np.concatenate([pieces.slope, -pieces.slope])[order])[:-1]
    intercept = np.cumsum(np.concatenate([intercept, -intercept])[order])[:-1]

    item = np.full(len(slope), purchases.item[0])
    lowest = ranges.up(item, price[:-1])
    highest = ranges.down(item, price[1:] - 1)
    excess = np.maximum(intercept + slope * lowest, intercept + slope * highest)
    return int(excess[lowest <= highest].max(initial=0))


def _excesses(rewards: Rewards, purchases: Purchases, ends: Ends, thresholds: Ints) -> _Pieces:
    """Return reward(b,j,p) - u(b) for these purchases, in linear pieces."""
    rate = rewards.scale * rewards.market.size[purchases.bidder]
    first, counts = ends.of_bidders(purchases.bidder)
    end = runs(first, counts)
    purchase = np.arange(len(rate)).repeat(counts)
    valuation = rewards.valuations(ends.envier[end], purchases.item[purchase])
    lo = ends.lo[end]
    hi = ends.hi[end]
    weight = ends.weight[end]

    at_least = rate * (purchases.least - rewards.market.cost[purchases.item]) - thresholds[purchases.bidder]
    np.add.at(at_least, purchase, weight * ((valuation - purchases.least[purchase]).clip(lo, hi) - lo))

    span = SPAN + 1
    origin = np.arange(len(rate)) * span
    enters = np.maximum(valuation - hi, purchases.least[purchase]) + origin[purchase]
    leaves = np.minimum(valuation - lo, purchases.most[purchase]) + origin[purchase]
    crossed = enters < leaves

    place = np.concatenate([origin + purchases.least, origin + purchases.most + 1, enters[crossed], leaves[crossed]])
    change = np.concatenate([rate, -rate, -weight[crossed], weight[crossed]])
    order = np.argsort(place)
    place = place[order]
    slope = np.cumsum(change[order])[:-1]
    lengths = np.diff(place)
    height = starts(slope * lengths)

    owner, price = np.divmod(place[:-1], span)
    height += (at_least - height[place.searchsorted(origin + purchases.least)])[owner]
    is_piece = (lengths > 0) & (price <= purchases.most[owner])
    pieces = _Pieces(purchases.item[owner], price, price + lengths - 1, height, slope)
    return _Pieces(*(column[is_piece] for column in pieces))


def _where_positive(pieces: _Pieces) -> _Pieces:
    """Return the parts of the pieces that are above 0."""
    at_most = pieces.height + pieces.slope * (pieces.most - pieces.least)
    steepness = np.maximum(np.abs(pieces.slope), 1)
    least = np.where(pieces.height > 0, pieces.least, pieces.most - (at_most - 1) // steepness)
    most = np.where(at_most > 0, pieces.most, pieces.least + (pieces.height - 1) // steepness)
    height = pieces.height + pieces.slope * (least - pieces.least)

    is_kept = (pieces.height > 0) | (at_most > 0)
    return _Pieces(*(column[is_kept] for column in (pieces.item, least, most, height, pieces.slope)))
