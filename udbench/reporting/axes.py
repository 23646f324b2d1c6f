"""The prices at which an item's profit curve can be read: round ones, and with price rules only allowed ones."""

import math
from typing import NamedTuple

import numpy as np

from udbench.core.numbers import Floats
from udbench.reporting.price_sets import PriceSet

FEWEST_STEPS = 50  # of one axis
_OVERHANG = 1.05  # An axis is this much longer than the prices that it needs to show.


class Axis(NamedTuple):
    """The prices at which a curve can be read: k x step for k from `first` to `last`.

    With price rules they are `listed[k]` instead, which has only prices that keep the rules, and may be empty.
    """

    step: float
    first: int
    last: int
    listed: list[float] | None = None
    is_discrete: bool = False  # whether the rules forbid prices between those

    @property
    def prices(self) -> Floats:
        """All prices of the axis, in ascending order."""
        if self.listed is None:
            return np.asarray(np.arange(self.first, self.last + 1) * self.step, dtype=np.float64)
        return np.array(self.listed)


def plain_axis(low: float, high: float, steps: int) -> Axis:
    """Return an axis of round prices that covers these, in at most about so many steps."""
    span = _OVERHANG * (high - low) if high != low else 1
    cent_or_less = min(span / FEWEST_STEPS, 0.01)  # No step is below a cent, unless that would leave too few.
    step = _round_step(max(span / steps, cent_or_less))

    first = math.floor(low / step + 1e-9)  # A price on a step stays there, though its quotient may fall a hair short.
    last = math.ceil((low + span) / step)
    return Axis(step, first, last)


def allowed_axis(low: float, high: float, steps: int, allowed: PriceSet, unit: int) -> Axis:
    """Return an axis like that of `plain_axis`, but with only the allowed prices, which are given in ticks."""
    if allowed.lowest > allowed.highest:
        return Axis(step=1, first=0, last=-1, listed=[])

    lowest = float(allowed.lowest / unit)
    highest = float(allowed.highest / unit)
    low = min(max(low, lowest), highest)
    high = min(max(high, lowest), highest)
    plain = plain_axis(low, high, steps)
    prices = plain.prices.clip(lowest, highest)
    if allowed.is_discrete:
        prices = allowed.around(np.rint(prices * unit).astype(np.int64)) / unit

    # A lone price would read as the only one that is allowed, so then the lower ones are shown too.
    listed = sorted({short(price, digits=15) for price in prices.tolist()})
    if len(listed) == 1 and low > lowest:
        return allowed_axis(lowest, high, steps, allowed, unit)
    return Axis(plain.step, 0, len(listed) - 1, listed, allowed.is_discrete)


def _round_step(least: float) -> float:
    """Return the first step from `least` on that is 1, 2 or 5 times a power of ten."""
    power = math.floor(math.log10(least))
    steps = [float(f"{times}e{power}") for times in (1, 2, 5, 10)]  # Read from text, they are the nearest floats.
    return min(step for step in steps if step >= least)


def short(number: float, digits: int = 12) -> float:
    """Return the number without the noise in its last digits, which would only make the page longer."""
    return float(f"{number:.{digits}g}")
