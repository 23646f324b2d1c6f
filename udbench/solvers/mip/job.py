"""What the MIP process is asked, and what it answers."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import Ints
from udbench.solvers.measures import typical_valuation


@dataclass(frozen=True)
class Job:
    instance: Market
    formulation: str = "loose"
    solver: str = "highs"
    gap: float = 0.0
    threads: int = 1
    seed: int = 0
    relaxed: bool = False  # solve the linear relaxation
    epsilon: Fraction | None = None  # restrict the prices to this geometric series
    start: Ints | None = None  # an allocation
    start_exponents: tuple[int | None, ...] | None = None

    @property
    def unit(self) -> float:
        """Ticks to the model's unit of money: the instance's own, unless its values are too far from 1 for a solver."""
        typical = typical_valuation(self.instance)
        sound = 0.1 <= typical / self.instance.unit <= 10**5
        return float(self.instance.unit if sound else 10 ** (math.floor(math.log10(typical)) - 2))

    @cached_property
    def size(self) -> float:
        """The objective counts sizes in this, so that it stays well above a solver's absolute tolerances."""
        weights = self.instance.bidder_top
        return (
            float(np.average(self.instance.size, weights=weights if weights.any() else None)) / self.instance.size_unit
        )

    @cached_property
    def turnover(self) -> float:
        """The most that the bidders could pay together, in ticks. A solver's errors are in proportion to this."""
        return float(self.instance.size @ self.instance.bidder_top.astype(float)) / self.instance.size_unit


@dataclass(frozen=True)
class Finding:
    """A solver's word, in floating point."""

    allocation: Ints | None = None
    exponents: tuple[int, ...] | None = None
    bound: float | None = None  # in ticks
    optimal: bool = False
    prices: tuple[float, ...] = ()  # in ticks, beside an allocation
    note: str | None = None  # for the user
