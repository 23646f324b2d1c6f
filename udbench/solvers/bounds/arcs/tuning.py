"""The constants of the bound from arcs. They were found by trial; benchmarks/bounds.py shows the effect of a change.

The **unit** is the mean of the bidders' top valuations. Read this module last, as it uses the words of the others:
PDHG is in `steps`, suspects in `separation`, objectors and conflict in `sales`, and slack in `regions`.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class ArcTuning:
    """How an iteration of column generation works."""

    # Steps. An iteration takes so many steps of PDHG.
    steps: int = 40
    # An arc's importance is the length of its weight's steps against those of the mixes. It starts from this,
    importance: float = 3.0
    # grows by this share of the arc's weight,
    importance_growth: float = 0.3
    # and grows in proportion as the arc's band is narrower than this share of the unit.
    narrow_band: float = 0.03

    # Columns. Every iteration looks at so many of each bidder's best items.
    shortlist_length: int = 10
    # Once in so many iterations it looks at all items, which gives a bound.
    bounding_period: int = 4
    # A bidder gets so many new options in an iteration.
    fresh_options: int = 3
    # An option is dropped once it has had no share for more than so many iterations.
    option_patience: int = 4

    # Rows. So many iterations at the start add only plain arcs, and each of them adds some.
    plain_iterations: int = 10
    # After those, arcs are added once in so many iterations.
    separating_period: int = 3
    # Each bidder then gets up to so many new arcs as the envied one, and one as the envier.
    fresh_arcs: int = 2
    # So many bidders are suspected of envying a mix because it would give them most,
    suspects: int = 8
    # after a share of their own utility has been taken off. That share is drawn from this range.
    utility_share: tuple[float, float] = (0.5, 1.0)
    # So many more are found by random walks along one or two arcs.
    walks: int = 16
    # A new arc is violated by more than this share of the gap for each bidder, or of a hundredth of the unit if less.
    least_envy: float = 0.1
    # Two bands are alike if their ends differ by no more than this share of the width.
    alike: float = 0.02
    # An arc is dropped once it has had no weight for more than so many iterations.
    arc_patience: int = 1

    # Bounds. They are taken at a running mean of the weights, of which this share comes from earlier iterations.
    memory: float = 0.5
    # Rounding the weights for a proof may cost about this share of the gap.
    rounding: float = 0.01
    # The slope of the `Perturbation`, where one is needed.
    perturbation: float = 3e-5


@dataclass(frozen=True)
class ArcStaging:
    """When the iterations at the root end, and how the regions and their trees go on from there."""

    # The root. It takes at least so many iterations.
    least_iterations: int = 48
    # It is left if this last share of its iterations
    recent: float = 0.3
    # has gained less than this share of its gap, or of a unit if that is less,
    root_stall: float = 0.04
    # or less than a split would. That is taken to be so many times the gap for each item.
    split_gain: float = 1.0
    # The root suggests prices each time that the number of its iterations has grown by this factor.
    suggesting_growth: float = 1.25
    # In this last share of the time no arcs are added, so that the weights settle.
    settling: float = 0.12
    # Rounded weights cannot prove a relative gap below this one, unless the program is perturbed.
    finest_gap: float = 3e-8
    # That is done once the relative gap has fallen below this one.
    narrow_gap: float = 1e-3

    # Regions. A bidder goes into one if more than this share of its mix is not on its purchase in the incumbent.
    astray: float = 0.02
    # So do the bidders with the most slack, until no more than this share of the slack is left,
    slack_left: float = 0.2
    # provided that they are less than this share of all bidders.
    most_with_slack: float = 0.1
    # A region with more than this share of the bidders takes them all.
    largest_region: float = 0.6

    # Trees. A node takes at most so many iterations.
    node_iterations: int = 400
    # It is left once its last two bounds together have gained less than this share of its gap.
    node_stall: float = 0.15
    # Its mixes count as one pricing if no item's conflict is above this share of the unit.
    agreed: float = 1e-7
    # A cut is this share of the way from what an item's buyers pay to what its objectors need.
    cut: float = 0.25
    # Searching from the nodes' suggestions takes at most this share of the trees' time.
    tree_searching: float = 0.15


TUNING = ArcTuning()
STAGING = ArcStaging()
