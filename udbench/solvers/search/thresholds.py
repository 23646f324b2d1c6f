"""The profit as a function of the amount by which a set's prices shift, and the choice of a shift.

A bidder buys from the set up to some shift, its threshold, and elsewhere beyond that. Between two thresholds the profit
rises with the shift, so only the thresholds are worth trying. In descending order, one pass gives the profit at each.

A bidder's premium is how much more it pays inside the set than outside at the shift 0, times its size. So if it buys
from the set at the shift s, it brings premium + size * s more than it would outside. Hence

    gain(s) = sum of (premium + size * s) over the thresholds >= s  -  sum of premium over the thresholds >= 0
"""

import math
from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import Ints
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.search.randomness import RandomSource, gumbel

BINS = 64  # on each side of the shift 0
_UNITS_PER_TEMPERATURE = 256  # bins go by a shift's effect on a mean bidder's payment, in such parts of the temperature
_MOST_SORTED = 16  # thresholds, in annealing. More go into bins, which is quicker than sorting them

_MANTISSA_BITS = 52  # of a float
_EXPONENT_BIAS = 1023


class ThresholdList(NamedTuple):
    """A list of thresholds, each for one bidder or for several. The kernels pass its length on as `count`."""

    shift: Ints  # the greatest at which the bidders buy from the set
    size: Ints  # of the bidders
    premium: Ints  # how much more they would pay for the set's items at the shift 0 than for others, times their size

    @classmethod
    def with_room(cls, count: int) -> Self:
        return cls(*np.zeros((3, count), dtype=np.int64))


class Move(NamedTuple):
    """An amount by which to shift a set's prices, and the profit that this gains."""

    shift: int
    gain: int


@kernel(inline=True)
def put(thresholds: ThresholdList, position: int, shift: int, size: int, premium: int) -> None:
    """Write one threshold at this position of the list."""
    thresholds.shift[position] = shift
    thresholds.size[position] = size
    thresholds.premium[position] = premium


@kernel(inline=True)
def _is_worth_winning(thresholds: ThresholdList, k: int) -> bool:
    """Say whether the bidders of threshold k, at that shift, pay more inside the set than they would outside."""
    return thresholds.premium[k] + thresholds.size[k] * thresholds.shift[k] > 0


@kernel(inline=True)
def drop_hopeless(thresholds: ThresholdList, count: int) -> int:
    """Drop the cuts in price that go too deep to pay, and return how many thresholds are left.

    Below the lowest threshold that is worth winning, a cut only lowers what the buyers pay and wins bidders who would
    have paid more outside.
    """
    deepest_cut = 0
    for k in range(count):
        deepest_cut = min(deepest_cut, thresholds.shift[k] if _is_worth_winning(thresholds, k) else 0)

    # Each is written, and only those that stay are counted. That is faster than a branch that cannot be predicted.
    kept = 0
    for k in range(count):
        shift = thresholds.shift[k]
        put(thresholds, kept, shift, thresholds.size[k], thresholds.premium[k])
        kept += shift >= deepest_cut
    return kept


@kernel(inline=True)
def sort_thresholds(thresholds: ThresholdList, count: int) -> None:
    """Put the thresholds in descending order. This is Shell sort, which for the usual handful is insertion sort."""
    # The strides are Knuth's: 1, 4, 13, 40 and so on. A short list gets only the stride 1.
    stride = 1
    while stride < count // 12:
        stride = 3 * stride + 1

    while stride:
        for k in range(stride, count):
            shift = thresholds.shift[k]
            size = thresholds.size[k]
            premium = thresholds.premium[k]

            position = k
            while position >= stride and thresholds.shift[position - stride] < shift:
                earlier = position - stride
                put(
                    thresholds,
                    position,
                    thresholds.shift[earlier],
                    thresholds.size[earlier],
                    thresholds.premium[earlier],
                )
                position = earlier
            put(thresholds, position, shift, size, premium)
        stride //= 3


@kernel(inline=True)
def sort_roughly(
    thresholds: ThresholdList, count: int, bins: ThresholdList, mean_size: float, temperature: float
) -> int:
    """Put the thresholds in descending order, merging close ones if there are many. Return how many are left.

    Those of one bin become its lowest, at which all their bidders buy, so the profit there is still exact.
    The `bins` are empty before and after.
    """
    if count <= _MOST_SORTED:
        sort_thresholds(thresholds, count)
        return count

    units_per_tick = _UNITS_PER_TEMPERATURE * mean_size / temperature
    lowest_bin = 2 * BINS
    highest_bin = 0
    for k in range(count):
        shift = thresholds.shift[k]
        position = _bin_of(shift, units_per_tick)
        bins.shift[position] = min(bins.shift[position], shift) if bins.size[position] else shift
        bins.size[position] += thresholds.size[k]
        bins.premium[position] += thresholds.premium[k]
        lowest_bin = min(lowest_bin, position)
        highest_bin = max(highest_bin, position)

    # Each bin is written, and only those in use are counted. That is faster than a branch that cannot be predicted.
    kept = 0
    for position in range(highest_bin, lowest_bin - 1, -1):
        size = bins.size[position]
        put(thresholds, kept, bins.shift[position], size, bins.premium[position])
        kept += size > 0
        bins.size[position] = 0
        bins.premium[position] = 0
    return kept


@kernel(inline=True)
def _bin_of(shift: int, units_per_tick: float) -> int:
    """Return the bin of a shift. The bins ascend with the shift, and widen geometrically on both sides of 0."""
    distance = min(_four_log2(abs(shift) * units_per_tick + 1), BINS - 1)
    return BINS + distance if shift >= 0 else BINS - 1 - distance


@kernel(inline=True)
def _four_log2(number: float) -> int:
    """Return about 4 log2(number), for a number from 1 on.

    It is read from the float's exponent and the next two bits, which is quick, and the same on every processor.
    """
    bits = np.float64(number).view(np.int64)
    return int(bits >> (_MANTISSA_BITS - 2)) - 4 * _EXPONENT_BIAS


@kernel(inline=True)
def pick_move(
    thresholds: ThresholdList, count: int, leaving_shift: int, random: RandomSource, temperature: float, must_move: bool
) -> Move:
    """Return the best move at the temperature 0, and otherwise one drawn with the weight exp(gain / temperature).

    The thresholds must descend. Beside them there are two candidates: to stay, unless the set `must_move`, and the
    `leaving_shift` that gives up all the set's buyers, unless that is 0. A set that must move takes only a threshold
    that is worth winning. A candidate's merit is its gain plus noise, and the highest wins: `gumbel` says why.
    """
    present_premium = 0
    for k in range(count):
        present_premium += thresholds.premium[k] if thresholds.shift[k] >= 0 else 0

    best = Move(0, 0)
    best_merit = -math.inf if must_move else temperature * gumbel(random)

    # An item that earns nothing only stands in the way of others, so leaving wins a tie with staying.
    if leaving_shift:
        merit = -present_premium + temperature * gumbel(random)
        if merit >= best_merit:
            best = Move(leaving_shift, -present_premium)
            best_merit = merit

    premium = 0
    size = 0
    for k in range(count):
        shift = thresholds.shift[k]
        premium += thresholds.premium[k]
        size += thresholds.size[k]

        # Of equal thresholds, only the last has all that shift's buyers in the sums.
        has_all_buyers = k + 1 == count or thresholds.shift[k + 1] != shift
        if shift != 0 and has_all_buyers and (not must_move or _is_worth_winning(thresholds, k)):
            gain = premium + size * shift - present_premium
            merit = gain + temperature * gumbel(random) if temperature else gain
            if merit > best_merit:
                best = Move(shift, gain)
                best_merit = merit
    return best
