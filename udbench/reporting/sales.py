"""Who buys what at some prices, and what each item earns. All figures are exact."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np

from udbench.core import status
from udbench.core.errors import RejectedError
from udbench.core.instance import Instance
from udbench.core.numbers import Ints
from udbench.core.pricing import Pricing
from udbench.core.scoring import choose, first_of_largest, profit_of, sales_of
from udbench.core.solution import NOTHING, Solution
from udbench.core.verdict import judge

Rows = list[dict[str, Any]]


@dataclass(frozen=True, eq=False, repr=False)
class Sales:
    """`items` and `bidders` have a row for each, in the instance's order. A withheld item's price is None."""

    instance: Instance
    pricing: Pricing
    allocation: Ints
    profit: Fraction
    upper_bound: Fraction | None

    @classmethod
    def of(cls, instance: Instance, solution: Solution, upper_bound: Fraction | None) -> Self:
        verdict = judge(instance, solution)
        if not verdict.valid:
            raise RejectedError(f"not valid, so there is nothing to report. {' '.join(verdict.faults)}")
        bound = upper_bound if upper_bound is not None and upper_bound >= verdict.profit else None
        return cls(instance, solution.pricing_on(instance), verdict.allocation, verdict.profit, bound)

    @property
    def gap(self) -> Fraction | None:
        return None if self.upper_bound is None or self.profit < 0 else status.gap(self.profit, self.upper_bound)

    @cached_property
    def items(self) -> Rows:
        instance, rows = self.instance, Rows()
        sales = sales_of(instance, self.allocation).tolist()
        for item, (name, cost) in enumerate(zip(instance.labels("item"), instance.costs, strict=True)):
            price, buyers = self.pricing[item], Fraction(sales[item], instance.size_unit)
            costs = {} if instance.terms.cost is None else {"cost": cost}
            rows.append(
                {"name": name, "price": price, **costs, "buyers": buyers, "profit": buyers * ((price or 0) - cost)}
            )
        return rows

    @cached_property
    def bidders(self) -> Rows:
        """`buys` is None for one who buys nothing."""
        bought: Rows = [self.items[item] if item != NOTHING else {} for item in self.allocation.tolist()]
        return [
            {"name": name, "size": size, "buys": item.get("name"), "pays": item.get("price", Fraction(0))}
            for name, size, item in zip(self.instance.labels("bidder"), self.instance.sizes, bought, strict=True)
        ]

    @property
    def buyers(self) -> Fraction:
        return Fraction(int(self.instance.size[self.allocation != NOTHING].sum()), self.instance.size_unit)

    @property
    def buying_nothing(self) -> Fraction:
        return Fraction(int(self.instance.size[self.allocation == NOTHING].sum()), self.instance.size_unit)

    @cached_property
    def single_price(self) -> tuple[Fraction | None, Fraction]:
        """The best one price for all items, and its profit. It is None if selling nothing earns more."""
        instance = self.instance
        top = np.flatnonzero(instance.ticks == instance.bidder_top[instance.bidder])
        favourite = first_of_largest(instance, top, -instance.cost[instance.item[top]])
        limit = np.where(favourite == NOTHING, -1, instance.bidder_top - instance.outside)
        order = np.argsort(-limit, kind="stable")[: int((limit >= 0).sum())]
        size, limit, cost = instance.size[order].astype(object), limit[order], instance.cost[favourite[order]]
        sold, spent = np.append(0, np.cumsum(size)), np.append(0, np.cumsum(size * cost))
        sure = (-limit).searchsorted(-limit)  # those who are just indifferent buy only where the seller gains
        at_limit = np.append(0, np.cumsum(size * np.maximum(limit - cost, 0)))
        profits = sold[sure] * limit - spent[sure] + at_limit[(-limit).searchsorted(-limit, "right")] - at_limit[sure]
        if not len(profits) or profits.max() <= 0:
            return None, Fraction(0)
        pricing = Pricing(np.full(instance.items, limit[profits.argmax()]), instance.unit)
        return pricing[0], profit_of(instance, pricing, choose(instance, pricing))

    @property
    def summary(self) -> dict[str, Any]:
        return {
            "profit": self.profit,
            "upper_bound": self.upper_bound,
            "gap": None if self.gap is None else float(self.gap),
            "buyers": self.buyers,
            "buying_nothing": self.buying_nothing,
            "single_price": self.single_price[0],
            "single_price_profit": self.single_price[1],
        }
