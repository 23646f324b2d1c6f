"""Tiny product lines, with a shelf or set-up costs, and a plain reading of the manual to hold udbench against."""

from fractions import Fraction
from functools import cached_property

from tests.ruled import Ruled
from udbench import Instance
from udbench.core.building import with_shelf
from udbench.objects.rules import with_rules


class Lined(Ruled):
    """A random market with a shelf, set-up costs or both. Six in ten have price rules, which may force sales.

    Some set-up costs are halves, which makes the ticks finer than the whole prices that `pricings` tries. Whole prices
    still hold an optimum, as all other money is whole.
    """

    def __init__(self, seed, most_bidders=5, most_items=3):
        super().__init__(seed, most_bidders, most_items)
        rng = self.rng
        items = len(self.costs)

        self.has_rules = rng.random() < 0.6
        if not self.has_rules:
            self.rules = {"all": {"floor": 0}, "items": {}, "orders": []}

        has_shelf = items > 1 and rng.random() < 0.7
        self.shelf = rng.randint(1, items - 1) if has_shelf else items
        self.setup_costs = [0] * items
        if not has_shelf or rng.random() < 0.5:
            self.setup_costs = rng.choices([0, 1, 3, 8, 40, Fraction(5, 2)], k=items)

    @cached_property
    def instance(self):
        terms = {"sizes": self.sizes, "costs": self.costs, "outside": self.outside, "setup_costs": self.setup_costs}
        market = Instance.from_matrix(self.rows, **terms)
        if self.has_rules:
            market = with_rules(market, self.rules)
        return with_shelf(market, self.shelf)

    def fits(self, prices):
        """Return whether the items on sale fit the shelf."""
        return sum(price is not None for price in prices) <= self.shelf

    def keeps(self, prices):
        """Return whether a pricing keeps the shelf and any price rules."""
        return self.fits(prices) and (not self.has_rules or super().keeps(prices))

    def profit(self, prices):
        """Return the margins of the sales, less the set-up costs of the items on sale."""
        paid = [cost for cost, price in zip(self.setup_costs, prices, strict=True) if price is not None]
        return super().profit(prices) - sum(paid)

    @cached_property
    def pricings(self):
        """All pricings that keep the rules and the shelf, from the costs up if there are no rules."""
        return list(filter(self.fits, super().pricings))


def feasible_lines(seeds, *sizes):
    """Yield the product lines of these seeds that some prices keep."""
    for seed in seeds:
        market = Lined(seed, *sizes)
        if market.pricings:
            yield market
