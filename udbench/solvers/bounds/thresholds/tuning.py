"""The constants of the bound from thresholds. They were found by trial; benchmarks/lines.py shows a change's effect.

Read this module last, as it uses the words of the others. `arcs/tuning.py` has those of separation.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class ThresholdTuning:
    """How an iteration of column generation works."""

    # Steps. An iteration takes so many steps of PDHG.
    steps: int = 100
    # The importance is the length of the multipliers' steps against those of the shares. It starts from this,
    importance: float = 0.7
    # and stays in this range.
    importance_range: tuple[float, float] = (0.03, 10.0)
    # It is changed until the multipliers move so many times as far as the shares, each measured in its own steps,
    balance: float = 2.0
    # by this power of the factor by which the last iteration missed that.
    adaptation: float = 0.1
    # The fees have the importance itself. The arcs and the shelf have these shares of it.
    arc_importance: float = 0.5
    shelf_importance: float = 0.05

    # Columns. Every iteration prices the items that have a share, and so many of the best others.
    shortlist_length: int = 12
    # At the root, once in so many iterations it prices all items, which gives a bound.
    bounding_period: int = 4
    # An item with more allowed prices than this gets a sweep in place of a scan.
    scanned_prices: int = 400
    # Its prices are cut into so many zones, each with a best offer.
    zones: int = 4
    # So many of all these offers come in, or as many as there are items on sale, if that is more.
    fresh_offers: int = 20
    # An offer is dropped once it has had no share for more than so many iterations, and likewise an option.
    offer_patience: int = 1
    option_patience: int = 2

    # Rows. Arcs are added once in so many iterations. One that has no weight is dropped at once.
    separating_period: int = 2
    # A new arc is violated by more than this share of the gap for each bidder, or of a hundredth of the unit if less.
    least_envy: float = 0.01


@dataclass(frozen=True)
class ThresholdStaging:
    """When the iterations end, at the root and in a node of the tree, and how a node is split.

    The **lag** is how far the bound is above the value of the shares. More iterations can gain about that much.
    """

    # The root. It takes at least so many iterations.
    root_iterations: int = 12
    # It is left if this last share of its iterations
    recent: float = 0.3
    # has gained less than this share of its gap,
    root_stall: float = 0.1
    # and the lag is less than this share of it.
    root_lag: float = 0.2
    # After so many iterations it is left whatever the lag is, if they have gained less than this share of the gap.
    many_iterations: int = 100
    dead_stall: float = 0.02

    # A node. Unless it is closed sooner, its iterations are within this range.
    node_iterations: tuple[int, int] = (3, 20)
    # It is left if its last two iterations have gained less than this share of its gap,
    node_stall: float = 0.3
    # and the lag is less than this share of it.
    node_lag: float = 0.4

    # Splits. At first, a spread in an item's price counts so many times as much as revenue that is in doubt.
    spread_weight: float = 5.0
    # A kind of split is taken to be this much better than the mean, until its own results show otherwise.
    optimism: float = 2.7

    # Suggestions. At the root the first comes after so many iterations, and each next one after so many times as many.
    first_suggestion: int = 5
    suggestion_spacing: float = 1.25
    # In the tree, the search from them may take this share of the tree's time.
    searching_share: float = 0.1


TUNING = ThresholdTuning()
STAGING = ThresholdStaging()
