"""Which options each bidder can still take within a box of prices.

An option is possible if, at its lowest price, it gives the bidder at least the utility that the bidder is sure of. A
bidder with one possible option is settled, and the boxes within this one need not look at it again. The rest are open.
"""

from udbench.core.numbers import Ints
from udbench.solvers.bounds.pairs.layout import BoxPath, PairMarket
from udbench.solvers.bounds.pairs.option_lists import at_position, first_option, without_first
from udbench.solvers.bounds.pairs.workspace import CappedBox
from udbench.solvers.kernels.jit import kernel, unsigned

LOWEST_UTILITY = -(1 << 62)


@kernel(inline=True)
def narrow(market: PairMarket, path: BoxPath, depth: int, box: CappedBox) -> None:
    """Fill `box`, and give the box at this depth its sales and its open bidders, from those of the box above."""
    sales = path.sales[depth]
    for option in range(len(sales)):
        sales[option] = path.sales[depth - 1, option]
        box.least[option] = min(path.least[depth, option], market.cap[option])
        box.most[option] = min(path.most[depth, option], market.cap[option])

    end = unsigned(path.start[depth])
    for place in range(unsigned(path.start[depth - 1]), unsigned(path.start[depth])):
        bidder = unsigned(path.bidder[place])
        options = _possible_options(market.valuation, box, bidder, path.options[place])
        is_settled = without_first(options) == 0

        # A branch on `is_settled` would often be mispredicted. So every bidder is written to the top of the stack,
        # and the top moves on only for an open one.
        sales[first_option(options)] += market.size[bidder] * is_settled
        path.bidder[end] = bidder
        path.options[end] = options
        end += unsigned(not is_settled)

    path.start[depth + 1] = end


@kernel(inline=True)
def _possible_options(valuation: Ints, box: CappedBox, bidder: int, options: int) -> int:
    """Return the list of those of the bidder's options that are possible within the box."""
    assured_utility = LOWEST_UTILITY
    rest = options
    while rest:
        option = first_option(rest)
        assured_utility = max(assured_utility, valuation[bidder, option] - box.most[option])
        rest = without_first(rest)

    possible = 0
    count = 0
    rest = options
    while rest:
        option = first_option(rest)
        is_possible = valuation[bidder, option] - box.least[option] >= assured_utility
        possible += at_position(option, count) * is_possible  # quicker than a branch, which is hard to predict
        count += is_possible
        rest = without_first(rest)
    return possible
