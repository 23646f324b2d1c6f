"""Patches: groups of nearby items, with walls of other items between them.

No bidder has items of two patches in view. So while the walls keep their prices, each patch anneals by itself, and
crossover can then keep those patches that have gained. On a large market that beats annealing everything at once.
"""

from udbench.core.numbers import Flags, Indices, Ints
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.search.view import View

# In place of an item's patch, whose number is positive.
_FREE = 0
WALL = -1


@kernel()
def cut_patches(view: View, seeds: Indices, size: int, patch: Ints, members: Indices, is_held: Flags) -> int:
    """Grow a patch of up to `size` items from each item in `seeds` that is still free, breadth first.

    `patch` gets each item's patch, `members` the items of all patches, and `is_held` says which items are in none.
    Return how many members there are.
    """
    patch[:] = _FREE
    count = 0
    for seed in seeds:
        if patch[seed] == _FREE:
            count = _grow_patch(view, seed, size, patch, members, count)

    for item in range(len(patch)):
        is_held[item] = patch[item] == _FREE or patch[item] == WALL
    return count


@kernel(inline=True)
def _grow_patch(view: View, seed: int, size: int, patch: Ints, members: Indices, first: int) -> int:
    """Write one patch to `members` from the position `first` on, wall it in, and return where it ends."""
    number = seed + 1  # which is positive, and no other patch's
    patch[seed] = number
    members[first] = seed

    end = first + 1
    done = first
    while done < end:
        item = members[done]
        done += 1
        for k in range(view.item_start[item], view.item_start[item + 1]):
            bidder = view.bidder[k]
            for position in range(view.bidder_start[bidder], view.bidder_start[bidder + 1]):
                other = view.item[position]
                if patch[other] != _FREE:
                    continue
                if end - first < size:
                    patch[other] = number
                    members[end] = other
                    end += 1
                else:
                    patch[other] = WALL
    return end
