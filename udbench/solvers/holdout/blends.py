"""The prices to choose from: part of the way from one flat margin to the fitted prices, with a cut in all margins."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from udbench.core.market import Market
from udbench.core.net import net_market, shift_of, to_gross_prices
from udbench.core.numbers import WITHHELD, Floats, Ints
from udbench.core.pricing import Pricing
from udbench.core.scoring import choose, sales_of
from udbench.solvers.clock import Clock
from udbench.solvers.heuristics.single_price import single_price_of_items
from udbench.solvers.holdout.samples import Sample
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.methods import run_method
from udbench.solvers.settings import DEFAULT_GAP, SolveSettings

# Each pair of a share and a cut is a `Blend`.
SHARES = (0, 0.25, 0.5, 0.75, 1)
CUTS = (0, 0.01, 0.03)

# The fitted prices must beat flat ones by this share over the root of the number of people: by 7% with 100 people.
_CAUTION = 0.7
_PASSES = 30  # of the search in one fit. More would only fit more of the sample's noise


class Blend(NamedTuple):
    """A recipe for prices.

    Attributes:
        share: How far they are on the way from the flat margin, at 0, to the fitted prices, at 1.
        cut: The share by which each margin is then cut.
    """

    share: float
    cut: float


BLENDS = [Blend(share, cut) for share in SHARES for cut in CUTS]
FLAT = Blend(share=0, cut=0)
FITTED = Blend(share=1, cut=0)


@dataclass(frozen=True)
class Fit:
    """The prices of every blend, as they follow from some of a market's bidders."""

    pricings: dict[Blend, Pricing]  # each keeps the price rules. Blends with equal prices may share one
    is_searched: bool  # or else the time was up before the search could begin

    @classmethod
    def of(cls, market: Market, bidders: Ints, clock: Clock, seed: int) -> Self:
        """Find the flat margin for these bidders, search for better prices while the clock runs, and blend the two."""
        sample = Sample.of(market, bidders).to_fit()
        net = net_market(sample, patience=clock.patience())
        incumbent = Incumbent(net, gap=Fraction(str(DEFAULT_GAP)), clock=clock)

        def in_ticks_of_the_market(net_prices: Ints) -> Ints:
            return to_gross_prices(sample, Pricing.of_ticks(net_prices, net.unit)).ticks(market)

        flat = in_ticks_of_the_market(incumbent.single_price)

        is_searched = clock.running()
        run_method("search", incumbent, SolveSettings(seed=seed, work_limit=_PASSES), clock)
        fitted_pricing = to_gross_prices(sample, incumbent.solution.pricing_on(net))
        fitted = fitted_pricing.ticks(market)

        # In a product line the flat margin has chosen its own items, and those may not fit beside the fitted ones.
        start = flat
        if market.is_product_line:
            start = in_ticks_of_the_market(single_price_of_items(net, fitted_pricing.on_sale))

        # The blends aim at the fitted prices. But that of an unsold item says only that it is too dear, and may be
        # anything above that. There they aim no higher than its top valuation, and no lower than where they start.
        top_valuation = sample.item_top * (market.unit // sample.unit)
        is_sold = sales_of(sample, choose(sample, fitted_pricing)) > 0
        if_unsold = np.maximum(np.minimum(fitted, top_valuation), start)
        target = np.where(is_sold, fitted, if_unsold)
        return cls(_blended(market, flat, fitted, start, target), is_searched)

    def profits_on(self, fold: Sample) -> Floats:
        """Return what each of the BLENDS earns from these bidders."""
        profits: dict[int, float] = {}  # by the pricing's id, so that one that blends share is scored once
        for pricing in self.pricings.values():
            if id(pricing) not in profits:
                profits[id(pricing)] = float(fold.profit(pricing, choose(fold.market, pricing)))
        return np.array([profits[id(self.pricings[blend])] for blend in BLENDS])


def _blended(market: Market, flat: Ints, fitted: Ints, start: Ints, target: Ints) -> dict[Blend, Pricing]:
    """Return the pricing of each blend, from these prices in the market's ticks.

    The blends lie between `start` and `target`. Where either of those withholds an item, its fitted price stands in.
    In a product line, a blend has the items of `flat` if its share is 0, and else those of `fitted`.
    """
    pricings = {FLAT: Pricing.of_ticks(flat, market.unit), FITTED: Pricing.of_ticks(fitted, market.unit)}
    start = np.where(start == WITHHELD, fitted, start)
    end = np.where(target == WITHHELD, fitted, target)

    known: dict[bytes, Pricing] = {}  # by the prices before the rules move them, which is the slow step
    for blend in BLENDS:
        if blend in pricings:
            continue

        if market.is_product_line and blend.share == FLAT.share:
            prices = _between(market, flat, flat, blend)
        else:
            prices = _between(market, start, end, blend)

        key = prices.tobytes()
        if key not in known:
            allowed = market.ranges.nearest(prices) if market.price_rules else prices
            known[key] = Pricing.of_ticks(allowed, market.unit)
        pricings[blend] = known[key]

    return pricings


def _between(market: Market, start: Ints, end: Ints, blend: Blend) -> Ints:
    """Return a blend's prices in ticks, before any rules move them. An item that either end withholds is withheld."""
    uncut = start + blend.share * (end - start)
    margins = np.maximum(uncut - market.cost, 0)
    prices = np.rint(uncut - blend.cut * margins).astype(np.int64)
    prices = np.maximum(prices, shift_of(market))  # never below cost, except as far as rules allow
    return np.where(np.maximum(start, end) == WITHHELD, WITHHELD, prices)


def best_blend(profits: Floats, sizes: Floats) -> Blend:
    """Choose one of the BLENDS by the profits that they earn, held out, from people of these sizes.

    The noise in the profits falls with the root of the number of people, and so does the caution. People of unequal
    sizes count as fewer: this is Kish's effective sample size.
    """
    effective_people = 1 / np.square(sizes / sizes.sum()).sum()
    shares = np.array([blend.share for blend in BLENDS])
    caution = _CAUTION * shares * np.abs(profits).max() / math.sqrt(effective_people)
    return BLENDS[int(np.argmax(profits - caution))]
