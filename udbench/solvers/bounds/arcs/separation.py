"""Finding the arcs that the present mixes break most."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import Floats, Indices, Ints
from udbench.solvers.bounds.arcs.layout import NO_ITEM, ArcEnds, Arcs, Mixes, Submarket, value_of
from udbench.solvers.kernels.heap import replace_least
from udbench.solvers.kernels.jit import kernel, signed, unsigned
from udbench.solvers.kernels.random import roll

_FAINT = 1e-6  # a share that is passed over
_BIDDER_BITS = 24
MOST_FANS = 1000  # of one item, that are looked at for one bidder


class Search(NamedTuple):
    """Whom to suspect of envy, and which arcs to take."""

    bands: bool  # or else only plain arcs
    walks: int  # suspects that are one or two arcs away; the others are those to whom the mix is worth most,
    wanted: Floats  # beyond this, by bidder
    unit: float  # the mean top valuation
    least_envy: float
    alike: float  # an arc is left out if there is one whose ends are within this share of its band


class NewArcs(NamedTuple):
    into: Arcs  # a row for each envied bidder, the best first. The weight is its merit, and 0 in an empty place
    out_of: Arcs  # the best of each envier


class Workspace(NamedTuple):
    envy: Floats  # by bidder; 0 outside a search
    touched: Indices
    heap: Ints
    bought: Floats  # by item: one bidder's share of it,
    spent: Floats  # what it spends on it,
    cheapest: Floats  # and its lowest price
    gain: Floats  # by option of one bidder: what it would give the envier, in falling order
    share: Floats
    random: Ints

    @classmethod
    def of(cls, market: Submarket, mixes: Mixes, suspects: int, seed: int) -> Self:
        bidders, options = len(market.size), int(mixes.length.max()) + 1
        by_bidder = np.zeros(bidders), np.zeros(bidders + 1, dtype=np.uint32), np.zeros(suspects, dtype=np.int64)
        bought, spent, cheapest = np.zeros((3, len(market.fan_start)))
        return cls(*by_bidder, bought, spent, cheapest, np.zeros(options), np.zeros(options), np.array([seed]))


@kernel(inline=True, fastmath=True)
def _touch_fans(market: Submarket, mixes: Mixes, work: Workspace, envied: int) -> int:
    """List those who could afford a purchase of this bidder's, with about what its mix would be worth to them."""
    count = unsigned(0)
    for o in range(mixes.start[envied], mixes.start[envied] + mixes.length[envied]):
        item = mixes.item[o]
        if mixes.share[o] > _FAINT and item != NO_ITEM:
            work.cheapest[item] = min(work.cheapest[item], mixes.price[o]) if work.bought[item] else mixes.price[o]
            work.bought[item] += mixes.share[o]
            work.spent[item] += mixes.share[o] * mixes.price[o]
    for o in range(mixes.start[envied], mixes.start[envied] + mixes.length[envied]):
        item = mixes.item[o]
        if item != NO_ITEM and work.bought[item]:
            bought, spent, cheapest = work.bought[item], work.spent[item], work.cheapest[item]
            work.bought[item] = work.spent[item] = 0
            first, end = market.fan_start[item], market.fan_start[item + 1]
            stride = signed(end - first) // MOST_FANS + 1
            k = unsigned(first + roll(work.random, 0, stride))
            while k < end and market.fan_value[k] > cheapest:
                fan = market.fan[k]
                work.touched[count], count = fan, count + unsigned(work.envy[fan] == 0)
                work.envy[fan] += max(bought * market.fan_value[k] - spent, _FAINT)
                k += unsigned(stride)
    return signed(count)


@kernel(inline=True, fastmath=True)
def _choose_suspects(search: Search, work: Workspace, count: int, envied: int) -> None:
    """Leave in the heap the touched bidders who are nearest to envy. A key is a merit, and then a bidder."""
    work.heap[:] = envied
    for fan in work.touched[:count]:
        lead, work.envy[fan] = (work.envy[fan] - search.wanted[fan]) * (2**20 / search.unit), 0
        key = (signed(min(max(lead, -1e9), 1e9) + 2**31) << _BIDDER_BITS) + fan
        if key > work.heap[0] and fan != envied:
            replace_least(work.heap, 0, len(work.heap), key)


@kernel(inline=True)
def _neighbour(ends: ArcEnds, work: Workspace, bidder: int) -> int:
    """At the other end of a random arc."""
    count = signed(ends.start[bidder + 1] - ends.start[bidder])
    other = signed(ends.other[ends.start[bidder] + roll(work.random, 0, count)]) if count else bidder
    return other if other < len(ends.middle) else bidder


@kernel(inline=True, fastmath=True)
def _worst_band(
    market: Submarket, mixes: Mixes, work: Workspace, envier: int, envied: int
) -> tuple[float, float, float]:
    """The band in which the envied one's mix beats the envier's own most, and by how much: a maximum subarray."""
    count = 0
    for o in range(mixes.start[envied], mixes.start[envied] + mixes.length[envied]):
        if mixes.share[o] > _FAINT and mixes.item[o] != NO_ITEM:
            gain, at = value_of(market.table, envier, mixes.item[o]) - mixes.price[o], count
            if gain > 0:
                while at and work.gain[at - 1] < gain:
                    work.gain[at], work.share[at], at = work.gain[at - 1], work.share[at - 1], at - 1
                work.gain[at], work.share[at], count = gain, mixes.share[o], count + 1
    work.gain[count] = 0
    own, end, other = signed(mixes.start[envier]), mixes.start[envier] + mixes.length[envier], 0
    level = top = lo = hi = 1e30
    excess = run = most = 0.0
    while level > 0:  # each turn passes an option of one of the two
        mine = mixes.utility[own] if own < end else 0.0
        level, above = max(mine, work.gain[other]), level
        run += excess * (above - level)
        if run <= 0:
            run, top = 0.0, level
        elif run > most:
            most, lo, hi = run, level, top
        is_own = mine >= work.gain[other]
        excess += -mixes.share[min(own, end - 1)] if is_own else work.share[other]
        own, other = own + is_own, other + (not is_own)
    return most, lo, hi


@kernel(inline=True)
def _write(arcs: Arcs, place: int, envier: int, envied: int, lo: float, hi: float, merit: float) -> None:
    arcs.envier[place], arcs.envied[place], arcs.weight[place] = envier, envied, merit
    arcs.lo[place], arcs.hi[place] = lo, hi


@kernel(inline=True)
def _offer(found: NewArcs, envier: int, envied: int, lo: float, hi: float, merit: float) -> None:
    if merit > found.out_of.weight[envier]:
        _write(found.out_of, envier, envier, envied, lo, hi, merit)
    into, room = found.into, len(found.into.lo) // len(found.out_of.lo)
    at = room * envied + room - 1
    if merit > into.weight[at]:
        while at > room * envied and into.weight[at - 1] < merit:
            _write(into, at, into.envier[at - 1], envied, into.lo[at - 1], into.hi[at - 1], into.weight[at - 1])
            at -= 1
        _write(into, at, envier, envied, lo, hi, merit)


@kernel(fastmath=True)
def separate(
    market: Submarket,
    mixes: Mixes,
    ends: ArcEnds,
    search: Search,
    found: NewArcs,
    work: Workspace,
    first: int,
    end: int,
) -> None:
    """Look for arcs into these bidders. Of two bands that are broken as much, the narrower is better."""
    for envied in range(first, end):
        _choose_suspects(search, work, _touch_fans(market, mixes, work, envied), envied)
        work.envy[envied], work.touched[0], tried = 1, envied, 1
        for turn in range(len(work.heap) + search.walks):
            is_walk = turn >= len(work.heap)
            envier = _neighbour(ends, work, envied) if is_walk else work.heap[turn] & ((1 << _BIDDER_BITS) - 1)
            envier = _neighbour(ends, work, envier) if is_walk and turn % 4 else envier
            if work.envy[envier]:
                continue
            work.envy[envier], work.touched[tried], tried = 1, envier, tried + 1
            if search.bands:
                envy, lo, hi = _worst_band(market, mixes, work, envier, envied)
            else:
                envy, lo, hi = (
                    ((work.heap[turn] >> _BIDDER_BITS) - 2**31) / 2**20 * search.unit,
                    0.0,
                    market.top[envier],
                )
            if envy > search.least_envy:
                known, near = False, search.alike * (hi - lo)
                for e in range(ends.middle[envied], ends.start[envied + 1]):
                    known |= (ends.other[e] == envier) & (abs(ends.lo[e] - lo) <= near) & (abs(ends.hi[e] - hi) <= near)
                if not known:
                    _offer(found, envier, envied, lo, hi, envy / np.sqrt(hi - lo))
        for envier in work.touched[:tried]:
            work.envy[envier] = 0
