"""The linear program for one part of a market: what stays the same in all its iterations, and what changes."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.certificate.reading import MOST_LOAD
from udbench.core.net import NetMarket
from udbench.core.numbers import Flags, Floats, Ints
from udbench.core.ranges import Ranges
from udbench.solvers.bounds.arcs.layout import Arcs, Mixes, Perturbation
from udbench.solvers.bounds.arcs.submarket import Submarket, items_of
from udbench.solvers.bounds.proof import power_of_two_up_to
from udbench.solvers.clock import Clock

_FINEST_SCALE = 1 << 30

# A bidder's load is the most that its arcs can change a reward by. It is seldom above so many of the largest payment.
_USUAL_LOAD = 64


class ArcProgram:
    """The linear program for a part of a market, which is all of it or a region.

    The arcs between the part's bidders and outsiders are **inherited** from the sum around it, and keep their weights.
    Setting it up raises ClockStoppedError if the clock stops first.

    Attributes:
        market: The whole net market.
        bidders: The part's bidders, by their numbers in that market. Each values something.
        items: The part's items, by their numbers in that market.
        has_outsiders: Whether it inherits arcs.
        submarket: The part in its own numbers, which all kernels use.
        ranges: The ranges of its items' prices before any split.
        scale: The certificate's scale.
        unit: The mean of its bidders' top valuations, in ticks. Tolerances and steps are measured in it.
        to_certificate: The factor that turns a weight or a reward into a certificate's numbers. Here sizes are shares
            of the mean size, and there they are whole and multiplied by the scale.
        perturbation: What is added to the objective while weights are sought.
    """

    def __init__(self, market: NetMarket, bidders: Ints, outsiders: Ints, scale: int, clock: Clock) -> None:
        self.market = market
        self.bidders = bidders
        self.items = items_of(market, bidders)
        self.has_outsiders = len(outsiders) > 0
        self.submarket = Submarket.of(market, bidders, outsiders, self.items, clock)
        self.ranges = market.ranges.of_items(self.items)

        self.scale = scale
        self.unit = float(self.submarket.top.mean())
        self.to_certificate = scale * float(market.size.mean())
        self.perturbation = Perturbation.none(self.submarket)

    @classmethod
    def of_whole(cls, market: NetMarket, scale: int, clock: Clock) -> Self:
        """Return the program for all the bidders who value something."""
        return cls(market, np.flatnonzero(market.bidder_top), np.arange(0), scale, clock)

    def perturb(self, prices: Ints, slope: float) -> None:
        """Centre the perturbation on these prices of the whole market."""
        self.perturbation = Perturbation.around(self.submarket, prices[self.items], slope)

    def is_inherited(self, arcs: Arcs) -> Flags:
        """Say for each arc whether it has an end at an outsider."""
        return np.asarray(np.maximum(arcs.envier, arcs.envied) >= len(self.bidders))


class WorkingSet(NamedTuple):
    """The columns and rows that are in use, within some ranges of prices. Iterations can start from any such set."""

    ranges: Ranges
    mixes: Mixes
    arcs: Arcs

    @classmethod
    def empty(cls, program: ArcProgram) -> Self:
        return cls(program.ranges, Mixes.empty(len(program.bidders), room=0), Arcs.zeros(0))


class ArcBound(NamedTuple):
    """A bound, with the weights that prove it.

    Attributes:
        total: The bound, in 1/scale of a tick.
        arcs: The arcs with a positive weight. The weights are rounded, so that they are whole in a certificate.
        terms: By bidder, its best reward under those arcs, with room for the rounding errors of floats.
    """

    total: int
    arcs: Arcs
    terms: Floats


def finest_scale(market: NetMarket) -> int:
    """Return the finest scale at which the usual weights stay within the checker's limit on a bidder's load."""
    most = MOST_LOAD // (_USUAL_LOAD * market.largest_payment)
    return min(power_of_two_up_to(most), _FINEST_SCALE)
