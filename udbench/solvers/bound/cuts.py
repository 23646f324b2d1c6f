"""Where to branch: which cut of an item's price range the relaxation is most in doubt about."""

import numpy as np

from udbench.core.numbers import Ints
from udbench.solvers.bound.layout import Floats
from udbench.solvers.bound.relaxation import Relaxation, Snapshot


def doubts(relaxation: Relaxation, snapshot: Snapshot) -> Floats:
    """A score for a cut after each cell, or -1 where the cut would leave one side empty.

    It is the product of the belief's weights on the two sides, the distance of their mean prices, and how undecided
    the item's bidders are: an open price that changes nobody's purchase is no reason for a gap.
    """
    cells, belief = relaxation.layout.cells, relaxation.dual.belief
    starts, counts = cells.start[:-1].astype(np.int64), np.diff(cells.start)
    last = starts + counts - 1

    def running_sum(values: Floats) -> Floats:
        sums = np.cumsum(values)
        return sums - np.repeat(sums[starts] - values[starts], counts)

    weight = _weights(np.repeat(np.maximum.reduceat(belief, starts), counts) - belief, relaxation.temperature)
    weight /= np.repeat(np.add.reduceat(weight, starts), counts)
    moment = running_sum(weight * cells.hi)
    spread = np.maximum(running_sum(weight) * np.repeat(moment[last], counts) - moment, 0)
    splits = cells.allowed & np.append(cells.allowed[1:], False)
    splits[last] = False
    return np.where(splits, spread * np.repeat(_indecision(relaxation, snapshot), counts), -1.0)


def _indecision(relaxation: Relaxation, snapshot: Snapshot) -> Floats:
    """For each item, the sum of x (1 - x) over the chances x that its bidders buy it."""
    edges, _, entries = snapshot.layout
    temperature = relaxation.temperature * snapshot.scale
    bidder = np.repeat(np.arange(len(edges.floor)), np.diff(edges.start))
    weight = np.add.reduceat(_weights(snapshot.slack.purchase, temperature), entries.start[:-1].astype(np.int64))
    total = np.bincount(bidder, weight, len(edges.floor)) + _weights(snapshot.slack.idle, temperature)
    chance = weight / total[bidder]
    return np.asarray(np.bincount(edges.item, chance * (1 - chance), relaxation.instance.items) + 1e-3)


def _weights(slack: Floats | Ints, temperature: float) -> Floats:
    return np.exp(-np.minimum(slack / temperature, 50))
