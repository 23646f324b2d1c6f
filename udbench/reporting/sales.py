"""Who buys what at some prices, and what each item earns. All figures but `fragility` are exact."""

from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np

from udbench.core import status
from udbench.core.errors import RejectedError
from udbench.core.numbers import NOTHING, Ints
from udbench.core.pricing import Pricing
from udbench.core.scoring import choose, profit_of, sales_of, setup_paid
from udbench.objects.current import current_pricing
from udbench.objects.instance import Instance
from udbench.objects.solution import Solution
from udbench.reporting.choices import added_profits, choices_at
from udbench.reporting.fragility import fragility
from udbench.reporting.single_price import FlatLine, SinglePrice, best_flat_line

Rows = list[dict[str, Any]]


@dataclass(frozen=True, eq=False, repr=False)
class SalesFigures:
    """The figures of a report, each of which is worked out when it is first needed."""

    instance: Instance
    pricing: Pricing
    allocation: Ints
    profit: Fraction
    upper_bound: Fraction | None = None
    is_bound_proved: bool = False  # whether a certificate proved it, so that it is more than a MIP solver's word
    other: "SalesFigures | None" = None  # the figures of the prices to compare with
    is_other_todays: bool = True  # whether those are today's prices, and not some that were passed in

    @classmethod
    def of(
        cls,
        instance: Instance,
        solution: Solution,
        proved_bound: Fraction | None,
        against: Solution | None,
        claimed_bound: Fraction | None = None,
    ) -> Self:
        """Return the figures of a solution. Raises RejectedError if it is not valid.

        `against` has the prices to compare with, which are today's by default. They need not keep the rules.
        `claimed_bound` is a MIP solver's. The lower bound is taken, but not one that the report's own figures refute.
        """
        verdict = solution.verdict_on(instance)
        if not verdict.valid:
            raise RejectedError(f"not valid, so there is nothing to report. {' '.join(verdict.faults)}")

        other_prices = current_pricing(instance) if against is None else against.pricing_on(instance)
        figures = cls(
            instance=instance,
            pricing=solution.pricing_on(instance),
            allocation=verdict.allocation,
            profit=verdict.profit,
            other=None if other_prices is None else _figures_at(instance, other_prices),
            is_other_todays=against is None,
        )

        for bound in sorted(bound for bound in (proved_bound, claimed_bound) if bound is not None):
            if bound >= figures._most_within_the_rules():
                return replace(figures, upper_bound=bound, is_bound_proved=bound == proved_bound)
        return figures

    def _most_within_the_rules(self) -> Fraction:
        """Return the highest profit that the report shows for prices that keep the rules. A bound below it is false."""
        profits = [self.profit]
        if self.single_price.profit is not None:
            profits.append(self.single_price.profit)
        if self.other is not None and not self.other.broken_rules:
            profits.append(self.other.profit)
        return max(profits)

    @property
    def other_name(self) -> str:
        """The word that follows a figure of the prices to compare with."""
        return "today" if self.is_other_todays else "before"

    @property
    def gap(self) -> Fraction | None:
        """The share of the profit by which the upper bound exceeds it. It is None without a bound, and at a loss."""
        if self.upper_bound is None or self.profit < 0:
            return None
        return status.gap(self.profit, self.upper_bound)

    @property
    def proved_best(self) -> bool:
        """Whether a certificate proved that no prices within the rules and the shelf earn more."""
        return self.is_bound_proved and self.upper_bound == self.profit

    @cached_property
    def items(self) -> Rows:
        """A row for each item, with its name, price, buyers and profit, and what else the market gives it."""
        instance = self.instance
        names = instance.labels("item")
        costs = instance.costs
        setup_costs = instance.setup_costs
        sales = sales_of(instance, self.allocation).tolist()

        rows = []
        for item, price in enumerate(self.pricing.tolist()):
            row: dict[str, Any] = {"name": names[item], "price": price}
            if instance.terms.cost is not None:
                row["cost"] = costs[item]
            if instance.terms.setup is not None:
                row["setup"] = setup_costs[item]
            row["buyers"] = Fraction(sales[item], instance.size_unit)
            row["profit"] = Fraction(0) if price is None else row["buyers"] * (price - costs[item]) - setup_costs[item]
            rows.append(row)

        if instance.is_product_line:
            added = added_profits(instance, self.pricing, choices_at(instance, self.pricing))
            for row, amount in zip(rows, added, strict=True):
                row["adds"] = amount
        return rows

    @property
    def on_sale(self) -> int:
        """The number of items that have a price."""
        return int(self.pricing.on_sale.sum())

    @property
    def setup_paid(self) -> Fraction:
        """The set-up costs of the items on sale."""
        return setup_paid(self.instance, self.pricing)

    @cached_property
    def bidders(self) -> Rows:
        """A row for each bidder, with its name, its size, the name of the item that it buys or None, and its price."""
        names = self.instance.labels("bidder")
        rows = []
        for name, size, item in zip(names, self.instance.sizes, self.allocation.tolist(), strict=True):
            if item == NOTHING:
                rows.append({"name": name, "size": size, "buys": None, "pays": Fraction(0)})
            else:
                bought = self.items[item]
                rows.append({"name": name, "size": size, "buys": bought["name"], "pays": bought["price"]})
        return rows

    @cached_property
    def revenue(self) -> Fraction:
        """What the buyers pay together."""
        return sum(map(_revenue, self.items), Fraction(0))

    @property
    def buyers(self) -> Fraction:
        """The total size of the bidders who buy an item."""
        return Fraction(int(self.instance.size[self.allocation != NOTHING].sum()), self.instance.size_unit)

    @property
    def buying_nothing(self) -> Fraction:
        """The total size of the bidders who buy no item."""
        return Fraction(int(self.instance.size[self.allocation == NOTHING].sum()), self.instance.size_unit)

    @property
    def mean_price(self) -> Fraction | None:
        """The mean of the prices that are paid, or None if nobody buys."""
        return self.revenue / self.buyers if self.buyers else None

    @cached_property
    def against(self) -> dict[str, Any] | None:
        """The figures of the prices to compare with, and each one's change from there: in all, and by item."""
        other = self.other
        if other is None:
            return None

        mean_price = _comparison("mean_price", other.mean_price, self.mean_price)
        change = self.profit - other.profit
        against: dict[str, Any] = {
            **_comparison("buyers", other.buyers, self.buyers),
            **_comparison("revenue", other.revenue, self.revenue),
            **_comparison("profit", other.profit, self.profit),
            **{key: _float_or_none(value) for key, value in mean_price.items()},
            "change": change,
            "relative_change": float(change / other.profit) if other.profit > 0 else None,
            "broken_rules": other.broken_rules,
            "items": [_item_comparison(then, now) for then, now in zip(other.items, self.items, strict=True)],
        }
        if self.instance.is_product_line:
            against["on_sale"] = other.on_sale
            against.update(_comparison("setup_paid", other.setup_paid, self.setup_paid))
        return against

    @cached_property
    def fragility(self) -> Rows:
        """The mean profit if the valuations are a little off and the margins a little cut, in a row for each case."""
        return fragility(self.instance, self.pricing, self.profit)

    @cached_property
    def _flat_line(self) -> FlatLine | None:
        return best_flat_line(self.instance, self.pricing.on_sale)

    @property
    def single_price(self) -> SinglePrice:
        """The best one price for all items, with its profit."""
        line = self._flat_line
        if line is None:
            return SinglePrice(None, None)
        return SinglePrice(self.instance.money(line.ticks) if line.on_sale.any() else None, line.profit)

    @property
    def single_price_items(self) -> list[str] | None:
        """The names of the items on sale at the single price, or None if no one price keeps the rules."""
        if self._flat_line is None:
            return None
        names = self.instance.labels("item")
        return [names[item] for item in np.flatnonzero(self._flat_line.on_sale).tolist()]

    @cached_property
    def broken_rules(self) -> list[str]:
        """A sentence for each rule that the prices break, the shelf included. Only those to compare with may."""
        return self.pricing.broken_rules(self.instance)

    @property
    def summary(self) -> dict[str, Any]:
        """The figures for all items together, by their names."""
        summary: dict[str, Any] = {
            "profit": self.profit,
            "upper_bound": self.upper_bound,
            "gap": _float_or_none(self.gap),
            "proved_best": self.proved_best,
            "buyers": self.buyers,
            "buying_nothing": self.buying_nothing,
            "single_price": self.single_price.price,
            "single_price_profit": self.single_price.profit,
            "revenue": self.revenue,
        }
        if self.instance.is_product_line:
            summary["on_sale"] = self.on_sale
            summary["shelf"] = self.instance.shelf
            summary["setup_paid"] = self.setup_paid
            summary["single_price_items"] = self.single_price_items
        return summary


def _figures_at(instance: Instance, pricing: Pricing) -> SalesFigures:
    """Return the figures of prices at which the bidders choose for themselves, whether or not they keep the rules."""
    allocation = choose(instance, pricing)
    return SalesFigures(instance, pricing, allocation, profit_of(instance, pricing, allocation))


def _revenue(item: dict[str, Any]) -> Fraction:
    """Return what an item's buyers pay together, given its row."""
    return Fraction(item["buyers"] * (item["price"] or 0))


def _item_comparison(then: dict[str, Any], now: dict[str, Any]) -> dict[str, Any]:
    """Return an item's former figures with their changes, given its two rows."""
    return {
        "name": now["name"],
        **_comparison("price", then["price"], now["price"]),
        **_comparison("buyers", then["buyers"], now["buyers"]),
        **_comparison("revenue", _revenue(then), _revenue(now)),
        **_comparison("profit", then["profit"], now["profit"]),
    }


def _comparison(key: str, then: Fraction | None, now: Fraction | None) -> dict[str, Fraction | None]:
    """Return a former figure and its change. There is no change if either figure is None, as a withheld price is."""
    change = None if then is None or now is None else now - then
    return {key: then, f"{key}_change": change}


def _float_or_none(value: Fraction | None) -> float | None:
    return None if value is None else float(value)
