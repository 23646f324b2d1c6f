"""What a relaxation is undecided about, and so where to split."""

from typing import NamedTuple

import numpy as np

from udbench.core.numbers import Floats, Ints
from udbench.solvers.bounds.cells.relaxation import Relaxation, Snapshot
from udbench.solvers.measures import lengths


class Chances(NamedTuple):
    purchase: Floats  # by edge: that its bidder buys its item
    cell: Floats  # by cell: that its item's price is in it


def chances(relaxation: Relaxation, snapshot: Snapshot) -> Chances:
    (edges, cells, entries), belief = snapshot.layout, relaxation.dual.belief
    temperature, bidder = relaxation.temperature, np.arange(len(edges.floor)).repeat(lengths(edges.start))
    buying = np.add.reduceat(_weights(snapshot.slack.purchase, temperature * snapshot.scale), entries.start[:-1])
    total = np.bincount(bidder, buying, len(edges.floor)) + _weights(snapshot.slack.idle, temperature * snapshot.scale)
    starts, counts = cells.start[:-1], lengths(cells.start)
    weight = _weights(np.maximum.reduceat(belief, starts).repeat(counts) - belief, temperature)
    return Chances(buying / total[bidder], weight / np.add.reduceat(weight, starts).repeat(counts))


def indecision(chance: Chances) -> Floats:
    """By edge: from 0 for a purchase that is certain or ruled out, to 1/4."""
    return chance.purchase * (1 - chance.purchase)


def doubts(snapshot: Snapshot, chance: Chances) -> Floats:
    """A score for a cut after each cell, or -1 where the cut would leave one side empty.

    It is the product of the belief's weights on the two sides, the distance of their mean prices, and how undecided
    the item's bidders are: an open price that changes nobody's purchase is no reason for a gap.
    """
    edges, cells, _ = snapshot.layout
    starts, counts = cells.start[:-1], lengths(cells.start)
    last = starts + counts - 1

    def running_sum(values: Floats) -> Floats:
        sums = np.cumsum(values)
        return sums - np.repeat(sums[starts] - values[starts], counts)

    moment = running_sum(chance.cell * cells.hi)
    spread = np.maximum(running_sum(chance.cell) * moment[last].repeat(counts) - moment, 0)
    splits = cells.allowed & np.append(cells.allowed[1:], False)
    splits[last] = False
    undecided = np.bincount(edges.item, indecision(chance), len(counts)) + 1e-3
    return np.where(splits, spread * undecided.repeat(counts), -1.0)


def _weights(slack: Floats | Ints, temperature: float) -> Floats:
    return np.exp(-np.minimum(slack / temperature, 50))
