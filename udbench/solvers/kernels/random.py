"""Random numbers for kernels, from Knuth's linear congruential generator. They are the same on every machine."""

import numpy as np

from udbench.core.numbers import Ints
from udbench.solvers.kernels.jit import kernel, signed, unsigned

_MULTIPLIER = np.uint64(6364136223846793005)
_INCREMENT = np.uint64(1442695040888963407)
_USED_BITS = 31  # the highest of the state's 64, since the low bits of such a generator soon repeat
_UNUSED_BITS = np.uint64(64 - _USED_BITS)


@kernel(inline=True)
def roll(state: Ints, place: int, sides: int) -> int:
    """Return a random integer from 0 to `sides - 1`, and advance the generator whose state is `state[place]`."""
    # This must wrap round at 64 bits. The compiler may assume that signed numbers never do, and then spoils the draws.
    advanced = unsigned(state[place]) * _MULTIPLIER + _INCREMENT
    state[place] = signed(advanced)
    bits = signed(advanced >> _UNUSED_BITS)

    # The bits are a fraction from 0 to 1. Scaling that is faster than taking a remainder.
    return (bits * sides) >> _USED_BITS
