"""Each bidder's best purchases under the present weights. Their rewards add up to the bound."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import Floats, Indices
from udbench.solvers.bounds.arcs.layout import NO_ITEM, ArcEnds, Bonus, Box, Mixes, Submarket, padded, value_of
from udbench.solvers.kernels.grid import Grid, down, up
from udbench.solvers.kernels.jit import kernel, signed, unsigned
from udbench.solvers.kernels.lanes import WIDTH, largest, load, store, zeros

NEVER = -1e300


class Shortlist(NamedTuple):
    """A row for each bidder, with its best items first."""

    valuation: Indices
    price: Floats
    reward: Floats  # NEVER in an empty place

    @classmethod
    def empty(cls, bidders: int, length: int) -> Self:
        shape = bidders, length
        return cls(np.zeros(shape, dtype=np.uint32), np.zeros(shape), np.full(shape, NEVER))


class Ramps(NamedTuple):
    """Workspace for one bidder's ends that have a weight."""

    envier: Indices
    lo: Floats
    hi: Floats
    weight: Floats  # negative where it is envied
    enters: Floats  # the band in terms of its own utility, for the item at hand
    leaves: Floats
    peak: Floats  # the utilities at which the reward's slope falls
    reward: Floats

    @classmethod
    def of(cls, most_ends: int) -> Self:
        room = 2 * (most_ends + 2) + WIDTH
        return cls(np.zeros(room, dtype=np.uint32), *np.zeros((len(cls._fields) - 1, room)))


@kernel(inline=True, fastmath=True)
def _gather(ends: ArcEnds, weight: Floats, r: Ramps, bidder: int) -> tuple[int, int]:
    """Returns how many ends it has as the envier, and how many in all."""
    count = own = unsigned(0)
    for e in range(ends.start[bidder], ends.start[bidder + 1]):
        is_own, w = e < ends.middle[bidder], weight[ends.arc[e]]
        r.envier[count], r.weight[count] = ends.other[e], w if is_own else -w
        r.lo[count], r.hi[count], r.enters[count], r.leaves[count] = ends.lo[e], ends.hi[e], ends.lo[e], ends.hi[e]
        count, own = count + unsigned(w > 0), own + unsigned((w > 0) & is_own)
    r.weight[count] = 0
    return own, count


@kernel(inline=True, fastmath=True)
def _best_utility(r: Ramps, ramps: int, peaks: int, size: float, home: float, slope: float) -> tuple[float, float]:
    """The best reward, less what does not depend on the price, and its utility.

    Trying every peak on every band is quadratic, and yet quicker than sorting them.
    """
    store(r.peak, peaks, zeros(r.peak) + r.peak[0])
    best, where, one = NEVER, 0, unsigned(1)
    for first in range(0, signed(peaks), WIDTH):
        utility = load(r.peak, first)
        away = max(utility - home, utility * -1 + home)
        even, odd = utility * -size, away * slope  # two sums, so that neither waits for the other
        for pair in range((ramps + one) >> one):
            e, f = pair + pair, pair + pair + one
            even = even + min(max(utility, r.enters[e]), r.leaves[e]) * r.weight[e]
            odd = odd + min(max(utility, r.enters[f]), r.leaves[f]) * r.weight[f]
        store(r.reward, first, even + odd)
        top = largest(even + odd)
        best, where = max(best, top), first if top > best else where
    for _ in range(WIDTH - 1):
        where += r.reward[where] < best
    return best, r.peak[where]


@kernel(inner=True)
def _beside_peaks(grid: Grid, peak: Floats, item: int, value: float, peaks: int) -> int:
    """Put the utilities at the allowed prices on either side of each peak in its place. The first two are allowed."""
    count = signed(peaks)
    for place in range(2, signed(peaks)):
        price = signed(value - peak[place])
        below = down(grid, item, price)
        peak[place], peak[count] = value - below, value - up(grid, item, price)
        count += below != price
    return unsigned(count)


@kernel(inline=True, fastmath=True)
def _best_price(
    market: Submarket, box: Box, bonus: Bonus, r: Ramps, own: int, ramps: int, bidder: int, k: int
) -> tuple[float, float]:
    """The best reward for valuation k, and its price. A reward peaks where its slope falls, or at an end."""
    item, value, size = market.item[k], market.value[k], market.size[bidder]
    least, most = value - down(market.grid, item, signed(value - box.assured[bidder])), value - box.least[item]
    r.peak[0], r.peak[1], base, peaks = least, most, size * (value - market.loss[item]), unsigned(2)
    for e in range(own):
        r.peak[peaks], base = r.hi[e], base - r.weight[e] * r.lo[e]
        peaks += unsigned((least < r.hi[e]) & (r.hi[e] < most))
    for e in range(own, ramps):
        lead = value_of(market.table, r.envier[e], item) - value
        enters = r.lo[e] - lead
        r.enters[e], r.leaves[e], r.peak[peaks], base = enters, r.hi[e] - lead, enters, base - r.weight[e] * enters
        peaks += unsigned((least < enters) & (enters < most))
    if market.grid.step[item] != 1:
        peaks = _beside_peaks(market.grid, r.peak, item, value, peaks)
    best, utility = _best_utility(r, ramps, peaks, size, bonus.utility[bidder], bonus.slope)
    return base + best + bonus.slope * market.top[bidder] * (item != bonus.item[bidder]), value - utility


@kernel(fastmath=True)
def survey(
    market: Submarket, box: Box, ends: ArcEnds, weight: Floats, bonus: Bonus, found: Shortlist, every: bool,
    r: Ramps, first: int, end: int,
) -> None:  # fmt: skip
    """Fill these bidders' shortlists, from `every` item or from those that they had. Only the first gives a bound."""
    room = found.reward.shape[1]
    for bidder in range(first, end):
        valuation, price, reward = found.valuation[bidder], found.price[bidder], found.reward[bidder]
        (own, ramps), listed, filled = _gather(ends, weight, r, bidder), 0, 0
        for place in range(room):
            listed += reward[place] > NEVER
        for turn in range(signed(market.start[bidder + 1] - market.start[bidder]) if every else listed):
            k = unsigned(market.start[bidder] + turn) if every else valuation[turn]
            if market.value[k] - box.assured[bidder] >= box.least[market.item[k]]:
                best, paid = _best_price(market, box, bonus, r, own, ramps, bidder, k)
                if filled < room or best > reward[room - 1]:
                    at, filled = min(filled, room - 1), min(filled + 1, room)
                    while at and reward[at - 1] < best:
                        valuation[at], price[at], reward[at] = valuation[at - 1], price[at - 1], reward[at - 1]
                        at -= 1
                    valuation[at], price[at], reward[at] = k, paid, best
        for place in range(filled, room):
            reward[place] = NEVER


@kernel(inline=True)
def _admit(mixes: Mixes, first: int, end: int, item: int, price: float, utility: float, share: float, idle: int) -> int:
    """Put an option in a row, which is sorted by falling utility, unless it is there. Returns the row's new end."""
    at = end
    while at > first and mixes.utility[at - 1] <= utility:
        at -= 1
        if mixes.utility[at] == utility and mixes.item[at] == item:
            mixes.share[at], mixes.idle[at] = mixes.share[at] + share, min(mixes.idle[at], idle)
            return end
    for o in range(end, at, -1):
        mixes.item[o], mixes.price[o], mixes.utility[o] = mixes.item[o - 1], mixes.price[o - 1], mixes.utility[o - 1]
        mixes.share[o], mixes.idle[o] = mixes.share[o - 1], mixes.idle[o - 1]
    mixes.item[at], mixes.price[at], mixes.utility[at], mixes.share[at] = item, price, utility, share
    mixes.idle[at] = idle
    return end + 1


@kernel()
def renew(market: Submarket, box: Box, old: Mixes, found: Shortlist, fresh: int, patience: int, new: Mixes) -> None:
    """Keep the options that are in use, moved into the ranges if need be, and add each bidder's `fresh` best ones."""
    for bidder in range(len(market.size)):
        first = end = signed(new.start[bidder])
        for o in range(old.start[bidder], old.start[bidder] + old.length[bidder]):
            if old.item[o] != NO_ITEM and old.idle[o] <= patience:
                item, value = old.item[o], old.price[o] + old.utility[o]
                price = min(
                    max(old.price[o], box.least[item]), down(market.grid, item, signed(value - box.assured[bidder]))
                )
                if price >= box.least[item]:
                    end = _admit(new, first, end, item, price, value - price, old.share[o], old.idle[o])
        for place in range(fresh):
            if found.reward[bidder, place] > NEVER:
                k, price = found.valuation[bidder, place], found.price[bidder, place]
                end = _admit(new, first, end, market.item[k], price, market.value[k] - price, 0.0, 0)
        if not box.assured[bidder]:
            new.item[end], new.share[end] = NO_ITEM, 1
            for o in range(first, end):
                new.share[end] = max(new.share[end] - new.share[o], 0)
            end += 1
        new.length[bidder], new.start[bidder + 1] = end - first, first + padded(end - first)
