"""Finding new columns: each bidder's best purchases under the present weights, which are those of best reduced cost.

Take one bidder and one item, and write the reward of docs/certificates.md as a function of the bidder's utility u,
which is its valuation less the price. The payment falls in a straight line. Each end of an arc adds a **ramp**, which
is flat, then has the arc's weight as its slope, and is flat again:

    reward(u) = constant - size·u + Σ weight·min(max(u, enters), leaves)

Where the bidder is the envier, the ramp rises over the arc's band. Where it is envied, the weight counts as negative,
and the ramp is over the envier's utility from this purchase. That is u plus the envier's **lead**, which is the item's
worth to the envier less this bidder's valuation. So `enters` and `leaves` are the ends of the band, less the lead.

So the reward is piecewise linear. Its maximum is at the least or the greatest possible utility, or at a point where its
slope falls: the top of a rising ramp, or the beginning of a falling one. Those are the **peaks**, and all are tried.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import Floats, Indices
from udbench.solvers.bounds.arcs.layout import ArcEnds, Perturbation, PurchaseLimits
from udbench.solvers.bounds.arcs.submarket import Submarket, worth_of
from udbench.solvers.kernels.grid import PriceGrid, down, up
from udbench.solvers.kernels.jit import kernel, signed, unsigned
from udbench.solvers.kernels.lanes import WIDTH, largest, load, store, zeros

NO_REWARD = -1e300  # of an empty place, and of a purchase that is not possible


class Shortlists(NamedTuple):
    """Each bidder's best few items, each at its best price. Every array has a row for each bidder, the best first.

    Attributes:
        valuation: The position of the bidder's valuation of the item in the submarket.
        price: The price with the highest reward.
        reward: That reward, or NO_REWARD in an empty place.
    """

    valuation: Indices
    price: Floats
    reward: Floats

    @classmethod
    def empty(cls, bidders: int, length: int) -> Self:
        shape = (bidders, length)
        return cls(np.zeros(shape, dtype=np.uint32), np.zeros(shape), np.full(shape, NO_REWARD))


class Ramps(NamedTuple):
    """One thread's room for the reward of the bidder and the item at hand. The rising ramps come first.

    Attributes:
        other: By ramp, the bidder at the arc's other end.
        low: By ramp, where the arc's band begins.
        high: By ramp, where the arc's band ends.
        weight: By ramp, its slope.
        enters: By ramp, the bidder's own utility at which the slope begins.
        leaves: By ramp, the bidder's own utility at which the slope ends.
        peak: By peak, the utility.
        reward: By peak, the reward without its constant.
    """

    other: Indices
    low: Floats
    high: Floats
    weight: Floats
    enters: Floats
    leaves: Floats
    peak: Floats
    reward: Floats

    @classmethod
    def with_room(cls, most_ends: int) -> Self:
        """Return room for a bidder with so many ends."""
        most_peaks = most_ends + 2
        room = 2 * most_peaks + WIDTH  # price rules may turn each peak into two, and the last lanes are padded
        floats = np.zeros((len(cls._fields) - 1, room))
        return cls(np.zeros(room, dtype=np.uint32), *floats)


@kernel(fastmath=True)
def find_purchases(
    submarket: Submarket,
    limits: PurchaseLimits,
    ends: ArcEnds,
    weights: Floats,
    perturbation: Perturbation,
    shortlists: Shortlists,
    all_items: bool,
    ramps: Ramps,
    first: int,
    stop: int,
) -> None:
    """Fill the shortlists of the bidders from `first` to before `stop`, under these weights of the arcs.

    With `all_items`, each list then begins with the bidder's best purchase, as a bound needs. Otherwise only the items
    that were on the list are priced again, which is quicker.
    """
    length = shortlists.reward.shape[1]
    for bidder in range(first, stop):
        rising, count = _gather_ramps(ends, weights, ramps, bidder)
        valuations = shortlists.valuation[bidder]
        prices = shortlists.price[bidder]
        rewards = shortlists.reward[bidder]

        candidates = 0
        if all_items:
            candidates = signed(submarket.start[bidder + 1] - submarket.start[bidder])
        else:
            for place in range(length):
                candidates += rewards[place] > NO_REWARD

        # The new list may overwrite the old one, because it never gets ahead of the candidate that is being read.
        filled = 0
        for k in range(candidates):
            valuation = unsigned(submarket.start[bidder] + k) if all_items else valuations[k]
            highest_price = submarket.value[valuation] - limits.assured[bidder]
            if highest_price < limits.least[submarket.item[valuation]]:
                continue

            reward, price = _best_price(submarket, limits, perturbation, ramps, rising, count, bidder, valuation)
            if filled < length or reward > rewards[length - 1]:
                filled = min(filled + 1, length)
                _insert(valuations, prices, rewards, filled - 1, valuation, price, reward)

        for place in range(filled, length):
            rewards[place] = NO_REWARD


@kernel(inline=True, fastmath=True)
def _insert(
    valuations: Indices, prices: Floats, rewards: Floats, last: int, valuation: int, price: float, reward: float
) -> None:
    """Put a purchase into a shortlist, by its reward. Worse ones move down, and overwrite the place `last`."""
    place = last
    while place > 0 and rewards[place - 1] < reward:
        valuations[place] = valuations[place - 1]
        prices[place] = prices[place - 1]
        rewards[place] = rewards[place - 1]
        place -= 1

    valuations[place] = valuation
    prices[place] = price
    rewards[place] = reward


@kernel(inline=True, fastmath=True)
def _gather_ramps(ends: ArcEnds, weights: Floats, ramps: Ramps, bidder: int) -> tuple[int, int]:
    """Make a ramp of each of the bidder's ends that has a weight. Return how many rise, and how many there are."""
    rising = unsigned(0)
    count = unsigned(0)
    for end in range(ends.start[bidder], ends.start[bidder + 1]):
        is_envier = end < ends.middle[bidder]
        weight = weights[ends.arc[end]]

        ramps.other[count] = ends.other[end]
        ramps.weight[count] = weight if is_envier else -weight
        ramps.low[count] = ramps.enters[count] = ends.low[end]
        ramps.high[count] = ramps.leaves[count] = ends.high[end]

        # Each end is written, and kept only by being counted. A branch here would often be mispredicted.
        count += unsigned(weight > 0)
        rising += unsigned((weight > 0) & is_envier)

    ramps.weight[count] = 0  # ramps are added up in pairs, and an odd one needs a partner
    return rising, count


@kernel(inline=True, fastmath=True)
def _best_price(
    submarket: Submarket,
    limits: PurchaseLimits,
    perturbation: Perturbation,
    ramps: Ramps,
    rising: int,
    count: int,
    bidder: int,
    valuation: int,
) -> tuple[float, float]:
    """Return the bidder's best reward for the item of this valuation, and the price that brings it.

    `ramps` must hold the bidder's `count` ramps, of which the first `rising` rise. The `Perturbation` is convex in the
    utility, so it adds no peak.
    """
    item = submarket.item[valuation]
    value = submarket.value[valuation]
    size = submarket.size[bidder]

    least_utility = value - down(submarket.grid, item, signed(value - limits.assured[bidder]))
    most_utility = value - limits.least[item]
    ramps.peak[0] = least_utility
    ramps.peak[1] = most_utility
    peaks = unsigned(2)
    constant = size * (value - submarket.loss[item])

    # As in `_gather_ramps`, each peak is written, and kept by being counted if it lies between those two.
    # An arc adds nothing below its band, so the constant makes up for each ramp's height there.
    for ramp in range(rising):
        constant -= ramps.weight[ramp] * ramps.low[ramp]
        ramps.peak[peaks] = ramps.high[ramp]
        peaks += unsigned((least_utility < ramps.high[ramp]) & (ramps.high[ramp] < most_utility))

    for ramp in range(rising, count):
        lead = worth_of(submarket.table, ramps.other[ramp], item) - value
        enters = ramps.low[ramp] - lead
        ramps.enters[ramp] = enters
        ramps.leaves[ramp] = ramps.high[ramp] - lead

        constant -= ramps.weight[ramp] * enters
        ramps.peak[peaks] = enters
        peaks += unsigned((least_utility < enters) & (enters < most_utility))

    if submarket.grid.step[item] != 1:
        peaks = _move_peaks_to_allowed_prices(submarket.grid, ramps.peak, item, value, peaks)

    reward, utility = _best_peak(ramps, count, peaks, size, perturbation.utility[bidder], perturbation.slope)
    is_another_item = item != perturbation.item[bidder]
    return constant + reward + perturbation.slope * submarket.top[bidder] * is_another_item, value - utility


@kernel(inner=True)
def _move_peaks_to_allowed_prices(grid: PriceGrid, peak: Floats, item: int, value: float, peaks: int) -> int:
    """Replace each peak by the utilities at the allowed prices on either side of it. Return the new number of peaks."""
    count = signed(peaks)
    for place in range(2, signed(peaks)):  # the first two are at allowed prices already
        price = signed(value - peak[place])
        below = down(grid, item, price)
        peak[place] = value - below
        if below != price:
            peak[count] = value - up(grid, item, price)
            count += 1
    return unsigned(count)


@kernel(inline=True, fastmath=True)
def _best_peak(
    ramps: Ramps, count: int, peaks: int, size: float, incumbent_utility: float, slope: float
) -> tuple[float, float]:
    """Return the best reward at any peak, without its constant, and the utility there.

    It tries WIDTH peaks at a time on every ramp. That is quadratic, and yet quicker than sorting them.
    """
    store(ramps.peak, peaks, zeros(ramps.peak) + ramps.peak[0])  # pad the last lanes with copies of the first peak
    pairs = (count + unsigned(1)) >> unsigned(1)

    best_reward = NO_REWARD
    best_place = 0
    for first in range(0, signed(peaks), WIDTH):
        utility = load(ramps.peak, first)
        distance = max(utility - incumbent_utility, utility * -1 + incumbent_utility)  # lanes have no `abs`

        # The even and the odd ramps have a sum each, so that neither addition waits for the other.
        even_sum = utility * -size
        odd_sum = distance * slope
        for pair in range(pairs):
            even = pair + pair
            odd = even + unsigned(1)
            even_sum = even_sum + min(max(utility, ramps.enters[even]), ramps.leaves[even]) * ramps.weight[even]
            odd_sum = odd_sum + min(max(utility, ramps.enters[odd]), ramps.leaves[odd]) * ramps.weight[odd]

        rewards = even_sum + odd_sum
        store(ramps.reward, first, rewards)
        reward = largest(rewards)
        best_place = first if reward > best_reward else best_place
        best_reward = max(best_reward, reward)

    # Move on from the first of the best lanes to the one that has the reward, without a branch.
    for _ in range(WIDTH - 1):
        best_place += ramps.reward[best_place] < best_reward
    return best_reward, ramps.peak[best_place]
