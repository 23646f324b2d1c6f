"""Renewing the columns of the working set: idle offers and options go, and those that would pay come in."""

from typing import NamedTuple

import numpy as np

from udbench.core.numbers import Floats, Indices, Ints
from udbench.solvers.bounds.arcs.layout import Mixes
from udbench.solvers.bounds.arcs.submarket import NO_ITEM, ClockStoppedError, Submarket
from udbench.solvers.bounds.thresholds.program import LineProgram, LineState, Links, NodeLimits, WorkingOffers
from udbench.solvers.bounds.thresholds.rewards import BidderRamps, reward_of
from udbench.solvers.bounds.thresholds.surplus import PricedItems
from udbench.solvers.bounds.thresholds.tuning import TUNING
from udbench.solvers.kernels.jit import kernel, signed, unsigned
from udbench.solvers.kernels.lanes import WIDTH
from udbench.solvers.measures import lengths, offsets
from udbench.solvers.threads import ThreadPool

_DROPPED = -1  # the new number of an offer that has gone
_RAMP_SECONDS = 3e-9  # a guess at the time for one ramp and one offer, to cut the work into pieces


class _Renewal(NamedTuple):
    """What the kernel needs to know about the new offers, and its room for one bidder's options.

    Attributes:
        offers: The new offers.
        first_offer: By item, its first new offer. One more number ends the last item's offers.
        new_number: By old offer, its number among the new ones, or _DROPPED.
        old_option: By new offer, 1 more than the place of the bidder's old option for it, or 0 if it had none.
        thresholds: By bidder, its threshold.
        unit: The program's unit.
        patience: For how many iterations an option may be idle.
    """

    offers: WorkingOffers
    first_offer: Indices
    new_number: Ints
    old_option: Ints
    thresholds: Floats
    unit: float
    patience: int


def best_new_offers(
    program: LineProgram, limits: NodeLimits, state: LineState, priced: PricedItems, hurdles: Floats
) -> WorkingOffers:
    """Return the offers whose surplus is furthest above their item's hurdle, and the best of each required item."""
    items = priced.item
    merit = priced.surplus - (program.setup + hurdles)[items, None]
    count = max(TUNING.fresh_offers, int(state.offers.share.sum()))
    best = np.argsort(-merit, axis=None)[:count]
    row, zone = np.unravel_index(best[merit.flat[best] > 0], merit.shape)

    required = np.flatnonzero(limits.is_required[items])
    row = np.append(row, required)
    zone = np.append(zone, merit[required].argmax(axis=1))
    return WorkingOffers.fresh(items[row], priced.price[row, zone])


def renewed_columns(
    program: LineProgram,
    limits: NodeLimits,
    state: LineState,
    fresh: WorkingOffers,
    ramps: BidderRamps,
    thresholds: Floats,
    pool: ThreadPool,
) -> LineState:
    """Return the state with the fresh offers, and with an option wherever a bidder is above its threshold at an offer.

    The state may be from before a split. What is no longer possible is dropped.
    Raises ClockStoppedError if the clock stops first.
    """
    offers, new_number = _renewed_offers(limits, state.offers, fresh)
    offers_by_item = np.bincount(offers.item, minlength=len(limits.least))
    old_option = np.zeros(len(offers.item), dtype=np.int64)
    renewal = _Renewal(
        offers, offsets(offers_by_item), new_number, old_option, thresholds, program.unit, TUNING.option_patience
    )

    bidders = len(thresholds)
    most_options = int(offers_by_item @ lengths(program.buyers.start))
    room = most_options + bidders * WIDTH  # WIDTH covers buying nothing and the padding
    mixes = Mixes.empty(bidders, room)
    links = Links.empty(room)

    def fill_piece(first: int, stop: int) -> None:
        _fill_mixes(mixes, links, state.mixes, state.links, program.submarket, limits, ramps, renewal, first, stop)

    # Each bidder's options follow those of the one before, so only one thread can do this.
    pool = pool.alone()
    seconds = (lengths(ramps.start).astype(float) + 1) * (most_options / bidders * _RAMP_SECONDS)
    if not pool.share(fill_piece, pool.pieces(seconds)):
        raise ClockStoppedError

    # Copies give back the room that was not used.
    used = mixes.start[-1]
    links = Links._make(column[:used].copy() for column in links)
    return state._replace(offers=offers, mixes=mixes.of_bidders(np.arange(bidders)), links=links)


def _renewed_offers(limits: NodeLimits, old: WorkingOffers, fresh: WorkingOffers) -> tuple[WorkingOffers, Ints]:
    """Return the old offers that are possible and in use with the fresh ones, and each old one's new number."""
    is_possible = (limits.least[old.item] <= old.price) & (old.price <= limits.most[old.item])
    kept = np.flatnonzero(is_possible & (old.idle <= TUNING.offer_patience))
    offers = old.select(kept).joined(fresh)

    # The sort is stable, so an old offer comes before a fresh one that is the same.
    order = np.lexsort((offers.price, offers.item))
    offers = offers.select(order)
    is_first = np.ones(len(order), dtype=bool)
    is_first[1:] = (np.diff(offers.item) != 0) | (np.diff(offers.price) != 0)

    new_place = np.empty_like(order)
    new_place[order] = is_first.cumsum() - 1
    new_number = np.full(len(old.item), _DROPPED)
    new_number[kept] = new_place[: len(kept)]
    return offers.select(is_first), new_number


@kernel(fastmath=True)
def _fill_mixes(
    mixes: Mixes,
    links: Links,
    old: Mixes,
    old_links: Links,
    submarket: Submarket,
    limits: NodeLimits,
    ramps: BidderRamps,
    renewal: _Renewal,
    first: int,
    stop: int,
) -> None:
    """Give their new options to the bidders from `first` to before `stop`."""
    offers = renewal.offers
    for bidder in range(first, stop):
        _mark_old_options(old, old_links, renewal, bidder)
        assured = limits.assured[bidder]
        first_option = signed(mixes.start[bidder])
        stop_option = first_option
        share_left = 1.0

        for valuation in range(submarket.start[bidder], submarket.start[bidder + 1]):
            item = submarket.item[valuation]
            value = submarket.value[valuation]
            for offer in range(renewal.first_offer[item], renewal.first_offer[item + unsigned(1)]):
                old_place = renewal.old_option[offer] - 1
                renewal.old_option[offer] = 0
                price = offers.price[offer]
                utility = value - price
                if utility < assured:
                    continue

                if old_place >= 0:
                    share = old.share[old_place]
                    fee = float(old_links.fee[old_place])
                    idle = old.idle[old_place]
                else:
                    # A bidder who cannot buy nothing needs every offer of the item that it is sure of.
                    is_needed = assured > 0 and limits.is_required[item] and value - limits.most[item] == assured
                    excess = reward_of(submarket, ramps, bidder, item, price, utility) - renewal.thresholds[bidder]
                    if excess <= 0 and not is_needed:
                        continue
                    share = 0.0
                    fee = max(excess, 0.0) / renewal.unit
                    idle = np.uint8(0)

                option = _make_room(mixes, links, first_option, stop_option, utility)
                _set_option(mixes, links, option, offer, item, price, utility, share, fee, idle)
                stop_option += 1
                share_left -= share

        if assured == 0:
            _set_option(mixes, links, stop_option, len(offers.item), NO_ITEM, 0.0, 0.0, max(share_left, 0.0), 0.0, 0)
            stop_option += 1

        length = stop_option - first_option
        mixes.length[bidder] = length
        mixes.start[bidder + 1] = first_option + (length + WIDTH - 1) // WIDTH * WIDTH


@kernel(inline=True)
def _mark_old_options(old: Mixes, old_links: Links, renewal: _Renewal, bidder: int) -> None:
    """Note in `old_option` those of the bidder's options that are in use, and whose offers stay."""
    for option in range(old.start[bidder], old.start[bidder] + old.length[bidder]):
        is_in_use = old.idle[option] <= renewal.patience or old_links.fee[option] > 0
        if old.item[option] != NO_ITEM and is_in_use:
            offer = renewal.new_number[old_links.offer[option]]
            if offer != _DROPPED:
                renewal.old_option[offer] = option + 1


@kernel(inline=True, fastmath=True)
def _make_room(mixes: Mixes, links: Links, first: int, stop: int, utility: float) -> int:
    """Move up the options from `first` to before `stop` that have less utility, and return the place that is free."""
    place = stop
    while place > first and mixes.utility[unsigned(place - 1)] < utility:
        source = unsigned(place - 1)
        target = unsigned(place)
        mixes.item[target] = mixes.item[source]
        mixes.price[target] = mixes.price[source]
        mixes.utility[target] = mixes.utility[source]
        mixes.share[target] = mixes.share[source]
        mixes.idle[target] = mixes.idle[source]
        links.offer[target] = links.offer[source]
        links.fee[target] = links.fee[source]
        place -= 1
    return place


@kernel(inline=True)
def _set_option(
    mixes: Mixes,
    links: Links,
    option: int,
    offer: int,
    item: int,
    price: float,
    utility: float,
    share: float,
    fee: float,
    idle: int,
) -> None:
    mixes.item[option] = item
    mixes.price[option] = price
    mixes.utility[option] = utility
    mixes.share[option] = share
    mixes.idle[option] = idle
    links.offer[option] = offer
    links.fee[option] = fee
