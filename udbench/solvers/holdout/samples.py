"""Some of a market's bidders, who bear only their share of its set-up costs.

A set-up cost is paid once for the whole market. If a fifth of the customers had to earn all of it back, they would be
offered too few items, and the folds together would pay it five times.
"""

import math
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np

from udbench.core.building import of_bidders, with_terms_in_ticks
from udbench.core.limits import MAX_TICKS
from udbench.core.market import Market
from udbench.core.numbers import Ints
from udbench.core.pricing import Pricing
from udbench.core.scoring import profit_of, setup_paid


class Sample(NamedTuple):
    """Some bidders of a market."""

    market: Market  # of these bidders alone, with the whole set-up costs
    share: Fraction  # of the sizes of all bidders

    @classmethod
    def of(cls, whole: Market, bidders: Ints) -> Self:
        """Return the sample of these bidders."""
        share = Fraction(int(whole.size[bidders].sum()), int(whole.size.sum()))
        return cls(of_bidders(whole, bidders), share)

    def profit(self, pricing: Pricing, allocation: Ints) -> Fraction:
        """Return the exact margins of these bidders' purchases, less their share of the set-up costs."""
        borne_by_others = (1 - self.share) * setup_paid(self.market, pricing)
        return profit_of(self.market, pricing, allocation) + borne_by_others

    def to_fit(self) -> Market:
        """Return the market to fit prices to. Its profits are in proportion to the sample's, but for some rounding."""
        terms = self.market.terms
        if terms.setup is None:
            return self.market

        # Where sizes are small, so are profits, and a tick is too coarse for a share of a set-up cost. So sizes and
        # set-up costs both have their decimal marks moved to the right, until the sizes are whole.
        places = terms.size_decimals
        while int(terms.setup.max()) * 10**places > MAX_TICKS:
            places -= 1

        # Rounding up keeps each cost above 0, so an item without a buyer is still withheld.
        setup = [math.ceil(cost * 10**places * self.share) for cost in terms.setup.tolist()]
        terms = terms._replace(setup=np.array(setup, dtype=np.int64), size_decimals=terms.size_decimals - places)
        return with_terms_in_ticks(self.market, terms)
