"""A jump: one item goes to another allowed price, and pushes along the items that orders tie to it."""

import numpy as np

from udbench.core.numbers import WITHHELD
from udbench.solvers.kernels.grid import down, up
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.search.moves import noise, random_below, set_price
from udbench.solvers.search.state import LARGEST_SET, SHIFT, WORK, Assignment, Graph, Scratch


@kernel(inline=True)
def _target(g: Graph, x: Assignment, s: Scratch, item: int) -> int:
    """The next allowed price either way, or the last at which a random bidder would come or would buy at all."""
    way, price = random_below(s, 4), x.price[item]
    k = g.item_start[item] + random_below(s, g.item_start[item + 1] - g.item_start[item])
    if way == 0:
        return up(g.grid, item, min(max(price + 1, g.ceiling[item] * random_below(s, 2)), WITHHELD))
    if way == 1 or g.item_start[item] == g.item_start[item + 1]:
        return down(g.grid, item, min(price - 1, g.ceiling[item]))
    bidder = g.bidder[k]
    return down(g.grid, item, (g.item_key[k] - (x.best[bidder] if x.choice[bidder] != item else 0)) >> SHIFT)


@kernel(inline=True)
def _push(g: Graph, x: Assignment, s: Scratch, rising: bool) -> int:
    """Fill `members` and their `wanted` prices from the first. Returns how many there are, or 0 if too many."""
    size, done, links = 1, 0, g.links
    while done < size:
        item, done = s.members[done], done + 1
        for k in range(
            links.middle[item] if rising else links.start[item], links.start[item + 1] if rising else links.middle[item]
        ):
            other = links.item[k]
            price = x.price[other]
            for place in range(size):
                price = s.wanted[other] if s.members[place] == other else price
            if rising:
                asked = WITHHELD if s.wanted[item] == WITHHELD else up(g.grid, other, s.wanted[item] + links.by[k])
            else:
                asked = down(g.grid, other, s.wanted[item] - links.by[k])
            if asked > price if rising else asked < price:
                if size == LARGEST_SET:
                    return 0
                s.members[size], s.wanted[other], size = other, asked, size + 1
    return size


@kernel(inline=True)
def _reprice(g: Graph, x: Assignment, s: Scratch, item: int, price: int) -> int:
    """Returns the gain."""
    gain, bidders = 0, g.bidder[g.item_start[item] : g.item_start[item + 1]]
    for bidder in bidders:
        gain -= g.size[bidder] * x.price[x.choice[bidder]]
    set_price(g, x, s, item, price)
    for bidder in bidders:
        gain += g.size[bidder] * x.price[x.choice[bidder]]
    s.counters[WORK] += len(bidders)
    return gain


@kernel(inner=True)
def jump(g: Graph, x: Assignment, s: Scratch, item: int, temperature: float) -> int:
    """A loss is kept with the chance exp(-loss / temperature). A jump that pushes nothing is left to the moves."""
    price = _target(g, x, s, item)
    if price == -WITHHELD or (price == WITHHELD and not g.grid.optional[item]):
        return 0
    s.members[0], s.wanted[item] = item, price
    size, total = _push(g, x, s, price > x.price[item]), 0
    if size < 2:
        return 0
    for member in s.members[:size]:
        s.before[member] = x.price[member]
    for prices in (s.wanted, s.before):
        for member in s.members[:size]:
            total += _reprice(g, x, s, member, prices[member])
        if total >= -temperature * np.exp(-noise(s)):
            break
    return total
