"""The checker of upper bounds. docs/certificates.md has the rules and their proof, in the same words.

A certificate is a stream of integers. The checker says how many it wants next, going by the instance and by what it has
read and checked so far. So nothing is unpacked on the certificate's word alone.
"""

from fractions import Fraction
from typing import NamedTuple, Protocol

import numpy as np

from udbench.core.cells import Cells, bidder_terms, cell_of, runs, starts
from udbench.core.errors import RejectedError
from udbench.core.instance import Instance
from udbench.core.limits import MAX_BIDDER_CELLS, MAX_PROOF_CELLS, MAX_PROOF_DEPTH
from udbench.core.numbers import Ints

SUM, SPLIT = 0, 1
STEP_WORK = 5000  # the work of a sum or a split; a sum adds 1 for each cell, and 1 for each valuation and cell
_BLOCK_BIDDERS, _BLOCK_WORK = 1 << 12, 1 << 17  # of the free bidders that are read and scored at once


class Numbers(Protocol):
    """Each method raises an error of udbench's if the stream does not have what is asked for."""

    def take(self, count: int) -> Ints: ...

    def rows(self, lengths: Ints) -> Ints:
        """Rows of these lengths, end to end."""

    def finish(self) -> None:
        """Nothing may be left."""


class Certificate(Protocol):
    @property
    def sha256(self) -> str:
        """Of the instance."""

    @property
    def scale(self) -> int:
        """Multipliers and step functions count in 1/scale of a tick."""

    @property
    def work(self) -> int:
        """The most that checking may take."""

    def numbers(self) -> Numbers: ...


class _Part(NamedTuple):
    bidders: Ints
    items: Ints  # ascending; those that the bidders value, or at the top all items
    cells: Cells  # on which the step functions are constant
    steps: Ints  # their values, by cell


def verify(instance: Instance, certificate: Certificate) -> Fraction:
    """The upper bound on the profit that the certificate proves. Raises RejectedError if it proves none."""
    if certificate.sha256 != instance.sha256:
        raise RejectedError(
            f"this certificate is for another instance: hash {certificate.sha256[:12]}, not {instance.sha256[:12]}"
        )
    checker, ones = _Checker(instance, certificate), np.ones(instance.items, dtype=np.int64)
    whole = _Part(np.arange(instance.bidders), np.arange(instance.items), Cells.of(ones, instance.item_top), 0 * ones)
    bound = checker.bound(whole, 0, MAX_PROOF_CELLS)
    checker.numbers.finish()
    return instance.money(bound // certificate.scale)


class _Checker:
    def __init__(self, instance: Instance, certificate: Certificate) -> None:
        self.instance, self.scale, self.work_left = instance, certificate.scale, certificate.work
        self.degree = np.diff(instance.start)
        self.least, self.most = np.zeros_like(instance.item_top), instance.item_top.copy()  # each item's range
        # No int64 adds up more than one price, one step, and one number for each valuation of one bidder or one item.
        terms = 1 + max(int(self.degree.max()), int(np.bincount(instance.item, minlength=1).max()))
        self.largest = (2**62 - self.scale * (int(instance.item_top.max()) + 1)) // terms
        _require(self.scale >= 1 and self.largest >= 0, "its scale is not positive, or could overflow 64 bits")
        self.numbers = certificate.numbers()

    def bound(self, part: _Part, depth: int, room: int) -> int:
        """On the part's value within the ranges, in 1/scale of a tick. It may hold `room` more cells."""
        _require(depth <= MAX_PROOF_DEPTH, f"it is deeper than the limit of {MAX_PROOF_DEPTH}")
        self._spend(STEP_WORK)
        rule = self._one()
        _require(rule in (SUM, SPLIT), f"it has {rule} where a sum or a split must begin")
        bound = self._split(part, depth, room) if rule == SPLIT else self._sum(part, depth, room)
        return bound if (part.steps % self.scale).any() else bound - bound % self.scale

    def _split(self, part: _Part, depth: int, room: int) -> int:
        item, cut = self._one(), self._one()
        _require(item in part.items, f"it splits item {item}, which is not one of that part's")
        least, most = int(self.least[item]), int(self.most[item])
        _require(least <= cut < most, f"it splits item {item} at {cut}, outside its range of {least} to {most}")
        self.most[item] = cut
        cheaper = self.bound(part, depth + 1, room)
        self.least[item], self.most[item] = cut + 1, most
        dearer = self.bound(part, depth + 1, room)
        self.least[item] = least
        return max(cheaper, dearer)

    def _sum(self, part: _Part, depth: int, room: int) -> int:
        cells = self._cells(part, room)
        first, last = (cell_of(part.cells, cells.item, price) for price in (cells.lo, cells.hi))
        bracket = np.maximum(np.maximum.reduceat(part.steps, first), part.steps[last])  # the max of f on each cell
        total, free, regions = 0, np.ones(len(part.bidders), dtype=bool), self._one()
        _require(0 <= regions <= len(free), f"it has {regions} regions among {len(free)} bidders")
        for _ in range(regions):
            places = self._region(part)
            _require(free[places].all(), "two of its regions overlap")
            free[places] = False
            items = np.unique(self.instance.item[self._valuations(part.bidders[places])])
            own = part.items.searchsorted(items)
            shared = runs(cells.first[own], cells.counts[own])
            self._spend(len(shared))
            steps = self._small(self.numbers.rows(cells.counts[own]))
            bracket[shared] -= steps
            region = _Part(part.bidders[places], items, Cells.of(cells.counts[own], cells.hi[shared]), steps)
            total += self.bound(region, depth + 1, room - len(cells.hi))
        total += self._free_bidders(part, part.bidders[free], cells, bracket)
        item = part.items[cells.item]
        bracket[(cells.hi < self.least[item]) | (cells.lo > self.most[item])] = np.iinfo(np.int64).min
        return total + sum(np.maximum.reduceat(bracket, cells.first).tolist())

    def _cells(self, part: _Part, room: int) -> Cells:
        tops, items = self.instance.item_top[part.items], self._one()
        _require(items == len(tops), f"it has cells for {items} items, where that part has {len(tops)}")
        count = self.numbers.take(items)
        _require(
            ((count >= 1) & (count <= tops + 1)).all(), "each item needs at least one cell, and at most one a tick"
        )
        _require(sum(count.tolist()) <= room, f"it has more cells than the limit of {MAX_PROOF_CELLS:,}")
        self._spend(int(count.sum()))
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
        valuations, listed, degree = self._valuations(bidders), self._one(), self.degree[bidders]
        _require(
            listed == len(valuations), f"it lists {listed} valuations where the free bidders have {len(valuations)}"
        )
        stored, item = self.numbers.take(listed) != 0, part.items.searchsorted(self.instance.item[valuations])
        edge = np.append(starts(degree), listed)  # where each bidder's valuations begin
        work = np.append(0, np.cumsum(cells.counts[item]))[edge]
        _require(np.diff(work).max(initial=0) <= MAX_BIDDER_CELLS, f"a bidder has over {MAX_BIDDER_CELLS:,} cells")
        self._spend(int(work[-1]))
        total = done = 0
        while done < len(bidders):
            end = min(int(work.searchsorted(work[done] + _BLOCK_WORK)), done + _BLOCK_BIDDERS, len(bidders))
            block = slice(edge[done], edge[end])
            count = cells.counts[item[block]]
            cell, multiplier = runs(cells.first[item[block]], count), np.zeros(count.sum(), dtype=np.int64)
            multiplier[stored[block].repeat(count)] = self._small(self.numbers.rows(count[stored[block]]))
            np.add.at(bracket, cell, multiplier)
            values = self.instance.ticks[valuations[block]]
            terms = bidder_terms(
                degree[done:end], values, count, cells.lo[cell], cells.hi[cell], multiplier, self.scale
            )
            total, done = total + sum(terms.tolist()), end
        return total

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
