"""Making a snapshot cheap to write, as far as its bound may rise.

A proof needs its bound only up to the next tick or the cutoff, and most multipliers have slack. So cells are merged,
and then each edge's multipliers are flattened into a few round steps, which compress well.
"""

import math
from typing import NamedTuple

import numpy as np

from udbench.core.numbers import Ints
from udbench.solvers.bounds.cells.layout import CellLayout
from udbench.solvers.bounds.cells.refining import RefiningRules
from udbench.solvers.bounds.cells.relaxation import Snapshot
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.measures import lengths

_CREDITS = (0.6, 0.3, 0.1, 0.0)  # of the bidders' slack that merging takes. The next is tried if one takes too much
_MOST_MERGES = 7  # passes, each of which can halve the cells
_WORTHWHILE = 0.96  # merging goes on while it leaves at most this share of the cells
_MOST_FLATTENINGS = 5  # tries


class _FlatteningRoom(NamedTuple):
    """How far flattening may move the multipliers, in 1/scale of a tick."""

    # Lowering a multiplier uses up slack of its bidder's term.
    bidder_slack: Ints  # by entry
    shares: Ints  # by bidder: an entry may use its slack divided by this
    largest: int  # but no more than this
    rise: int  # and each edge may raise its bidder's term by so much

    # Raising a multiplier uses up slack of its item's term.
    item_slack: Ints  # by cell: what is left of that
    edges_left: Ints  # by item: how many edges have yet to take their share


def merged(snapshot: Snapshot, good_enough: int) -> Snapshot:
    """Return a snapshot with fewer cells, whose bound is at most `good_enough`."""
    credits = list(_CREDITS)
    for _ in range(_MOST_MERGES):
        coarser = _merge_once(snapshot, good_enough, credits[0])
        if coarser.bound > good_enough:
            credits.pop(0)
            if not credits:
                break
            continue

        is_worthwhile = len(coarser.layout.cells.most) <= _WORTHWHILE * len(snapshot.layout.cells.most)
        snapshot = coarser
        if not is_worthwhile:
            break
    return snapshot


def _merge_once(snapshot: Snapshot, good_enough: int, credit: float) -> Snapshot:
    """Return the snapshot after one pass of merging, which may raise the bound halfway to `good_enough`."""
    scale, largest = snapshot.relaxed.units
    rise_of_an_item = (good_enough - snapshot.bound) / scale / snapshot.relaxed.market.items / 2

    # No cell counts as live, so none is split. A negative `dead_slack` lets a merged cell raise its item's term.
    rules = RefiningRules(scale, live_slack=-math.inf, split_width=math.inf, dead_slack=-rise_of_an_item, credit=credit)
    layout, in_ticks = snapshot.refined(rules)

    multiplier = np.rint(in_ticks * scale).clip(-largest, largest).astype(np.int64)
    return Snapshot.of(snapshot.relaxed, layout, multiplier)


def flattened(snapshot: Snapshot, good_enough: int) -> Snapshot:
    """Return a snapshot whose bound is at most `good_enough`, and whose rows end at 0 and have few and round steps.

    A bidder's term is safe if its slack is shared among all its edges, but few of them matter at once. So at first each
    edge may use all of it. If a bidder's term then rises too far, its slack is cut into two shares, and after that
    into one for each edge.
    """
    edges, cells, entries = snapshot.layout
    largest = snapshot.relaxed.units.largest
    edges_of_bidders = lengths(edges.start)
    edges_of_items = lengths(edges.item_start)

    # Each edge may raise both its bidder's and its item's term by an equal part of the room up to `good_enough`.
    rise = min((good_enough - snapshot.bound) // (2 * len(edges.item) + 1), largest)
    item_slack = np.minimum(snapshot.slack.item, largest) + (rise * edges_of_items).repeat(lengths(cells.start))

    # Moving an edge's multipliers to end at 0 moves its last multiplier from the item's term to the bidder's.
    last_multipliers = snapshot.multiplier[entries.start[1:] - 1]
    moved_to_bidders = np.diff(np.append(0, np.cumsum(last_multipliers))[edges.start])
    highest_terms = snapshot.slack.term + rise * edges_of_bidders + moved_to_bidders

    shares = np.ones_like(edges_of_bidders)
    for attempt in range(_MOST_FLATTENINGS):
        room = _FlatteningRoom(
            bidder_slack=snapshot.slack.bidder,
            shares=shares,
            largest=largest,
            rise=rise,
            item_slack=item_slack.copy(),
            edges_left=edges_of_items.copy(),
        )
        flat = _flatten_once(snapshot, room)
        if flat.bound <= good_enough:
            return flat

        more_shares = 2 if attempt == 0 else edges_of_bidders
        shares = np.where(flat.slack.term > highest_terms, more_shares, shares)
    return snapshot


def _flatten_once(snapshot: Snapshot, room: _FlatteningRoom) -> Snapshot:
    most_cells = lengths(snapshot.layout.cells.start).max()
    least = np.zeros(most_cells, dtype=np.int64)
    most = np.zeros(most_cells, dtype=np.int64)

    multiplier = snapshot.multiplier.copy()
    _flatten(snapshot.layout, room, least, most, multiplier)
    return Snapshot.of(snapshot.relaxed, snapshot.layout, multiplier.clip(-room.largest, room.largest))


@kernel()
def _flatten(layout: CellLayout, room: _FlatteningRoom, least: Ints, most: Ints, multiplier: Ints) -> None:
    """Flatten the multipliers in place, edge by edge. `least` and `most` are buffers for the limits of one edge's."""
    edges, cells, entries = layout
    for bidder in range(len(edges.size)):
        for edge in range(edges.start[bidder], edges.start[bidder + 1]):
            item = edges.item[edge]
            first_entry = entries.start[edge]
            row = multiplier[first_entry : entries.start[edge + 1]]
            item_slack = room.item_slack[cells.start[item] : cells.start[item + 1]]

            for position in range(len(row) - 1):
                row[position] -= row[-1]
                share_of_slack = min(room.bidder_slack[first_entry + position] // room.shares[bidder], room.largest)
                least[position] = row[position] - share_of_slack - room.rise
                most[position] = row[position] + item_slack[position] // room.edges_left[item]
                item_slack[position] += row[position]  # the item gives up the old multiplier

            _flatten_row(row, least, most)

            for position in range(len(row) - 1):
                item_slack[position] -= row[position]  # and collects the new one
            room.edges_left[item] -= 1


@kernel(inline=True)
def _flatten_row(row: Ints, least: Ints, most: Ints) -> None:
    """Fill the row with numbers within their limits, from its end, which is 0. Each number lasts as long as it can."""
    row[-1] = 0
    for position in range(len(row) - 2, -1, -1):
        number = row[position + 1]
        if not least[position] <= number <= most[position]:
            # Narrow the limits by those of the entries to come, for as long as some number keeps them all.
            lowest = least[position]
            highest = most[position]
            ahead = position - 1
            while ahead >= 0 and max(lowest, least[ahead]) <= min(highest, most[ahead]):
                lowest = max(lowest, least[ahead])
                highest = min(highest, most[ahead])
                ahead -= 1

            # A proof holds the steps between the multipliers, so it is the step that should be round.
            number += _roundest(lowest - number, highest - number)
        row[position] = number


@kernel(inline=True)
def _roundest(least: int, most: int) -> int:
    """Return the number in this range that ends in the most zeros in binary."""
    if least <= 0 <= most:
        return 0

    nearest_to_zero = min(abs(least), abs(most))
    magnitude = max(abs(least), abs(most))
    while _without_lowest_bit(magnitude) >= nearest_to_zero:
        magnitude = _without_lowest_bit(magnitude)
    return magnitude if least > 0 else -magnitude


@kernel(inline=True)
def _without_lowest_bit(number: int) -> int:
    """Return a positive number with the last 1 among its bits made 0."""
    return number & (number - 1)
