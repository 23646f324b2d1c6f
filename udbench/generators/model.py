"""What the market models share."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from udbench.core.errors import UsageError
from udbench.core.limits import MAX_SIDE, MAX_TICKS, MAX_VALUATIONS
from udbench.core.numbers import Floats, Ints
from udbench.generators.draws import Draws
from udbench.objects.instance import Instance

DECIMALS = 4


def parameter(default: float | None, kind: type, least: float, meaning: str) -> Any:
    """A model's parameter. The command line makes an option of each. None means that the sizes decide."""
    return field(default=default, metadata={"kind": kind, "least": least, "meaning": meaning})


@dataclass
class MarketModel(ABC):
    """A market model with its parameters. Any change to what `draw` returns needs a new `version`."""

    version: ClassVar[int] = 1
    has_sizes: ClassVar[bool] = False
    bidders: int = field(metadata={"kind": int, "least": 1})
    items: int = field(metadata={"kind": int, "least": 1})

    def __post_init__(self) -> None:
        for spec in fields(self):
            value, kind, least = getattr(self, spec.name), spec.metadata["kind"], spec.metadata["least"]
            if value is not None:
                sound = isinstance(value, Real) and least <= float(value) <= MAX_TICKS and kind(value) == value
                require(sound, spec.name, f"a {'whole ' * (kind is int)}number from {least} to 10^15", value)
                setattr(self, spec.name, kind(value))
        self._check_size()
        self.settle()
        self._check_size()  # a model may add bidders
        expected = math.ceil(self.expected_valuations())
        require(expected <= MAX_VALUATIONS, "the number of valuations", f"at most {MAX_VALUATIONS:,}", expected)

    def _check_size(self) -> None:
        side = max(self.bidders, self.items)
        require(side <= MAX_SIDE, "the size", f"at most {MAX_SIDE:,}", side)

    @abstractmethod
    def settle(self) -> None:
        """Fill in the parameters that the sizes decide, and check those that depend on each other."""

    @abstractmethod
    def expected_valuations(self) -> float: ...

    @abstractmethod
    def draw(self, draws: Draws) -> Instance: ...

    def instance(self, bidder: Ints, item: Ints, value: Floats) -> Instance:
        ticks = np.rint(value * 10**DECIMALS)
        require(ticks.max(initial=0) <= MAX_TICKS, "every valuation", "at most 10^11", value.max(initial=0))
        return Instance.from_ticks(self.bidders, self.items, bidder, item, ticks.astype(np.int64), DECIMALS)

    def dense_instance(self, matrix: Floats) -> Instance:
        bidder, item = np.divmod(np.arange(matrix.size), self.items)
        return self.instance(bidder, item, matrix.ravel())


def around(market_price: Floats, deviation: float, draws: Draws) -> Floats:
    """1 + a Gaussian about each market price. A negative draw counts as 0."""
    return 1 + np.maximum(market_price * (1 + deviation * draws.normal(len(market_price))), 0)


def require(condition: bool, name: str, expected: str, found: object) -> None:
    if not condition:
        raise UsageError(f"{name} must be {expected}, found {found}")
