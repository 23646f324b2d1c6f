"""Simulated annealing at one temperature: random moves that may lose profit, the more readily the hotter it is.

A move draws its shift from all that are worth trying, with the weight exp(gain / temperature). This is known as the
heat-bath rule, or Gibbs sampling. `searcher.py` lowers the temperature. See "The search" in docs/engine.md.
"""

from udbench.core.numbers import Indices
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.search.bands import shift_band
from udbench.solvers.search.jumps import jump
from udbench.solvers.search.limits import MoveLimits
from udbench.solvers.search.moves import list_shifts, shift_prices
from udbench.solvers.search.randomness import random_below
from udbench.solvers.search.scratch import Scratch
from udbench.solvers.search.sets import ALONE, BOTH_WAYS, FALLING, grow_set
from udbench.solvers.search.state import Assignment
from udbench.solvers.search.thresholds import pick_move, sort_roughly
from udbench.solvers.search.view import View

_GROWING_PERCENT = 40  # of the moves take other items along
_LARGEST_RANDOM_SET = 10
_JUMP_PERCENT = 50  # of the moves of an item that is in an order are followed by a jump


@kernel()
def sweep(
    view: View,
    limits: MoveLimits,
    state: Assignment,
    scratch: Scratch,
    items: Indices,
    temperature: float,
    sweeps: int,
    with_bands: bool,
) -> int:
    """Make so many sweeps, and return the gain.

    A sweep makes a random move around each of the items. `with_bands`, it then shifts a band of all the prices.
    """
    gain = 0
    for _ in range(sweeps):
        for item in items:
            gain += _random_move(view, limits, state, scratch, item, temperature)

            is_in_an_order = limits.orders.start[item] < limits.orders.start[item + 1]
            if is_in_an_order and random_below(scratch.random, 100) < _JUMP_PERCENT:
                gain += jump(view, limits, state, scratch, item, temperature)

        if with_bands:
            gain += shift_band(view, limits, state, scratch, temperature)
    return gain


@kernel(inline=True)
def _random_move(
    view: View, limits: MoveLimits, state: Assignment, scratch: Scratch, item: int, temperature: float
) -> int:
    """Shift the item, alone or with others, by a random amount, and return the gain."""
    way = ALONE
    is_affordable = state.price[item] < limits.choke_price[item]
    if is_affordable and random_below(scratch.random, 100) < _GROWING_PERCENT:
        way = FALLING + random_below(scratch.random, BOTH_WAYS)  # FALLING, RISING or BOTH_WAYS
    size = grow_set(view, limits, state, scratch.moving, item, way, _LARGEST_RANDOM_SET)
    members = scratch.moving.members[:size]

    listed = list_shifts(view, limits, state, scratch, members)
    count = sort_roughly(scratch.thresholds, listed.thresholds, scratch.bins, scratch.mean_size, temperature)
    leaving = listed.leaving if size == 1 else 0  # items are withheld one at a time
    move = pick_move(scratch.thresholds, count, leaving, scratch.random, temperature, must_move=False)

    if move.shift:
        shift_prices(view, limits, state, scratch, members, move.shift)
    return move.gain
