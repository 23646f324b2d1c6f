"""Union-find for kernels. `group` starts as 0, 1, 2, ..."""

from udbench.core.numbers import Ints
from udbench.solvers.kernels.jit import kernel


@kernel(inline=True)
def leader(group: Ints, member: int) -> int:
    while group[member] != member:
        group[member] = group[group[member]]
        member = group[member]
    return member
