"""How the linear program is solved. The figures were found by trial; benchmarks/ shows the effect of a change."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    steps: int = 40  # of PDHG in an iteration
    importance: float = 3.0  # the weights' step against the mixes';
    growth: float = 0.3  # it grows by this share of an arc's weight,
    narrow: float = 0.03  # and in proportion as its band is narrower than this share of the unit
    shortlist: int = 10  # a bidder's best items, which every iteration looks at
    bounding: int = 4  # every so many iterations look at all items, and give a bound
    fresh_options: int = 3  # of a bidder in an iteration
    option_patience: int = 4  # iterations for which it keeps an option that has no share
    plain_iterations: int = 10  # the first ones add only plain arcs, and add some every time
    separating: int = 3  # later, every so many iterations add arcs:
    fresh_arcs: int = 2  # so many into each bidder, and one out of it,
    suspects: int = 8  # from among those to whom its mix is worth most,
    leniency: tuple[float, float] = (0.5, 1.0)  # beyond a random share of their own utility,
    walks: int = 16  # and so many who are one or two arcs away
    least_envy: float = 0.1  # of an arc, as a share of the gap for each bidder, or of a hundredth of the unit if less
    alike: float = 0.02  # see Search
    arc_patience: int = 1  # iterations for which an arc without a weight is kept
    memory: float = 0.5  # the share of an arc's mean weight that comes from earlier iterations
    rounding: float = 0.01  # of the weights in a proof, as a share of the gap for each bidder
    bonus: float = 3e-5  # see Bonus
    root_stall: float = (
        0.04  # the root is left once its last iterations gain less than this share of its gap, or of a unit
    )
    node_stall: float = 0.15  # and a node, once two bounds in a row gain less than this share of its gap
    cut: float = 0.25  # a cut is this share of the way from what the buyers pay to what the objectors need


@dataclass(frozen=True)
class Staging:
    """When the root is left, and for which regions."""

    least_iterations: int = 48  # the root is left after so many iterations,
    recent: float = 0.3  # if this last share of them gained little
    split_gain: float = 1.0  # or less than branching would: about so many times the gap for each item
    polishing: float = 1.25  # the root's prices are polished each time that its iterations have grown so many times
    tree_polishing: float = 0.15  # of the trees' time, at most
    settling: float = 0.12  # in this last share of the time no arcs are added, so that the weights settle
    finest_gap: float = 3e-8
    narrow_gap: float = 1e-3
    astray: float = 0.02  # a bidder with more than this share on other purchases than the incumbent's is in a region
    diffuse: float = 0.2  # the losers have all but this share of the loss,
    most_losers: float = 0.1  # and are at most this share of all
    most_of_all: float = 0.6  # a region with this share of the bidders takes them all
    node_iterations: int = 400  # at most
    agreed: float = 1e-7  # of the unit: with no more conflict than this, the mixes are one pricing


TUNING, STAGING = Tuning(), Staging()
