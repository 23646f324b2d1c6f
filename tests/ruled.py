"""Tiny markets with every kind of price rule, and a plain reading of the manual to hold udbench against."""

import itertools
import random
from fractions import Fraction
from functools import cached_property

from udbench import Instance
from udbench.objects.rules import with_rules


class Ruled:
    """All money is whole, and small. `rules` is the mapping of a rules file."""

    def __init__(self, seed, most_bidders=5, most_items=3):
        rng = self.rng = random.Random(seed)
        bidders, items = rng.randint(1, most_bidders), rng.randint(1, most_items)
        self.rows = [[rng.randint(1, 8) * (rng.random() < 0.8) for _ in range(items)] for _ in range(bidders)]
        self.sizes = rng.choices([1, 1, 2, 30, Fraction(1, 2)], k=bidders)
        self.costs = rng.choices([0, 0, 1, 4], k=items) if rng.random() < 0.6 else [0] * items
        self.outside = rng.choices([0, 0, 0, 1, 2], k=bidders)
        orders = [
            {"dearer": rng.randrange(items), "cheaper": rng.randrange(items), "by": rng.choice([-2, -1, 0, 0, 1, 2])}
            for _ in range(rng.choice([0, 0, 1, 2, 3]))
        ]
        own = {item: self._entry() for item in range(items) if rng.random() < 0.7}
        self.rules = {"all": self._entry() if rng.random() < 0.4 else {"floor": 0}, "items": own, "orders": orders}
        self.rules["all"] = self.rules["all"] or {"floor": 0}
        self._shorten_endings()

    def _shorten_endings(self):
        """Put each ending below its step, where it allows the same prices."""
        common = self.rules["all"]
        for entry in [*self.rules["items"].values(), common]:
            if "step" in entry:
                inherited = 0 if entry.keys() & {"price", "points"} else common.get("ending", 0)
                entry["ending"] = entry.get("ending", inherited) % entry["step"]

    def _entry(self):
        rng, entry = self.rng, {}
        if rng.random() < 0.25:
            entry |= {"points": rng.sample(range(10), 3)} if rng.random() < 0.6 else {"price": rng.randrange(7)}
        for key, chance, choices in (
            ("floor", 0.3, range(5)),
            ("ceiling", 0.3, range(2, 10)),
            ("step", 0.3, [1, 2, 3]),
        ):
            entry |= {key: rng.choice(choices)} if rng.random() < chance else {}
        entry |= {"ending": rng.randrange(3)} if "step" in entry and rng.random() < 0.6 else {}
        return entry | ({"optional": rng.random() < 0.8} if rng.random() < 0.4 else {})

    @cached_property
    def instance(self):
        # A stored instance may have rules without effect, which from_matrix would ask about.
        market = Instance.from_matrix(self.rows, sizes=self.sizes, costs=self.costs, outside=self.outside)
        return with_rules(market, self.rules)

    def allows(self, item, price):
        own = self.rules["items"].get(item, {})
        entry = own if own.keys() & {"price", "points"} else self.rules["all"] | own
        if price is None:
            return entry.get("optional", False) or not entry.keys() & {"ceiling", "price", "points"}
        return (
            (price >= self.costs[item] or bool(own.keys() & {"floor", "price", "points"}))
            and entry.get("floor", 0) <= price <= entry.get("ceiling", price)
            and ("step" not in entry or (price - entry.get("ending", 0)) % entry["step"] == 0)
            and price in entry.get("points", [entry.get("price", price)])
        )

    def keeps(self, prices):
        return all(map(self.allows, itertools.count(), prices)) and self.keeps_orders(prices)

    def keeps_orders(self, prices):
        pairs = ((prices[order["dearer"]], prices[order["cheaper"]], order["by"]) for order in self.rules["orders"])
        return all(dearer is None or (cheaper is not None and dearer >= cheaper + by) for dearer, cheaper, by in pairs)

    def profit(self, prices):
        total = 0
        for row, size, outside in zip(self.rows, self.sizes, self.outside, strict=True):
            offers = ((v - p, p - c) for v, p, c in zip(row, prices, self.costs, strict=True) if p is not None)
            total += size * max([(outside, 0), *offers])[1]
        return total

    @cached_property
    def pricings(self):
        """All that keep the rules, up to a price that no order needs to pass."""
        reach = 10 + 4 * min(len(self.rules["orders"]), len(self.costs) - 1)
        allowed = ([p for p in (None, *range(reach)) if self.allows(item, p)] for item in range(len(self.costs)))
        return list(filter(self.keeps_orders, itertools.product(*allowed)))

    @cached_property
    def optimum(self):
        return max(map(self.profit, self.pricings))


def feasible(seeds, *sizes):
    return (market for seed in seeds if (market := Ruled(seed, *sizes)).pricings)
