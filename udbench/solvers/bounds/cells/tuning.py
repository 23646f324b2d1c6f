"""How the relaxation is cooled and branched on. The figures were found by trial; benchmarks/ shows a change's effect.

A **heat** is a temperature as a share of the market's typical payment (`measures.typical_payment`). The soft max
overrates each bidder by about the temperature, so temperature times bidders is the **smoothing** in a bound.
A **serious choice** of a bidder is an item that it values above what it pays at good prices.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple


@dataclass(frozen=True)
class Cooling:
    """The constants of one kind of cooling."""

    hot: float  # the heat at the start
    cold: float  # a cooling that is short of time hurries, so as to get to this heat
    ratio: float  # of one stage's temperature to the one before
    frozen: float  # in ticks: below this temperature, rounding outweighs what cooling gains

    rate: float  # a sweep moves a multiplier by this share of the disagreement between its bidder and its item
    momentum: float  # and by this share of its last step

    # See RefiningRules. The first three count in temperatures.
    live_slack: float
    split_width: float
    dead_slack: float
    credit: float

    edges: int  # a bidder starts with edges for so many of its top valuations
    near_top: float  # and for all that are above this share of the highest
    widening: float  # while a bidder would take its fallback, each stage adds edges that lower it by this share

    kept_slack: float = 0.0  # merged cells keep at least this share of the typical payment as slack
    rushing: float = 0.0  # below this heat, stages are half as long and twice as far apart


# This is for markets where a bidder has few serious choices. The bound then comes close, and cells merge freely.
BRISK = Cooling(
    hot=0.03,
    cold=1e-4,
    ratio=0.78,
    frozen=0.004,
    rate=0.35,
    momentum=0.65,
    live_slack=5.0,
    split_width=12.0,
    dead_slack=2.0,
    credit=0.7,
    edges=24,
    near_top=1.0,
    widening=0.0,
)

# This is for a relaxation that a tree starts from. The tree's nodes need the slack that merging would use up. It is
# cooled far below `cold`, where the purchases are settled and only the temperature's own share of the gap is left.
BEFORE_TREE = replace(BRISK, credit=0.2, kept_slack=0.01, rushing=1e-4)

# This is for each node of a tree.
WITHIN_TREE = replace(BRISK, ratio=0.6)

# This is for markets where a bidder has many serious choices. Each edge adds to the error of the soft max and to the
# overshoot of a step. So there are as few edges as will do, the heat is lower, and steps are small but keep going.
PATIENT = Cooling(
    hot=0.007,
    cold=2e-5,
    ratio=0.85,
    frozen=0.001,
    rate=0.05,
    momentum=0.92,
    live_slack=6.0,
    split_width=25.0,
    dead_slack=50.0,
    credit=0.1,
    edges=8,
    near_top=0.9,
    widening=0.045,
    kept_slack=0.04,
)


class CoolingEffort(NamedTuple):
    """How much work goes into one cooling of the root."""

    sweeps: int  # of each stage of a brisk cooling
    samples: int  # of prices under random tilts, in each stage
    least_gain: float  # the cooling ends once three stages gain less than this share of the gap
    patient_sweeps: int  # of each stage of a patient cooling


# These are for the first coolings in turn. The last is also for all later ones.
EFFORTS = (
    CoolingEffort(sweeps=12, samples=1, least_gain=0.2, patient_sweeps=45),
    CoolingEffort(sweeps=40, samples=4, least_gain=0.06, patient_sweeps=150),
    CoolingEffort(sweeps=100, samples=12, least_gain=0.03, patient_sweeps=400),
    CoolingEffort(sweeps=200, samples=30, least_gain=0.02, patient_sweeps=400),
)


@dataclass(frozen=True)
class RootTuning:
    """The constants that all coolings of the root share."""

    opening_sweeps: tuple[int, ...] = (1, 3, 6, 9)  # of the first stages, which only cut the ranges into cells
    opening_share: float = 0.02  # of the time, at most, for each of those

    # Each stage gets an even share of the time that is left.
    sweeping_share: float = 0.7  # of that, at most, for its sweeps
    sampling_share: float = 0.5  # and for its samples of prices
    wide_sampling: float = 0.3  # with a wide gap, the samples get only this share of their usual time

    warmest_sample: float = 4e-3  # below this heat, each stage suggests prices
    coldest_tilt: float = 3e-4  # down to this heat, it also suggests some under random tilts
    mean_tilt: float = 17.0  # in temperatures
    tilted_sweeps: int = 16  # in which the multipliers adapt to a tilt

    coldest: float = 4e-6  # the root of a tree is cooled to this heat. No prices are suggested below it
    residue: float = 0.1  # if its tree should close, it goes on until the smoothing is this share of the allowed gap
    closable_gap: float = 2.5  # in typical payments: with a wider gap, a tree is not expected to close the instance


@dataclass(frozen=True)
class CellTreeTuning:
    """The constants of branch and bound on cells. A node's gap is that between its bound and the cutoff."""

    # After a cooling, the tree may grow for so many times as long as the cooling took:
    least_time: float = 0.5  # in any case,
    closable_time: float = 4.0  # or if it is expected to close the instance,
    closing_time: float = 15.0  # or this times the share of the root's gap that it has closed, if that is more
    polishing_share: float = 0.2  # of that time, at most, goes to the search for the prices that the nodes suggest

    first_temperature: float = 0.03  # of a node, as a share of its parent's bound less the profit
    hottest: float = 0.003  # the highest heat at which a node starts
    sweeps: int = 12  # of each stage
    least_stages: int = 3  # of a node

    least_gain: float = 0.05  # a node has stalled once a stage gains less than this share of its gap
    indecision: float = 0.02  # it is then left for branching if some purchase has this much `Chances.indecision`
    residue: float = 0.02  # or if the smoothing is below this share of its gap

    most_tries: int = 3  # cuts of one node
    fair_lesser_gain: float = 0.1  # no further cut is tried if both halves gain more than this share of the gap
    fair_greater_gain: float = 0.3  # or if one of them gains more than this share


AT_ROOT = RootTuning()
IN_TREE = CellTreeTuning()
