"""The tree of boxes as a proof. "The file" in docs/certificates.md has the order of its numbers."""

from typing import NamedTuple

import numpy as np

from udbench.core.certificate.checker import PAIRS
from udbench.core.certificate.pairs import LEAF
from udbench.core.certificate.work import RULE_WORK, pairs_work
from udbench.core.limits import MAX_PROOF_DEPTH
from udbench.core.net import NetMarket
from udbench.core.numbers import Ints
from udbench.formats.certificates.numbers import pack
from udbench.solvers.bounds.pairs.layout import BoxTree
from udbench.solvers.bounds.proof import ProofText
from udbench.solvers.kernels.jit import kernel

_NODES_OF_A_PIECE = 2**14  # slopes are packed in pieces, which saves memory


class PrunedTree(NamedTuple):
    """As much of the tree as it takes to prove some bound."""

    nodes: Ints  # in preorder
    work: int  # of checking the proof


def prune(market: NetMarket, tree: BoxTree, bound: int) -> PrunedTree:
    """Return the tree down to the first boxes whose own slopes prove this bound."""
    nodes = np.empty(tree.room, dtype=np.int64)
    stack = np.empty(2 * MAX_PROOF_DEPTH, dtype=np.int64)
    count, narrowed_bidders = _list_nodes(tree, bound, stack, nodes)

    work = RULE_WORK + pairs_work(count, market.bidders + narrowed_bidders, market.items)
    return PrunedTree(nodes[:count], work)


def write_pairs(market: NetMarket, tree: BoxTree, bound: int) -> ProofText:
    """Return the proof of this bound, which must be at least the best bound of the tree's root."""
    nodes, work = prune(market, tree, bound)
    is_leaf = tree.own_bound[nodes] <= bound
    split_items = np.where(is_leaf, LEAF, tree.split_item[nodes]).astype(np.int64)

    splits = len(nodes) // 2  # each split adds two nodes to the root
    cuts_less_middles = np.zeros(splits, dtype=np.int64)  # every box is cut in the middle
    pieces = [pack(PAIRS, splits, split_items, cuts_less_middles)]

    slopes = tree.slopes[nodes[is_leaf]].ravel()
    for piece in np.array_split(slopes, 1 + len(nodes) // _NODES_OF_A_PIECE):
        pieces.append(pack(piece))
    return ProofText(pieces, work)


@kernel()
def _list_nodes(tree: BoxTree, bound: int, stack: Ints, nodes: Ints) -> tuple[int, int]:
    """Fill `nodes` for `prune`, and return two counts from which the work of checking follows.

    The first is the number of nodes. The second counts each split's open bidders once for each half, as the checker
    looks at them again in both.
    """
    count = 0
    narrowed_bidders = 0

    stack[0] = 0  # the root
    waiting = 1
    while waiting:
        waiting -= 1
        node = stack[waiting]
        nodes[count] = node
        count += 1

        if tree.own_bound[node] > bound:
            stack[waiting] = tree.first_half[node] + 1
            stack[waiting + 1] = tree.first_half[node]  # on top, so that the cheaper half comes first
            waiting += 2
            narrowed_bidders += 2 * tree.open_bidders[node]
    return count, narrowed_bidders
