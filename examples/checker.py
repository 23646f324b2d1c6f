"""A checker of udbench's certificates in plain Python, written from docs/certificates.md. It needs no udbench.

    udbench convert v1/neighborhood-50-0 -o market.txt
    python3 checker.py market.txt bound.cert

It prints the upper bound that a certificate of version 2 to 5 proves. It is meant to be read beside that page, whose
letters it keeps: a and b are bidders, i, j and k are items, c is a cell, and `m` is M. Start at `check`, at the end.

It is slow. Python's integers cannot overflow, so of udbench's limits it has only the one on a proof by thresholds.
"""

import hashlib
import json
import struct
import sys
import zlib
from bisect import bisect_left
from collections import Counter
from decimal import Decimal
from itertools import accumulate, chain, combinations, pairwise
from math import inf, lcm
from typing import NamedTuple

WITHHELD = 2**50  # the price of an item that is not on sale
HIGHEST_PRICE = 10**15  # of any other item
NOTHING = -1  # the option of buying nothing, in a proof by pairs
LEAF = -1  # stands in a tree where a split has its item

# The proof of a part begins with the number of its rule.
SUM = 0
SPLIT = 1
RANGES_ALONE = 2
PAIRS = 3
THRESHOLDS = 4


class Refused(Exception):
    """The certificate proves nothing about this market."""


def require(condition, fault):
    if not condition:
        raise Refused(fault)


class Range(NamedTuple):
    least: int
    most: int


class Order(NamedTuple):
    """The rule p(dearer) >= p(cheaper) + by."""

    dearer: int
    cheaper: int
    by: int


class Cell(NamedTuple):
    lo: int
    hi: int


class Arc(NamedTuple):
    """The constraint that `envier` does not envy `envied`, for the band of utility from `lo` to `hi`."""

    envier: int
    envied: int
    lo: int
    hi: int
    weight: int


class Part(NamedTuple):
    """The whole market, or a branch or a region of it."""

    bidders: list
    ranges: dict  # the Range of each of its items
    steps: dict  # the step function f of each of its items, which maps cells to values
    arcs: list  # those that it inherits
    is_region: bool


# The market as it is given


class Market:
    """A market from the text format, as udbench writes it. Money is in ticks, and sizes are whole numbers."""

    def __init__(self, text):
        first_line, *lines = text.splitlines()
        bidders, items, _ = map(int, first_line.split())
        rows = sorted(map(parse_row, lines))
        self.decimals = decimal_places(number for name, _, number in rows if name not in ("size", "shelf"))
        self.size_decimals = decimal_places(number for name, _, number in rows if name == "size")

        # By bidder
        self.value = [{} for _ in range(bidders)]  # of each item that it values above 0
        self.size = [10**self.size_decimals] * bidders
        self.outside = [0] * bidders

        # By item
        self.cost = [0] * items
        self.setup = [0] * items
        self.floor = [0] * items
        self.ceiling = [None] * items
        self.step = [0] * items
        self.ending = [0] * items
        self.optional = [0] * items
        self.points = [[] for _ in range(items)]

        self.shelf = items
        self.orders = []
        for name, ids, number in rows:
            self.add_row(name, ids, number)
        for i in range(items):
            if self.ceiling[i] is None:
                self.optional[i] = 1

        self.has_rules = any(name in ("floor", "point") for name, _, _ in rows)
        self.is_product_line = self.shelf < items or any(self.setup)

    def add_row(self, name, ids, number):
        """Take in one line of the file. A valuation's line has its bidder in the place of a name."""
        ticks = int(number.scaleb(self.decimals))
        if name.isdigit():
            if ticks:
                self.value[int(name)][ids[0]] = ticks
        elif name == "size":
            self.size[ids[0]] = int(number.scaleb(self.size_decimals))
        elif name == "shelf":
            self.shelf = int(number)
        elif name == "optional":
            self.optional[ids[0]] = int(number)
        elif name == "order":
            self.orders.append(Order(*ids, ticks))
        elif name == "point":
            item = ids[0]
            self.points[item].append(ticks)
            self.floor[item] = self.points[item][0]
            self.ceiling[item] = ticks
        else:  # outside, cost, setup, floor, ceiling, step or ending
            getattr(self, name)[ids[0]] = ticks

    def version(self):
        """Return the first version of the instance formats that holds this market."""
        if self.is_product_line:
            return 4
        if self.has_rules:
            return 3
        has_sizes = self.size_decimals > 0 or set(self.size) != {1}
        if has_sizes or any(self.cost) or any(self.outside):
            return 2
        return 1

    def sha256(self):
        """Return the market's hash, as under "Identity" in docs/formats.md."""
        version = self.version()
        degrees = [len(value) for value in self.value]
        numbers = [len(self.value), len(self.cost), sum(degrees), self.decimals]
        numbers += [0, *accumulate(degrees)]
        numbers += chain.from_iterable(value.keys() for value in self.value)
        numbers += chain.from_iterable(value.values() for value in self.value)

        if version >= 2:
            numbers += [self.size_decimals, *self.size, *self.cost, *self.outside]

        if version >= 4:
            numbers += [self.shelf, *self.setup]

        if self.has_rules:
            ceilings = [-1 if ceiling is None else ceiling for ceiling in self.ceiling]
            numbers += [*self.floor, *ceilings, *self.step, *self.ending, *self.optional]
            numbers += map(len, self.points)
            numbers += chain.from_iterable(self.points)
            for column in zip(*self.orders, strict=True):
                numbers += column

        opening = b"udbench instance %d\n" % version
        return hashlib.sha256(opening + struct.pack(f"<{len(numbers)}q", *numbers)).hexdigest()

    def allowed_from(self, i, price):
        """Return the item's least allowed price from this one on, or WITHHELD if it has none."""
        if self.points[i]:
            price = min((point for point in self.points[i] if point >= price), default=WITHHELD)
        price = max(price, self.floor[i])
        if self.step[i]:
            price += (self.ending[i] - price) % self.step[i]
        return price if price <= self.highest_price(i) else WITHHELD

    def allowed_up_to(self, i, price):
        """Return the item's greatest allowed price on sale up to this one, or None if it has none."""
        price = min(price, self.highest_price(i))
        if self.step[i]:
            price -= (price - self.ending[i]) % self.step[i]
        if self.points[i]:
            price = max((point for point in self.points[i] if point <= price), default=-1)
        return price if price >= self.floor[i] else None

    def highest_price(self, i):
        return HIGHEST_PRICE if self.ceiling[i] is None else self.ceiling[i]


def parse_row(line):
    """Return a line's first word, the bidders or items that follow it, and its last number."""
    name, *ids, number = line.split()
    return name, [int(id) for id in ids], Decimal(number).normalize()


def decimal_places(numbers):
    """Return how many decimal places these numbers need."""
    return max([0, *(-number.as_tuple().exponent for number in numbers)])


# The net market: see "Notation" and "With price rules"


class NetMarket:
    """The market that a proof is about. Each item's prices and valuations are less its shift."""

    def __init__(self, market, merging):
        self.market = market
        self.has_rules = market.has_rules or market.is_product_line  # A product line's items may be withheld.
        items = range(len(market.cost))

        self.shift = [self.shift_of(i) for i in items]
        self.loss = [market.cost[i] - self.shift[i] for i in items]
        self.orders = [Order(j, k, by + self.shift[k] - self.shift[j]) for j, k, by in market.orders]
        self.ranges = self.narrowed(dict.fromkeys(items, Range(0, WITHHELD)))

        self.size = []  # n(b)
        self.implied = []  # v*(b,i), where it is above 0
        self.value = []  # v(b,i), for the items in N(b)
        for value, size in self.net_bidders(merging):
            implied = self.raised_by_orders(value)
            self.size.append(size)
            self.implied.append(implied)
            self.value.append({i: ticks for i, ticks in value.items() if ticks == implied[i]})

        self.top = [0] * len(items)  # R(i)
        for value in self.value:
            for i, ticks in value.items():
                self.top[i] = max(self.top[i], ticks)

        if not self.has_rules:
            self.ranges = {i: Range(0, self.top[i]) for i in items}

    def shift_of(self, i):
        """Return what is taken off the item's prices: its cost, or less if its rules may ask for a price below that."""
        market = self.market
        if market.has_rules:
            return min(market.cost[i], market.floor[i], market.highest_price(i))
        return market.cost[i]

    def net_bidders(self, merging):
        """Return each bidder's net valuations and its size. With `merging`, equal bidders are one."""
        market = self.market
        sizes = Counter()
        for b, value in enumerate(market.value):
            kept = []
            for i, ticks in value.items():
                net = ticks - market.outside[b] - self.shift[i]
                if net > 0 and net >= self.ranges[i].least:
                    kept.append((i, net))

            # Its number in the key keeps a bidder apart from its equals.
            sizes[tuple(kept), None if merging else b] += market.size[b]
        return [(dict(kept), size) for (kept, _), size in sizes.items()]

    def raised_by_orders(self, value):
        """Return v* for a bidder with these valuations."""
        implied = dict(value)
        while True:
            before = dict(implied)
            for j, k, by in self.orders:
                can_be_on_sale = self.ranges[j].least != WITHHELD
                if can_be_on_sale and k in implied and implied[k] + by > implied.get(j, 0):
                    implied[j] = implied[k] + by
            if implied == before:
                return implied

    def up(self, i, price):
        """Return the item's least allowed net price from this one on."""
        allowed = self.market.allowed_from(i, price + self.shift[i])
        return WITHHELD if allowed == WITHHELD else allowed - self.shift[i]

    def down(self, i, price):
        """Return the item's greatest allowed net price up to this one, or -1 if it has none."""
        if price >= WITHHELD and self.market.optional[i]:
            return WITHHELD
        allowed = self.market.allowed_up_to(i, price + self.shift[i])
        return -1 if allowed is None else allowed - self.shift[i]

    def narrowed(self, ranges):
        """Return the ranges from the least to the greatest pricing within these that keeps the rules."""
        if not self.has_rules:
            return ranges
        least = {i: self.up(i, ranges[i].least) for i in ranges}
        most = {i: self.down(i, ranges[i].most) for i in ranges}
        endless = self.endless_rise(least)

        while True:
            before = (dict(least), dict(most))
            for j, k, by in self.orders:
                if least[k] > endless:
                    least[j] = WITHHELD
                else:
                    least[j] = max(least[j], self.up(j, least[k] + by))
                if most[j] != WITHHELD:
                    most[k] = min(most[k], self.down(k, most[j] - by))
            if (least, most) == before:
                return {i: Range(least[i], most[i]) for i in ranges}

    def endless_rise(self, least):
        """Return a price so high that the orders raise one of these past it only if they raise it for ever."""
        period = lcm(*(step for step in self.market.step if step))
        longest_rise = period + max((abs(order.by) for order in self.orders), default=0)
        finite = [price for price in (*least.values(), *self.market.ceiling) if price not in (None, WITHHELD)]
        return max(finite, default=0) + len(least) * period * longest_rise

    def last_price(self, i):
        """Return the price at which the item's cells end."""
        return WITHHELD if self.has_rules else self.top[i]

    def assured(self, b, ranges):
        """Return the utility that the bidder has even at the highest prices in the ranges."""
        return max([0, *(ticks - ranges[k].most for k, ticks in self.value[b].items())])


# The stream of integers: see "The file"


def signed_leb128(data):
    """Yield the integers that these bytes spell."""
    number = 0
    bits = 0
    for byte in data:
        number |= (byte & 127) << bits
        bits += 7
        if byte < 128:  # the integer's last byte
            if byte & 64:
                number -= 1 << bits
            yield number
            number = 0
            bits = 0
    require(bits == 0, "the last number is cut short")


class Reader:
    """Reads the pieces of a proof, and refuses those that are faulty."""

    def __init__(self, net, version, numbers):
        self.net = net
        self.version = version
        self.numbers = numbers

    def number(self):
        number = next(self.numbers, None)
        require(number is not None, "the proof is cut short")
        return number

    def several(self, count):
        return [self.number() for _ in range(count)]

    def row(self, length):
        """Read a row, which is written as each number less the next."""
        differences = self.several(length)
        return list(accumulate(differences[::-1]))[::-1]

    def is_left_out(self, listed):
        """Return whether this length of a list says that it is left out, as it may be from version 3 on."""
        return listed == 0 and self.version >= 3

    def arcs(self, bidders):
        """Read a sum's own arcs. Version 2 has none."""
        if self.version == 2:
            return []
        count = self.number()
        require(count >= 0, "a negative number of arcs")

        enviers = self.row(count)
        columns = [self.several(count) for _ in range(4)]
        arcs = [Arc(a, b, lo, lo + width, weight) for a, b, lo, width, weight in zip(enviers, *columns, strict=True)]
        require(all(arc.envier in bidders and arc.envied in bidders for arc in arcs), "an arc leaves the part")
        require(all(0 <= arc.lo <= arc.hi and arc.weight >= 0 for arc in arcs), "a faulty band or weight")
        return arcs

    def cells(self, items):
        """Read a list of cells for each item."""
        listed = self.number()
        if self.is_left_out(listed):
            return {i: [Cell(0, self.net.last_price(i))] for i in items}
        require(listed == len(items), "the part has another number of items")

        cells = {}
        for i, count in zip(items, self.several(listed), strict=True):
            cells[i] = []
            lo = 0
            for hi in self.row(count):
                require(lo <= hi, "faulty cells")
                cells[i].append(Cell(lo, hi))
                lo = hi + 1
            require(lo == self.net.last_price(i) + 1, "faulty cells")
        return cells

    def region(self, free):
        """Read a region's bidders, who must be among those that are still free."""
        bidders = self.several(self.number())
        require(bidders and bidders == sorted(set(bidders)) and free.issuperset(bidders), "a faulty region")
        require(all(self.net.value[b] for b in bidders), "a region has a bidder who values nothing")
        return bidders

    def multipliers(self, bidders, cells):
        """Read a row of multipliers for each of these free bidders, and each item that it values."""
        valuations = [(b, i) for b in bidders for i in self.net.value[b]]
        multipliers = {b: {} for b in bidders}
        for (b, i), is_stored in zip(valuations, self.flags(len(valuations)), strict=True):
            if is_stored:
                multipliers[b][i] = self.row(len(cells[i]))
            else:
                multipliers[b][i] = [0] * len(cells[i])
        return multipliers

    def flags(self, count):
        """Read for each valuation of the free bidders whether its multipliers are stored."""
        listed = self.number()
        if self.is_left_out(listed):
            return [0] * count
        require(listed == count, "the free bidders have other valuations")

        flags = self.several(count)
        require(self.version == 2 or set(flags) <= {0, 1}, "a flag is neither 0 nor 1")
        return flags

    def orders(self):
        """Read which orders have multipliers: all or none."""
        if not self.net.orders:
            return []
        listed = self.number()
        require(listed in (0, len(self.net.orders)), "the market has another number of orders")
        return self.net.orders if listed else []

    def thresholds(self, part, arcs, scale):
        """Read u(b) for each bidder."""
        net = self.net
        thresholds = self.several(len(part.bidders))
        for b, threshold in enumerate(thresholds):
            require(threshold >= 0 or net.assured(b, part.ranges) > 0, "a negative threshold")

        payments = sum(
            size * max([*value.values(), *net.loss]) for size, value in zip(net.size, net.value, strict=True)
        )
        loads = sum(arc.weight * (arc.hi - arc.lo) for arc in arcs)
        require(scale * payments + 2 * loads + sum(map(abs, thresholds)) <= 2**62, "too large for 64 bits")
        return thresholds


# The rules


class Checker:
    """Bounds the values of parts, in 1/scale of a tick."""

    def __init__(self, net, version, scale, read):
        self.net = net
        self.version = version
        self.scale = scale
        self.read = read

    def bound(self, part):
        """Read the proof of a part, and return its bound."""
        rule = self.read.number()
        if rule == SUM:
            bound = self.by_sum(part)
        elif rule == SPLIT:
            bound = self.by_split(part)
        elif rule == PAIRS and self.version >= 4 and not part.is_region:
            bound = self.by_pairs(part.ranges)
        elif rule == THRESHOLDS and self.version >= 5 and not part.is_region:
            bound = self.by_thresholds(part)
        elif rule == RANGES_ALONE and self.version == 3 and not part.is_region:
            bound = self.by_ranges_alone(part.ranges)
        else:
            raise Refused("no rule that may be used here")
        return self.rounded(bound, part)

    def rounded(self, bound, part):
        """Round the bound down to a multiple of the scale, if the part's value must be one."""
        steps = chain.from_iterable(function.values() for function in part.steps.values())
        if bound == -inf or part.arcs or any(step % self.scale for step in steps):
            return bound
        return bound - bound % self.scale

    # Split

    def by_split(self, part):
        item = self.read.number()
        cut = self.read.number()
        return max(self.bound(part._replace(ranges=half)) for half in self.halves(part.ranges, item, cut))

    def halves(self, ranges, item, cut):
        """Return the ranges with the item's price up to the cut, and those with its price above it."""
        require(item in ranges and ranges[item].least <= cut < ranges[item].most, "a split outside the ranges")
        cheaper = ranges | {item: Range(ranges[item].least, cut)}
        dearer = ranges | {item: Range(cut + 1, ranges[item].most)}
        return [self.net.narrowed(cheaper), self.net.narrowed(dearer)]

    # Sum

    def by_sum(self, part):
        """Add up the regions' bounds, the terms of the free bidders and the orders, and each item's largest bracket."""
        arcs = part.arcs + self.read.arcs(set(part.bidders))
        cells = self.read.cells(sorted(part.ranges))
        brackets = {i: [step_max(part.steps[i], cell) for cell in cells[i]] for i in cells}
        free = set(part.bidders)
        total = 0

        regions = self.read.number()
        require(regions >= 0, "a negative number of regions")
        for _ in range(regions):
            bidders = self.read.region(free)
            free -= set(bidders)
            total += self.region_bound(bidders, part.ranges, arcs, cells, brackets)

        total += self.free_bidders_total(sorted(free), part.ranges, arcs, cells, brackets)

        for order in self.read.orders():
            total += self.order_term(order, part.ranges, cells, brackets)

        for i in cells:
            total += max(brackets[i][c] for c, _ in self.cells_in_range(i, cells, part.ranges))
        return total

    def region_bound(self, bidders, ranges, arcs, cells, brackets):
        """Read a region's step functions and its proof. Return its bound, and take the steps off the brackets."""
        items = set()
        for b in bidders:
            items.update(self.net.value[b])
        for order in self.net.orders:
            items.update([order.dearer, order.cheaper])

        steps = {}
        for i in sorted(items):
            row = self.read.row(len(cells[i]))
            steps[i] = dict(zip(cells[i], row, strict=True))
            add_to(brackets[i], [-step for step in row])

        inherited = [arc for arc in arcs if arc.envier in bidders or arc.envied in bidders]
        return self.bound(Part(bidders, {i: ranges[i] for i in steps}, steps, inherited, is_region=True))

    def free_bidders_total(self, bidders, ranges, arcs, cells, brackets):
        """Read the free bidders' multipliers. Add them to the brackets, and return the sum of the terms."""
        if self.version == 2:  # whose terms do not use the splits
            ranges = self.net.ranges

        arcs_at = arcs_by_bidder(bidders, arcs)
        total = 0
        for b, rows in self.read.multipliers(bidders, cells).items():
            total += self.term(b, ranges, arcs_at[b], cells, rows)
            for i, row in rows.items():
                add_to(brackets[i], row)
        return total

    def term(self, b, ranges, arcs, cells, multipliers):
        """Return term(b): the max of nothing(b) and each buy(b,j,c), as far as they are possible."""
        value = self.net.value[b]
        assured = self.net.assured(b, ranges)

        choices = []
        if assured == 0:
            choices.append(sum(m(cells[k], multipliers[k], value[k]) for k in value))

        for j in value:
            for c, least in self.cells_in_range(j, cells, ranges):
                most = self.net.down(j, min(cells[j][c].hi, value[j] - assured))
                if least > most:
                    continue
                lo = least if self.net.has_rules else cells[j][c].lo
                others = sum(m(cells[k], multipliers[k], value[k] - value[j] + lo) for k in value if k != j)
                choices.append(self.best_reward(b, j, least, most, arcs) - multipliers[j][c] + others)
        return max(choices)

    def best_reward(self, b, j, least, most, arcs):
        """Return the max of reward(b,j,p) over the allowed prices p from `least` to `most`."""
        rate = self.scale * self.net.size[b]

        # Find the reward at the highest price, and the prices at which an envier's utility meets an end of its band.
        reward = self.reward(b, j, most, arcs)
        bends = []
        for arc in arcs:
            weight = weight_at(arc, b)
            valuation = self.net.implied[arc.envier].get(j, 0)
            bends.append((valuation - arc.lo, weight))
            bends.append((valuation - arc.hi, -weight))
        bends.sort(reverse=True)
        bends.append((least, 0))

        # Walk the price down from bend to bend. In between, the reward gains `slope` for each tick.
        best = reward
        price = most
        slope = -rate
        for bend, change in bends:
            bend = clamp(bend, least, most)
            for candidate in self.outermost_allowed(j, bend, price):
                best = max(best, reward + slope * (price - candidate))
            reward += slope * (price - bend)
            price = bend
            slope += change
        return best

    def outermost_allowed(self, i, lo, hi):
        """Return the item's least and greatest allowed prices from `lo` to `hi`, if there are any."""
        if not self.net.has_rules:
            return [lo, hi]
        return [price for price in (self.net.up(i, lo), self.net.down(i, hi)) if lo <= price <= hi]

    def order_term(self, order, ranges, cells, brackets):
        """Read an order's multipliers. Return its term, and add the multipliers to the brackets."""
        j, k, by = order
        dearer_row = self.read.row(len(cells[j]))
        cheaper_row = self.read.row(len(cells[k]))
        add_to(brackets[j], dearer_row)
        add_to(brackets[k], cheaper_row)

        choices = []
        for c, lo in self.cells_in_range(k, cells, ranges):
            needed = WITHHELD if lo == WITHHELD else min(lo + by, WITHHELD)
            choices.append(m(cells[j], dearer_row, needed) - cheaper_row[c])
        return max(choices)

    def cells_in_range(self, i, cells, ranges):
        """Yield the number of each cell that has an allowed price in the item's range, and the least such price."""
        for c, cell in enumerate(cells[i]):
            least = self.net.up(i, max(cell.lo, ranges[i].least))
            if least <= min(cell.hi, ranges[i].most):
                yield c, least

    # Thresholds

    def by_thresholds(self, part):
        """Add up the thresholds, the gains of the items that must be on sale, and the best others that fit."""
        arcs = self.read.arcs(set(part.bidders))
        thresholds = self.read.thresholds(part, arcs, self.scale)
        arcs_at = arcs_by_bidder(part.bidders, arcs)
        assured = [self.net.assured(b, part.ranges) for b in part.bidders]

        required = []
        others = []
        for j, (least, most) in part.ranges.items():
            if least == WITHHELD:
                continue
            highest = {b: value[j] - assured[b] for b, value in enumerate(self.net.value) if j in value}
            gain = self.gain(j, least, highest, arcs_at, thresholds)
            if most < WITHHELD:
                required.append(gain)
            elif gain > 0:
                others.append(gain)

        room = self.net.market.shelf - len(required)
        if room < 0:
            return -inf
        others.sort(reverse=True)
        return sum(thresholds) + sum(required) + sum(others[:room])

    def gain(self, j, least, highest, arcs_at, thresholds):
        """Return gain(j). `highest` has v(b,j) - assured(b) for each b who values j, which is at most most(j)."""
        buyers = [b for b in highest if highest[b] >= least]

        # The surplus is convex between the prices at which a reward bends or a purchase stops being possible.
        bends = {least}
        for b in buyers:
            bends.add(highest[b])
            for arc in arcs_at[b]:
                valuation = self.net.implied[arc.envier].get(j, 0)
                bends.update(clamp(valuation - utility, least, highest[b]) for utility in (arc.lo, arc.hi))

        prices = {least}
        for lo, hi in pairwise(sorted(bends)):
            prices.update(self.outermost_allowed(j, lo, hi))

        def excess(price):
            return sum(
                max(0, self.reward(b, j, price, arcs_at[b]) - thresholds[b]) for b in buyers if price <= highest[b]
            )

        market = self.net.market
        return max(map(excess, prices)) - self.scale * 10**market.size_decimals * market.setup[j]

    def reward(self, b, j, price, arcs):
        """Return reward(b,j,p)."""
        reward = self.scale * self.net.size[b] * (price - self.net.loss[j])
        for arc in arcs:
            utility = self.net.implied[arc.envier].get(j, 0) - price
            reward += weight_at(arc, b) * (clamp(utility, arc.lo, arc.hi) - arc.lo)
        return reward

    # Pairs

    def by_pairs(self, ranges):
        splits = self.read.number()
        require(splits >= 0, "a negative number of splits")
        tree = iter(self.read.several(2 * splits + 1))
        offsets = iter(self.read.several(splits))

        bound = self.tree_bound(ranges, tree, offsets)
        require(next(tree, None) is None, "no tree")
        return bound

    def tree_bound(self, box, tree, offsets):
        """Return the largest bound of the boxes in the next subtree."""
        item = next(tree, None)
        if item == LEAF:
            slopes = {pair: self.read.number() for pair in combinations(box, 2)}
            return Box(self.net, box).bound(slopes, self.scale)

        require(item in box, "no tree, or a split of an unknown item")
        offset = next(offsets, None)
        require(offset is not None, "no tree")
        least, most = box[item]
        middle = (least + clamp(self.net.top[item] + 1, least, most)) // 2
        return max(self.tree_bound(half, tree, offsets) for half in self.halves(box, item, middle + offset))

    # Ranges alone, in version 3

    def by_ranges_alone(self, ranges):
        item = self.read.number()
        if item != LEAF:
            cut = self.read.number()
            return max(self.by_ranges_alone(half) for half in self.halves(ranges, item, cut))

        total = 0
        for b, value in enumerate(self.net.value):
            assured = self.net.assured(b, ranges)
            payments = [value[j] - assured for j in value if value[j] - assured >= ranges[j].least]
            total += self.net.size[b] * max(payments, default=0)
        return self.scale * total


class Box:
    """A box of a proof by pairs. Its prices go by option, are cut off at `top`, and are less their item's loss."""

    def __init__(self, net, ranges):
        self.net = net
        self.top = {i: net.top[i] + 1 - net.loss[i] for i in ranges}
        self.least = {NOTHING: 0}
        self.most = {NOTHING: 0}
        for i in ranges:
            self.least[i] = min(ranges[i].least - net.loss[i], self.top[i])
            self.most[i] = min(ranges[i].most - net.loss[i], self.top[i])
        self.by = {(j, k): by + net.loss[k] - net.loss[j] for j, k, by in net.orders}

    def bound(self, slopes, scale):
        """Return the sum, over the pairs of options x < y, of the max of their function of d = p(y) - p(x)."""
        tilt = Counter()
        for (x, y), slope in slopes.items():
            tilt[x, y] -= slope
            tilt[NOTHING, y] += slope
            tilt[NOTHING, x] -= slope

        open_bidders = {pair: [] for pair in combinations(self.least, 2)}
        for b, size in enumerate(self.net.size):
            x, y, last = self.two_best(b)
            tilt[NOTHING, x] += scale * size
            if x != y:
                open_bidders[x, y].append((last, scale * size))

        total = 0
        for (x, y), bidders in open_bidders.items():
            lo = self.least_difference(y, x)
            hi = -self.least_difference(x, y)
            total += pair_max(lo, hi, tilt[x, y], bidders)
        return total

    def two_best(self, b):
        """Return the bidder's two best possible options x < y, and last(b). If it is settled, x and y are the same."""
        value = {NOTHING: 0}
        for i, ticks in self.net.value[b].items():
            value[i] = ticks - self.net.loss[i]

        assured = max(value[j] - self.most[j] for j in value)
        possible = [j for j in value if value[j] - self.least[j] >= assured]
        possible.sort(key=lambda j: (value[j], j), reverse=True)
        if len(possible) == 1:
            return possible[0], possible[0], None

        j, k = possible[:2]
        if j > k:
            return k, j, value[j] - value[k]
        return j, k, value[k] - value[j] - 1

    def least_difference(self, j, k):
        """Return the least that p(j) - p(k) can be."""
        difference = self.least[j] - self.most[k]
        if (j, k) in self.by:
            difference = max(difference, min(self.by[j, k], self.top[j] - self.most[k]))
        return difference


def pair_max(lo, hi, tilt, bidders):
    """Return the max, over d from lo to hi, of d·(tilt + the weights of the open bidders with d <= last)."""
    candidates = {lo, hi}
    for last, _ in bidders:
        candidates.update(d for d in (last, last + 1) if lo <= d <= hi)

    def function(d):
        return d * (tilt + sum(weight for last, weight in bidders if d <= last))

    return max(map(function, candidates))


def m(cells, multipliers, price):
    """Return M: the max of -multiplier over the cells whose hi is at least this price."""
    first = bisect_left(cells, price, key=lambda cell: cell.hi)
    return -min(multipliers[first:])


def step_max(function, cell):
    """Return the max of a step function over the prices in a cell."""
    return max(step for (lo, hi), step in function.items() if lo <= cell.hi and cell.lo <= hi)


def arcs_by_bidder(bidders, arcs):
    """Return for each of these bidders the arcs that have an end at it."""
    arcs_at = {b: [] for b in bidders}
    for arc in arcs:
        for b in arcs_at.keys() & {arc.envier, arc.envied}:
            arcs_at[b].append(arc)
    return arcs_at


def weight_at(arc, b):
    """Return what the arc's φ is multiplied by in this bidder's reward."""
    weight = 0
    if b == arc.envier:
        weight += arc.weight
    if b == arc.envied:
        weight -= arc.weight
    return weight


def clamp(number, lo, hi):
    return min(max(number, lo), hi)


def add_to(brackets, row):
    for c, number in enumerate(row):
        brackets[c] += number


def check(instance_text, certificate):
    """Return the upper bound, in money, that the bytes of a certificate prove for the market in this text."""
    market = Market(instance_text)
    signature, line, body = certificate.split(b"\n", 2)
    header = json.loads(line)
    version = header.get("format_version", 1)
    require(signature == b"udbench certificate" and version in (2, 3, 4, 5), "not a certificate of version 2 to 5")
    require(header["sha256"] == market.sha256(), "a certificate for another instance")
    scale = header["scale"]
    require(isinstance(scale, int) and scale >= 1, "the scale is not a positive integer")
    # Certificates of version 3 came with instances of version 2, and so on.
    require(market.version() < version, "this version knows nothing of what the market has")

    net = NetMarket(market, merging=version >= 3)
    numbers = signed_leb128(zlib.decompress(body))
    checker = Checker(net, version, scale, Reader(net, version, numbers))

    steps = {i: {Cell(0, net.last_price(i)): 0} for i in net.ranges}
    whole_market = Part(list(range(len(net.value))), net.ranges, steps, arcs=[], is_region=False)
    bound = checker.bound(whole_market)
    require(next(numbers, None) is None, "the data goes on after the proof")
    return Decimal(bound // scale).scaleb(-market.decimals - market.size_decimals)


if __name__ == "__main__":
    sys.setrecursionlimit(5000)
    with open(sys.argv[1]) as market_file, open(sys.argv[2], "rb") as certificate_file:
        try:
            print(f"no pricing earns more than {check(market_file.read(), certificate_file.read()):f}")
        except Refused as fault:
            sys.exit(f"refused: {fault}")
