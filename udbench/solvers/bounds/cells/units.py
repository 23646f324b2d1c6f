"""The numbers that the relaxation of an instance is kept in."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.net import NetMarket
from udbench.solvers.kernels.grid import Orders

_FINEST_SCALE = 1 << 12  # parts of a tick: the rounding of thousands of multipliers then stays below one


class Units(NamedTuple):
    scale: int  # multipliers and steps count in 1/scale of a tick,
    largest: int  # and are held within this, a few top payments, so that no sum of them overflows

    @classmethod
    def of(cls, instance: NetMarket) -> Self:
        top = instance.largest_payment + 1
        rows = np.concatenate([instance.item, *Orders.of(instance.ranges, instance.cost)[:2]])
        terms = 2 + max(
            int(np.diff(instance.start).max()), int(np.bincount(rows, minlength=1).max()), 2 * len(instance.ordered[:1])
        )
        scale = min(_FINEST_SCALE, 1 << max((2**55 // (top * terms)).bit_length() - 1, 0))
        return cls(scale, min(8 * top * scale, 2**58 // terms))
