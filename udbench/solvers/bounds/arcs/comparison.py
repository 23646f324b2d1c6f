"""The incumbent's purchases, set against the relaxation. Where the two differ is where branching can gain."""

from typing import NamedTuple

import numpy as np

from udbench.core.certificate.arcs import Valuations
from udbench.core.numbers import NOTHING, Floats, Indices, Ints
from udbench.core.scoring import choose_at
from udbench.solvers.bounds.arcs.layout import Arcs, Mixes
from udbench.solvers.bounds.arcs.program import ArcProgram
from udbench.solvers.measures import lengths


class IncumbentRewards(NamedTuple):
    """What some arcs make of the incumbent's purchases.

    Attributes:
        reward: By bidder, the reward of its purchase.
        arc_slack: By arc, its weight times how far it is from being violated. The rewards add up to the
            profit plus these.
    """

    reward: Floats
    arc_slack: Floats


class IncumbentPurchases:
    """What the bidders of the whole market's program, the root, buy at the incumbent's prices.

    Attributes:
        profit: What they bring, in 1/scale of a tick.
    """

    def __init__(self, root: ArcProgram, worth: Valuations, prices: Ints) -> None:
        market = root.market
        self._root = root
        self._worth = worth

        self._item = choose_at(market, prices)[root.bidders]
        buys = self._item != NOTHING
        self._price = np.where(buys, prices[self._item], 0)
        self._margin = self._price - np.where(buys, market.cost[self._item], 0)
        self.profit = int(market.size[root.bidders] @ self._margin) * root.scale

    def share_astray(self, program: ArcProgram, members: Ints, mixes: Mixes) -> Floats:
        """Return for each of the root's bidders the share of its mix that is not on its purchase in the incumbent.

        The mixes are those of a program whose bidders are these `members` of the root. All others get 0.
        """
        options = slice(mixes.start[-1])
        bidder = members.repeat(lengths(mixes.start))
        item = np.append(program.items, NOTHING).take(mixes.item[options], mode="clip")  # the last is for NO_ITEM

        agrees = (item == self._item[bidder]) & (mixes.price[options] == self._price[bidder])
        astray = np.where(agrees, 0.0, mixes.share[options])
        return np.asarray(np.bincount(bidder, astray, len(self._item)), dtype=float)

    def rewards(self, arcs: Arcs) -> IncumbentRewards:
        """Return the rewards of these purchases under some of the root's arcs."""
        from_envier_purchase = self._weighted_utility(arcs, buyer=arcs.envier)
        from_envied_purchase = self._weighted_utility(arcs, buyer=arcs.envied)

        bidders = len(self._item)
        added = np.bincount(arcs.envier, from_envier_purchase, bidders)
        taken = np.bincount(arcs.envied, from_envied_purchase, bidders)
        from_arcs = added - taken
        payment = self._root.submarket.size * self._margin
        return IncumbentRewards(payment + from_arcs, from_envier_purchase - from_envied_purchase)

    def _weighted_utility(self, arcs: Arcs, buyer: Indices) -> Floats:
        """Return each arc's w·φ(u) of docs/certificates.md, with u the envier's utility from the buyer's purchase."""
        item = self._item[buyer]
        worth = self._worth(self._root.bidders[arcs.envier], item.clip(0))
        utility = np.where(item == NOTHING, 0, worth - self._price[buyer])
        return np.asarray(arcs.weight * (utility.clip(arcs.low, arcs.high) - arcs.low))
