"""A sweep: one pass of coordinate descent on the smoothed Lagrangian dual, bidder by bidder.

With every max replaced by a soft max, a bidder's choices become a probability distribution. A choice is a cell for each
of its items, with a purchase that is best at those prices. The bidder's marginal over an item's cells should equal the
item's own distribution, which its beliefs give. Their **disagreement** on a cell is the difference of their logarithms,
times the temperature. Raising the cell's multiplier makes the bidder like it less and the item more, so each multiplier
moves along the disagreement.

The choices are far too many to list. But once the bidder's level of utility is fixed, each other item may be in any of
its open cells, whatever the rest do. So all marginals take only a few linear passes. Those with exp and log are flat
loops, which become vector instructions. Indices are cast to uint32, which spares the test for a negative one.

"Cells" in docs/engine.md explains it, and `layout` says what entries and levels are. `slack` does the same sums with a
plain max, and is easier to read first.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import Floats, Indices
from udbench.solvers.bounds.cells.layout import CellLayout, most_entries_of_a_bidder
from udbench.solvers.bounds.cells.soft_max import MINUS_INFINITY, fast_exp, fast_log, soft_max
from udbench.solvers.kernels.jit import kernel

_LOG_RANGE = 24.0  # logarithms of probabilities are cut off this far below the largest
_LEAST_WEIGHT = 1e-30  # of which a logarithm is taken
_VECTOR = 8  # floats that the widest vector instruction takes


class SmoothedDual(NamedTuple):
    """The variables of the descent, in ticks."""

    multiplier: Floats  # by entry
    velocity: Floats  # by entry: the multiplier's last step
    belief: Floats  # by cell: the sum of its multipliers. Its chance is in proportion to exp(belief / temperature)


class SweepBuffers(NamedTuple):
    """What is worked out for one bidder. Entries count from the bidder's first, and a weight is an unscaled chance."""

    lead: Floats  # by entry: its -multiplier, less the max of that over the edge's dearer entries
    exp_sum: Floats  # by entry: the sum within its soft max, with 1 for the largest of the terms
    best_from: Floats  # by entry: the soft max of -multiplier over it and the edge's dearer entries
    share: Floats  # by entry: its chance among itself and the edge's dearer entries
    open_worth: Floats  # by level: the sum of `best_from` over the cheapest open entries of all edges
    purchase_level: Indices  # by affordable entry
    purchase_weight: Floats  # by affordable entry: the weight of buying there. Before that, its worth in ticks
    weight_up_to: Floats  # by level: the weight of all choices at that level or below
    log_marginal: Floats  # by entry: the logarithm of the weight of all choices that have it
    entry_belief: Floats  # by entry of one edge

    @classmethod
    def of(cls, layout: CellLayout) -> Self:
        """Return buffers that are large enough for any bidder."""
        room = most_entries_of_a_bidder(layout) + 2 * _VECTOR
        return cls(
            lead=np.zeros(room),
            exp_sum=np.zeros(room),
            best_from=np.zeros(room),
            share=np.zeros(room),
            open_worth=np.zeros(room),
            purchase_level=np.zeros(room, dtype=np.uint32),
            purchase_weight=np.zeros(room),
            weight_up_to=np.zeros(room),
            log_marginal=np.zeros(room),
            entry_belief=np.zeros(room),
        )


@kernel(fastmath=True)
def sweep(
    layout: CellLayout,
    dual: SmoothedDual,
    buffers: SweepBuffers,
    temperature: float,
    rate: float,
    momentum: float,
    times: int,
) -> None:
    """Sweep so many times. A multiplier moves by `rate` times its disagreement, and `momentum` times its last step."""
    for _ in range(times):
        for bidder in range(len(layout.edges.size)):
            _find_best_from(layout, dual.multiplier, buffers, bidder, temperature)
            purchases = _list_purchases(layout, dual.multiplier, buffers, bidder)
            _weigh_choices(
                buffers, purchases, layout.entries.top_level[bidder], layout.edges.fallback[bidder], temperature
            )
            _find_marginals(layout, buffers, bidder)
            _move_multipliers(layout, dual, buffers, bidder, temperature, rate, momentum)


@kernel(inline=True, fastmath=True)
def _find_best_from(
    layout: CellLayout, multiplier: Floats, buffers: SweepBuffers, bidder: int, temperature: float
) -> None:
    """Fill `best_from` and `share`: first with the plain max, and then with what the soft max adds to it."""
    edges, _, entries = layout
    lead = buffers.lead
    share = buffers.share
    base = entries.start[edges.start[bidder]]
    entry_count = entries.start[edges.start[bidder + 1]] - base

    for edge in range(edges.start[bidder], edges.start[bidder + 1]):
        best = MINUS_INFINITY
        last_entry = entries.start[edge + 1] - 1
        for back in range(entries.start[edge + 1] - entries.start[edge]):
            entry = np.uint32(last_entry - back)
            worth = -multiplier[entry]
            lead[np.uint32(entry - base)] = worth - best
            best = max(best, worth)
            buffers.best_from[np.uint32(entry - base)] = best

    # For now `share` is the weight of the lesser of an entry and the best dearer one, if the greater has the weight 1.
    whole_vectors = (entry_count + _VECTOR - 1) // _VECTOR
    for k in range(whole_vectors * _VECTOR):
        share[k] = fast_exp(-abs(lead[k]) * (1 / temperature))

    # An entry that leads scales down the sum so far. An edge's last entry leads by so much that the sum starts anew.
    exp_sum = 0.0
    for back in range(entry_count):
        entry = np.uint32(entry_count - 1 - back)
        leads = lead[entry] > 0
        exp_sum = exp_sum * (share[entry] if leads else 1.0) + (1.0 if leads else share[entry])
        buffers.exp_sum[entry] = exp_sum

    for k in range(entry_count):
        buffers.best_from[k] += temperature * fast_log(buffers.exp_sum[k])
        share[k] = (1.0 if lead[k] > 0 else share[k]) / buffers.exp_sum[k]


@kernel(inline=True, fastmath=True)
def _list_purchases(layout: CellLayout, multiplier: Floats, buffers: SweepBuffers, bidder: int) -> int:
    """Fill `open_worth`, and list each purchase with its level and its worth. Return the number of purchases.

    A purchase's worth still lacks the `open_worth` of its level, and so has its own edge's part of that taken off.
    """
    edges, cells, entries = layout
    open_worth = buffers.open_worth
    base = entries.start[edges.start[bidder]]
    top_level = entries.top_level[bidder]
    size = edges.size[bidder]

    open_worth[: top_level + 1] = 0
    purchase = np.uint32(0)
    for edge in range(edges.start[bidder], edges.start[bidder + 1]):
        first_entry = entries.start[edge]
        first_cell = cells.start[edges.item[edge]]
        offset = np.uint32(first_entry - base)
        last_position = np.uint32(entries.start[edge + 1] - first_entry - 1)

        # The last entry is open from level 0 on, and each other one adds something at the level where it opens.
        open_worth[0] += buffers.best_from[offset + last_position]
        for position in range(entries.affordable[edge]):
            entry = first_entry + position
            best_from = buffers.best_from[offset + position]
            next_position = min(position + np.uint32(1), last_position)
            open_worth[entries.opening_level[entry]] += best_from - buffers.best_from[offset + next_position]

            price = min(cells.most[first_cell + position], edges.highest_price[edge])
            reward = size * price + edges.extra_reward[edge]
            buffers.purchase_weight[purchase] = reward - multiplier[entry] - best_from
            buffers.purchase_level[purchase] = entries.level[entry]
            purchase = np.uint32(purchase + 1)

    _accumulate(open_worth, top_level + 1)
    return int(purchase)


@kernel(inline=True, fastmath=True)
def _weigh_choices(buffers: SweepBuffers, purchases: int, top_level: int, fallback: int, temperature: float) -> None:
    """Fill `purchase_weight` and `weight_up_to`. Buying nothing is at level 0, and the fallback at the top level."""
    weight = buffers.purchase_weight
    weight_up_to = buffers.weight_up_to

    worth_of_nothing = buffers.open_worth[0]
    worth_of_fallback = buffers.open_worth[top_level] + fallback if fallback else MINUS_INFINITY
    best = max(worth_of_nothing, worth_of_fallback)
    for purchase in range(purchases):
        weight[purchase] += buffers.open_worth[buffers.purchase_level[purchase]]
        best = max(best, weight[purchase])

    for purchase in range(purchases):
        weight[purchase] = fast_exp((weight[purchase] - best) * (1 / temperature))

    weight_up_to[: top_level + 1] = 0
    weight_up_to[0] = fast_exp((worth_of_nothing - best) / temperature)
    weight_up_to[top_level] = fast_exp((worth_of_fallback - best) / temperature)
    for purchase in range(purchases):
        weight_up_to[buffers.purchase_level[purchase]] += weight[purchase]
    _accumulate(weight_up_to, top_level + 1)


@kernel(inline=True, fastmath=True)
def _accumulate(values: Floats, count: int) -> None:
    """Replace the first so many values by their running sums."""
    total = 0.0
    for k in range(count):
        total += values[k]
        values[k] = total


@kernel(inline=True, fastmath=True)
def _find_marginals(layout: CellLayout, buffers: SweepBuffers, bidder: int) -> None:
    """Fill `log_marginal`.

    An entry has the weight of buying there, and a part of the weight of all other purchases. Each of those arrives at
    the cheapest entry that is open at its level. That entry keeps its share, and passes the rest on to the dearer ones.
    """
    edges, _, entries = layout
    marginal = buffers.log_marginal
    base = entries.start[edges.start[bidder]]

    first_purchase = np.uint32(0)
    for edge in range(edges.start[bidder], edges.start[bidder + 1]):
        first_entry = entries.start[edge]
        affordable = entries.affordable[edge]
        offset = np.uint32(first_entry - base)

        passing = 0.0
        yet_to_arrive = buffers.weight_up_to[entries.top_level[bidder]]
        for position in range(affordable):
            opening_level = entries.opening_level[first_entry + position]
            arriving_later = buffers.weight_up_to[opening_level - np.uint32(1)] if opening_level else 0.0
            buying = buffers.purchase_weight[first_purchase + position]

            # What arrives here is the weight of the levels at which this is the cheapest open entry. Buying here
            # is at such a level too, but is not shared with the dearer entries.
            passing += yet_to_arrive - arriving_later - buying
            marginal[offset + position] = passing * buffers.share[offset + position] + buying
            passing = passing * (1 - buffers.share[offset + position])
            yet_to_arrive = arriving_later

        # The tail gets all that is left. If the edge has no tail, the next edge overwrites this.
        marginal[offset + affordable] = passing + yet_to_arrive
        first_purchase = np.uint32(first_purchase + affordable)

    for k in range(np.uint32(entries.start[edges.start[bidder + 1]] - base)):
        marginal[k] = fast_log(max(marginal[k], _LEAST_WEIGHT))


@kernel(inline=True, fastmath=True)
def _move_multipliers(
    layout: CellLayout,
    dual: SmoothedDual,
    buffers: SweepBuffers,
    bidder: int,
    temperature: float,
    rate: float,
    momentum: float,
) -> None:
    """Raise the multipliers of the cells that the bidder likes more than the item does, and lower the others."""
    edges, cells, entries = layout
    base = entries.start[edges.start[bidder]]

    for edge in range(edges.start[bidder], edges.start[bidder + 1]):
        first_entry = entries.start[edge]
        first_cell = cells.start[edges.item[edge]]
        end_cell = cells.start[edges.item[edge] + 1]
        offset = np.uint32(first_entry - base)
        entry_count = np.uint32(entries.start[edge + 1] - first_entry)
        affordable = entries.affordable[edge]

        # The tail's belief is that of all its cells together.
        tail_cell = np.uint32(first_cell + affordable)
        tail_belief = (
            soft_max(dual.belief, tail_cell, end_cell, temperature) if tail_cell < end_cell else MINUS_INFINITY
        )

        # Both distributions are measured from their likeliest entry.
        top_marginal = MINUS_INFINITY
        top_belief = MINUS_INFINITY
        for position in range(entry_count):
            buffers.entry_belief[position] = (
                dual.belief[first_cell + position] if position < affordable else tail_belief
            )
            top_marginal = max(top_marginal, buffers.log_marginal[offset + position])
            top_belief = max(top_belief, buffers.entry_belief[position])

        step = 0.0
        for position in range(entry_count):
            marginal = max(buffers.log_marginal[offset + position] - top_marginal, -_LOG_RANGE) * temperature
            belief = max(buffers.entry_belief[position] - top_belief, -_LOG_RANGE * temperature)
            step = momentum * dual.velocity[first_entry + position] + rate * (marginal - belief)
            dual.velocity[first_entry + position] = step
            dual.multiplier[first_entry + position] += step
            dual.belief[first_cell + position] += step

        # The last step was the tail's, and so holds for the remaining cells too.
        for cell in range(np.uint32(first_cell + entry_count), end_cell):
            dual.belief[cell] += step
