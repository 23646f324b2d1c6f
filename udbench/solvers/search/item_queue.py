"""A first-in, first-out queue of the items around which a descent has yet to look for a better move."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import Flags, Indices, Ints
from udbench.solvers.kernels.jit import kernel


class ItemQueue(NamedTuple):
    """A ring buffer that holds each item at most once."""

    ring: Indices  # its length is a power of two, so that a bit mask takes the place of a division
    contains: Flags  # by item
    pushed: Ints  # one number: how many items have ever gone in
    popped: Ints  # one number: how many have come out

    @classmethod
    def empty(cls, items: int) -> Self:
        return cls(
            ring=np.zeros(1 << items.bit_length(), dtype=np.uint32),
            contains=np.zeros(items, dtype=bool),
            pushed=np.zeros(1, dtype=np.int64),
            popped=np.zeros(1, dtype=np.int64),
        )


@kernel(inline=True)
def push(queue: ItemQueue, is_hub: Flags, item: int) -> None:
    """Add the item, unless it is waiting already, is a hub, or stands for buying nothing."""
    if item == len(is_hub) or queue.contains[item] or is_hub[item]:
        return
    queue.contains[item] = True
    queue.ring[queue.pushed[0] & (len(queue.ring) - 1)] = item
    queue.pushed[0] += 1


@kernel(inline=True)
def pop(queue: ItemQueue) -> int:
    """Remove the item that has waited longest, and return it."""
    item = queue.ring[queue.popped[0] & (len(queue.ring) - 1)]
    queue.contains[item] = False
    queue.popped[0] += 1
    return item
