"""Disjoint sets for kernels, by union-find with path halving.

`group[member]` is a member's parent in a tree, whose root leads the set. It starts as 0, 1, 2, ..., so that each member
is alone. `group[leader(group, first)] = leader(group, second)` joins two sets.
"""

from udbench.core.numbers import Ints
from udbench.solvers.kernels.jit import kernel


@kernel(inline=True)
def leader(group: Ints, member: int) -> int:
    """Return the leader of the member's set, and shorten the way there for the next call."""
    while group[member] != member:
        grandparent = group[group[member]]
        group[member] = grandparent
        member = grandparent
    return member
