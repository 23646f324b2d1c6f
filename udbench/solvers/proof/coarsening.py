"""Making a sum small: fewer cells, and multipliers that are quick to write, as far as its bound may rise."""

import math

import numpy as np

from udbench.core.numbers import Ints
from udbench.solvers.jit import kernel
from udbench.solvers.relaxation.layout import Layout
from udbench.solvers.relaxation.refine import Rules
from udbench.solvers.relaxation.relaxation import Snapshot
from udbench.solvers.relaxation.slack import Slack

_CREDITS = (0.3, 0.1, 0.0)  # of the bidders' slack that merging takes: the next is tried when one takes too much
_MOST_MERGES = 4
_WORTHWHILE = 0.9  # merging goes on while it leaves at most this share of the cells


def merged(snapshot: Snapshot, most: int) -> Snapshot:
    """With fewer cells, and a total of at most `most`."""
    credits, (scale, largest) = list(_CREDITS), snapshot.part.units
    for _ in range(_MOST_MERGES):
        room = (most - snapshot.total) / scale / len(snapshot.part.items) / 2
        layout, multiplier = snapshot.refined(Rules(scale, -math.inf, math.inf, -room, credits[0]))
        coarser = Snapshot.of(
            snapshot.part, layout, np.rint(multiplier * scale).clip(-largest, largest).astype(np.int64)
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

    Each may move by its share of the slack. The bidder's term then rises by no more than its share of the room, and so
    does the item's.
    """
    multiplier, largest = snapshot.multiplier.copy(), snapshot.part.units.largest
    room = min((most - snapshot.total) // (2 * len(snapshot.layout.edges.item) + 1), largest)
    _flatten(snapshot.layout, snapshot.slack, room, largest, multiplier)
    flat = Snapshot.of(snapshot.part, snapshot.layout, multiplier.clip(-largest, largest), snapshot.bias)
    return flat if flat.total <= most else snapshot


@kernel(inline=True)
def _roundest(least: int, most: int) -> int:
    """A number in this range that has as many zeros at the end as can be."""
    if least <= 0 <= most:
        return 0
    number, bound = (most, least) if least > 0 else (-least, -most)
    while number & (number - 1) >= bound:
        number &= number - 1
    return number if least > 0 else -number


@kernel()
def _flatten(layout: Layout, slack: Slack, room: int, largest: int, multiplier: Ints) -> None:
    edges, cells, entries = layout
    for bidder in range(len(edges.floor)):
        choices = np.int64(edges.start[bidder + 1] - edges.start[bidder])
        for k in range(edges.start[bidder], edges.start[bidder + 1]):
            item, first, last = edges.item[k], np.int64(entries.start[k]), np.int64(entries.start[k + 1]) - 1
            suitors, cell = np.int64(edges.item_start[item + 1] - edges.item_start[item]), np.int64(cells.start[item])
            end, multiplier[last] = multiplier[last], 0
            for e in range(last - 1, first - 1, -1):
                step = multiplier[e] - end - multiplier[e + 1]
                down = min(slack.bidder[e] // choices, largest) + room
                up = min(slack.item[cell + e - first] // suitors, largest) + room
                multiplier[e] = multiplier[e + 1] + _roundest(step - down, step + up)
