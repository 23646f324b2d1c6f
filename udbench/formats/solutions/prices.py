"""What all readers of solutions share: their options, and prices from cells."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

from udbench.core.errors import InputError, Locate, UsageError
from udbench.core.numbers import to_fraction
from udbench.core.pricing import Pricing
from udbench.formats.tables.marks import Mark
from udbench.objects.instance import Instance
from udbench.objects.order import IN_A_FILE, IN_PYTHON, Order, check_order, solution_by_id
from udbench.objects.solution import Solution

_NOISE = Fraction(1, 10**6)  # of the top valuation, or of 1 if that is more


@dataclass(frozen=True)
class Reader:
    """The instance that a solution is for, and what settles how to read it."""

    instance: Instance
    first_id: int | None = None
    decimal_mark: Mark | None = None
    forgiving: bool = False  # take a price just below 0 for 0, as --repair does
    order: Order | None = None  # whether prices without labels follow the instance's sheet or its ids
    is_file: bool = True  # false for a Python object, which gets other advice

    def __post_init__(self) -> None:
        if self.first_id not in (None, 0, 1) or self.decimal_mark not in (None, ".", ","):
            raise UsageError(
                f"ids count from 0 or 1, and a decimal mark is '.' or ',': "
                f"found {self.first_id} and {self.decimal_mark!r}"
            )
        check_order(self.order)

    def pricing(self, prices: Iterable[object], at: Locate = "item {}".format) -> Pricing:
        """Return the pricing of these numbers or texts. `at` names the place of one for a message."""
        return Pricing.of(map(self._without_noise, prices) if self.forgiving else prices, at)

    def listed(self, solution: Solution) -> Solution:
        """Put a solution whose prices have no labels in the order of the ids, or ask which order it has."""
        return solution_by_id(self.instance, solution, self.order, IN_A_FILE if self.is_file else IN_PYTHON)

    def _without_noise(self, price: object) -> object:
        """Return 0 for a price that is just below it, as a solver's floating point may leave one."""
        try:
            number = to_fraction(price)
        except InputError:
            return price
        if number >= 0:
            return price

        top = self.instance.money(self.instance.item_top.max())
        return 0 if -number <= _NOISE * max(top, Fraction(1)) else price
