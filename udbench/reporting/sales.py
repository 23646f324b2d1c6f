"""Who buys what at some prices, and what each item earns. All figures but `fragility` are exact."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

from udbench.core import status
from udbench.core.errors import RejectedError
from udbench.core.numbers import NOTHING, Ints
from udbench.core.pricing import Pricing
from udbench.core.scoring import choose, profit_of, sales_of
from udbench.objects.current import current_pricing
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution
from udbench.reporting.fragility import fragility
from udbench.reporting.single_price import SinglePrice, best_price_for_all

Rows = list[dict[str, Any]]


@dataclass(frozen=True, eq=False, repr=False)
class Sales:
    """`items` and `bidders` have a row for each, in the instance's order. A withheld item's price is None."""

    instance: Instance
    pricing: Pricing
    allocation: Ints
    profit: Fraction
    upper_bound: Fraction | None
    other: "Sales | None" = None  # at the prices to compare with,
    other_name: str = "today"  # or "before", if those were passed in

    @classmethod
    def of(cls, instance: Instance, solution: Solution, upper_bound: Fraction | None, against: Solution | None) -> Self:
        """The prices to compare with need not keep the rules. They are today's by default."""
        verdict = solution.verdict_on(instance)
        if not verdict.valid:
            raise RejectedError(f"not valid, so there is nothing to report. {' '.join(verdict.faults)}")

        other = None
        before = current_pricing(instance) if against is None else against.pricing_on(instance)
        if before is not None:
            allocation = choose(instance, before)
            other = Sales(instance, before, allocation, profit_of(instance, before, allocation), None)

        name = "today" if against is None else "before"
        sales = cls(instance, solution.pricing_on(instance), verdict.allocation, verdict.profit, None, other, name)
        if upper_bound is None or upper_bound < sales._most_within_the_rules():
            return sales
        return replace(sales, upper_bound=upper_bound)

    def _most_within_the_rules(self) -> Fraction:
        """Return the highest profit that the report shows for prices that keep the rules. A bound below it is false."""
        profits = [self.profit]
        if self.single_price.profit is not None:
            profits.append(self.single_price.profit)
        if self.other is not None and not self.other.broken_rules:
            profits.append(self.other.profit)
        return max(profits)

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

    @cached_property
    def revenue(self) -> Fraction:
        return sum(map(_revenue, self.items), Fraction(0))

    @property
    def mean_price(self) -> Fraction | None:
        """Of those that are paid."""
        return self.revenue / self.buyers if self.buyers else None

    @cached_property
    def against(self) -> dict[str, Any] | None:
        """The other prices' figures, and each one's change from there to these prices: in all, and by item."""
        if (other := self.other) is None:
            return None
        totals = ({"profit": own.profit, "revenue": own.revenue, "buyers": own.buyers} for own in (other, self))
        prices = ({"mean_price": own.mean_price} for own in (other, self))
        items = [
            {"name": now["name"]} | _changes(*({**row, "revenue": _revenue(row)} for row in (then, now)))
            for then, now in zip(other.items, self.items, strict=True)
        ]
        change = self.profit - other.profit
        share = float(change / other.profit) if other.profit > 0 else None
        means = {key: None if x is None else float(x) for key, x in _changes(*prices).items()}
        rest = {"change": change, "relative_change": share, "broken_rules": other.broken_rules, "items": items}
        return _changes(*totals) | means | rest

    @cached_property
    def fragility(self) -> Rows:
        return fragility(self.instance, self.pricing, self.profit)

    @property
    def buyers(self) -> Fraction:
        return Fraction(int(self.instance.size[self.allocation != NOTHING].sum()), self.instance.size_unit)

    @property
    def buying_nothing(self) -> Fraction:
        return Fraction(int(self.instance.size[self.allocation == NOTHING].sum()), self.instance.size_unit)

    @cached_property
    def single_price(self) -> SinglePrice:
        return best_price_for_all(self.instance)

    @cached_property
    def broken_rules(self) -> list[str]:
        """A sentence for each rule that the prices break. Only the prices to compare with may break any."""
        return self.pricing.broken_rules(self.instance)

    @property
    def summary(self) -> dict[str, Any]:
        return {
            "profit": self.profit,
            "upper_bound": self.upper_bound,
            "gap": None if self.gap is None else float(self.gap),
            "buyers": self.buyers,
            "buying_nothing": self.buying_nothing,
            "single_price": self.single_price.price,
            "single_price_profit": self.single_price.profit,
            "revenue": self.revenue,
        }


def _revenue(item: dict[str, Any]) -> Fraction:
    return Fraction(item["buyers"] * (item["price"] or 0))


def _changes(then: dict[str, Any], now: dict[str, Any]) -> dict[str, Any]:
    """A price has no change if the item is withheld at either time."""
    changes: dict[str, Any] = {}
    for key in (key for key in ("price", "mean_price", "buyers", "revenue", "profit") if key in then):
        changes |= {key: then[key], f"{key}_change": None if None in (then[key], now[key]) else now[key] - then[key]}
    return changes
