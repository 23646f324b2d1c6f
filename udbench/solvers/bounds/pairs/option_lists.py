"""A short list of options, packed into one integer, so that a bidder's options are read in one step.

Each option takes four bits, which hold its number plus 1. The first option has the lowest bits. So the empty list is 0,
and `while options:` loops until a list is used up.
"""

import numpy as np

from udbench.core.numbers import Ints
from udbench.solvers.kernels.jit import kernel, signed, unsigned

_BITS = 4
_MASK = (1 << _BITS) - 1


def options_by_falling_valuation(valuation: Ints) -> Ints:
    """Return each bidder's list of all options, given the valuations by option and bidder.

    Among equal valuations the higher option comes first, as it does for the checker.
    """
    lists = np.zeros(valuation.shape[1], dtype=np.int64)
    for option in np.argsort(valuation, axis=0, kind="stable"):
        lists = (lists << _BITS) | (option + 1)  # in front of those with lower valuations
    return lists


@kernel(inline=True)
def first_option(options: int) -> int:
    """Return the first option of a list that is not empty."""
    return unsigned((options & _MASK) - 1)


@kernel(inline=True)
def without_first(options: int) -> int:
    """Return the list of all options but the first."""
    return options >> _BITS


@kernel(inline=True)
def at_position(option: int, position: int) -> int:
    """Return the number to add to a list of `position` options, in order to append this option."""
    return (signed(option) + 1) << (_BITS * position)
