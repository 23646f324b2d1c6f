"""Branch and bound on the ranges of the prices alone, in whole numbers. "Ranges" in docs/engine.md explains it.

A leaf's proof is a sum with nothing in it: each bidder makes its most profitable possible purchase. That bound is weak,
but no number in it exceeds a profit, and the tree's size does not depend on how many digits the valuations have.
"""

from typing import NamedTuple

import numpy as np

from udbench.core.certificate.checker import SUM
from udbench.core.net import NetMarket
from udbench.core.numbers import Ints
from udbench.core.ranges import Ranges
from udbench.formats.certificates import no_orders, trivial_certificate
from udbench.formats.certificates.numbers import pack
from udbench.solvers.bounds.proof import Proof, ProofText
from udbench.solvers.bounds.prover import Prover, Turns
from udbench.solvers.bounds.tree import Leaf, Split, Tree
from udbench.solvers.incumbent import Incumbent

# With a large profit, in ticks, the other kinds of bound can be slow to tell near ties apart. With a huge one, floats
# and 64 bits begin to fail them. Each comes with the most valuations for which this tree is then worth a try.
_LARGE_PROFIT = 2**16
_MOST_VALUATIONS_IF_LARGE = 100
_HUGE_PROFIT = 2**40
_MOST_VALUATIONS_IF_HUGE = 1000

_MOST_CANDIDATES = 16  # cuts that are compared for one split
_CHECKING_SHARE = 0.3  # of the time that is left: the most that checking the tree may take
_IMPOSSIBLE = -(2**62)  # the margin of a purchase that the ranges rule out
_SCALE = 1  # all bounds here are whole ticks


def suits_ranges(market: NetMarket) -> bool:
    """Say whether the market is small, and has numbers so large that the other kinds of bound may not close it."""
    highest_price = int((market.item_top + market.cost).max())
    most_profit = sum(market.size.tolist()) * highest_price
    if most_profit > _HUGE_PROFIT:
        return market.valuations <= _MOST_VALUATIONS_IF_HUGE
    return most_profit > _LARGE_PROFIT and market.valuations <= _MOST_VALUATIONS_IF_LARGE


class RangeProver(Prover):
    """The bound from ranges alone."""

    def turns(self) -> Turns:
        """Grow one tree until it closes the instance, or its proof would take too long to check."""
        brancher = _RangeBrancher(self.incumbent)
        tree = Tree(brancher.leaf(self.incumbent.market.ranges), brancher)

        # Checking this tree takes longer than growing it, and that time is held back from the other kinds of bound.
        while tree.can_grow(self.cutoff(_SCALE)) and tree.proof.seconds < _CHECKING_SHARE * self.clock.left:
            self.grow([(tree, self.cutoff(_SCALE))])
            self.offer(tree.proof, _SCALE)
            yield "branch"

        self.offer(tree.proof, _SCALE)  # the root may have needed no split


class _BestPurchases(NamedTuple):
    """The most profitable purchases that some ranges leave possible. For several ranges at once, each has a row."""

    price: Ints  # by valuation: the highest at which its bidder could buy its item
    margin: Ints  # by valuation: what the seller earns at that price
    best_margin: Ints  # by bidder who values something


class _RangeBrancher:
    """Bounds and splits the leaves of the tree. A leaf's state is its ranges."""

    def __init__(self, incumbent: Incumbent) -> None:
        market = incumbent.market
        self._incumbent = incumbent
        self._market = market

        # Only the bidders who value something count here, and they are numbered from 0.
        bidders, self._first_valuation, self._bidder = np.unique(market.bidder, return_index=True, return_inverse=True)
        self._size = market.size[bidders]

        # A sum with no arcs, no cells, no regions and no multipliers.
        self._empty_sum = ProofText([pack(SUM, 0, 0, 0, 0), no_orders(market)], trivial_certificate(market).work)

    def leaf(self, ranges: Ranges) -> Leaf:
        """Return the leaf for these ranges.

        If every purchase that the bound counts is at the top of its item's range, then the top prices earn the bound.
        They go to the incumbent, and the leaf needs no split.
        """
        purchases = self._purchases(ranges)
        bound = int(purchases.best_margin @ self._size)
        proof = Proof.of(bound, self._empty_sum)

        if len(self._priced_below_the_top(ranges, purchases)):
            return Leaf(proof, ranges, ranges.least.nbytes + ranges.most.nbytes)
        if bound > self._incumbent.profit_ticks:
            self._incumbent.offer(ranges.most)
        return Leaf(proof)

    def __call__(self, ranges: Ranges, bound: int, cutoff: int) -> Split:
        """Cut an item's range at some bidder's highest price for it, where that lowers both halves' bounds most."""
        purchases = self._purchases(ranges)
        candidates = self._priced_below_the_top(ranges, purchases)
        profits = self._size[self._bidder[candidates]] * purchases.margin[candidates]
        candidates = candidates[np.argsort(-profits, kind="stable")[:_MOST_CANDIDATES]]
        items = self._market.item[candidates]
        cuts = purchases.price[candidates]

        # All candidates are tried at once, each on its own copy of the ranges. Its merit is the product of what
        # its two halves gain, down to the cutoff. Each gain counts 1 more, so that a gain of 0 does not hide the other.
        rows = (len(candidates), 1)
        copies = Ranges(np.tile(ranges.least, rows), np.tile(ranges.most, rows), ranges.allowed)
        merit = np.ones(len(candidates))
        for halves in copies.halves(items, cuts, hurried=True):
            bounds = self._purchases(halves).best_margin @ self._size
            merit *= 1.0 + (bound - np.maximum(bounds, cutoff))

        best = np.argmax(merit)
        item = int(items[best])
        cut = int(cuts[best])
        cheaper, dearer = ranges.halves(item, cut, hurried=True)
        return Split(item, cut, self.leaf(cheaper), self.leaf(dearer))

    def _purchases(self, ranges: Ranges) -> _BestPurchases:
        """Apply the checker's rule for possible purchases, to one set of ranges or to several at once."""
        market = self._market
        assured = np.maximum(self._max_by_bidder(market.ticks - ranges.most[..., market.item]), 0)
        price = ranges.down(market.item, market.ticks - assured[..., self._bidder])
        is_possible = price >= ranges.least[..., market.item]
        margin = np.where(is_possible, price - market.cost[market.item], _IMPOSSIBLE)

        buying_nothing = np.where(assured == 0, 0, _IMPOSSIBLE)
        return _BestPurchases(price, margin, np.maximum(self._max_by_bidder(margin), buying_nothing))

    def _priced_below_the_top(self, ranges: Ranges, purchases: _BestPurchases) -> Ints:
        """Return the valuations whose purchases the bound counts, at a price below the top of the item's range."""
        is_counted = purchases.margin == purchases.best_margin[self._bidder]
        return np.flatnonzero(is_counted & (purchases.price < ranges.most[self._market.item]))

    def _max_by_bidder(self, by_valuation: Ints) -> Ints:
        """Return the largest of each bidder's numbers."""
        return np.maximum.reduceat(by_valuation, self._first_valuation, axis=-1)
