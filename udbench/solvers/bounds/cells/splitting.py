"""What a relaxation is undecided about, and so where a tree should cut an item's range."""

from typing import NamedTuple

import numpy as np

from udbench.core.numbers import Floats, Ints
from udbench.solvers.bounds.cells.layout import ItemCells
from udbench.solvers.bounds.cells.relaxation import CellRelaxation, Snapshot
from udbench.solvers.measures import lengths

NO_CUT = -1.0  # the doubt of a cut that would leave one side empty
_LEAST_INDECISION = 1e-3  # of an item, so that cuts still differ where all purchases are certain
_LARGEST_SLACK = 50  # in temperatures. Any more counts as this, so that no weight is 0


class Chances(NamedTuple):
    """The probabilities that the smoothed relaxation gives."""

    purchase: Floats  # by edge: that its bidder buys its item
    cell: Floats  # by cell: that its item's price is in it

    @property
    def indecision(self) -> Floats:
        """By edge, the variance of buying: 0 for a purchase that is certain or ruled out, and at most 1/4."""
        return self.purchase * (1 - self.purchase)


def find_chances(relaxation: CellRelaxation, snapshot: Snapshot) -> Chances:
    """Return the chances of the purchases by the snapshot's slacks, and of the cells by the relaxation's beliefs."""
    return Chances(
        purchase=_chances_of_purchases(snapshot, relaxation.temperature),
        cell=_chances_of_cells(snapshot.layout.cells, relaxation.dual.belief, relaxation.temperature),
    )


def doubt_of_cuts(snapshot: Snapshot, chances: Chances) -> Floats:
    """Return for each cell its doubt, which says how promising a cut just after it is, or NO_CUT.

    That is the product of the chances of the two sides, the distance of their mean prices, and the indecision of the
    item's bidders. The last is there because an open price that changes nobody's purchase is no reason for a gap.
    """
    edges, cells, _ = snapshot.layout
    counts = lengths(cells.start)
    last_cells = cells.start[:-1] + counts - 1

    # Say the cheaper side has the chance q and the mean price a, and the dearer side the mean price b. The item's mean
    # price is m = q·a + (1 - q)·b. So q·(1 - q)·(b - a) is q·m - q·a, and running sums give both q and q·a.
    chance_up_to = _running_sums_by_item(cells, chances.cell)
    part_of_mean = _running_sums_by_item(cells, chances.cell * cells.most)
    mean_price = part_of_mean[last_cells].repeat(counts)
    spread = np.maximum(chance_up_to * mean_price - part_of_mean, 0)

    indecision = np.bincount(edges.item, chances.indecision, len(counts)) + _LEAST_INDECISION

    may_cut = cells.is_allowed & np.append(cells.is_allowed[1:], False)
    may_cut[last_cells] = False
    return np.where(may_cut, spread * indecision.repeat(counts), NO_CUT)


def _chances_of_purchases(snapshot: Snapshot, temperature: float) -> Floats:
    edges, _, entries = snapshot.layout
    bidders = len(edges.size)
    bidder = np.arange(bidders).repeat(lengths(edges.start))

    weight_by_entry = _weights(snapshot.slack.purchase, temperature * snapshot.scale)
    weight_by_edge = np.add.reduceat(weight_by_entry, entries.start[:-1])
    weight_of_idling = _weights(snapshot.slack.idle, temperature * snapshot.scale)
    weight_by_bidder = np.bincount(bidder, weight_by_edge, bidders) + weight_of_idling
    return np.asarray(weight_by_edge / weight_by_bidder[bidder])


def _chances_of_cells(cells: ItemCells, belief: Floats, temperature: float) -> Floats:
    first_cells = cells.start[:-1]
    counts = lengths(cells.start)

    highest_belief = np.maximum.reduceat(belief, first_cells).repeat(counts)
    weight = _weights(highest_belief - belief, temperature)
    return np.asarray(weight / np.add.reduceat(weight, first_cells).repeat(counts))


def _weights(slack: Floats | Ints, temperature: float) -> Floats:
    """Return how likely choices with these slacks are, against 1 for the best choice."""
    return np.exp(-np.minimum(slack / temperature, _LARGEST_SLACK))


def _running_sums_by_item(cells: ItemCells, values: Floats) -> Floats:
    """Return for each cell the sum of its value and those of its item's cheaper cells."""
    first_cells = cells.start[:-1]
    sums = np.cumsum(values)
    of_earlier_items = sums[first_cells] - values[first_cells]
    return sums - np.repeat(of_earlier_items, lengths(cells.start))
