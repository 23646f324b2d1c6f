"""Random numbers for kernels, from Knuth's linear congruential generator. They are the same on every machine."""

from udbench.core.numbers import Ints
from udbench.solvers.kernels.jit import kernel

_MULTIPLIER = 6364136223846793005
_INCREMENT = 1442695040888963407
_USED_BITS = 31  # the highest of the state's 64, since the low bits of such a generator soon repeat
_USED_MASK = (1 << _USED_BITS) - 1


@kernel(inline=True)
def roll(state: Ints, place: int, sides: int) -> int:
    """Return a random integer from 0 to `sides - 1`, and advance the generator whose state is `state[place]`."""
    state[place] = state[place] * _MULTIPLIER + _INCREMENT  # which wraps round at 64 bits
    bits = (state[place] >> (64 - _USED_BITS)) & _USED_MASK

    # The bits are a fraction from 0 to 1. Scaling that is faster than taking a remainder.
    return (bits * sides) >> _USED_BITS
