"""The numbers that the relaxation of an instance is kept in."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.instance import Instance

_FINEST_SCALE = 1 << 12  # parts of a tick: the rounding of thousands of multipliers then stays below one


class Units(NamedTuple):
    scale: int  # multipliers and steps count in 1/scale of a tick,
    largest: int  # and are held within this, a few top payments, so that no sum of them overflows

    @classmethod
    def of(cls, instance: Instance) -> Self:
        top = int((instance.size * instance.bidder_top).max()) + 1
        terms = 2 + max(int(np.diff(instance.start).max()), int(np.bincount(instance.item, minlength=1).max()))
        scale = min(_FINEST_SCALE, 1 << max((2**55 // (top * terms)).bit_length() - 1, 0))
        return cls(scale, min(8 * top * scale, 2**58 // terms))
