"""Separation: finding the arcs that the present mixes violate most, which become new rows of the working set.

An arc is violated if, within its band, the envied bidder's mix would give the envier more utility than its own mix
does. That excess is the arc's **envy**. There are too many pairs of bidders to try, so each envied bidder gets a few
**suspects**: those to whom its mix is worth most, and some who are one or two arcs away from it. For each suspect, one
sweep over the two mixes finds the band with the most envy.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import Floats, Indices, Ints
from udbench.solvers.bounds.arcs.layout import ArcEnds, Arcs, Mixes
from udbench.solvers.bounds.arcs.submarket import NO_ITEM, Submarket, worth_of
from udbench.solvers.bounds.arcs.tuning import TUNING
from udbench.solvers.kernels.heap import replace_least
from udbench.solvers.kernels.jit import kernel, signed, unsigned
from udbench.solvers.kernels.random import roll
from udbench.solvers.threads import ThreadPool

_FAINT = 1e-6  # a share that is too small to matter
_MOST_SCANNED = 1000  # of one item's bidders, for one mix. If the item has more, they are sampled evenly
_ABOVE_EVERY_UTILITY = 1e30

# Guesses at the time for one option, and for one bidder that is scanned for it, to cut the work into pieces.
_OPTION_SECONDS = 3e-7
_SCAN_SECONDS = 4e-10

# The suspects are kept in a heap of integers. A key has the bidder in its low bits, and above them its estimated envy.
_BIDDER_BITS = 24
_BIDDER_MASK = (1 << _BIDDER_BITS) - 1
_KEY_STEPS = 2**20  # a key counts envy in so many steps to the unit
_KEY_ZERO = 2**31  # stands for no envy, so that every key is positive
_KEY_LIMIT = 1e9  # the most steps on either side of that


class ArcCriteria(NamedTuple):
    """Whom to suspect of envy, and which arcs to take.

    Attributes:
        is_plain: Whether only plain arcs are wanted. Their envy is only estimated.
        walks: How many suspects are drawn by random walks along the arcs.
        utility: By bidder, the utility that a mix is compared with when suspects are chosen.
        unit: The mean top valuation.
        least_envy: An arc must have more envy than this.
        alike: An arc is left out if there is one between the same bidders whose band's ends are within this share of
            its width.
    """

    is_plain: bool
    walks: int
    utility: Floats
    unit: float
    least_envy: float
    alike: float


class _BestArcs(NamedTuple):
    """The best arcs that have been found. Here an arc's `weight` holds its merit, which is 0 in an empty place.

    Attributes:
        by_envied: The same few places for each envied bidder in turn, the best first.
        by_envier: One place for each envier.
    """

    by_envied: Arcs
    by_envier: Arcs


class _SeparationBuffers(NamedTuple):
    """One thread's room for the envied bidder at hand.

    Attributes:
        mark: By bidder, first the utility that the mix would give it, and later 1 if it has been tried. Else 0.
        marked: The bidders whose mark is not 0.
        suspects: A heap of the keys of those to whom the mix is worth most.
        bought: By item, its share of the mix.
        spent: By item, what the mix spends on it.
        cheapest: By item, its lowest price in the mix.
        utility: What each option of the mix would give to the suspect at hand, in falling order.
        share: The shares of those options.
        random: The state of the random numbers.
    """

    mark: Floats
    marked: Indices
    suspects: Ints
    bought: Floats
    spent: Floats
    cheapest: Floats
    utility: Floats
    share: Floats
    random: Ints

    @classmethod
    def of(cls, submarket: Submarket, mixes: Mixes, seed: int) -> Self:
        bidders = len(submarket.size)
        items = len(submarket.loss)
        most_options = int(mixes.length.max())
        return cls(
            mark=np.zeros(bidders),
            marked=np.zeros(bidders + 1, dtype=np.uint32),
            suspects=np.zeros(TUNING.suspects, dtype=np.int64),
            bought=np.zeros(items),
            spent=np.zeros(items),
            cheapest=np.zeros(items),
            utility=np.zeros(most_options + 1),
            share=np.zeros(most_options + 1),
            random=np.array([seed]),
        )


def violated_arcs(
    submarket: Submarket, mixes: Mixes, ends: ArcEnds, criteria: ArcCriteria, pool: ThreadPool, seed: int
) -> Arcs:
    """Return new arcs without a weight: the best few to each bidder, and the best one from each.

    If the clock stops, it returns those that it has found so far.
    """
    bidders = len(submarket.size)
    by_envied = Arcs.zeros(bidders * TUNING.fresh_arcs)
    by_piece = []  # the pieces share out the envied bidders, but any of them may find an arc from any envier

    def search(first: int, stop: int) -> None:
        best = _BestArcs(by_envied, Arcs.zeros(bidders))
        buffers = _SeparationBuffers.of(submarket, mixes, seed + first)
        _separate(submarket, mixes, ends, criteria, best, buffers, first, stop)
        by_piece.append(best.by_envier.select(best.by_envier.weight > 0))

    scanned = min(len(submarket.by_item.bidder) / len(submarket.loss), _MOST_SCANNED)
    seconds = mixes.length.astype(float) * (scanned * _SCAN_SECONDS + _OPTION_SECONDS)
    pool.share(search, pool.pieces(seconds))

    by_envier = Arcs.zeros(0).joined(*by_piece)
    by_merit = np.argsort(-by_envier.weight)
    by_envier = by_envier.select(by_merit[_first_of_each(by_envier.envier[by_merit])])

    arcs = by_envied.select(by_envied.weight > 0).joined(by_envier)
    pairs = arcs.envied.astype(np.int64) * bidders + arcs.envier
    arcs = arcs.select(_first_of_each(pairs))
    return arcs._replace(weight=np.zeros_like(arcs.weight))


def _first_of_each(keys: Ints | Indices) -> Ints:
    """Return the position at which each distinct key first appears, by ascending key."""
    _, positions = np.unique(keys, return_index=True)
    return positions


@kernel(fastmath=True)
def _separate(
    submarket: Submarket,
    mixes: Mixes,
    ends: ArcEnds,
    criteria: ArcCriteria,
    best: _BestArcs,
    buffers: _SeparationBuffers,
    first: int,
    stop: int,
) -> None:
    """Look for violated arcs to the bidders from `first` to before `stop`, and keep the best."""
    for envied in range(first, stop):
        interested = _mark_interested_bidders(submarket, mixes, buffers, envied)
        _choose_suspects(criteria, buffers, interested, envied)

        # From here on a mark says that a bidder has been tried. Nobody envies itself.
        buffers.mark[envied] = 1
        buffers.marked[0] = envied
        tried = 1

        for turn in range(len(buffers.suspects) + criteria.walks):
            if turn < len(buffers.suspects):
                envier = buffers.suspects[turn] & _BIDDER_MASK
            else:
                envier = _walk(ends, buffers.random, envied, 1 if turn % 4 == 0 else 2)  # most walks take two steps

            if buffers.mark[envier]:
                continue
            buffers.mark[envier] = 1
            buffers.marked[tried] = envier
            tried += 1

            if criteria.is_plain:
                envy = _envy_in_key(buffers.suspects[turn], criteria.unit)
                low = 0.0
                high = submarket.top[envier]
            else:
                envy, low, high = _most_violated_band(submarket, mixes, buffers, envier, envied)

            if envy > criteria.least_envy and not _has_arc_alike(ends, envier, envied, low, high, criteria.alike):
                merit = envy / np.sqrt(high - low)  # of two bands with as much envy, the narrower is better
                _keep_if_best(best, envier, envied, low, high, merit)

        for k in range(tried):
            buffers.mark[buffers.marked[k]] = 0


@kernel(inline=True, fastmath=True)
def _mark_interested_bidders(submarket: Submarket, mixes: Mixes, buffers: _SeparationBuffers, envied: int) -> int:
    """Mark the bidders who could afford some purchase in the envied bidder's mix, and return how many they are.

    A bidder's mark is an estimate of the utility that this mix would give it.
    """
    first_option = mixes.start[envied]
    stop_option = first_option + mixes.length[envied]

    # Add up the mix by item, so that each item's bidders are scanned only once.
    for option in range(first_option, stop_option):
        item = mixes.item[option]
        price = mixes.price[option]
        if mixes.share[option] > _FAINT and item != NO_ITEM:
            buffers.cheapest[item] = min(buffers.cheapest[item], price) if buffers.bought[item] else price
            buffers.bought[item] += mixes.share[option]
            buffers.spent[item] += mixes.share[option] * price

    by_item = submarket.by_item
    count = unsigned(0)
    for option in range(first_option, stop_option):
        item = mixes.item[option]
        if item == NO_ITEM or buffers.bought[item] == 0:
            continue

        bought = buffers.bought[item]
        spent = buffers.spent[item]
        cheapest = buffers.cheapest[item]
        buffers.bought[item] = 0
        buffers.spent[item] = 0

        stop_entry = by_item.start[item + 1]
        stride = signed(stop_entry - by_item.start[item]) // _MOST_SCANNED + 1
        entry = unsigned(by_item.start[item] + roll(buffers.random, 0, stride))
        while entry < stop_entry and by_item.worth[entry] > cheapest:
            bidder = by_item.bidder[entry]
            buffers.marked[count] = bidder
            count += unsigned(buffers.mark[bidder] == 0)  # it stays listed only if it is new, which needs no branch
            buffers.mark[bidder] += max(bought * by_item.worth[entry] - spent, _FAINT)
            entry += unsigned(stride)
    return signed(count)


@kernel(inline=True, fastmath=True)
def _choose_suspects(criteria: ArcCriteria, buffers: _SeparationBuffers, marked: int, envied: int) -> None:
    """Fill the heap of suspects with the marked bidders who are nearest to envy, and clear the marks."""
    suspects = buffers.suspects
    for k in range(len(suspects)):
        suspects[k] = envied  # as a key this is below all others, and the envied bidder is never tried

    for k in range(marked):
        bidder = buffers.marked[k]
        key = _key_of(bidder, buffers.mark[bidder] - criteria.utility[bidder], criteria.unit)
        buffers.mark[bidder] = 0
        if key > suspects[0] and bidder != envied:
            replace_least(suspects, 0, len(suspects), key)


@kernel(inline=True, fastmath=True)
def _key_of(bidder: int, envy: float, unit: float) -> int:
    """Pack a bidder and its estimated envy, which may be negative, into one integer that sorts by the envy."""
    steps = min(max(envy * (_KEY_STEPS / unit), -_KEY_LIMIT), _KEY_LIMIT)
    return (signed(steps + _KEY_ZERO) << _BIDDER_BITS) + bidder


@kernel(inline=True, fastmath=True)
def _envy_in_key(key: int, unit: float) -> float:
    return ((key >> _BIDDER_BITS) - _KEY_ZERO) / _KEY_STEPS * unit


@kernel(inline=True)
def _walk(ends: ArcEnds, random: Ints, bidder: int, steps: int) -> int:
    """Return the bidder that so many random arcs lead to from this one. A step to an outsider is not taken."""
    for _ in range(steps):
        count = signed(ends.start[bidder + 1] - ends.start[bidder])
        if count > 0:
            other = signed(ends.other[ends.start[bidder] + roll(random, 0, count)])
            if other < len(ends.middle):
                bidder = other
    return bidder


@kernel(inline=True, fastmath=True)
def _most_violated_band(
    submarket: Submarket, mixes: Mixes, buffers: _SeparationBuffers, envier: int, envied: int
) -> tuple[float, float, float]:
    """Return the most envy that an arc between these two can have, and the low and the high end of its band.

    At a level of utility, the **excess** is the share of the envied mix that would give the envier at least that much,
    less the share of its own mix that does. A band's envy is the integral of the excess over it. So this is a maximum
    subarray, which Kadane's algorithm finds on the way down through the options of both mixes.
    """
    # Sort the envied bidder's options by what they would give the envier.
    count = 0
    for option in range(mixes.start[envied], mixes.start[envied] + mixes.length[envied]):
        if mixes.share[option] > _FAINT and mixes.item[option] != NO_ITEM:
            utility = worth_of(submarket.table, envier, mixes.item[option]) - mixes.price[option]
            if utility > 0:
                _insert_by_utility(buffers.utility, buffers.share, count, utility, mixes.share[option])
                count += 1
    buffers.utility[count] = 0

    envier_option = signed(mixes.start[envier])
    envier_stop = envier_option + mixes.length[envier]
    envied_option = 0
    excess = 0.0
    level = _ABOVE_EVERY_UTILITY

    run_envy = best_envy = 0.0  # the run is the best band that ends at this level
    run_high = best_low = best_high = level

    while level > 0:
        envier_utility = mixes.utility[envier_option] if envier_option < envier_stop else 0.0
        last_level = level
        level = max(envier_utility, buffers.utility[envied_option])

        run_envy += excess * (last_level - level)
        if run_envy <= 0:
            run_envy = 0.0
            run_high = level
        elif run_envy > best_envy:
            best_envy = run_envy
            best_low = level
            best_high = run_high

        # Pass the option that lies at this level.
        if envier_utility < buffers.utility[envied_option]:
            excess += buffers.share[envied_option]
            envied_option += 1
        elif envier_option < envier_stop:
            excess -= mixes.share[envier_option]
            envier_option += 1
    return best_envy, best_low, best_high


@kernel(inline=True, fastmath=True)
def _insert_by_utility(utilities: Floats, shares: Floats, count: int, utility: float, share: float) -> None:
    """Insert an option among so many, which are in the order of falling utility."""
    place = count
    while place > 0 and utilities[place - 1] < utility:
        utilities[place] = utilities[place - 1]
        shares[place] = shares[place - 1]
        place -= 1

    utilities[place] = utility
    shares[place] = share


@kernel(inline=True, fastmath=True)
def _has_arc_alike(ends: ArcEnds, envier: int, envied: int, low: float, high: float, alike: float) -> bool:
    """Say whether the working set has an arc between these two with nearly this band."""
    tolerance = alike * (high - low)
    is_found = False
    for end in range(ends.middle[envied], ends.start[envied + 1]):  # without branches, this loop is vectorised
        is_near = (abs(ends.low[end] - low) <= tolerance) & (abs(ends.high[end] - high) <= tolerance)
        is_found |= (ends.other[end] == envier) & is_near
    return is_found


@kernel(inline=True)
def _keep_if_best(best: _BestArcs, envier: int, envied: int, low: float, high: float, merit: float) -> None:
    """Keep an arc if it is the best one from its envier, or among the best to its envied bidder."""
    if merit > best.by_envier.weight[envier]:
        _set_arc(best.by_envier, envier, envier, envied, low, high, merit)

    arcs = best.by_envied
    places = len(arcs.weight) // len(best.by_envier.weight)
    first_place = places * envied
    place = first_place + places - 1
    if merit > arcs.weight[place]:
        while place > first_place and arcs.weight[place - 1] < merit:
            above = place - 1
            _set_arc(arcs, place, arcs.envier[above], envied, arcs.low[above], arcs.high[above], arcs.weight[above])
            place = above
        _set_arc(arcs, place, envier, envied, low, high, merit)


@kernel(inline=True)
def _set_arc(arcs: Arcs, place: int, envier: int, envied: int, low: float, high: float, merit: float) -> None:
    arcs.envier[place] = envier
    arcs.envied[place] = envied
    arcs.low[place] = low
    arcs.high[place] = high
    arcs.weight[place] = merit
