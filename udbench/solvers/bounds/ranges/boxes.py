"""The kernel of the bound by ranges alone: halve a range, until every box of prices is below an aim."""

from typing import NamedTuple

from udbench.core.certificate.checker import LEAF
from udbench.core.certificate.work import BOX_WORK, PAIRS_A_UNIT
from udbench.core.limits import MAX_RANGES_PAIRS
from udbench.core.numbers import Indices, Ints
from udbench.solvers.kernels.jit import kernel

WRITTEN, WORK, EFFORT, BOUND, PROFIT = range(5)  # of the tally
_FEW = 48  # with no more open bidders than this, a cut goes where one of them changes its mind


class Undecided(NamedTuple):
    values: Ints  # a row for each bidder, with -1 for an item that is worth 0
    size: Ints
    order: Indices  # the open bidders of each box on the path come first


class Path(NamedTuple):
    """By depth: the boxes from the first one down to the one at hand."""

    least: Ints
    most: Ints
    sales: Ints  # to the bidders who are settled
    open: Ints  # how many are not
    held: Ints  # the pairs that the checker holds open
    item: Ints  # whose range is the one to split; LEAF if there is none
    cut: Ints
    halves: Ints  # that have yet to be entered
    interest: Ints  # by item: the sizes of those who may buy it in the box at hand


class Halving(NamedTuple):
    numbers: Ints
    tally: Ints
    prices: Ints  # the best of the boxes' highest prices


@kernel(inline=True)
def _narrow(crowd: Undecided, path: Path, depth: int) -> tuple[int, int]:
    """Drop the bidders that this box settles. Returns its bound, and the profit at its highest prices."""
    least, most, sales, items = path.least[depth], path.most[depth], path.sales[depth], len(path.interest)
    still = bound = profit = 0
    path.interest[:] = 0
    for place in range(path.open[depth]):
        bidder, best = crowd.order[place], -1
        values, size = crowd.values[bidder], crowd.size[bidder]
        for j in range(items):
            best = max(best, values[j] - most[j])
        choices = chosen = could_pay = pays = 0
        for j in range(items):
            price = values[j] - max(best, 0)
            possible = price >= least[j]
            choices, chosen, could_pay = choices + possible, chosen + j * possible, max(could_pay, price * possible)
            pays, path.interest[j] = max(pays, price * (price == most[j])), path.interest[j] + size * possible
        is_sure = (choices == 1) & (best >= 0)
        bound, profit = bound + size * could_pay * (not is_sure), profit + size * pays * (not is_sure)
        sales[chosen * is_sure] += size * is_sure
        crowd.order[place], crowd.order[still] = crowd.order[still], bidder
        still += (choices > 0) & (not is_sure)
    path.open[depth] = still
    for j in range(items):
        bound, profit = bound + sales[j] * most[j], profit + sales[j] * most[j]
    return bound, profit


@kernel(inline=True)
def _choose_cut(crowd: Undecided, path: Path, depth: int) -> tuple[int, int]:
    """In the range that is widest for its buyers. The item is LEAF if there is none."""
    least, most, item, widest = path.least[depth], path.most[depth], LEAF, 0.0
    for j in range(len(least)):
        width = float(most[j] - least[j]) * (path.sales[depth, j] + path.interest[j])
        if width > widest:
            item, widest = j, width
    middle = cut = (least[item] + most[item]) // 2
    distance = (most[item] - least[item]) // 4
    for bidder in crowd.order[: path.open[depth] if path.open[depth] <= _FEW else 0]:
        assured = 0
        for j in range(len(least)):
            assured = max(assured, crowd.values[bidder, j] - most[j])
        if abs(crowd.values[bidder, item] - assured - middle) < distance:
            cut = crowd.values[bidder, item] - assured
            distance = abs(cut - middle)
    return item, cut


@kernel(inline=True)
def _enter(path: Path, depth: int) -> None:
    """Make a half of this box the next one on the path."""
    for j in range(len(path.interest)):
        path.least[depth + 1, j], path.most[depth + 1, j] = path.least[depth, j], path.most[depth, j]
        path.sales[depth + 1, j] = path.sales[depth, j]
    path.open[depth + 1], path.held[depth + 1] = path.open[depth], path.held[depth]
    path.halves[depth] -= 1
    if path.halves[depth]:
        path.most[depth + 1, path.item[depth]] = path.cut[depth]
    else:
        path.least[depth + 1, path.item[depth]] = path.cut[depth] + 1


@kernel()
def halve(crowd: Undecided, path: Path, aim: int, most_effort: int, outcome: Halving) -> bool:
    """Prove the aim, or a better profit, for the box at depth 0. Says whether the effort and the room were enough."""
    tally, items, depth = outcome.tally, len(path.interest), 0
    while tally[EFFORT] < most_effort and tally[WRITTEN] + 2 <= len(outcome.numbers):
        pairs = (path.open[depth] + 1) * items
        tally[WORK], tally[EFFORT] = tally[WORK] + BOX_WORK + pairs // PAIRS_A_UNIT, tally[EFFORT] + pairs + BOX_WORK
        bound, profit = _narrow(crowd, path, depth)
        if profit > tally[PROFIT]:
            tally[PROFIT] = profit
            for j in range(items):
                outcome.prices[j] = path.most[depth, j]
        path.held[depth] += (path.open[depth] + 1) * items
        path.item[depth], path.cut[depth] = _choose_cut(crowd, path, depth)
        is_last = depth + 1 == len(path.open) or path.held[depth] > MAX_RANGES_PAIRS or path.item[depth] == LEAF
        is_leaf, at = is_last or bound <= max(aim, tally[PROFIT]), tally[WRITTEN]
        outcome.numbers[at], outcome.numbers[at + 1] = LEAF if is_leaf else path.item[depth], path.cut[depth]
        tally[WRITTEN], tally[BOUND] = at + 2 - is_leaf, max(tally[BOUND], bound * is_leaf)
        path.halves[depth] = 0 if is_leaf else 2
        while depth >= 0 and not path.halves[depth]:
            depth -= 1
        if depth < 0:
            return True
        _enter(path, depth)
        depth += 1
    return False
