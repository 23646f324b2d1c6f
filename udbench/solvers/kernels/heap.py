"""A binary heap for kernels, with its least key first."""

from udbench.core.numbers import Ints
from udbench.solvers.kernels.jit import kernel


@kernel(inline=True)
def replace_least(heap: Ints, first: int, size: int, key: int) -> None:
    """Drop the least key of the heap in heap[first : first + size], and put this one in."""
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += child + 1 < size and heap[first + child + 1] < heap[first + child]
        if heap[first + child] >= key:
            break
        heap[first + at], at = heap[first + child], child
    heap[first + at] = key
