"""Which range of a box to split.

The bound is exact for a bidder with two possible options, and overrates one with more. An option's **doubt** is a
guess at how much the bound overrates those who could take it. The range is split whose doubt times width is largest.
"""

from udbench.core.certificate.pairs import LEAF
from udbench.core.numbers import Floats, Ints
from udbench.solvers.bounds.pairs.option_lists import first_option, without_first
from udbench.solvers.bounds.pairs.workspace import CappedBox
from udbench.solvers.kernels.jit import kernel

_TWO_OPTIONS = 0.02  # what a bidder with two options counts for, against one with more


@kernel(inline=True)
def add_doubt(valuation: Ints, bidder: int, size: int, options: int, lead: int, doubt: Floats) -> None:
    """Add an open bidder's doubt to each of its options: its size times the spread of their valuations.

    `lead` is the valuation of its first option less that of its second.
    """
    top = first_option(options)
    others = without_first(options)
    if without_first(others) == 0:
        doubt[top] += _TWO_OPTIONS * size * lead
        doubt[first_option(others)] += _TWO_OPTIONS * size * lead
        return

    while without_first(others):
        others = without_first(others)
    spread = valuation[bidder, top] - valuation[bidder, first_option(others)]

    while options:
        doubt[first_option(options)] += float(size) * spread
        options = without_first(options)


@kernel(inline=True)
def item_to_split(box: CappedBox, doubt: Floats) -> int:
    """Return the item whose range is best to split, or LEAF if each range is a single price."""
    item = LEAF
    best_merit = 0.0
    for option in range(1, len(doubt)):
        merit = (doubt[option] + 1) * (box.most[option] - box.least[option])  # with no doubt, the width decides
        if merit > best_merit:
            item = option - 1
            best_merit = merit
    return item
