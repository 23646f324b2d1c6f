"""The random draws with which the moves of a line are chosen.

The generator is that of `kernels/random.py`, but in unsigned numbers. The compiler may assume that a signed product
never wraps round, and where many draws follow one another, as here, it then makes the state a constant.
"""

import numpy as np

from udbench.solvers.kernels.jit import kernel, signed, unsigned
from udbench.solvers.search.randomness import RandomSource

_MULTIPLIER = np.uint64(6364136223846793005)
_INCREMENT = np.uint64(1442695040888963407)
_USED_BITS = 31  # the highest of the state's 64
_UNUSED_BITS = np.uint64(64 - _USED_BITS)


@kernel(inline=True)
def random_below(random: RandomSource, bound: int) -> int:
    """Return a random integer from 0 to `bound - 1`."""
    state = unsigned(random.state[0]) * _MULTIPLIER + _INCREMENT
    random.state[0] = signed(state)
    return (signed(state >> _UNUSED_BITS) * bound) >> _USED_BITS


@kernel(inline=True)
def tolerated_loss(random: RandomSource, temperature: float) -> float:
    """Return a random amount that covers a loss with the chance exp(-loss / temperature): the Metropolis rule."""
    gumbel = random.gumbel_table[random_below(random, len(random.gumbel_table))]
    return temperature * np.exp(-gumbel)
