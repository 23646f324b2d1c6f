"""Patches: groups of nearby items, with walls of other items between them, so that each can be annealed by itself."""

from udbench.core.numbers import Indices, Ints
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.search.state import Graph, Scratch

_FREE, _WALL = 0, -1


@kernel()
def cut_patches(g: Graph, s: Scratch, seeds: Indices, size: int, patch: Ints, members: Indices) -> int:
    """Grow a patch of up to `size` items from each seed that is still free. Returns how many `members` they have.

    All other items are left `held`.
    """
    patch[:] = _FREE
    count = 0
    for seed in seeds:
        if patch[seed] == _FREE:
            first = done = count
            members[count], patch[seed], count = seed, seed + 1, count + 1
            while done < count:
                item, done = members[done], done + 1
                for bidder in g.bidder[g.item_start[item] : g.item_start[item + 1]]:
                    for other in g.item[g.bidder_start[bidder] : g.bidder_start[bidder + 1]]:
                        if patch[other] == _FREE and count - first < size:
                            members[count], patch[other], count = other, seed + 1, count + 1
                        elif patch[other] == _FREE:
                            patch[other] = _WALL
    for item in range(len(patch)):
        s.held[item] = patch[item] <= _FREE
    return count
