"""What a bidder buys. This is the one statement of that rule, apart from the solvers' compiled kernels.

A bidder takes the item of highest utility, if that is at least as good as its outside option. Ties go to the seller:
of equally good items the bidder takes the one with the highest margin, and a bidder who is indifferent between
buying and not buying buys unless the sale is a loss. Only the items that a bidder values above 0 are looked at. Another
item is as good as nothing only if it is free, and then its sale earns nothing.

The margin of a sale is the price less the item's cost. Utilities here are less the bidder's outside option, so buying
nothing has the utility 0. "A valuation" is a position in the market's arrays, and so a pair of a bidder and an item.

The surplus of a sale is its utility plus its margin. It does not depend on the price, and of two items with the same
utility the one with more surplus has the higher margin. So surpluses, which are whole ticks, break the ties.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from udbench.core.market import Market
from udbench.core.numbers import NOTHING, Flags, Ints

UNACCEPTABLE = -1  # a utility at which nobody buys
_NO_SURPLUS = -(1 << 62)  # below the surplus of any sale
_LONG_ROW = 20  # valuations of an average bidder, from which it is faster to go by bidder than by valuation


class Utilities(NamedTuple):
    """Integers that have the order, the ties and the signs of the true utilities, less the outside options.

    Each is a number of ticks shifted left by `rank_bits`, less the rank of the price's fraction of a tick. Only the
    sign of a negative one has a meaning.

    Say two items cost 3.2 and 3.7 ticks. Their fractions have the ranks 1 and 2, which take 2 bits. A bidder who values
    both at 5 ticks gets (5 - 3) * 4 - 1 = 7 and (5 - 3) * 4 - 2 = 6 in place of the utilities 1.8 and 1.3.
    """

    by_valuation: NDArray[Any]
    rank_bits: int


class BestOffers(NamedTuple):
    """The best that each bidder is offered. The arrays by bidder have the leading axes of the given utilities."""

    utility: NDArray[Any]  # by bidder: the highest utility, or 0 if its outside option is better than any item
    surplus: Ints  # by bidder: the highest surplus among the valuations of that utility
    buys: Flags  # by bidder
    tied: Ints  # the valuations that have their bidder's highest utility, as positions in the flattened utilities


def exact_utilities(market: Market, ticks: Ints, rank: Ints) -> Utilities:
    """Return the utility of each valuation at prices that are whole `ticks` and a fraction of a tick.

    Valuations are whole ticks, so a fraction only decides between items that are otherwise equally good. Its `rank`
    among the fractions, which is 0 for none, can therefore stand for it. The last axis of both arrays goes by item.
    """
    rank_bits = int(rank.max()).bit_length()
    most_paid = market.willingness_to_pay
    if rank_bits == 0:
        return Utilities(most_paid - ticks.take(market.item, axis=-1), 0)

    # The ranks become the lowest bits. To leave room for them, prices that nobody can pay are lowered to the
    # least such price. That stays within this function.
    too_dear = int(market.item_top.max()) + 1
    ticks = np.minimum(ticks, too_dear)

    # No utility is further from 0 than this many ticks. Where that does not fit 64 bits, Python's integers take over.
    widest = too_dear + 2 + int(market.outside.max())
    if (widest << rank_bits) >= 2**62:
        ticks = ticks.astype(object)
        most_paid = most_paid.astype(object)

    price = (ticks << rank_bits) + rank
    return Utilities((most_paid << rank_bits) - price.take(market.item, axis=-1), rank_bits)


def best_offers(market: Market, utility: NDArray[Any], surplus: Ints) -> BestOffers:
    """Let each bidder choose, given the utility and the surplus of each valuation.

    The utilities are integers or floats, less the outside options. They may have leading axes, for many pricings.
    """
    best_utility, tied = _highest_utilities(market, utility)

    if utility.ndim == 1:
        valuation = tied
        bidder = market.bidder[tied]
    else:
        valuation, bidder = _valuations_and_bidders(market, tied)
    best_surplus = np.full(best_utility.shape, _NO_SURPLUS)
    np.maximum.at(best_surplus.ravel(), bidder, surplus[valuation])

    # At a utility of 0 the surplus is the margin, so this is where an indifferent bidder spares the seller a loss.
    buys = (best_utility > 0) | (best_surplus >= 0)
    return BestOffers(best_utility, best_surplus, buys, tied)


def chosen_items(market: Market, utility: NDArray[Any], surplus: Ints) -> Ints:
    """Return the allocation that the bidders choose at one pricing: each bidder's item, or NOTHING."""
    best = best_offers(market, utility, surplus)
    allocation = _first_items(market, best.tied, surplus, best.surplus)
    return np.where(best.buys, allocation, NOTHING)


def break_ties(market: Market, tied: Ints, surplus: Ints) -> Ints:
    """Return the allocation in which each bidder buys, and is indifferent between its valuations among `tied`.

    A bidder that has none among them gets NOTHING.
    """
    best_surplus = np.full(market.bidders, _NO_SURPLUS)
    np.maximum.at(best_surplus, market.bidder[tied], surplus[tied])
    allocation = _first_items(market, tied, surplus, best_surplus)
    return np.where(best_surplus == _NO_SURPLUS, NOTHING, allocation)


def _first_items(market: Market, tied: Ints, surplus: Ints, best_surplus: Ints) -> Ints:
    """Return each bidder's first item among the tied valuations that have the bidder's best surplus.

    A bidder that has none gets the number of items, which is no item, and which the caller must replace.
    """
    winners = tied[surplus[tied] == best_surplus[market.bidder[tied]]]
    first = np.full(market.bidders, market.items)
    np.minimum.at(first, market.bidder[winners], market.item[winners])
    return first


def _highest_utilities(market: Market, utility: NDArray[Any]) -> tuple[NDArray[Any], Ints]:
    """Return a BestOffers' `utility` and `tied`. Both ways below give the same, and each is the faster where used."""
    highest = np.zeros((*utility.shape[:-1], market.bidders), dtype=utility.dtype)

    if utility.ndim == 1 and market.valuations < _LONG_ROW * market.bidders:
        np.maximum.at(highest, market.bidder, utility)
        return highest, np.flatnonzero(utility == highest[market.bidder])

    degree = market.start[1:] - market.start[:-1]
    bidders = np.flatnonzero(degree)  # `reduceat` cannot take those who value nothing.
    highest[..., bidders] = np.maximum(np.maximum.reduceat(utility, market.start[bidders], axis=-1), 0)
    return highest, np.flatnonzero(utility == highest.repeat(degree, axis=-1))


def _valuations_and_bidders(market: Market, positions: Ints) -> tuple[Ints, Ints]:
    """Take apart positions in a flattened table by pricing and valuation.

    Return each one's valuation, and the position of its bidder in a flattened table by pricing and bidder.
    """
    row = positions // max(market.valuations, 1)
    valuation = positions - row * market.valuations
    return valuation, row * market.bidders + market.bidder[valuation]
