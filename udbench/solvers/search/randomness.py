"""The random draws of the search's kernels."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import Floats, Ints
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.kernels.random import roll

_GUMBEL_DRAWS = 1 << 12


class RandomSource(NamedTuple):
    """A generator of integers, and a table that saves taking logarithms."""

    state: Ints  # of the generator: one number
    gumbel_table: Floats

    @classmethod
    def of(cls, seed: int) -> Self:
        random = np.random.RandomState(np.random.PCG64(seed))
        state = np.array([random.randint(1 << 62)], dtype=np.int64)

        # The table is rounded, as the last bits of a logarithm depend on the processor.
        return cls(state, random.gumbel(size=_GUMBEL_DRAWS).round(6))


@kernel(inline=True)
def random_below(random: RandomSource, bound: int) -> int:
    """Return a random integer from 0 to `bound - 1`."""
    return roll(random.state, 0, bound)


@kernel(inline=True)
def gumbel(random: RandomSource) -> float:
    """Return a draw from the standard Gumbel distribution.

    Add one, times a temperature, to each of several gains. Each is then the largest with a chance in proportion to
    exp(gain / temperature). This is the Gumbel-max trick.
    """
    return random.gumbel_table[random_below(random, _GUMBEL_DRAWS)]


@kernel(inline=True)
def tolerated_loss(random: RandomSource, temperature: float) -> float:
    """Return a random amount that covers a loss with the chance exp(-loss / temperature): the Metropolis rule."""
    return temperature * np.exp(-gumbel(random))
