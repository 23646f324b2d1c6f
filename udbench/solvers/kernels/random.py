"""Random numbers for kernels, from Knuth's linear congruential generator."""

from udbench.core.numbers import Ints
from udbench.solvers.kernels.jit import kernel


@kernel(inline=True)
def roll(state: Ints, place: int, sides: int) -> int:
    """A number from 0 to below `sides`. The generator is state[place]."""
    state[place] = state[place] * 6364136223846793005 + 1442695040888963407
    return (((state[place] >> 33) & 0x7FFFFFFF) * sides) >> 31
