"""Union-find for kernels. `group` starts as 0, 1, 2, ..."""

from udbench.core.numbers import Ints
from udbench.solvers.jit import kernel


@kernel(inline=True)
def leader(group: Ints, member: int) -> int:
    while group[member] != member:
        group[member] = group[group[member]]
        member = group[member]
    return member


@kernel()
def connect(first: Ints, second: Ints, group: Ints) -> None:
    """Leave in `group` one member's number for all that these pairs connect."""
    for k in range(len(first)):
        group[leader(group, first[k])] = leader(group, second[k])
    for member in range(len(group)):
        group[member] = leader(group, member)
