"""Tiny markets with every kind of price rule, and a plain reading of the manual to hold udbench against."""

import itertools
import random
from fractions import Fraction
from functools import cached_property

from udbench import Instance
from udbench.objects.rules import with_rules


class Ruled:
    """A random market with price rules, in which all money is whole and small. `rules` is as in a rules file."""

    def __init__(self, seed, most_bidders=5, most_items=3):
        rng = self.rng = random.Random(seed)
        bidders = rng.randint(1, most_bidders)
        items = rng.randint(1, most_items)

        self.rows = [[rng.randint(1, 8) * (rng.random() < 0.8) for _ in range(items)] for _ in range(bidders)]
        self.sizes = rng.choices([1, 1, 2, 30, Fraction(1, 2)], k=bidders)
        self.costs = rng.choices([0, 0, 1, 4], k=items) if rng.random() < 0.6 else [0] * items
        self.outside = rng.choices([0, 0, 0, 1, 2], k=bidders)

        orders = [
            {"dearer": rng.randrange(items), "cheaper": rng.randrange(items), "by": rng.choice([-2, -1, 0, 0, 1, 2])}
            for _ in range(rng.choice([0, 0, 1, 2, 3]))
        ]
        by_item = {item: self._entry() for item in range(items) if rng.random() < 0.7}
        for_all = self._entry() if rng.random() < 0.4 else {}
        self.rules = {"all": for_all or {"floor": 0}, "items": by_item, "orders": orders}
        self._shorten_endings()

    def _shorten_endings(self):
        """Put each ending below its step, where it allows the same prices."""
        common = self.rules["all"]
        for entry in [*self.rules["items"].values(), common]:
            if "step" in entry:
                inherited = 0 if entry.keys() & {"price", "points"} else common.get("ending", 0)
                entry["ending"] = entry.get("ending", inherited) % entry["step"]

    def _entry(self):
        """Return random rules for one item."""
        rng = self.rng
        entry = {}
        if rng.random() < 0.25:
            if rng.random() < 0.6:
                entry["points"] = rng.sample(range(10), 3)
            else:
                entry["price"] = rng.randrange(7)

        for key, choices in {"floor": range(5), "ceiling": range(2, 10), "step": [1, 2, 3]}.items():
            if rng.random() < 0.3:
                entry[key] = rng.choice(choices)
        if "step" in entry and rng.random() < 0.6:
            entry["ending"] = rng.randrange(3)
        if rng.random() < 0.4:
            entry["optional"] = rng.random() < 0.8
        return entry

    @cached_property
    def instance(self):
        # A stored instance may have rules without effect, which from_matrix would ask about.
        market = Instance.from_matrix(self.rows, sizes=self.sizes, costs=self.costs, outside=self.outside)
        return with_rules(market, self.rules)

    def allows(self, item, price):
        """Return whether an item's own rules allow a price, or None for withholding it."""
        for_item = self.rules["items"].get(item, {})
        entry = for_item if for_item.keys() & {"price", "points"} else self.rules["all"] | for_item
        if price is None:
            return entry.get("optional", False) or not entry.keys() & {"ceiling", "price", "points"}

        may_be_below_cost = bool(for_item.keys() & {"floor", "price", "points"})
        return (
            (price >= self.costs[item] or may_be_below_cost)
            and entry.get("floor", 0) <= price <= entry.get("ceiling", price)
            and ("step" not in entry or (price - entry.get("ending", 0)) % entry["step"] == 0)
            and price in entry.get("points", [entry.get("price", price)])
        )

    def keeps(self, prices):
        """Return whether a pricing keeps all rules."""
        return all(self.allows(item, price) for item, price in enumerate(prices)) and self.keeps_orders(prices)

    def keeps_orders(self, prices):
        for order in self.rules["orders"]:
            dearer = prices[order["dearer"]]
            cheaper = prices[order["cheaper"]]
            if dearer is not None and (cheaper is None or dearer < cheaper + order["by"]):
                return False
        return True

    def profit(self, prices):
        """Return the profit when each bidder takes the best (utility, margin)."""
        total = 0
        for row, size, outside in zip(self.rows, self.sizes, self.outside, strict=True):
            offers = [(outside, 0)]
            for value, price, cost in zip(row, prices, self.costs, strict=True):
                if price is not None:
                    offers.append((value - price, price - cost))
            _, margin = max(offers)
            total += size * margin
        return total

    @cached_property
    def pricings(self):
        """All pricings that keep the rules, up to a price that no order needs to pass."""
        items = len(self.costs)
        reach = 10 + 4 * min(len(self.rules["orders"]), items - 1)
        allowed = [[price for price in (None, *range(reach)) if self.allows(item, price)] for item in range(items)]
        return list(filter(self.keeps_orders, itertools.product(*allowed)))

    @cached_property
    def optimum(self):
        return max(map(self.profit, self.pricings))


def feasible(seeds, *sizes):
    """Yield the markets of these seeds whose rules do not clash."""
    for seed in seeds:
        market = Ruled(seed, *sizes)
        if market.pricings:
            yield market
