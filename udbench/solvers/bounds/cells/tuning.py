"""How the relaxation is cooled. The figures were found by trial; benchmarks/ shows the effect of a change."""

from dataclasses import dataclass, replace

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import Ints
from udbench.core.scoring import choose_at


@dataclass(frozen=True)
class Cooling:
    """`hot` and `cold` are shares of the typical payment. `live`, `width` and `dead` count in temperatures."""

    hot: float
    cold: float  # a cooling that is short of time hurries so as to get here
    ratio: float  # of one stage's temperature to the one before
    frozen: float  # in ticks; below this temperature, rounding outweighs what cooling gains
    rate: float  # a sweep moves a multiplier by this share of its disagreement,
    momentum: float  # and this share of its last step
    live: float  # the rules for splitting and merging cells; see refine.Rules
    width: float
    dead: float
    credit: float
    edges: int  # a bidder starts with multipliers for so many of its top valuations,
    near_top: float  # and for those that reach this share of the top one
    widening: float  # while it would rather pay its floor, each stage lowers the floor by this share
    kept_slack: float = 0.0  # merged cells keep at least this share of the typical payment as slack
    rushing: float = 0.0  # below this share of the typical payment, stages are half as long and twice as far apart


# Where a bidder has few serious choices. The bound then comes close, and cells can be merged freely.
BRISK = Cooling(
    hot=0.03, cold=1e-4, ratio=0.78, frozen=0.004, rate=0.35, momentum=0.65,
    live=5.0, width=12.0, dead=2.0, credit=0.7, edges=24, near_top=1.0, widening=0.0,
)  # fmt: skip

# For a relaxation that a tree starts from: its nodes live on the slack that merging would use up. It is cooled far
# below `cold`, where the purchases are settled and only the temperature's own share of the gap is still to go.
ROOMY = replace(BRISK, credit=0.2, kept_slack=0.01, rushing=1e-4)

# Within a tree.
NODE = replace(BRISK, ratio=0.6)

# Where a bidder has many serious choices. Each edge adds to the error of the soft max and to the overshoot of a
# step. So there are as few edges as will do, the temperature is lower, and the steps are small but keep going.
PATIENT = Cooling(
    hot=0.007, cold=2e-5, ratio=0.85, frozen=0.001, rate=0.05, momentum=0.92,
    live=6.0, width=25.0, dead=50.0, credit=0.1, edges=8, near_top=0.9, widening=0.045, kept_slack=0.04,
)  # fmt: skip


@dataclass(frozen=True)
class Proving:
    """The coolings at the root. Temperatures are shares of the typical payment."""

    opening: tuple[int, ...] = (1, 3, 6, 9)  # sweeps of the first stages, which only cut the ranges into cells
    opening_share: float = 0.02  # of the time, at most, for each of those
    sweeping: float = 0.7  # the most of an even share of the time that a stage's sweeps get,
    sampling: float = 0.5  # and its samples of prices
    warmest_sample: float = 4e-3
    coldest_sample: float = 3e-4
    tilt: float = 17.0  # a sample's mean tilt in temperatures,
    tilted_sweeps: int = 16  # and the sweeps that it gets to adapt
    wide_sampling: float = 0.3  # with a wide gap, the samples get only this share of their usual time
    coldest_root: float = 4e-6  # a tree's root is cooled to here,
    residue: float = 0.1  # and if it can be closed, until its temperature times the bidders is this share of that gap
    closable: float = 2.5  # typical payments: with a wider gap, a tree is not expected to close the instance
    tree_turn: tuple[float, ...] = (0.5, 4.0, 15.0)  # in coolings: at least, if it can be closed, and when it nearly is
    polishing: float = 0.2  # of a tree's time, at most


@dataclass(frozen=True)
class Branching:
    sweeps: int = 12  # of a stage
    least_stages: int = 3  # of a node
    stall: float = 0.05  # a node is left for branching once a stage gains less than this share of its gap,
    undecided: float = 0.02  # if some purchase has this much indecision. Otherwise it is cooled on,
    settled: float = 0.02  # until the temperature times the bidders is this share of the gap
    heat: float = 0.03  # a node starts at this share of its gap,
    hottest: float = 0.003  # and at most at this share of the typical payment
    feeble: tuple[float, float] = (0.1, 0.3)  # a cut whose halves gain less than these shares of the gap
    most_tries: int = 3  # is one of so many that are tried


PROVING, BRANCHING = Proving(), Branching()
_DEARER = 1.05  # a valuation counts as a serious choice above so many times what its bidder pays
_SPARE = 3  # serious choices without an edge that the average bidder may have


def suits_brisk(instance: Market, prices: Ints) -> bool:
    """Whether BRISK's few edges can do, going by good prices.

    A bidder may pay any valuation that has no edge. That is harmless only if it pays about as much anyway.
    """
    paid = np.append(prices, 0)[choose_at(instance, prices)]
    dearer = np.bincount(instance.bidder[instance.ticks > _DEARER * paid[instance.bidder]], minlength=instance.bidders)
    return bool(np.maximum(dearer - BRISK.edges, 0).sum() <= _SPARE * instance.bidders)
