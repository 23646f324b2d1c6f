"""Reading a proof from its stream of integers, as under "The file" and "Limits" in docs/certificates.md.

Whatever a checker must refuse is refused here, or for pairs in tree.py. So the rules get only sound choices, with
numbers too small to overflow 64 bits.

A certificate may come from anyone. The reader says how many integers it wants next, going by the market and by what it
has checked so far. So nothing is unpacked on the certificate's word alone.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Protocol

import numpy as np

from udbench.core.certificate.arcs import Ends, blocks
from udbench.core.certificate.cells import Cells
from udbench.core.certificate.parts import (
    MOST_IN_THRESHOLDS,
    FreeBidders,
    OrderMultipliers,
    ProofPart,
    ProofSum,
    ProofThresholds,
    cell_tops,
)
from udbench.core.certificate.work import RULE_WORK, free_work, orders_work, region_work, sum_work, thresholds_work
from udbench.core.errors import RejectedError
from udbench.core.limits import (
    MAX_BIDDER_CELLS,
    MAX_MATRIX_CELLS,
    MAX_PROOF_ARCS,
    MAX_PROOF_CELLS,
    MAX_PROOF_DEPTH,
    MAX_TICKS,
)
from udbench.core.net import NetMarket
from udbench.core.numbers import Flags, Ints
from udbench.core.ragged import runs, starts
from udbench.core.ranges import Ranges

MOST_LOAD = 2**61  # of one bidder: the weights of its arcs times the widths of their bands
_LARGEST_BRACKET = 2**62  # either way, before any multipliers are added to it
_MULTIPLIERS_AT_ONCE = 1 << 17  # about so many are read and scored together, which keeps the arrays small


class ProofNumbers(Protocol):
    """A stream of integers. Each method raises an error of udbench's if the stream does not have what is asked for."""

    def take(self, count: int) -> Ints:
        """Return the next `count` integers."""

    def rows(self, lengths: Ints) -> Ints:
        """Return the next rows, which have these lengths, end to end."""

    def finish(self) -> None:
        """Check that nothing is left."""


def proves_nothing(fault: str) -> RejectedError:
    """Return the error that refuses a certificate for this fault."""
    return RejectedError(f"the certificate proves nothing: {fault}")


def check_depth(depth: int) -> None:
    """Refuse a part that lies within too many splits and regions."""
    if depth > MAX_PROOF_DEPTH:
        raise proves_nothing(f"it is deeper than the limit of {MAX_PROOF_DEPTH}")


def check_brackets(brackets: Ints) -> None:
    """Refuse brackets from which the regions' step functions have taken, or to which they have added, too much.

    The limit on each f_r counts on an item's being in no more regions than it has valuations. But an item that is in
    an order is in every region. A bracket that passes has room for one more f_r, or for all its multipliers.
    """
    if np.abs(brackets).max() > _LARGEST_BRACKET:
        raise proves_nothing("its regions' step functions add up to more than 2^62, which could overflow 64 bits")


class ProofReader:
    """Reads the pieces of a proof in the order in which they are stored, checks each, and counts the work.

    Some of its private methods are a single line. They are those that formats/certificates/version2.py overrides.
    """

    def __init__(self, market: NetMarket, numbers: ProofNumbers, *, scale: int, work: int) -> None:
        self.market = market
        self.numbers = numbers
        self.scale = scale
        self._work_left = work
        self._degree = np.diff(market.start)  # by bidder: how many items it values

        # A 64-bit total has one reward, and at most `_most_summands` steps and multipliers. The reward's payment and
        # those numbers share 2^62, and its arcs add at most MOST_LOAD. Together that stays below 2^63.
        self._largest_multiplier = (2**62 - scale * self._largest_payment()) // self._most_summands()
        if scale < 1 or self._largest_multiplier < 0:
            raise proves_nothing("its scale is not positive, or could overflow 64 bits")

    # For every rule

    def number(self) -> int:
        """Read one integer."""
        return int(self.numbers.take(1)[0])

    def spend(self, work: int) -> None:
        """Count work that is about to be done, and refuse the certificate if its header does not allow so much."""
        self._work_left -= work
        if self._work_left < 0:
            raise proves_nothing("it takes more work to check than its header or the limit allows")

    def rule(self, part: ProofPart) -> int:
        """Read the number of the rule with which the part's proof begins."""
        check_depth(part.depth)
        self.spend(RULE_WORK)
        return self.number()

    def check_rule_for_few_items(self, part: ProofPart, name: str) -> None:
        """Check that a rule may be used that looks at the whole market, as a matrix of bidders and items."""
        if part.is_region:
            raise proves_nothing(f"it uses {name} within a region")
        if self.market.bidders * self.market.items > MAX_MATRIX_CELLS:
            raise proves_nothing(f"it uses {name} with more than {MAX_MATRIX_CELLS:,} bidders x items")

    def finish(self) -> None:
        """Check that the stream ends where the proof does."""
        self.numbers.finish()

    # A split

    def halves(self, part: ProofPart, item: int) -> list[ProofPart]:
        """Read a cut of the item's range. Return the part with the prices up to the cut, and with those above it."""
        cut = self.number()

        place = part.items.searchsorted(item)
        if place == len(part.items) or part.items[place] != item:
            raise proves_nothing(f"it splits item {item}, which is not one of that part's")

        least = int(part.ranges.least[item])
        most = int(part.ranges.most[item])
        if not least <= cut < most:
            raise proves_nothing(f"it splits item {item} at {cut}, outside its range of {least} to {most}")

        return [part._replace(ranges=half, depth=part.depth + 1) for half in part.ranges.halves(item, cut)]

    # A sum: its arcs and cells

    def arcs_and_cells(self, part: ProofPart) -> ProofSum:
        """Read the beginning of a sum."""
        ends = self._arcs(part)
        cells = self._cells(part)
        self.spend(self._sum_work(part, ends, cells))

        # A cell meets its item's range if the least allowed price from both their starts on is within both their ends.
        ranges = part.ranges
        item = part.items[cells.item]
        least_allowed = ranges.up(item, np.maximum(cells.lo, ranges.least[item]))
        return ProofSum(
            part=part,
            ends=ends,
            cells=cells,
            meets=least_allowed <= np.minimum(cells.hi, ranges.most[item]),
            lo=cells.lo if ranges.allowed is None else least_allowed,
            purchase_ranges=self._purchase_ranges(part),
            is_free=np.ones(len(part.bidders), dtype=bool),
        )

    def _sum_work(self, part: ProofPart, ends: Ends, cells: Cells) -> int:
        """Return the work of a sum itself, without that of its regions, free bidders and orders."""
        return sum_work(bidders=len(part.bidders), ends=len(ends.bidder), cells=len(cells.hi))

    def _purchase_ranges(self, part: ProofPart) -> Ranges:
        """Return the ranges that say which purchases are possible. Wider ones than the part's would be right too."""
        return part.ranges

    def _arcs(self, part: ProofPart) -> Ends:
        """Read the sum's own arcs. Return their ends, together with those that the part inherits."""
        count = self.number()
        room = MAX_PROOF_ARCS - part.arcs_around
        if not 0 <= count <= room:
            raise proves_nothing(f"it has {count} arcs in one sum, where the limit leaves room for {room:,}")
        if count == 0:
            return part.ends

        # The arc (a, b, lo, hi, w) goes from the envier a to the envied b. All the a are one row.
        envier = self.numbers.rows(np.array([count]))
        envied, lo, width, weight = self.numbers.take(4 * count).reshape(4, count)
        hi = lo + width

        if not np.isin([envier, envied], part.bidders).all():
            raise proves_nothing("an arc has a bidder from outside the part that it is in")
        if weight.min() < 0:
            raise proves_nothing("an arc has a negative weight")
        if lo.min() < 0 or width.min() < 0:
            raise proves_nothing("an arc's band is below 0 or upside down")
        if hi.max() > MAX_TICKS:
            raise proves_nothing("an arc's band ends past 10^15 ticks, and could overflow 64 bits")

        ends = part.ends.with_arcs(envier, envied, lo, hi, weight)
        if ends.heaviest_load() > MOST_LOAD:
            raise proves_nothing("the arcs at one bidder weigh more than 2^61, which could overflow 64 bits")
        return ends

    def _cells(self, part: ProofPart) -> Cells:
        """Read the cells of the part's items. If they are left out, each item has one."""
        tops = cell_tops(self.market, part.items)
        listed = self.number()
        if self._is_left_out(listed):
            _check_room_for_cells(part, len(tops))
            return Cells.one_each(tops)
        if listed != len(tops):
            raise proves_nothing(f"it has cells for {listed} items, where that part has {len(tops)}")

        counts = self.numbers.take(listed)
        if (counts < 1).any() or (counts > tops + 1).any():
            raise proves_nothing("each item needs at least one cell, and at most one a tick")
        _check_room_for_cells(part, sum(counts.tolist()))

        cells = Cells.of(counts, self.numbers.rows(counts))
        _check_cells_cover_prices(part, cells, tops)
        return cells

    def _is_left_out(self, listed: int) -> bool:
        """Return whether this length of a list says that the list is left out."""
        return listed == 0

    # A sum: its regions

    def regions(self, the_sum: ProofSum) -> Iterator[tuple[ProofPart, Ints]]:
        """Read the regions. Yield each as a part, with the places of its cells among the sum's.

        A region's own proof comes next in the stream, and must be read before the next region is asked for.
        """
        part = the_sum.part
        count = self.number()
        if not 0 <= count <= len(part.bidders):
            raise proves_nothing(f"it has {count} regions among {len(part.bidders)} bidders")

        for _ in range(count):
            places = self._region_bidders(part)
            if not the_sum.is_free[places].all():
                raise proves_nothing("two of its regions overlap")
            the_sum.is_free[places] = False
            yield self._region(the_sum, part.bidders[places])

    def _region_bidders(self, part: ProofPart) -> Ints:
        """Read a region's bidders, and return their places among the part's."""
        count = self.number()
        if not 1 <= count <= len(part.bidders):
            raise proves_nothing(f"it has a region of {count} among {len(part.bidders)} bidders")

        bidders = self.numbers.take(count)
        places = part.bidders.searchsorted(bidders).clip(max=len(part.bidders) - 1)
        if (part.bidders[places] != bidders).any():
            raise proves_nothing("a region has a bidder from outside the part that it is in")
        if (np.diff(places) <= 0).any():
            raise proves_nothing("a region's bidders must ascend, without repeats")
        if not self._degree[bidders].all():
            raise proves_nothing("a region has a bidder who values nothing")
        return places

    def _region(self, the_sum: ProofSum, bidders: Ints) -> tuple[ProofPart, Ints]:
        """Read the step function of the region with these bidders. Return what `regions` yields."""
        part = the_sum.part
        cells = the_sum.cells
        ends = the_sum.ends

        valued = self.market.item[self._valuations(bidders)]
        items = np.union1d(valued, self.market.ordered)
        places = part.items.searchsorted(items)
        counts = cells.counts[places]
        cell = runs(cells.first[places], counts)
        self.spend(region_work(len(cell), len(ends.bidder)))

        new_arcs = (len(ends.bidder) - len(part.ends.bidder)) // 2  # Each of the sum's own arcs has added two ends.
        region = ProofPart(
            bidders=bidders,
            items=items,
            ranges=part.ranges,
            cells=Cells.of(counts, cells.hi[cell]),
            steps=self._small_rows(counts),
            ends=ends.where(np.isin(ends.bidder, bidders)),
            is_region=True,
            depth=part.depth + 1,
            cells_around=part.cells_around + len(cells.hi),
            arcs_around=part.arcs_around + new_arcs,
        )
        return region, cell

    # A sum: its multipliers

    def free_bidders(self, the_sum: ProofSum) -> Iterator[FreeBidders]:
        """Read the multipliers of the bidders who are in no region, and yield them a block of bidders at a time.

        A bidder who values nothing has no multipliers and the term 0, and is left out.
        """
        bidders = the_sum.part.bidders[the_sum.is_free]
        bidders = bidders[self._degree[bidders] > 0]
        degree = self._degree[bidders]
        first_row = starts(degree)

        # Each valuation has a row, with a multiplier for each cell of its item.
        valuation = self._valuations(bidders)
        is_stored = self._stored_rows(len(valuation))
        item = the_sum.part.items.searchsorted(self.market.item[valuation])

        cells_of_bidder = np.add.reduceat(the_sum.cells.counts[item], first_row)
        if cells_of_bidder.max(initial=0) > MAX_BIDDER_CELLS:
            raise proves_nothing(f"a bidder has over {MAX_BIDDER_CELLS:,} cells")
        _, ends_of_bidder = the_sum.ends.of_bidders(bidders)
        self.spend(free_work(cells_of_bidder, ends_of_bidder))

        row_edges = np.append(first_row, len(valuation))
        for block in blocks(cells_of_bidder, _MULTIPLIERS_AT_ONCE):
            rows = slice(row_edges[block.start], row_edges[block.stop])
            lengths = the_sum.cells.counts[item[rows]]
            yield FreeBidders(
                bidder=bidders[block],
                degree=degree[block],
                valuation=valuation[rows],
                lengths=lengths,
                cell=runs(the_sum.cells.first[item[rows]], lengths),
                multiplier=self._multipliers(lengths, is_stored[rows]),
            )

    def _stored_rows(self, rows: int) -> Flags:
        """Read for each row of the free bidders whether its multipliers are stored. If not, they are all 0."""
        listed = self.number()
        if self._is_left_out(listed):
            return np.zeros(rows, dtype=bool)
        if listed != rows:
            raise proves_nothing(f"it lists {listed} valuations where the free bidders have {rows}")
        return self._flags(listed)

    def _flags(self, count: int) -> Flags:
        """Read so many flags, each of which must be 0 or 1."""
        flags = self.numbers.take(count)
        if ((flags != 0) & (flags != 1)).any():
            raise proves_nothing("a valuation's flag is neither 0 nor 1")
        return flags.astype(bool)

    def _multipliers(self, lengths: Ints, is_stored: Flags) -> Ints:
        """Read the rows that are stored. Return all the rows, with zeros for the others."""
        multiplier = np.zeros(lengths.sum(), dtype=np.int64)
        multiplier[is_stored.repeat(lengths)] = self._small_rows(lengths[is_stored])
        return multiplier

    def orders(self, the_sum: ProofSum) -> OrderMultipliers | None:
        """Read the multipliers of the orders. Return None if the market has no orders, or the sum leaves them out."""
        rules = self.market.price_rules
        if rules is None or len(rules.by) == 0:
            return None

        listed = self.number()
        if listed == 0:
            return None
        if listed != len(rules.by):
            raise proves_nothing(f"it lists {listed} orders where the market has {len(rules.by)}")

        dearer_then_cheaper = np.column_stack([rules.dearer, rules.cheaper]).ravel()
        item = the_sum.part.items.searchsorted(dearer_then_cheaper)
        lengths = the_sum.cells.counts[item]
        total = sum(lengths.tolist())
        if total > MAX_PROOF_CELLS:
            raise proves_nothing(f"its orders have more cells than the limit of {MAX_PROOF_CELLS:,}")
        self.spend(orders_work(total))

        multiplier = self._small_rows(lengths)
        return OrderMultipliers(rules.by, item, runs(the_sum.cells.first[item], lengths), multiplier)

    def _valuations(self, bidders: Ints) -> Ints:
        """Return the places of these bidders' valuations among the market's."""
        return runs(self.market.start[bidders], self._degree[bidders])

    # Thresholds

    def arcs_and_thresholds(self, part: ProofPart) -> ProofThresholds:
        """Read a proof by thresholds."""
        if part.is_region:
            raise proves_nothing("it uses thresholds within a region")

        market = self.market
        ends = self._arcs(part)
        _, ends_of_bidder = ends.of_bidders(part.bidders)
        self.spend(thresholds_work(self._degree, ends_of_bidder, market.items))

        threshold = self.numbers.take(market.bidders)
        assured = market.max_by_bidder(market.ticks - part.ranges.most[market.item], 0)
        is_faulty = (threshold < 0) & (assured == 0)
        if is_faulty.any():
            raise proves_nothing(f"bidder {is_faulty.argmax()} has a negative threshold, but may buy nothing")

        # The limit keeps within 64 bits any total that has one reward, less its threshold, for each bidder.
        total = self.scale * self._total_payment + ends.total_load() + sum(np.abs(threshold).tolist())
        if total > MOST_IN_THRESHOLDS:
            raise proves_nothing("its payments, arcs and thresholds add up to over 2^62, which could overflow 64 bits")

        rate = np.where(self._degree > 0, self.scale * market.size, 1)
        return ProofThresholds(part.ranges, ends, threshold, assured, rate)

    @cached_property
    def _total_payment(self) -> int:
        """The most that each bidder with its size could bring or cost the seller, added up, in ticks."""
        market = self.market
        return sum((market.size * np.maximum(market.bidder_top, market.cost.max())).tolist())

    # The limits against overflow

    def _small_rows(self, lengths: Ints) -> Ints:
        """Read rows of multipliers or of a step function, and refuse a number that could make a total overflow."""
        rows = self.numbers.rows(lengths)
        largest = self._largest_multiplier
        if int(rows.min(initial=0)) < -largest or int(rows.max(initial=0)) > largest:
            raise proves_nothing(f"it has a number beyond ±{largest}, which could overflow 64 bits")
        return rows

    def _largest_payment(self) -> int:
        """Return P: the most that one bidder with its size could bring or cost the seller, in ticks."""
        return max(self.market.largest_payment, 1)

    def _most_summands(self) -> int:
        """Return D + 1, where D is the most rows of multipliers that one bidder, one item or one order has.

        The 1 is for the step function of the part itself. `check_brackets` sees to those of its regions.
        """
        rules = self.market.price_rules
        item_of_row = self.market.item
        most_rows = int(self._degree.max())
        if rules is not None:
            item_of_row = np.concatenate([item_of_row, rules.dearer, rules.cheaper])
            most_rows = max(most_rows, 2)

        rows_of_item = np.bincount(item_of_row, minlength=1)
        return 1 + max(most_rows, int(rows_of_item.max()))


def _check_room_for_cells(part: ProofPart, count: int) -> None:
    """Refuse a sum whose cells are too many, together with those of the sums around it."""
    if part.cells_around + count > MAX_PROOF_CELLS:
        raise proves_nothing(f"it has more cells than the limit of {MAX_PROOF_CELLS:,}")


def _check_cells_cover_prices(part: ProofPart, cells: Cells, tops: Ints) -> None:
    """Refuse cells that do not ascend from 0 to exactly their item's top."""
    is_out_of_order = (cells.hi < cells.lo) | (cells.hi > tops[cells.item])
    last = cells.first + cells.counts - 1
    is_faulty = np.logical_or.reduceat(is_out_of_order, cells.first) | (cells.hi[last] != tops)

    if is_faulty.any():
        place = is_faulty.argmax()
        raise proves_nothing(f"the cells of item {part.items[place]} do not cover its prices, 0 to {tops[place]} ticks")
