"""How readily regions grow. That depends on whether the market has places that few bidders connect to the rest."""

from dataclasses import dataclass

import numpy as np

from udbench.core.cells import runs
from udbench.solvers.relaxation.layout import Edges, lengths

_SAMPLE = 50  # bidders whose neighbours are counted
_SPRAWLING = 0.6  # points in a plane have a spread near 0.3, and a large random graph near 1


@dataclass(frozen=True)
class Habits:
    patience: float  # a node has a wish after a run of splits that gain nothing: two, and so many for each bidder
    most_tries: int  # cuts that are tried at one node
    most_slowing: int  # a frozen node gets up to so many times the sweeps
    tiny: int  # bidders: such a region is taken in as readily as free bidders
    outweigh: int  # a region takes in bidders who lose this many times what it gains,
    padding: float  # and, as a precaution, up to this share of its size more
    merging: float  # it then needs this many times the seconds of the regions that it takes in, as their cases multiply
    worth: float  # its gain, as a share of the gap, must be this times the share of the time that it costs


# A small region can close by itself, so it pays to branch well and to grow by little.
CAREFUL = Habits(patience=1 / 6, most_tries=5, most_slowing=8, tiny=3, outweigh=3, padding=0.3, merging=12.0, worth=0.3)

# A region's border grows as fast as the region. It closes only once it is large, so it should get there in few steps.
EAGER = Habits(patience=0.0, most_tries=2, most_slowing=2, tiny=30, outweigh=30, padding=3.0, merging=4.0, worth=0.1)


def habits_for(edges: Edges) -> Habits:
    return EAGER if spread(edges) > _SPRAWLING else CAREFUL


def spread(edges: Edges) -> float:
    """Of the ways from a bidder through one of its items to another bidder, the share that reach a new one."""
    bidders, ways, reached = len(edges.floor), 0, 0
    for bidder in range(0, bidders, bidders // _SAMPLE + 1):
        items = edges.item[edges.start[bidder] : edges.start[bidder + 1]]
        near = edges.by_item[runs(edges.item_start[items].astype(np.int64), lengths(edges.item_start)[items])]
        others = edges.start.searchsorted(near, side="right") - 1
        others = others[others != bidder]
        ways, reached = ways + len(others), reached + len(np.unique(others))
    return reached / max(ways, 1)
