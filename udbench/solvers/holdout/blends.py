"""The prices to choose from: part of the way from one flat margin to the fitted prices, with a cut in all margins."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from udbench.core.building import of_bidders
from udbench.core.market import Market
from udbench.core.net import net_market, shift_of, with_costs
from udbench.core.numbers import WITHHELD, Floats, Ints
from udbench.core.pricing import Pricing
from udbench.core.scoring import choose, profit_of, sales_of
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.methods import DEFAULT_GAP, Settings, run_method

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
    """Prices from some of a market's bidders."""

    pricings: dict[Blend, Pricing]  # each keeps the price rules. Blends with equal prices may share one
    is_searched: bool  # or else the time was up before the search could begin

    @classmethod
    def of(cls, market: Market, bidders: Ints, clock: Clock, seed: int) -> Self:
        """Find the flat margin for these bidders, search for better prices while the clock runs, and blend the two."""
        sample = of_bidders(market, bidders)
        net = net_market(sample, patience=clock.patience())
        incumbent = Incumbent(net, Fraction(str(DEFAULT_GAP)), clock=clock)

        flat = with_costs(sample, Pricing.of_ticks(incumbent.single_price, net.unit)).ticks(market)
        is_searched = clock.running()
        run_method("search", incumbent, Settings(seed, work_limit=_PASSES), clock)
        found = with_costs(sample, incumbent.solution.pricing_on(net))
        fitted = found.ticks(market)

        # The blends aim at the fitted prices, but those of unsold items are only just too dear, and no lower than flat.
        top = sample.item_top * (market.unit // sample.unit)
        is_sold = sales_of(sample, choose(sample, found)) > 0
        target = np.where(is_sold, fitted, np.maximum(np.minimum(fitted, top), flat))
        return cls(_blended(market, flat, fitted, target), is_searched)

    def profits_on(self, fold: Market) -> Floats:
        """Return what each of the BLENDS earns from the bidders of this market."""
        profits: dict[int, float] = {}
        for pricing in self.pricings.values():
            if id(pricing) not in profits:
                profits[id(pricing)] = float(profit_of(fold, pricing, choose(fold, pricing)))
        return np.array([profits[id(self.pricings[blend])] for blend in BLENDS])


def _blended(market: Market, flat: Ints, fitted: Ints, target: Ints) -> dict[Blend, Pricing]:
    """Return the pricing of each blend, from these prices in the market's ticks."""
    pricings = {FLAT: Pricing.of_ticks(flat, market.unit), FITTED: Pricing.of_ticks(fitted, market.unit)}
    start = np.where(flat == WITHHELD, fitted, flat)
    end = np.where(target == WITHHELD, fitted, target)
    is_withheld = np.maximum(start, end) == WITHHELD

    known: dict[bytes, Pricing] = {}  # by the prices before the rules move them, which is the slow step
    for blend in BLENDS:
        if blend in pricings:
            continue
        blended = start + blend.share * (end - start)
        prices = np.rint(blended - blend.cut * np.maximum(blended - market.cost, 0)).astype(np.int64)
        prices = np.where(is_withheld, WITHHELD, np.maximum(prices, shift_of(market)))

        key = prices.tobytes()
        if key not in known:
            allowed = market.ranges.nearest(prices) if market.price_rules else prices
            known[key] = Pricing.of_ticks(allowed, market.unit)
        pricings[blend] = known[key]

    return pricings


def best_blend(profits: Floats, sizes: Floats) -> Blend:
    """Choose a blend by its held-out profit from people of these sizes.

    The noise in the profits falls with the root of the number of people, and so does the caution. People of unequal
    sizes count as fewer: this is Kish's effective sample size.
    """
    people = 1 / np.square(sizes / sizes.sum()).sum()
    shares = np.array([blend.share for blend in BLENDS])
    caution = _CAUTION * shares * np.abs(profits).max() / math.sqrt(people)
    return BLENDS[int(np.argmax(profits - caution))]
