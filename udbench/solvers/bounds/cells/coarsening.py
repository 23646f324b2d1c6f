"""Making a sum small: fewer cells, and multipliers that are quick to write, as far as its bound may rise."""

import math
from typing import NamedTuple

import numpy as np

from udbench.core.numbers import Ints
from udbench.solvers.bounds.cells.layout import Layout
from udbench.solvers.bounds.cells.refine import Rules
from udbench.solvers.bounds.cells.relaxation import Snapshot
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.measures import lengths

_CREDITS = (0.6, 0.3, 0.1, 0.0)  # of the bidders' slack that merging takes: the next is tried when one takes too much
_MOST_MERGES = 7  # passes, each of which can halve the cells
_FEW_SHARES = 2  # of a bidder's slack, for the second try at flattening
_WORTHWHILE = 0.96  # merging goes on while it leaves at most this share of the cells


class _Spare(NamedTuple):
    """What flattening may still use up."""

    room: int  # for each edge, on its bidder's side
    largest: int
    by_cell: Ints  # of its item's term,
    suitors: Ints  # and by item, the edges that have yet to share that
    least: Ints  # the range for each entry of one edge
    most: Ints


def merged(snapshot: Snapshot, most: int) -> Snapshot:
    """With fewer cells, and a total of at most `most`."""
    credits, (scale, largest) = list(_CREDITS), snapshot.frame.units
    for _ in range(_MOST_MERGES):
        room = (most - snapshot.total) / scale / snapshot.frame.instance.items / 2
        layout, multiplier = snapshot.refined(Rules(scale, -math.inf, math.inf, -room, credits[0]))
        coarser = Snapshot.of(
            snapshot.frame, layout, np.rint(multiplier * scale).clip(-largest, largest).astype(np.int64)
        )
        if coarser.total <= most:
            snapshot, finer = coarser, snapshot
            if len(layout.cells.hi) > _WORTHWHILE * len(finer.layout.cells.hi):
                break
        elif len(credits := credits[1:]) == 0:
            break
    return snapshot


def flattened(snapshot: Snapshot, most: int) -> Snapshot:
    """With multipliers that end at 0 and rise in few and round steps, and a total of at most `most`.

    An entry may use its share of the slack of its two terms. A bidder's is safe if it is shared among all its edges,
    but few of them matter at once. So fewer shares are tried first, and more for the bidders whose terms then rise.
    """
    (edges, cells, _), largest = snapshot.layout, snapshot.frame.units.largest
    room, choices = min((most - snapshot.total) // (2 * len(edges.item) + 1), largest), lengths(edges.start)
    by_cell = np.minimum(snapshot.slack.item, largest) + (room * lengths(edges.item_start)).repeat(lengths(cells.start))
    ends = snapshot.multiplier[snapshot.layout.entries.start[1:] - 1]
    allowed = snapshot.slack.term + room * choices + np.diff(np.append(0, np.cumsum(ends))[edges.start])
    shares, rows = np.ones_like(choices), np.zeros((2, lengths(cells.start).max()), dtype=np.int64)
    for more in (_FEW_SHARES, choices, choices, choices, choices):
        multiplier = snapshot.multiplier.copy()
        spare = _Spare(room, largest, by_cell.copy(), lengths(edges.item_start), *rows)
        _flatten(snapshot.layout, snapshot.slack.bidder, shares, spare, multiplier)
        flat = Snapshot.of(snapshot.frame, snapshot.layout, multiplier.clip(-largest, largest))
        if flat.total <= most:
            return flat
        shares = np.where(flat.slack.term > allowed, more, shares)
    return snapshot


@kernel(inline=True)
def _roundest(least: int, most: int) -> int:
    """A number in this range that has as many zeros at the end as can be."""
    if least <= 0 <= most:
        return 0
    number, bound = (most, least) if least > 0 else (-least, -most)
    while number & (number - 1) >= bound:
        number &= number - 1
    return number if least > 0 else -number


@kernel(inline=True)
def _flatten_row(row: Ints, least: Ints, most: Ints) -> None:
    """From the end, which is 0. Each new value is chosen to last for as many entries as it can."""
    row[-1] = 0
    for c in range(len(row) - 2, -1, -1):
        row[c], low, high = row[c + 1], least[c], most[c]
        if not low <= row[c] <= high:
            ahead = c - 1
            while ahead >= 0 and max(low, least[ahead]) <= min(high, most[ahead]):
                low, high, ahead = max(low, least[ahead]), min(high, most[ahead]), ahead - 1
            row[c] += _roundest(low - row[c], high - row[c])


@kernel()
def _flatten(layout: Layout, bidder_slack: Ints, shares: Ints, spare: _Spare, multiplier: Ints) -> None:
    edges, cells, entries = layout
    for bidder in range(len(edges.floor)):
        for k in range(edges.start[bidder], edges.start[bidder + 1]):
            item, first, row = edges.item[k], entries.start[k], multiplier[entries.start[k] : entries.start[k + 1]]
            own = spare.by_cell[cells.start[item] : cells.start[item + 1]]
            for c in range(len(row) - 1):
                row[c] -= row[-1]
                spare.least[c] = row[c] - min(bidder_slack[first + c] // shares[bidder], spare.largest) - spare.room
                spare.most[c] = row[c] + own[c] // spare.suitors[item]
                own[c] += row[c]
            _flatten_row(row, spare.least, spare.most)
            for c in range(len(row) - 1):
                own[c] -= row[c]
            spare.suitors[item] -= 1
