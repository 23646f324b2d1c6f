"""What the market models share."""

import math
from abc import ABC, abstractmethod
from dataclasses import Field, dataclass, field, fields
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from udbench.core.errors import UsageError
from udbench.core.features import Features
from udbench.core.limits import MAX_SIDE, MAX_TICKS, MAX_VALUATIONS
from udbench.core.numbers import Floats, Ints
from udbench.generators.draws import Draws
from udbench.objects.instance import Instance

DECIMALS = 4


def parameter(kind: type, meaning: str, *, default: float | None, least: float) -> Any:
    """Declare a model's parameter, from which the command line makes an option.

    `meaning` is the option's help, and `least` its lowest value. A default of None means that the sizes decide.
    """
    return field(default=default, metadata={"kind": kind, "least": least, "meaning": meaning})


@dataclass
class MarketModel(ABC):
    """A market model with its parameters. Any change to what `draw` returns needs a new `version`."""

    version: ClassVar[int] = 1
    # What its markets have beside valuations. Some parameters leave one out, such as a cost of 0, but none adds one.
    market_features: ClassVar[Features] = Features()
    bidders: int = field(metadata={"kind": int, "least": 1})
    items: int = field(metadata={"kind": int, "least": 1})

    @classmethod
    def parameters(cls) -> list[Field[Any]]:
        """Return the model's own parameters: its fields beside the two sizes."""
        return [spec for spec in fields(cls) if spec.name not in ("bidders", "items")]

    def __post_init__(self) -> None:
        for spec in fields(self):
            self._check_field(spec)
        self._check_size()
        self.settle()
        self._check_size()  # A model may have added bidders.

        expected = math.ceil(self.expected_valuations())
        require(expected <= MAX_VALUATIONS, "the number of valuations", f"at most {MAX_VALUATIONS:,}", expected)

    def _check_field(self, spec: Field[Any]) -> None:
        """Hold a field to its range, and give it its type, so that 3.0 and 3 make the same recipe."""
        value = getattr(self, spec.name)
        if value is None:
            return
        kind = spec.metadata["kind"]
        least = spec.metadata["least"]
        is_sound = isinstance(value, Real) and least <= float(value) <= MAX_TICKS and kind(value) == value
        noun = "whole number" if kind is int else "number"
        require(is_sound, spec.name, f"a {noun} from {least} to 10^15", value)
        setattr(self, spec.name, kind(value))

    def _check_size(self) -> None:
        side = max(self.bidders, self.items)
        require(side <= MAX_SIDE, "the size", f"at most {MAX_SIDE:,}", side)

    @abstractmethod
    def settle(self) -> None:
        """Fill in the parameters that the sizes decide, and check those that depend on each other."""

    @abstractmethod
    def expected_valuations(self) -> float:
        """Return about how many valuations there will be, so that too many are refused before any is drawn."""

    @abstractmethod
    def draw(self, draws: Draws) -> Instance:
        """Draw the instance. The order in which it uses `draws` is part of the model."""

    def instance(self, bidder: Ints, item: Ints, value: Floats) -> Instance:
        """Return the instance of these valuations, rounded to DECIMALS."""
        ticks = np.rint(value * 10**DECIMALS)
        require(ticks.max(initial=0) <= MAX_TICKS, "every valuation", "at most 10^11", value.max(initial=0))
        return Instance.from_ticks(self.bidders, self.items, bidder, item, ticks.astype(np.int64), DECIMALS)

    def dense_instance(self, matrix: Floats) -> Instance:
        """Return the instance of a matrix of bidders by items, rounded to DECIMALS."""
        bidder, item = np.divmod(np.arange(matrix.size), self.items)
        return self.instance(bidder, item, matrix.ravel())


def around(market_price: Floats, deviation: float, draws: Draws) -> Floats:
    """Return valuations: 1 plus a Gaussian about each market price. A negative draw counts as 0."""
    return 1 + np.maximum(market_price * (1 + deviation * draws.normal(len(market_price))), 0)


def require(condition: bool, name: str, expected: str, found: object) -> None:
    """Raise UsageError unless the condition holds. The message reads "`name` must be `expected`, found `found`"."""
    if not condition:
        raise UsageError(f"{name} must be {expected}, found {found}")
