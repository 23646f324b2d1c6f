"""The checker of upper bounds. docs/certificates.md has the rules and their proof, in the same words.

A certificate is a stream of integers. The checker says how many it wants next, going by the instance and by what it has
read and checked so far. So nothing is unpacked on the certificate's word alone.
"""

from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from udbench.core.certificate.arcs import Ends, Purchases, Valuations, best_rewards
from udbench.core.certificate.cells import Cells, Offers, bidder_terms, cell_of, order_terms
from udbench.core.certificate.pairs import LEAF, Boxes, Options, leaf_bounds, middles, narrowed, second_halves
from udbench.core.certificate.ranges import Crowd
from udbench.core.certificate.work import RULE_WORK, box_work, free_work, orders_work, pairs_work, region_work, sum_work
from udbench.core.errors import RejectedError
from udbench.core.features import features_in_words, format_version
from udbench.core.limits import (
    MAX_BIDDER_CELLS,
    MAX_PAIRS_ITEMS,
    MAX_PROOF_ARCS,
    MAX_PROOF_CELLS,
    MAX_PROOF_DEPTH,
    MAX_RANGES_PAIRS,
    MAX_SLOPES,
    MAX_TICKS,
)
from udbench.core.market import Market
from udbench.core.net import NetMarket, net_market
from udbench.core.numbers import WITHHELD, Flags, Ints
from udbench.core.ragged import runs, starts
from udbench.core.ranges import Ranges

SUM, SPLIT, RANGES, PAIRS = range(4)
MOST_LOAD = 2**61  # of one bidder: the weights of its arcs times the widths of their bands
_BLOCK_BIDDERS, _BLOCK_WORK = 1 << 12, 1 << 17  # of the free bidders that are read and scored at once
_BATCH = 1 << 17  # about: open bidders and pairs of the boxes that are taken at once, times the options


class Numbers(Protocol):
    """Each method raises an error of udbench's if the stream does not have what is asked for."""

    def take(self, count: int) -> Ints: ...

    def rows(self, lengths: Ints) -> Ints:
        """Rows of these lengths, end to end."""

    def finish(self) -> None:
        """Nothing may be left."""


class Certificate(Protocol):
    @property
    def version(self) -> int: ...

    @property
    def sha256(self) -> str:
        """Of the instance."""

    @property
    def scale(self) -> int:
        """Its rewards, multipliers and step functions count in 1/scale of a tick."""

    @property
    def work(self) -> int:
        """The most that checking may take."""

    def numbers(self) -> Numbers: ...


class _Part(NamedTuple):
    bidders: Ints
    items: Ints  # ascending; those that the bidders value or that are in an order, or at the top all items
    ranges: Ranges  # of all the market's items
    cells: Cells  # on which the step functions are constant
    steps: Ints  # their values, by cell
    ends: Ends  # of the arcs that it inherits, at its own bidders
    is_region: bool


def verify(instance: Market, certificate: Certificate) -> Fraction:
    """The upper bound on the profit that the certificate proves. Raises RejectedError if it proves none."""
    if certificate.sha256 != instance.sha256:
        raise RejectedError(
            f"this certificate is for another instance: hash {certificate.sha256[:12]}, not {instance.sha256[:12]}"
        )
    _require(
        format_version(instance.features) <= max(certificate.version - 1, 1),
        f"its version knows nothing of {features_in_words(instance.features)}",
    )
    market = net_market(instance, merging=certificate.version >= 3)
    checker, ones = _Checker(market, certificate), np.ones(market.items, dtype=np.int64)
    cells = Cells.of(ones, checker.top)
    whole = _Part(
        np.arange(market.bidders), np.arange(market.items), market.ranges, cells, 0 * ones, Ends.none(), False
    )
    bound = checker.bound(whole, 0, _Allowance(MAX_PROOF_CELLS, MAX_PROOF_ARCS))
    checker.numbers.finish()
    return Fraction(bound // certificate.scale, instance.profit_unit)


class _Allowance(NamedTuple):
    """How many more a part may hold."""

    cells: int
    arcs: int


class _Checker:
    def __init__(self, instance: NetMarket, certificate: Certificate) -> None:
        self.instance, self.scale, self.work_left = instance, certificate.scale, certificate.work
        self.is_old = certificate.version < 3  # then it has no arcs, and a bidder's term does not use the ranges
        self.by_boxes = {3: RANGES, 4: PAIRS}.get(certificate.version)  # the rule that it has for few items
        self.degree, rules = np.diff(instance.start), instance.price_rules
        self.top = instance.item_top if rules is None else np.full(instance.items, WITHHELD)  # where the cells end
        rows = instance.item if rules is None else np.concatenate([instance.item, rules.dearer, rules.cheaper])
        # No int64 adds up more than one reward, one step, and one number for each valuation of one bidder or one item.
        terms = 1 + max(int(self.degree.max()), int(np.bincount(rows, minlength=1).max()), 2 * bool(rules))
        payment = instance.largest_payment + self.is_old
        self.largest = (2**62 - self.scale * max(payment, 1)) // terms
        _require(self.scale >= 1 and self.largest >= 0, "its scale is not positive, or could overflow 64 bits")
        self.numbers = certificate.numbers()

    @cached_property
    def value(self) -> Valuations:
        return Valuations(self.instance)

    @cached_property
    def options(self) -> Options:
        return Options.of(self.instance)

    def bound(self, part: _Part, depth: int, room: _Allowance) -> int:
        """On the part's value within the ranges, in 1/scale of a tick."""
        _require(depth <= MAX_PROOF_DEPTH, f"it is deeper than the limit of {MAX_PROOF_DEPTH}")
        self._spend(RULE_WORK)
        rule = self._one()
        if rule == self.by_boxes:
            name, pairs = "pairs" if rule == PAIRS else "ranges alone", self.instance.bidders * self.instance.items
            _require(not part.is_region, f"it uses {name} within a region")
            _require(pairs <= MAX_RANGES_PAIRS, f"it uses {name} with more than {MAX_RANGES_PAIRS:,} bidders x items")
            if rule == PAIRS:
                return self._by_pairs(part.ranges, depth) // self.scale * self.scale
            return self.scale * self._by_ranges(part, Crowd.of(self.instance), depth, MAX_RANGES_PAIRS)
        _require(rule in (SUM, SPLIT), f"it has {rule} where a sum or a split must begin")
        if rule == SPLIT:
            bound = max(self.bound(half, depth + 1, room) for half in self._halves(part, self._one()))
        else:
            bound = self._sum(part, depth, room)
        return bound if len(part.ends.bidder) or (part.steps % self.scale).any() else bound - bound % self.scale

    def _halves(self, part: _Part, item: int) -> list[_Part]:
        """Read a cut of the item's range."""
        cut, place = self._one(), min(int(part.items.searchsorted(item)), len(part.items) - 1)
        _require(part.items[place] == item, f"it splits item {item}, which is not one of that part's")
        least, most = int(part.ranges.least[item]), int(part.ranges.most[item])
        _require(least <= cut < most, f"it splits item {item} at {cut}, outside its range of {least} to {most}")
        return [part._replace(ranges=half) for half in part.ranges.halves(item, cut)]

    def _by_ranges(self, part: _Part, crowd: Crowd, depth: int, room: int) -> int:
        """In ticks. `room` is for the open pairs of a bidder and an item, in this split and those within it."""
        _require(depth <= MAX_PROOF_DEPTH, f"it is deeper than the limit of {MAX_PROOF_DEPTH}")
        self._spend(box_work(len(crowd.size), len(part.items)))
        if (item := self._one()) == LEAF:
            return crowd.bound(part.ranges.least, part.ranges.most)
        crowd = crowd.narrowed(part.ranges.least, part.ranges.most)
        room -= crowd.values.size + len(part.items)
        _require(room >= 0, f"its ranges leave more than {MAX_RANGES_PAIRS:,} pairs open at once")
        return max(self._by_ranges(half, crowd, depth + 1, room) for half in self._halves(part, item))

    def _by_pairs(self, ranges: Ranges, depth: int) -> int:
        """Many boxes go down the tree together. Each takes along the bidders that the one above has left open."""
        items, bidders, (tree, second, cuts, slopes) = self.instance.items, self.instance.bidders, self._tree()
        leaf, split = np.cumsum(tree == LEAF) - 1, np.cumsum(tree != LEAF) - 1
        whole = Ranges(ranges.least[None], ranges.most[None], ranges.allowed)
        root = Boxes(np.array([0]), whole, np.zeros((items + 1, 1), np.int64), np.array([bidders]), np.arange(bidders))
        waiting, bounds, seen = [(root, depth)], list[int](), 0
        while waiting:
            boxes, depth = waiting.pop()
            _require(depth <= MAX_PROOF_DEPTH, f"it is deeper than the limit of {MAX_PROOF_DEPTH}")
            self._spend(pairs_work(0, seen + len(boxes.bidder), items) - pairs_work(0, seen, items))
            seen, is_leaf = seen + len(boxes.bidder), tree[boxes.node] == LEAF
            if is_leaf.any():
                leaves = boxes.at(np.flatnonzero(is_leaf))
                bounds.append(int(leaf_bounds(self.options, leaves, slopes[leaf[leaves.node]], self.scale).max()))
            if not is_leaf.all():
                boxes = narrowed(self.options, boxes.at(np.flatnonzero(~is_leaf)))
                item, rows = tree[boxes.node], np.arange(len(boxes.node))
                cut = middles(self.options, boxes.ranges, item) + cuts[split[boxes.node]]
                is_inside = (boxes.ranges.least[rows, item] <= cut) & (cut < boxes.ranges.most[rows, item])
                _require(is_inside.all(), "it splits an item outside its range")
                halves = zip((boxes.node + 1, second[boxes.node]), boxes.ranges.halves(item, cut), strict=True)
                both = [boxes._replace(node=node, ranges=half) for node, half in halves]
                is_large = (len(boxes.bidder) + len(rows) * items // 2) * (items + 1) > _BATCH
                waiting += [(one, depth + 1) for one in (both if is_large else [Boxes.joined(*both)])]
                held = sum(len(one.bidder) for one, _ in waiting)
                _require(
                    held <= 2 * MAX_RANGES_PAIRS, f"its boxes hold over {2 * MAX_RANGES_PAIRS:,} open bidders at once"
                )
        return max(bounds)

    def _tree(self) -> tuple[Ints, Ints, Ints, Ints]:
        """Of a proof by pairs: each node's item and second half, each split's cut, and each leaf's slopes."""
        items, splits = self.instance.items, self._one()
        pairs = items * (items - 1) // 2
        _require(0 <= splits < MAX_SLOPES // (pairs + 2), f"it has {splits} splits, and so more numbers than the limit")
        _require(items <= MAX_PAIRS_ITEMS, f"it uses pairs with more than {MAX_PAIRS_ITEMS} items")
        self._spend(pairs_work(2 * splits + 1, 0, items))
        tree = self.numbers.take(2 * splits + 1)
        _require(tree.min() >= LEAF and tree.max() < items, "it splits an item that the market does not have")
        second = second_halves(tree)
        _require(second is not None, "its splits and leaves are no tree")
        cuts, slopes = self.numbers.take(splits), self.numbers.take((splits + 1) * pairs)
        largest = self.options.largest_slope(self.scale)
        _require(
            np.abs(slopes).max(initial=0) <= largest,
            f"it has a slope beyond ±{largest}, or a scale, which could overflow 64 bits",
        )
        assert second is not None
        return tree, second, cuts, slopes.reshape(splits + 1, pairs)

    def _sum(self, part: _Part, depth: int, room: _Allowance) -> int:
        ends = part.ends if self.is_old else self._arcs(part, room.arcs)
        cells = self._cells(part, room.cells)
        self._spend(sum_work(0 if self.is_old else len(part.bidders), len(ends.bidder), len(cells.hi)))
        room = _Allowance(room.cells - len(cells.hi), room.arcs - (len(ends.bidder) - len(part.ends.bidder)) // 2)
        first, last = (cell_of(part.cells, cells.item, price) for price in (cells.lo, cells.hi))
        bracket = np.maximum(np.maximum.reduceat(part.steps, first), part.steps[last])  # the max of f on each cell
        total, free, regions = 0, np.ones(len(part.bidders), dtype=bool), self._one()
        _require(0 <= regions <= len(free), f"it has {regions} regions among {len(free)} bidders")
        for _ in range(regions):
            places = self._region(part)
            _require(free[places].all(), "two of its regions overlap")
            free[places] = False
            items = np.union1d(self.instance.item[self._valuations(part.bidders[places])], self.instance.ordered)
            own = part.items.searchsorted(items)
            shared = runs(cells.first[own], cells.counts[own])
            self._spend(region_work(len(shared), len(ends.bidder)))
            steps = self._small(self.numbers.rows(cells.counts[own]))
            bracket[shared] -= steps
            bidders, own_cells = part.bidders[places], Cells.of(cells.counts[own], cells.hi[shared])
            region = _Part(
                bidders, items, part.ranges, own_cells, steps, ends.where(np.isin(ends.bidder, bidders)), True
            )
            total += self.bound(region, depth + 1, room)
        item, ranges = part.items[cells.item], part.ranges
        lowest = ranges.up(item, np.maximum(cells.lo, ranges.least[item]))
        meets = lowest <= np.minimum(cells.hi, ranges.most[item])
        cells = cells if ranges.allowed is None else cells._replace(lo=lowest)
        total += self._free_bidders(part._replace(ends=ends), part.bidders[free], cells, bracket)
        total += self._orders(part, cells, meets, bracket) if len(self.instance.ordered) else 0
        bracket[~meets] = np.iinfo(np.int64).min
        return total + sum(np.maximum.reduceat(bracket, cells.first).tolist())

    def _arcs(self, part: _Part, room: int) -> Ends:
        """The ends of the sum's own arcs, with those that it inherits."""
        count = self._one()
        _require(0 <= count <= room, f"it has {count} arcs in one sum, where the limit leaves room for {room:,}")
        if not count:
            return part.ends
        a, (b, lo, width, weight) = self.numbers.rows(np.array([count])), self.numbers.take(4 * count).reshape(4, -1)
        _require(np.isin([a, b], part.bidders).all(), "an arc has a bidder from outside the part that it is in")
        _require(weight.min() >= 0, "an arc has a negative weight")
        _require(lo.min() >= 0 and width.min() >= 0, "an arc's band is below 0 or upside down")
        _require((lo + width).max() <= MAX_TICKS, "an arc's band ends past 10^15 ticks, and could overflow 64 bits")
        ends = part.ends.with_arcs(a, b, lo, lo + width, weight)
        loads = np.abs(ends.weight).astype(object) * (ends.hi - ends.lo).astype(object)
        heaviest = np.add.reduceat(loads, np.unique(ends.bidder, return_index=True)[1]).max()
        _require(heaviest <= MOST_LOAD, "the arcs at one bidder weigh more than 2^61, which could overflow 64 bits")
        return ends

    def _cells(self, part: _Part, room: int) -> Cells:
        tops, items = self.top[part.items], self._one()
        if not (items or self.is_old):
            _require(len(tops) <= room, f"it has more cells than the limit of {MAX_PROOF_CELLS:,}")
            return Cells.of(np.ones_like(tops), tops)
        _require(items == len(tops), f"it has cells for {items} items, where that part has {len(tops)}")
        count = self.numbers.take(items)
        _require(
            ((count >= 1) & (count <= tops + 1)).all(), "each item needs at least one cell, and at most one a tick"
        )
        _require(sum(count.tolist()) <= room, f"it has more cells than the limit of {MAX_PROOF_CELLS:,}")
        cells = Cells.of(count, self.numbers.rows(count))
        faulty = np.logical_or.reduceat((cells.hi < cells.lo) | (cells.hi > tops[cells.item]), cells.first)
        for k in np.flatnonzero(faulty | (cells.hi[cells.first + count - 1] != tops))[:1]:
            _require(False, f"the cells of item {part.items[k]} do not cover its prices, 0 to {tops[k]} ticks")
        return cells

    def _region(self, part: _Part) -> Ints:
        """Where the region's bidders are among the part's."""
        count = self._one()
        _require(1 <= count <= len(part.bidders), f"it has a region of {count} among {len(part.bidders)} bidders")
        bidders = self.numbers.take(count)
        places = part.bidders.searchsorted(bidders).clip(max=len(part.bidders) - 1)
        _require((part.bidders[places] == bidders).all(), "a region has a bidder from outside the part that it is in")
        _require((np.diff(places) > 0).all(), "a region's bidders must ascend, without repeats")
        _require(self.degree[bidders].all(), "a region has a bidder who values nothing")
        return places

    def _free_bidders(self, part: _Part, bidders: Ints, cells: Cells, bracket: Ints) -> int:
        """The sum of their terms. Their multipliers are added to the brackets."""
        bidders = bidders[self.degree[bidders] > 0]
        valuations, degree = self._valuations(bidders), self.degree[bidders]
        stored, item = self._stored(len(valuations)), part.items.searchsorted(self.instance.item[valuations])
        edge = np.append(starts(degree), len(valuations))  # where each bidder's valuations begin
        work = np.append(0, np.cumsum(cells.counts[item]))[edge]
        _require(np.diff(work).max(initial=0) <= MAX_BIDDER_CELLS, f"a bidder has over {MAX_BIDDER_CELLS:,} cells")
        self._spend(free_work(np.diff(work), part.ends.span(bidders)[1]))
        total = done = 0
        while done < len(bidders):
            end = min(int(work.searchsorted(work[done] + _BLOCK_WORK)), done + _BLOCK_BIDDERS, len(bidders))
            block = slice(edge[done], edge[end])
            count = cells.counts[item[block]]
            cell, multiplier = runs(cells.first[item[block]], count), np.zeros(count.sum(), dtype=np.int64)
            multiplier[stored[block].repeat(count)] = self._small(self.numbers.rows(count[stored[block]]))
            np.add.at(bracket, cell, multiplier)
            terms = self._terms(part, valuations[block], count, cells.lo[cell], cells.hi[cell], multiplier)
            total, done = total + sum(terms.tolist()), end
        return total

    def _orders(self, part: _Part, cells: Cells, meets: Flags, bracket: Ints) -> int:
        """The sum of their terms. Their multipliers are added to the brackets."""
        rules, listed = self.instance.price_rules, self._one()
        assert rules
        _require(listed in (0, len(rules.by)), f"it lists {listed} orders where the market has {len(rules.by)}")
        if not listed:
            return 0
        dearer, cheaper = part.items.searchsorted([rules.dearer, rules.cheaper])
        item = np.column_stack([dearer, cheaper]).ravel()
        count = cells.counts[item]
        _require(
            sum(count.tolist()) <= MAX_PROOF_CELLS, f"its orders have more cells than the limit of {MAX_PROOF_CELLS:,}"
        )
        self._spend(orders_work(int(count.sum())))
        multiplier = self._small(self.numbers.rows(count))
        np.add.at(bracket, runs(cells.first[item], count), multiplier)
        return sum(order_terms(cells, dearer, cheaper, rules.by, multiplier, meets).tolist())

    def _stored(self, valuations: int) -> Flags:
        listed = self._one()
        if not (listed or self.is_old):
            return np.zeros(valuations, dtype=bool)
        _require(listed == valuations, f"it lists {listed} valuations where the free bidders have {valuations}")
        flags = self.numbers.take(listed)
        _require(self.is_old or ((flags == 0) | (flags == 1)).all(), "a valuation's flag is neither 0 nor 1")
        return np.asarray(flags != 0)

    def _terms(self, part: _Part, valuations: Ints, count: Ints, lo: Ints, hi: Ints, multiplier: Ints) -> Ints:
        """Of the bidders whose valuations these are. Each valuation has a row of `count` cells."""
        instance, ends, ranges, uses_ranges = self.instance, part.ends, part.ranges, not self.is_old
        bidder, item, value = instance.bidder[valuations], instance.item[valuations], instance.ticks[valuations]
        degree = np.unique(bidder, return_counts=True)[1]
        assured = np.maximum(np.maximum.reduceat(value - ranges.most[item], starts(degree)), 0) * uses_ranges
        least = np.maximum(lo, (ranges.least[item] * uses_ranges).repeat(count))
        most = ranges.down(item.repeat(count), np.minimum(hi, (value - assured.repeat(degree)).repeat(count)))
        possible = least <= most
        buyer = bidder.repeat(count)[possible]
        rate = self.scale * instance.size[buyer]
        reward = rate * most[possible]
        if len(ends.bidder):
            purchases = Purchases(buyer, item.repeat(count)[possible], least[possible], most[possible], rate)
            reward = best_rewards(self.value, ends, purchases, ranges)
        if instance.terms.cost is not None:
            reward -= rate * instance.cost[item.repeat(count)[possible]]
        return bidder_terms(degree, assured == 0, value, count, Offers(lo, hi, multiplier, possible, reward))

    def _valuations(self, bidders: Ints) -> Ints:
        return runs(self.instance.start[bidders], self.degree[bidders])

    def _one(self) -> int:
        return int(self.numbers.take(1)[0])

    def _small(self, numbers: Ints) -> Ints:
        within = -self.largest <= int(numbers.min(initial=0)) and int(numbers.max(initial=0)) <= self.largest
        _require(within, f"it has a number beyond ±{self.largest}, which could overflow 64 bits")
        return numbers

    def _spend(self, work: int) -> None:
        self.work_left -= work
        _require(self.work_left >= 0, "it takes more work to check than its header or the limit allows")


def _require(condition: bool | np.bool_, fault: str) -> None:
    if not condition:
        raise RejectedError(f"the certificate proves nothing: {fault}")
