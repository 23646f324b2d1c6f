"""Reading a proof by pairs: a tree of splits whose leaves are boxes. See "The file" in docs/certificates.md.

Such a tree may have millions of nodes. So it is walked with many nodes at a time, and each node takes along only the
bidders that the split above it has left open.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from udbench.core.certificate.boxes import Boxes
from udbench.core.certificate.pairs import LEAF, PairOptions, without_settled
from udbench.core.certificate.parts import ProofPart
from udbench.core.certificate.reading import ProofReader, check_depth, proves_nothing
from udbench.core.certificate.work import pairs_work
from udbench.core.limits import MAX_MATRIX_CELLS, MAX_PAIRS_ITEMS, MAX_SLOPES
from udbench.core.numbers import Flags, Ints

_BATCH = 1 << 17  # about so many numbers are in the arrays of the nodes that are taken together


class _BoxTree(NamedTuple):
    """A tree's nodes in preorder. So the first half of a split is the node after it."""

    item: Ints  # by node: the item that it splits, or LEAF
    second_half: Ints  # by node, if it is a split: the node that has the prices above its cut
    rank: Ints  # by node: its number among the splits, or among the leaves
    offsets: Ints  # by split: its cut, less the middle of the item's range
    slopes: Ints  # by leaf and pair of items


class _Batch(NamedTuple):
    """Nodes of the same depth that wait their turn together."""

    boxes: Boxes
    depth: int


def read_boxes(reader: ProofReader, options: PairOptions, part: ProofPart) -> Iterator[tuple[Boxes, Ints]]:
    """Read a proof by pairs. Yield its boxes, many at a time, with a row of slopes for each. They cover the part."""
    items = reader.market.items
    tree = _read_tree(reader, options)
    waiting = [_Batch(Boxes.root(part.ranges, reader.market.bidders), part.depth)]
    bidders_seen = 0

    while waiting:
        boxes, depth = waiting.pop()
        check_depth(depth)

        # The work is rounded as a total, so that it does not depend on the batches.
        work_before = pairs_work(boxes=0, bidders=bidders_seen, items=items)
        bidders_seen += len(boxes.bidder)
        reader.spend(pairs_work(boxes=0, bidders=bidders_seen, items=items) - work_before)

        is_leaf = tree.item[boxes.node] == LEAF
        if is_leaf.any():
            leaves = boxes.at(np.flatnonzero(is_leaf))
            yield leaves, tree.slopes[tree.rank[leaves.node]]

        if not is_leaf.all():
            splits = without_settled(options, boxes.at(np.flatnonzero(~is_leaf)))
            for halves in _halves(tree, options, splits):
                waiting.append(_Batch(halves, depth + 1))
            _check_open_bidders(waiting)


def _read_tree(reader: ProofReader, options: PairOptions) -> _BoxTree:
    """Read all the integers of a proof by pairs. Only the cuts are left unchecked, as they depend on the ranges."""
    items = reader.market.items
    pairs = items * (items - 1) // 2

    # There is one more leaf than splits. Each leaf has its slopes, and brings two nodes.
    splits = reader.number()
    if not 0 <= splits < MAX_SLOPES // (pairs + 2):
        raise proves_nothing(f"it has {splits} splits, and so more numbers than the limit")
    if items > MAX_PAIRS_ITEMS:
        raise proves_nothing(f"it uses pairs with more than {MAX_PAIRS_ITEMS} items")
    leaves = splits + 1
    reader.spend(pairs_work(boxes=splits + leaves, bidders=0, items=items))

    item = reader.numbers.take(splits + leaves)
    if item.min() < LEAF or item.max() >= items:
        raise proves_nothing("it splits an item that the market does not have")
    is_leaf = item == LEAF
    second_half = _second_halves(is_leaf)

    offsets = reader.numbers.take(splits)
    slopes = reader.numbers.take(leaves * pairs)
    largest = options.largest_slope(reader.scale)
    if np.abs(slopes).max(initial=0) > largest:
        raise proves_nothing(f"it has a slope beyond ±{largest}, or a scale, which could overflow 64 bits")

    rank = np.where(is_leaf, np.cumsum(is_leaf), np.cumsum(~is_leaf)) - 1
    return _BoxTree(item, second_half, rank, offsets, slopes.reshape(leaves, pairs))


def _second_halves(is_leaf: Flags) -> Ints:
    """Return for each split the node at which its second half begins. Refuse nodes that are no tree in preorder."""
    # Count the subtrees that are still due: one at the start, one fewer after a leaf, and one more after a split.
    due_after = 1 + np.cumsum(np.where(is_leaf, -1, 1))
    due_before = np.append(1, due_after[:-1])
    if due_after[-1] != 0 or (due_before == 0).any():
        raise proves_nothing("its splits and leaves are no tree")

    # A split's first half ends where the count is back at what it was before the split. A stable sort puts the nodes
    # with the same count side by side, in their own order, so that node comes right after the split.
    order = np.argsort(due_before, kind="stable")
    next_with_same_count = np.zeros_like(order)
    next_with_same_count[order[:-1]] = order[1:]
    return next_with_same_count


def _halves(tree: _BoxTree, options: PairOptions, splits: Boxes) -> list[Boxes]:
    """Return the halves of these splits: as one batch, or as two if that one would be large."""
    item = tree.item[splits.node]
    box = np.arange(len(item))
    least = splits.ranges.least[box, item]
    most = splits.ranges.most[box, item]

    # A cut is stored as its distance from the middle of the prices at which somebody may buy, which is a small number.
    middle = (least + np.maximum(least, np.minimum(most, options.cap[item]))) // 2
    cut = middle + tree.offsets[tree.rank[splits.node]]
    if (cut < least).any() or (cut >= most).any():
        raise proves_nothing("it splits an item outside its range")

    cheaper, dearer = splits.ranges.halves(item, cut)
    first = splits._replace(node=splits.node + 1, ranges=cheaper)
    second = splits._replace(node=tree.second_half[splits.node], ranges=dearer)

    # A batch has a number for each option of each open bidder, and one for each pair of options of each box.
    items = len(options.cap)
    numbers = (len(splits.bidder) + len(box) * items // 2) * (items + 1)
    if numbers > _BATCH:
        return [first, second]
    return [first.joined(second)]


def _check_open_bidders(waiting: list[_Batch]) -> None:
    """Refuse a proof whose waiting boxes list so many bidders that they could fill the memory."""
    limit = 2 * MAX_MATRIX_CELLS
    if sum(len(batch.boxes.bidder) for batch in waiting) > limit:
        raise proves_nothing(f"its boxes hold over {limit:,} open bidders at once")
