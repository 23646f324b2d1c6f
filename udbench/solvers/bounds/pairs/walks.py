"""A walk: depth first through the tree of boxes, splitting each box whose bound is above an aim.

The boxes are too many for Python, so the walk is one kernel, with the path as its stack. It stops after a certain
effort, so that the time limit and Ctrl-C hold, and goes on from there when it is called again. The tree keeps each
box's bound, so a later walk with a lower aim bounds only the new boxes.
"""

from typing import NamedTuple

from udbench.core.certificate.pairs import LEAF
from udbench.core.limits import MAX_PROOF_DEPTH
from udbench.core.numbers import Ints
from udbench.solvers.bounds.pairs.boxes import bound_box, cut_in_half, try_prices
from udbench.solvers.bounds.pairs.layout import (
    NO_HALVES,
    NOT_ARRIVED,
    ROOT_DEPTH,
    UNKNOWN,
    BoxPath,
    BoxTree,
    PairMarket,
)
from udbench.solvers.bounds.pairs.narrowing import narrow
from udbench.solvers.bounds.pairs.workspace import BoxWorkspace
from udbench.solvers.kernels.jit import kernel

# Effort is counted in units of narrowing one bidder.
_EFFORT_OF_A_CALL = 2_000_000
_EFFORT_OF_ARRIVING = 10  # at any box
_EFFORT_FOR_A_BIDDER = 2  # of bounding a box, for each open bidder
_EFFORT_FOR_A_PAIR = 8  # and for each pair of options

_DEEPEST = MAX_PROOF_DEPTH - 1
_SAMPLED_DEPTH = 16  # a sample leaves out one half of each box at every second depth, down to this one
_GOLDEN_HASH = 2654435761  # Knuth's multiplier, near 2^32 divided by the golden ratio


class WalkGoal(NamedTuple):
    """What a walk is to do."""

    aim: int  # a box with a higher bound is split
    cutoff: int  # the lowest aim that any walk will have. Slopes need not give a lower bound than this
    is_sample: bool  # whether it visits only some of the boxes, to forecast the effort of visiting all


class WalkProgress(NamedTuple):
    """How far the walks have come."""

    depth: int  # of the box at hand. It is 0 when a walk is over
    nodes: int  # how many of the tree's are in use
    effort: int  # of all walks together
    forecast: int  # the effort that a whole walk to the cutoff would take, going by the sample
    profit: int  # the best that is known, in ticks


@kernel()
def walk(
    market: PairMarket, tree: BoxTree, path: BoxPath, workspace: BoxWorkspace, goal: WalkGoal, progress: WalkProgress
) -> WalkProgress:
    """Go on from where the path is, until the walk is over, a call's effort is spent or the tree has no more room."""
    depth, nodes, effort, forecast, profit = progress

    while depth >= ROOT_DEPTH and effort < progress.effort + _EFFORT_OF_A_CALL:
        node = path.node[depth]
        closing_bound = (profit + 1) * market.scale - 1  # it rounds down to the profit
        cutoff = max(goal.cutoff, closing_bound)
        aim = max(goal.aim, closing_bound)

        if path.halves_tried[depth] == NOT_ARRIVED:
            path.halves_tried[depth] = 0
            narrow(market, path, depth, workspace.box)
            tree.open_bidders[node] = path.start[depth + 1] - path.start[depth]

            is_new = tree.own_bound[node] == UNKNOWN
            if is_new:
                bound_box(market, tree, path, depth, workspace, cutoff)
                if tree.own_bound[node] > cutoff:
                    profit = try_prices(market, path, depth, workspace, profit)

            box_effort = _effort_of_box(path.start, depth, len(workspace.slopes), is_new)
            effort += box_effort
            if goal.is_sample:
                forecast += box_effort * _boxes_stood_for(depth)

        if _is_done(tree, path, depth, aim):
            _take_bound_from_halves(tree, node)
            depth -= 1
            continue

        if tree.first_half[node] == NO_HALVES:
            if nodes + 2 > len(tree.own_bound):
                break
            tree.first_half[node] = nodes
            nodes += 2

        if _enter_next_half(market, tree, path, depth, aim, goal.is_sample):
            depth += 1

    return WalkProgress(depth, nodes, effort, forecast, profit)


@kernel(inline=True)
def _effort_of_box(start: Ints, depth: int, pairs: int, is_new: bool) -> int:
    """Return the effort of narrowing the box at this depth, and of bounding it too if it is new."""
    effort = _EFFORT_OF_ARRIVING + start[depth] - start[depth - 1]
    if is_new:
        open_bidders = start[depth + 1] - start[depth]
        effort += _EFFORT_FOR_A_BIDDER * open_bidders + _EFFORT_FOR_A_PAIR * (pairs + 1)
    return effort


@kernel(inline=True)
def _is_done(tree: BoxTree, path: BoxPath, depth: int, aim: int) -> bool:
    """Say whether the walk has no reason, or no way, to go into another half of the box at this depth."""
    node = path.node[depth]
    if path.halves_tried[depth] == 2 or tree.best_bound[node] <= aim:
        return True

    stack_is_full = path.start[depth + 1] + tree.open_bidders[node] >= len(path.bidder)
    return tree.split_item[node] == LEAF or depth >= _DEEPEST or stack_is_full


@kernel(inline=True)
def _take_bound_from_halves(tree: BoxTree, node: int) -> None:
    """Lower a box's best bound to the higher of its halves' bounds, if it has halves."""
    half = tree.first_half[node]
    if half != NO_HALVES:
        bound_of_halves = max(tree.best_bound[half], tree.best_bound[half + 1])
        tree.best_bound[node] = min(tree.best_bound[node], bound_of_halves)


@kernel(inline=True)
def _enter_next_half(market: PairMarket, tree: BoxTree, path: BoxPath, depth: int, aim: int, is_sample: bool) -> bool:
    """Put the next half of the box at this depth on the path. Return False if the walk is to pass that half by."""
    node = path.node[depth]
    side = path.halves_tried[depth]  # 0 for the cheaper half, and 1 for the dearer
    half = tree.first_half[node] + side
    path.halves_tried[depth] += 1

    if tree.best_bound[half] <= aim:
        return False
    if is_sample and not _is_sampled(depth, tree.first_half[node], side):
        return False

    path.node[depth + 1] = half
    path.halves_tried[depth + 1] = NOT_ARRIVED
    return cut_in_half(market, path, depth, tree.split_item[node], side == 1)


@kernel(inline=True)
def _is_sampled(depth: int, first_half: int, side: int) -> bool:
    """Say whether a sample takes this half of a box. Where it takes only one, a hash of the node tosses the coin."""
    if depth > _SAMPLED_DEPTH or depth % 2 == 1:
        return True
    return ((first_half * _GOLDEN_HASH) >> 24) % 2 == side


@kernel(inline=True)
def _boxes_stood_for(depth: int) -> int:
    """Return how many boxes a sampled box at this depth stands for: twice as many for each coin on the way to it."""
    coins = min(depth - ROOT_DEPTH, _SAMPLED_DEPTH) // 2
    return 1 << coins
