"""Renewing the columns of the working set: options that have long been idle go, and the best purchases come in."""

from udbench.solvers.bounds.arcs.layout import Mixes, PurchaseLimits
from udbench.solvers.bounds.arcs.purchases import NO_REWARD, Shortlists
from udbench.solvers.bounds.arcs.submarket import NO_ITEM, Submarket
from udbench.solvers.bounds.arcs.tuning import TUNING
from udbench.solvers.kernels.grid import down
from udbench.solvers.kernels.jit import kernel, signed
from udbench.solvers.kernels.lanes import WIDTH


def renewed_mixes(submarket: Submarket, limits: PurchaseLimits, old: Mixes, shortlists: Shortlists) -> Mixes:
    """Return mixes with the old options that are still in use, and the best of the shortlists without a share.

    The old mixes may be from before a split. Their options are then moved to the nearest possible price, or dropped.
    """
    bidders = len(old.length)
    most_added = TUNING.fresh_options + WIDTH  # to one bidder: WIDTH covers buying nothing and the padding
    new = Mixes.empty(bidders, int(old.length.sum()) + bidders * most_added)

    _fill_mixes(new, old, submarket, limits, shortlists, TUNING.fresh_options, TUNING.option_patience)
    return new


@kernel()
def _fill_mixes(
    new: Mixes,
    old: Mixes,
    submarket: Submarket,
    limits: PurchaseLimits,
    shortlists: Shortlists,
    fresh_options: int,
    patience: int,
) -> None:
    """Do the work of `renewed_mixes`. The options of the bidder at hand run from `first` to before `stop`."""
    for bidder in range(len(submarket.size)):
        first = signed(new.start[bidder])
        stop = first

        for option in range(old.start[bidder], old.start[bidder] + old.length[bidder]):
            item = old.item[option]
            if item == NO_ITEM or old.idle[option] > patience:
                continue

            value = old.price[option] + old.utility[option]
            highest_price = down(submarket.grid, item, signed(value - limits.assured[bidder]))
            price = min(max(old.price[option], limits.least[item]), highest_price)
            if price >= limits.least[item]:
                stop = _add_option(new, first, stop, item, price, value - price, old.share[option], old.idle[option])

        for place in range(fresh_options):
            if shortlists.reward[bidder, place] > NO_REWARD:
                valuation = shortlists.valuation[bidder, place]
                price = shortlists.price[bidder, place]
                utility = submarket.value[valuation] - price
                stop = _add_option(new, first, stop, submarket.item[valuation], price, utility, 0.0, 0)

        # Buying nothing is possible for a bidder who is sure of no utility. It gets the share that is left.
        if limits.assured[bidder] == 0:
            share_left = 1.0
            for option in range(first, stop):
                share_left = max(share_left - new.share[option], 0.0)
            new.item[stop] = NO_ITEM
            new.share[stop] = share_left
            stop += 1

        length = stop - first
        new.length[bidder] = length
        new.start[bidder + 1] = first + (length + WIDTH - 1) // WIDTH * WIDTH


@kernel(inline=True)
def _add_option(
    mixes: Mixes, first: int, stop: int, item: int, price: float, utility: float, share: float, idle: int
) -> int:
    """Insert an option among those from `first` to before `stop`, by falling utility, and return the new `stop`.

    If the bidder has this option already, the two become one.
    """
    place = stop
    while place > first and mixes.utility[place - 1] <= utility:
        place -= 1
        if mixes.utility[place] == utility and mixes.item[place] == item:
            mixes.share[place] += share
            mixes.idle[place] = min(mixes.idle[place], idle)
            return stop

    for option in range(stop, place, -1):
        mixes.item[option] = mixes.item[option - 1]
        mixes.price[option] = mixes.price[option - 1]
        mixes.utility[option] = mixes.utility[option - 1]
        mixes.share[option] = mixes.share[option - 1]
        mixes.idle[option] = mixes.idle[option - 1]

    mixes.item[place] = item
    mixes.price[place] = price
    mixes.utility[place] = utility
    mixes.share[place] = share
    mixes.idle[place] = idle
    return stop + 1
