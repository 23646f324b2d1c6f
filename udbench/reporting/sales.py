"""Who buys what at some prices, and what each item earns. All figures are exact."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from udbench.core import status
from udbench.core.errors import RejectedError, UsageError, plural
from udbench.core.instance import Instance
from udbench.core.numbers import Ints, show
from udbench.core.pricing import Pricing
from udbench.core.scoring import choose, first_of_largest, profit_of, sales_of
from udbench.core.solution import NOTHING, Solution
from udbench.core.verdict import judge
from udbench.formats.files import STANDARD, PathLike, write_file
from udbench.formats.tables.writing import Sheet, format_rows, format_workbook
from udbench.objects.display import html_table

Rows = list[dict[str, Any]]


@dataclass(frozen=True, eq=False, repr=False)
class SalesReport:
    """`items` and `bidders` have a row for each, in the instance's order. A withheld item's price is None."""

    instance: Instance
    pricing: Pricing
    allocation: Ints
    profit: Fraction
    upper_bound: Fraction | None

    @classmethod
    def of(cls, instance: Instance, solution: Solution, upper_bound: Fraction | None) -> "SalesReport":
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

    def write(self, path: PathLike) -> None:
        """A .html or .xlsx file has it all. A .csv file has the items."""
        suffix = check_report_path(path)
        if suffix == ".html":
            from udbench.reporting.page import format_page

            write_file(path, format_page(self))
        elif suffix == ".xlsx":
            summary = [[key.replace("_", " "), value] for key, value in self.summary.items()]
            sheets = {"items": _sheet(self.items), "bidders": _sheet(self.bidders), "summary": summary}
            write_file(path, format_workbook(sheets))
        else:
            write_file(path, format_rows(_sheet(self.items)))

    def __repr__(self) -> str:
        return f"<Report: profit {show(self.profit)} from {plural(self.instance.items, 'item')}>"

    def _repr_html_(self) -> str:
        return html_table(repr(self), list(self.items[0]), (list(row.values()) for row in self.items), len(self.items))


def check_report_path(path: PathLike) -> str:
    suffix = ".csv" if str(path) == STANDARD else Path(path).suffix.lower()
    if suffix not in (".html", ".xlsx", ".csv"):
        raise UsageError(f"{path}: expected a name that ends in .html, .xlsx or .csv")
    return suffix


def _sheet(rows: Rows) -> Sheet:
    """A withheld item's price is `inf`, so that the items read back as a solution."""
    shown = (["inf" if key == "price" and value is None else value for key, value in row.items()] for row in rows)
    return [list(rows[0]), *shown]
