"""What the MIP process is asked, and what it answers."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import Flags, Ints
from udbench.solvers.measures import typical_valuation

# A solver's tolerances suit a typical valuation between these two.
_SMALLEST_VALUATION = 0.1
_LARGEST_VALUATION = 10**5


@dataclass(frozen=True)
class Job:
    """A model to build, and how to solve it."""

    market: Market
    formulation: str = "loose"
    solver: str = "highs"
    gap: float = 0.0
    threads: int = 1
    seed: int = 0
    relaxed: bool = False  # whether to solve only the linear relaxation
    epsilon: Fraction | None = None  # of the geometric series that the prices must be in
    start: Ints | None = None  # the allocation of a warm start
    start_on_sale: Flags | None = None  # whether it has each item on sale
    start_exponents: tuple[int | None, ...] | None = None  # its prices, if they are geometric

    @cached_property
    def unit(self) -> float:
        """How many ticks are 1 in the model. It is the market's unit of money, unless valuations are far from 1."""
        typical = typical_valuation(self.market)
        if _SMALLEST_VALUATION <= typical / self.market.unit <= _LARGEST_VALUATION:
            return float(self.market.unit)

        # This puts the typical valuation in the hundreds.
        return float(10 ** (math.floor(math.log10(typical)) - 2))

    @cached_property
    def typical_size(self) -> float:
        """The bidders' mean size, weighted by their top valuations.

        The objective is divided by it, so that tiny sizes do not bring it down to a solver's absolute tolerances.
        """
        tops = self.market.bidder_top
        mean = np.average(self.market.size, weights=tops if tops.any() else None)
        return float(mean) / self.market.size_unit

    @cached_property
    def turnover(self) -> float:
        """The most that the bidders could pay together, in ticks. A solver's errors are in proportion to this."""
        return float(self.market.size @ self.market.bidder_top.astype(float)) / self.market.size_unit

    @property
    def prohibitive_setup(self) -> float:
        """A set-up cost in ticks that no item can earn back, by its sales or by drawing buyers away from a loss.

        A higher one changes no optimum. But beside it the sales would be lost in a solver's rounding errors.
        """
        customers = float(self.market.size.sum()) / self.market.size_unit
        return 2 * (self.turnover + customers * float(self.market.cost.max()))

    def objective_in_ticks(self, objective: float) -> float:
        """Return the profit, in ticks, that a value of the model's objective stands for."""
        return objective * self.unit * self.typical_size


@dataclass(frozen=True, kw_only=True)
class Finding:
    """Something that a solver has found, in floating point and unchecked: a solution, a bound, both, or only a note."""

    allocation: Ints | None = None
    prices: tuple[float, ...] = ()  # in ticks, beside an allocation. A withheld item has infinity
    exponents: tuple[int, ...] | None = None  # in place of those two, if the prices are geometric
    bound: float | None = None  # in ticks
    optimal: bool = False  # within the gap
    note: str | None = None  # for the user
