"""The move: shift the prices of a set of items by one amount.

Each bidder next to the set has a best choice inside it and one outside, and buys inside up to some threshold of the
shift. Sorting the thresholds gives the exact profit at each of them in one pass.
"""

from udbench.core.numbers import WITHHELD
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.kernels.random import roll
from udbench.solvers.search.state import (
    BASE,
    LOGGED,
    MAY_LEAVE,
    NOISE_DRAWS,
    OUT_OF_REACH,
    RANDOM,
    RANKS,
    SHIFT,
    UNSEEN,
    WORK,
    Assignment,
    Graph,
    Scratch,
)
from udbench.solvers.search.windows import after_shift, close_window, open_window

ALONE, DEARER, CHEAPER, EITHER = range(4)  # how a set grows from one item: EITHER is DEARER | CHEAPER
_MOVE_WORTH = 6  # work counts the bidders that moves weigh, and so many more for each move


@kernel(inline=True)
def random_below(s: Scratch, bound: int) -> int:
    return roll(s.counters, RANDOM, bound)


@kernel(inline=True)
def noise(s: Scratch) -> float:
    return s.noise[random_below(s, NOISE_DRAWS)]


@kernel(inline=True)
def best_key(g: Graph, x: Assignment, bidder: int) -> int:
    best = 0
    for k in range(g.bidder_start[bidder], g.bidder_start[bidder + 1]):
        best = max(best, g.key[k] - (x.price[g.item[k]] << SHIFT))
    return best


@kernel(inline=True)
def item_of(g: Graph, bidder: int, key: int) -> int:
    return g.item[g.bidder_start[bidder] + (key & RANKS) - 1]


@kernel(inline=True)
def choose_again(g: Graph, x: Assignment, bidder: int) -> None:
    best = best_key(g, x, bidder)
    x.best[bidder] = best
    x.choice[bidder] = item_of(g, bidder, best) if best else len(x.price) - 1


@kernel()
def settle(g: Graph, x: Assignment) -> int:
    """Let every bidder choose, and return the profit."""
    profit = 0
    for bidder in range(len(x.best)):
        choose_again(g, x, bidder)
        profit += g.size[bidder] * x.price[x.choice[bidder]]
    return profit


@kernel(inline=True)
def set_price(g: Graph, x: Assignment, s: Scratch, item: int, price: int) -> None:
    """Change one price, and with it the bidders' choices. The journal keeps the former price."""
    if s.former[item] == UNSEEN:
        s.former[item] = x.price[item]
        s.journal[s.counters[LOGGED]] = item
        s.counters[LOGGED] += 1
    x.price[item] = price
    for k in range(g.item_start[item], g.item_start[item + 1]):
        bidder, key = g.bidder[k], g.item_key[k] - (price << SHIFT)
        if key >= x.best[bidder]:
            x.best[bidder], x.choice[bidder] = key, item
        elif x.choice[bidder] == item:
            choose_again(g, x, bidder)


@kernel(inline=True)
def shift_set(g: Graph, x: Assignment, s: Scratch, size: int, shift: int) -> None:
    for item in s.members[:size]:
        s.before[item] = x.price[item]
        set_price(g, x, s, item, after_shift(g, x, s, item, shift))


@kernel(inline=True)
def _join(g: Graph, s: Scratch, size: int, item: int, most: int) -> int:
    if size == most or s.inside[item] or s.held[item] or g.hub[item] or g.grid.step[item] != g.grid.step[s.members[0]]:
        return size
    s.members[size], s.inside[item] = item, True
    return size + 1


@kernel(inline=True)
def grow(g: Graph, x: Assignment, s: Scratch, first: int, way: int, most: int) -> int:
    """Fill `members` with an item, and those reached from it through ties. Returns how many there are.

    Within a step of a tie counts as one, and so does an order that has less than a step to spare.
    """
    s.members[0], size, done, step = first, 1, 0, g.grid.step[first]
    if way == ALONE or not step or x.price[first] == WITHHELD:
        return size
    s.inside[first] = True
    while done < size < most:
        item = s.members[done]
        done += 1
        for k in range(g.links.start[item], g.links.start[item + 1]):
            is_cheaper, apart = k < g.links.middle[item], x.price[item] - x.price[g.links.item[k]]
            if way & (DEARER if is_cheaper else CHEAPER) and (apart if is_cheaper else -apart) - g.links.by[k] < step:
                size = _join(g, s, size, g.links.item[k], most)
        for k in range(g.item_start[item], g.item_start[item + 1]):
            bidder = g.bidder[k]
            tie = (x.best[bidder] >> SHIFT) - step
            if x.choice[bidder] != item:
                if way & DEARER and (g.item_key[k] >> SHIFT) - x.price[item] > tie and x.best[bidder]:
                    size = _join(g, s, size, x.choice[bidder], most)
            elif way & CHEAPER:
                for other in range(g.bidder_start[bidder], g.bidder_start[bidder + 1]):
                    if (g.key[other] >> SHIFT) - x.price[g.item[other]] > tie:
                        size = _join(g, s, size, g.item[other], most)
    for item in s.members[:size]:
        s.inside[item] = False
    return size


@kernel(inline=True)
def _gather(g: Graph, x: Assignment, s: Scratch, size: int, lowest: int) -> int:
    """List the bidders that would buy from the set at the lowest shift, each with its best key there."""
    count = 0
    for item in s.members[:size]:
        price = x.price[item] << SHIFT
        for k in range(g.item_start[item], g.item_start[item + 1]):
            bidder, key = g.bidder[k], g.item_key[k] - price
            seen = s.inner_key[bidder]
            within_reach = key - (lowest << SHIFT) >= x.best[bidder]
            s.neighbours[count] = bidder
            count += (seen == UNSEEN) & within_reach
            s.inner_key[bidder] = max(seen, key if within_reach else UNSEEN)
    return count


@kernel(inline=True)
def thresholds(g: Graph, x: Assignment, s: Scratch, size: int) -> int:
    """For each bidder next to the set, the last shift at which it buys inside, and what it pays more there at shift 0.

    They are left in `threshold`, `margin` and `bidders`. Returns how many there are.
    A lone item that is withheld, or far too dear, counts its shifts from where nobody buys it.
    """
    first = s.members[0]
    s.counters[BASE] = min(g.ceiling[first] - x.price[first], 0) if size == 1 else 0
    x.price[first] += s.counters[BASE]
    lowest = -OUT_OF_REACH
    for item in s.members[:size]:
        lowest = max(lowest, -x.price[item])
    lowest = open_window(g, x, s, size) if g.has_rules else lowest
    count = _gather(g, x, s, size, lowest)
    s.counters[WORK] += count + _MOVE_WORTH
    for item in s.members[:size]:
        x.price[item] += OUT_OF_REACH
    for k in range(count):
        bidder = s.neighbours[k]
        inner, outer, outer_price = s.inner_key[bidder], x.best[bidder], x.price[x.choice[bidder]]
        s.inner_key[bidder] = UNSEEN
        if inner == outer:
            outer = best_key(g, x, bidder)
            outer_price = x.price[item_of(g, bidder, outer)] if outer else 0
        s.threshold[k] = (inner - outer - 1) >> SHIFT
        s.margin[k] = x.price[item_of(g, bidder, inner)] - OUT_OF_REACH - outer_price
    for item in s.members[:size]:
        x.price[item] -= OUT_OF_REACH
    if g.has_rules:
        count = close_window(g, x, s, count, lowest)
    x.price[first] -= s.counters[BASE]
    return _drop_idle(g, s, count)


@kernel(inline=True)
def _drop_idle(g: Graph, s: Scratch, count: int) -> int:
    """Drop the bidders who come in only below every shift that could pay, and weigh the others by their sizes."""
    floor = 0
    for k in range(count):
        floor = min(floor, s.threshold[k] if s.threshold[k] + s.margin[k] > 0 else 0)
    kept = 0
    for k in range(count):
        size = g.size[s.neighbours[k]]
        s.threshold[kept], s.margin[kept], s.bidders[kept] = s.threshold[k], size * s.margin[k], size
        kept += s.threshold[k] >= floor
    return kept


@kernel(inline=True)
def sort_thresholds(s: Scratch, count: int) -> int:
    """Largest first. This is Shell sort, which for the usual handful is insertion sort."""
    stride = 1
    while stride < count // 12:
        stride = 3 * stride + 1
    while stride:
        for k in range(stride, count):
            threshold, margin, bidders, place = s.threshold[k], s.margin[k], s.bidders[k], k
            while place >= stride and s.threshold[place - stride] < threshold:
                s.threshold[place], s.margin[place] = s.threshold[place - stride], s.margin[place - stride]
                s.bidders[place], place = s.bidders[place - stride], place - stride
            s.threshold[place], s.margin[place], s.bidders[place] = threshold, margin, bidders
        stride //= 3
    return count


@kernel(inline=True)
def pick(s: Scratch, count: int, on_sale: bool, temperature: float, must_move: bool) -> tuple[int, int]:
    """A shift and its gain: the best one at temperature 0, else one drawn with weight exp(gain / temperature)."""
    now = 0
    for k in range(count):
        now += s.margin[k] if s.threshold[k] >= 0 else 0
    shift, gain, merit = 0, 0, -1e300 if must_move else temperature * noise(s)
    if (
        on_sale and s.counters[MAY_LEAVE]
    ):  # an item that earns nothing only stands in the way of others, so withholding wins a draw
        offer = -now + temperature * noise(s)
        if offer >= merit:
            shift, gain, merit = OUT_OF_REACH, -now, offer
    total = bidders = 0
    for k in range(count):
        total, bidders = total + s.margin[k], bidders + s.bidders[k]
        at = s.threshold[k]
        is_last = k + 1 == count or s.threshold[k + 1] != at
        if at != 0 and is_last and (not must_move or s.bidders[k] * at + s.margin[k] > 0):
            change = total + bidders * at - now
            offer = change + temperature * noise(s) if temperature else change
            if offer > merit:
                shift, gain, merit = at, change, offer
    return shift, gain
