"""A binary min-heap of fixed size, for kernels. It keeps the largest few of many keys.

The least key is at position 0, and the children of position k are at 2k + 1 and 2k + 2.
"""

from udbench.core.numbers import Ints
from udbench.solvers.kernels.jit import kernel


@kernel(inline=True)
def replace_least(heap: Ints, first: int, size: int, key: int) -> None:
    """Drop the least key of the heap in `heap[first : first + size]`, and put this key in."""
    position = 0
    while 2 * position + 1 < size:
        # Take the lesser child. Which one that is cannot be predicted, so a sum is faster here than a branch.
        child = 2 * position + 1
        is_right_less = child + 1 < size and heap[first + child + 1] < heap[first + child]
        child += is_right_less

        if heap[first + child] >= key:
            break
        heap[first + position] = heap[first + child]
        position = child
    heap[first + position] = key
