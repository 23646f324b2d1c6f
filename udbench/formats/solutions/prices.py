"""What all readers of solutions share: their options, and prices from cells."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

import numpy as np

from udbench.core.errors import InputError, UsageError, quote, warn
from udbench.core.instance import Instance, Locate
from udbench.core.numbers import to_ratio
from udbench.core.pricing import Pricing
from udbench.core.solution import Solution
from udbench.formats.tables.marks import Mark
from udbench.objects.labels import SHEET_ORDER

Order = Literal["sheet", "ids"]
_NOISE = Fraction(1, 10**6)  # of the top valuation, or of 1 if that is more


@dataclass(frozen=True)
class Reader:
    """The instance that a solution is for, and what settles how to read it."""

    instance: Instance
    first_id: int | None = None
    decimal_mark: Mark | None = None
    forgiving: bool = False  # take a price just below 0 for 0, as --repair does
    order: Order | None = (
        None  # of a bare list of prices, if the instance's sheet has its items in another than the ids'
    )

    def __post_init__(self) -> None:
        if self.first_id not in (None, 0, 1) or self.decimal_mark not in (None, ".", ","):
            raise UsageError(
                f"ids count from 0 or 1, and a decimal mark is '.' or ',': "
                f"found {self.first_id} and {self.decimal_mark!r}"
            )
        if self.order not in (None, "sheet", "ids"):
            raise UsageError(f"the order must be 'sheet' or 'ids', found {self.order!r}")

    def pricing(self, prices: Iterable[object], at: Locate = lambda i: f"item {i}") -> Pricing:
        return Pricing.of(map(self._without_noise, prices) if self.forgiving else prices, at)

    def listed(self, solution: Solution, is_file: bool = True) -> Solution:
        """From a bare list of prices. A list in Python goes by the ids, as arrays do."""
        in_sheet, pricing = self.instance.metadata.get(SHEET_ORDER), solution.pricing
        if not (isinstance(pricing, Pricing) and isinstance(in_sheet, list)) or self.order == "ids":
            return solution
        if sorted(map(str, in_sheet)) != sorted(map(str, range(len(pricing)))):
            return solution
        moved = Pricing(pricing.numerators[np.argsort(np.array(in_sheet, dtype=np.int64))], pricing.denominator)
        if self.order == "sheet" or np.array_equal(moved.numerators, pricing.numerators):
            return Solution(moved)
        labels = self.instance.labels("item")
        sheet, ids = (
            ", ".join(map(quote, own[:4])) + ", ..." * (len(own) > 4)
            for own in ([labels[int(k)] for k in in_sheet], labels)
        )
        doubt = f"these prices have no names, and the items' ids ({ids}) are not in the order of their sheet ({sheet})"
        if is_file:
            raise InputError(
                f"{doubt}. Write each name beside its price, or choose:"
                "\n  they go as in the sheet: --solution-order sheet\n  they go by the ids: --solution-order ids"
            )
        warn(f"{doubt}. They are read by the ids. A mapping from names to prices leaves no doubt")
        return solution

    def _without_noise(self, price: object) -> object:
        with suppress(InputError):
            number = Fraction(*to_ratio(price))
            if number < 0 and -number <= _NOISE * max(self.instance.money(self.instance.item_top.max()), Fraction(1)):
                return 0
        return price
