"""The prices to choose from: part of the way from one flat margin to the fitted prices, with a cut in all margins."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from udbench.core.instance import Instance
from udbench.core.net import shift_of
from udbench.core.numbers import Floats, Ints
from udbench.core.pricing import Pricing
from udbench.core.rules import INFINITE
from udbench.core.scoring import choose, sales_of
from udbench.solvers.solve import solve

SHARES, CUTS = (0, 0.25, 0.5, 0.75, 1), (0, 0.01, 0.03)
_CAUTION = 0.7  # with 100 bidders, the fitted prices must earn 7% more than flat ones to be taken
_PASSES = 30  # of the search in one fit. More would only fit more of the sample's noise


class Blend(NamedTuple):
    share: float  # of the way from flat to fitted
    cut: float  # as a share of each margin


BLENDS = [Blend(share, cut) for share in SHARES for cut in CUTS]
FLAT, FITTED = Blend(0, 0), Blend(1, 0)


@dataclass(frozen=True)
class Fit:
    """Prices from some of a market's bidders, in the whole market's ticks."""

    market: Instance
    flat: Ints
    fitted: Ints
    target: Ints  # the fitted prices, but those of unsold items only just too dear, and no lower than flat

    @classmethod
    def of(cls, market: Instance, bidders: Ints, seconds: float, seed: int) -> Self:
        sample = market.of_bidders(bidders)
        flat, found = (
            solve(sample, "single-price"),
            solve(sample, "search", time_limit=seconds, work_limit=_PASSES, seed=seed),
        )
        if flat.interrupted or found.interrupted:
            raise KeyboardInterrupt
        level, fitted = (result.solution.pricing_on(sample).ticks(market) for result in (flat, found))
        top = sample.item_top * (market.unit // sample.unit)
        is_sold = sales_of(sample, choose(sample, found.solution.pricing_on(sample))) > 0
        return cls(market, level, fitted, np.where(is_sold, fitted, np.maximum(np.minimum(fitted, top), level)))

    def pricing(self, blend: Blend) -> Pricing:
        """It keeps the price rules."""
        market, prices = self.market, {FLAT: self.flat, FITTED: self.fitted}.get(blend)
        if prices is None:
            flat, least = np.where(self.flat == INFINITE, self.fitted, self.flat), shift_of(market)
            target = np.where(self.target == INFINITE, self.fitted, self.target)
            blended = flat + blend.share * (target - flat)
            prices = np.rint(blended - blend.cut * np.maximum(blended - market.cost, 0)).astype(np.int64)
            prices = np.where(np.maximum(flat, target) == INFINITE, INFINITE, np.maximum(prices, least))
            prices = market.ranges.nearest(prices) if market.price_rules else prices
        return Pricing.of_ticks(market, prices)


def best_blend(profits: Floats, sizes: Ints) -> Blend:
    """From each one's held-out profit. Their noise falls with the root of the bidders, and so does the caution.

    Bidders of unequal sizes count as fewer: this is Kish's effective sample size.
    """
    bidders = 1 / np.square(sizes / sizes.sum()).sum()
    shares = np.array([blend.share for blend in BLENDS])
    return BLENDS[int(np.argmax(profits - _CAUTION * shares * np.abs(profits).max() / math.sqrt(bidders)))]
