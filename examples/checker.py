"""A checker of udbench's certificates in plain Python, written from docs/certificates.md. It needs no udbench.

    udbench convert v1/neighborhood-50-0 -o market.txt
    python3 checker.py market.txt bound.cert

It prints the upper bound that a certificate of version 2, 3 or 4 proves. It is meant to be read, so it is slow, and it
has none of udbench's limits on a file's size. Python's integers cannot overflow.
"""

import hashlib
import json
import struct
import sys
import zlib
from bisect import bisect_left
from collections import Counter
from decimal import Decimal
from itertools import accumulate, combinations
from math import lcm

INFINITE = 2**50  # the price of a withheld item


class Refused(Exception):
    pass


def require(condition, fault):
    if not condition:
        raise Refused(fault)


def places(numbers):
    return max([0, *(-x.as_tuple().exponent for x in numbers)])


class Market:
    """From the text format, as udbench writes it. value[b] maps the items that bidder b values to ticks."""

    def __init__(self, text):
        (bidders, items, _), *rows = (line.split() for line in text.splitlines())
        bidders, items = int(bidders), int(items)
        rows = [(name, [int(id) for id in ids], Decimal(x).normalize()) for name, *ids, x in rows]
        self.decimals = places(x for name, _, x in rows if name != "size")
        self.size_decimals = places(x for name, _, x in rows if name == "size")
        self.value, self.size = [{} for _ in range(bidders)], [10**self.size_decimals] * bidders
        self.outside, self.cost, self.orders = [0] * bidders, [0] * items, []
        self.floor, self.step, self.ending, self.optional = ([0] * items for _ in range(4))
        self.ceiling, self.point = [None] * items, [[] for _ in range(items)]
        for name, ids, x in sorted(rows):
            ticks = int(x.scaleb({"size": self.size_decimals, "optional": 0}.get(name, self.decimals)))
            if name == "order":
                self.orders.append((*ids, ticks))
            elif name == "point":
                self.point[ids[0]].append(ticks)
                self.floor[ids[0]], self.ceiling[ids[0]] = self.point[ids[0]][0], ticks
            elif not name.isdigit():
                getattr(self, name)[ids[0]] = ticks
            elif ticks:
                self.value[int(name)][ids[0]] = ticks
        self.optional = [int(own or ceiling is None) for own, ceiling in zip(self.optional, self.ceiling, strict=True)]
        is_plain = not (self.size_decimals or any(self.cost + self.outside)) and set(self.size) == {1}
        self.version = 3 if any(name in ("floor", "point") for name, _, _ in rows) else 1 if is_plain else 2

    def sha256(self):
        numbers = [len(self.value), len(self.cost), sum(map(len, self.value)), self.decimals]
        numbers += [0, *accumulate(map(len, self.value))]
        numbers += [i for own in self.value for i in own] + [v for own in self.value for v in own.values()]
        if self.version > 1:
            numbers += [self.size_decimals, *self.size, *self.cost, *self.outside]
        if self.version > 2:
            numbers += [*self.floor, *(-1 if x is None else x for x in self.ceiling), *self.step, *self.ending]
            numbers += [*self.optional, *map(len, self.point), *(x for own in self.point for x in own)]
            numbers += [order[k] for k in range(3) for order in self.orders]
        opening = b"udbench instance %d\n" % self.version
        return hashlib.sha256(opening + struct.pack(f"<{len(numbers)}q", *numbers)).hexdigest()


class Net:
    """The net market. A range of prices is a pair (least, most)."""

    def __init__(self, market, merging):
        self.market, self.has_rules, items = market, market.version > 2, range(len(market.cost))
        self.shift = list(market.cost)
        for i in items if self.has_rules else ():
            self.shift[i] = min(x for x in (market.cost[i], market.floor[i], market.ceiling[i]) if x is not None)
        self.loss = [cost - shift for cost, shift in zip(market.cost, self.shift, strict=True)]
        self.orders = [(j, k, by + self.shift[k] - self.shift[j]) for j, k, by in market.orders]
        whole = self.narrowed(dict.fromkeys(items, (0, INFINITE)))
        sizes = Counter()
        for b, (own, size, outside) in enumerate(zip(market.value, market.size, market.outside, strict=True)):
            net = ((i, v - outside - self.shift[i]) for i, v in own.items())
            sizes[tuple((i, v) for i, v in net if v > 0 and v >= whole[i][0]), None if merging else b] += size
        self.size, self.worth = list(sizes.values()), [self.implied(dict(own), whole) for own, _ in sizes]
        self.value = [
            {i: v for i, v in own if v == worth[i]} for (own, _), worth in zip(sizes, self.worth, strict=True)
        ]
        self.top = [0] * len(items)  # R(i)
        for i, v in (pair for own in self.value for pair in own.items()):
            self.top[i] = max(self.top[i], v)
        self.ranges = whole if self.has_rules else {i: (0, self.top[i]) for i in items}

    def up(self, i, price):
        """The least allowed price from this one on."""
        market, price = self.market, price + self.shift[i]
        if market.point[i]:
            price = min((x for x in market.point[i] if x >= price), default=INFINITE)
        price = max(price, market.floor[i])
        price += (market.ending[i] - price) % (market.step[i] or 1)
        return (
            INFINITE if price > (10**15 if market.ceiling[i] is None else market.ceiling[i]) else price - self.shift[i]
        )

    def down(self, i, price):
        """The greatest allowed price up to this one, or -1."""
        market = self.market
        if price >= INFINITE and market.optional[i]:
            return INFINITE
        price = min(price + self.shift[i], 10**15 if market.ceiling[i] is None else market.ceiling[i])
        price -= (price - market.ending[i]) % (market.step[i] or 1)
        price = max((x for x in market.point[i] if x <= price), default=-1) if market.point[i] else price
        return price - self.shift[i] if price >= market.floor[i] else -1

    def narrowed(self, ranges):
        """To the least and the greatest pricing that keep the rules. What the orders raise for ever is withheld."""
        if not self.has_rules:
            return ranges
        least, most = ({i: snap(i, own[k]) for i, own in ranges.items()} for k, snap in enumerate((self.up, self.down)))
        steps = lcm(*(step or 1 for step in self.market.step))
        finite = [x for x in (*least.values(), *self.market.ceiling) if x not in (None, INFINITE)]
        beyond = max([0, *finite]) + len(ranges) * steps * (max([0, *(abs(by) for *_, by in self.orders)]) + steps)
        before = None
        while before != (before := (dict(least), dict(most))):
            for j, k, by in self.orders:
                least[j] = max(least[j], INFINITE if least[k] > beyond else self.up(j, least[k] + by))
                most[k] = min(most[k], INFINITE if most[j] == INFINITE else self.down(k, most[j] - by))
        return {i: (least[i], most[i]) for i in ranges}

    def implied(self, worth, ranges):
        """v* of one bidder."""
        before = None
        while before != (before := dict(worth)):
            for j, k, by in self.orders:
                if k in worth and ranges[j][0] != INFINITE and worth[k] + by > worth.get(j, 0):
                    worth[j] = worth[k] + by
        return worth


def signed_leb128(data):
    number = shift = 0
    for byte in data:
        number, shift = number | (byte & 127) << shift, shift + 7
        if byte < 128:
            yield number - (1 << shift if byte & 64 else 0)
            number = shift = 0
    require(shift == 0, "the last number is cut short")


class Checker:
    def __init__(self, market, version, scale, numbers):
        self.version, self.is_old, self.scale, self.numbers = version, version < 3, scale, numbers
        require(market.version < max(version, 2), "this version knows nothing of what the market has")
        self.net = Net(market, merging=not self.is_old)
        self.value, self.size = self.net.value, self.net.size
        self.top = [INFINITE if self.net.has_rules else top for top in self.net.top]  # where the cells end

    def number(self):
        number = next(self.numbers, None)
        require(number is not None, "the proof is cut short")
        return number

    def row(self, length):
        return list(accumulate(reversed([self.number() for _ in range(length)])))[::-1]

    def bound(self, bidders, ranges, f, arcs, in_region):
        """A part has, for each of its items, a range (least, most) and a step function: a list of (lo, hi, value)."""
        rule = self.number()
        if (rule, self.version, in_region) == (2, 3, False):
            return self.by_ranges(ranges)
        if (rule, self.version, in_region) == (3, 4, False):
            return self.by_pairs(ranges) // self.scale * self.scale
        require(rule in (0, 1), "neither a sum nor a split")
        if rule:
            bound = max(
                self.bound(bidders, half, f, arcs, in_region)
                for half in self.halves(ranges, self.number(), self.number())
            )
        else:
            bound = self.sum(bidders, ranges, f, arcs)
        whole_ticks = not arcs and all(value % self.scale == 0 for steps in f.values() for _, _, value in steps)
        return bound // self.scale * self.scale if whole_ticks else bound

    def halves(self, ranges, item, cut):
        require(item in ranges and ranges[item][0] <= cut < ranges[item][1], "a split outside the ranges")
        return [
            self.net.narrowed(ranges | {item: half}) for half in ((ranges[item][0], cut), (cut + 1, ranges[item][1]))
        ]

    def by_ranges(self, ranges):
        item = self.number()
        if item != -1:
            return max(self.by_ranges(half) for half in self.halves(ranges, item, self.number()))
        total = 0
        for value, size in zip(self.value, self.size, strict=True):
            assured = max([0, *(value[k] - ranges[k][1] for k in value)])
            total += size * max([0, *(v - assured for j, v in value.items() if v - assured >= ranges[j][0])])
        return self.scale * total

    def by_pairs(self, ranges):
        splits = self.number()
        require(splits >= 0, "a negative number of splits")
        tree, cuts = (iter([self.number() for _ in range(count)]) for count in (2 * splits + 1, splits))

        def bound(box):
            item = next(tree, None)
            if item == -1:
                return self.leaf(box, {pair: self.number() for pair in combinations(range(len(box)), 2)})
            require(item in box, "no tree, or a split of an unknown item")
            least, most = box[item]
            offset = next(cuts, None)
            require(offset is not None, "no tree")
            middle = (least + max(min(most, self.net.top[item] + 1), least)) // 2
            return max([bound(half) for half in self.halves(box, item, middle + offset)])

        total = bound(ranges)
        require(next(tree, None) is None, "no tree")
        return total

    def leaf(self, box, slopes):
        """Here buying nothing is the option -1, and money is less the item's loss."""
        loss, cap = self.net.loss, {i: top + 1 - self.net.loss[i] for i, top in enumerate(self.net.top)}
        least, most = ({-1: 0} | {i: min(own[k] - loss[i], cap[i]) for i, own in box.items()} for k in (0, 1))
        by = {(j, k): amount + loss[k] - loss[j] for j, k, amount in self.net.orders}
        tilt, bidders = Counter(), {pair: [] for pair in combinations(least, 2)}
        for own, size in zip(self.value, self.size, strict=True):
            value = {-1: 0} | {i: v - loss[i] for i, v in own.items()}
            assured = max(v - most[i] for i, v in value.items())
            *_, k, j = 2 * sorted((v, i) for i, v in value.items() if v - least[i] >= assured)
            (t, j, k), weight = (j[0] - k[0], j[1], k[1]), self.scale * size
            tilt[-1, min(j, k)] += weight
            if j != k:
                bidders[min(j, k), max(j, k)].append((t if j > k else -t - 1, weight))
        for (k, j), slope in slopes.items():
            tilt.update({(k, j): -slope, (-1, j): slope, (-1, k): -slope})

        def lowest(j, k):
            return max(least[j] - most[k], min(by[j, k], cap[j] - most[k]) if (j, k) in by else -INFINITE * 4)

        total = 0
        for (k, j), own in bidders.items():
            lo, hi = lowest(j, k), -lowest(k, j)
            tried = {lo, hi, *(d for last, _ in own for d in (last, last + 1) if lo <= d <= hi)}
            total += max(d * (tilt[k, j] + sum(weight for last, weight in own if d <= last)) for d in tried)
        return total

    def sum(self, bidders, ranges, f, inherited):
        arcs = inherited + ([] if self.is_old else self.arcs(set(bidders)))
        cells = self.cells(sorted(f))
        bracket = {i: [max(x for a, z, x in f[i] if a <= hi and lo <= z) for lo, hi in cells[i]] for i in f}
        ordered = {i for order in self.net.orders for i in order[:2]}
        total, free, regions = 0, set(bidders), self.number()
        require(regions >= 0, "a negative number of regions")
        for _ in range(regions):
            region = [self.number() for _ in range(self.number())]
            require(region and region == sorted(set(region)) and free.issuperset(region), "a faulty region")
            require(all(self.value[b] for b in region), "a region has a bidder who values nothing")
            free -= set(region)
            steps = {i: self.row(len(cells[i])) for i in sorted(ordered.union(*(self.value[b] for b in region)))}
            for i, row in steps.items():
                bracket[i] = [x - y for x, y in zip(bracket[i], row, strict=True)]
            own = {i: [(*cell, x) for cell, x in zip(cells[i], row, strict=True)] for i, row in steps.items()}
            touching = [arc for arc in arcs if arc[0] in region or arc[1] in region]
            total += self.bound(region, {i: ranges[i] for i in own}, own, touching, True)
        pairs, listed = [(b, i) for b in sorted(free) for i in self.value[b]], self.number()
        require(listed == len(pairs) or not (listed or self.is_old), "the free bidders have other valuations")
        stored = {pair: self.number() if listed else 0 for pair in pairs}
        require(self.is_old or set(stored.values()) <= {0, 1}, "a flag is neither 0 nor 1")
        arcs_at = {b: [] for b in free}
        for arc in arcs:
            for b in free.intersection(arc[:2]):
                arcs_at[b].append(arc)
        term_ranges = {i: (0, self.top[i]) for i in ranges} if self.is_old else ranges
        for b in sorted(free):
            rows = {i: self.row(len(cells[i])) if stored[b, i] else [0] * len(cells[i]) for i in self.value[b]}
            total += self.term(b, term_ranges, arcs_at[b], cells, rows)
            for i, row in rows.items():
                bracket[i] = [x + y for x, y in zip(bracket[i], row, strict=True)]
        listed = self.number() if ordered else 0
        require(listed in (0, len(self.net.orders)), "the market has another number of orders")
        for j, k, by in self.net.orders[:listed]:
            dearer, cheaper = self.row(len(cells[j])), self.row(len(cells[k]))
            needed = ((c, lo if lo == INFINITE else lo + by) for c, lo in self.meeting(k, cells, ranges))
            total += max(best_from(cells[j], dearer, min(price, INFINITE)) - cheaper[c] for c, price in needed)
            for i, row in ((j, dearer), (k, cheaper)):
                bracket[i] = [x + y for x, y in zip(bracket[i], row, strict=True)]
        return total + sum(max(bracket[i][c] for c, _ in self.meeting(i, cells, ranges)) for i in ranges)

    def meeting(self, i, cells, ranges):
        """The cells that have an allowed price in the item's range, each with the least such price."""
        lowest = (self.net.up(i, max(lo, ranges[i][0])) for lo, _ in cells[i])
        return [(c, lo) for c, lo in enumerate(lowest) if lo <= min(cells[i][c][1], ranges[i][1])]

    def arcs(self, bidders):
        count = self.number()
        require(count >= 0, "a negative number of arcs")
        columns = [self.row(count), *([self.number() for _ in range(count)] for _ in range(4))]
        arcs = [(a, b, lo, lo + width, w) for a, b, lo, width, w in zip(*columns, strict=True)]
        require(all(a in bidders and b in bidders for a, b, *_ in arcs), "an arc leaves the part")
        require(all(0 <= lo <= hi and w >= 0 for _, _, lo, hi, w in arcs), "a faulty band or weight")
        return arcs

    def cells(self, items):
        listed = self.number()
        if not (listed or self.is_old):
            return {i: [(0, self.top[i])] for i in items}
        require(listed == len(items), "the part has another number of items")
        counts, cells = [self.number() for _ in items], {}
        for i, count in zip(items, counts, strict=True):
            his = self.row(count)
            cells[i] = list(zip([0] + [hi + 1 for hi in his], his, strict=False))
            require(his and his[-1] == self.top[i] and all(lo <= hi for lo, hi in cells[i]), "faulty cells")
        return cells

    def best_reward(self, b, j, least, most, arcs):
        """The reward is linear between the prices at which some utility meets an end of its band."""
        rate = self.scale * self.size[b]
        ramps = [(self.net.worth[a].get(j, 0), lo, hi, w * ((a == b) - (to == b))) for a, to, lo, hi, w in arcs]
        reward = rate * (most - self.net.loss[j]) + sum(w * (min(max(v - most, lo), hi) - lo) for v, lo, hi, w in ramps)
        bends = [bend for v, lo, hi, w in ramps for bend in ((v - lo, w), (v - hi, -w))]
        price, slope, best = most, -rate, reward
        for at, change in [*sorted(bends, reverse=True), (least, 0)]:
            at = min(max(at, least), most)
            allowed = (self.net.down(j, price), self.net.up(j, at)) if self.net.has_rules else (at,)
            best = max([best, *(reward + slope * (price - p) for p in allowed if at <= p <= price)])
            reward, price, slope = reward + slope * (price - at), at, slope + change
        return best

    def term(self, b, ranges, arcs, cells, multipliers):
        value = self.value[b]
        assured = max([0, *(value[k] - ranges[k][1] for k in value)])
        options = [] if assured else [sum(best_from(cells[k], multipliers[k], value[k]) for k in value)]
        for j in value:
            for c, least in self.meeting(j, cells, ranges):
                lo, most = (
                    least if self.net.has_rules else cells[j][c][0],
                    self.net.down(j, min(cells[j][c][1], value[j] - assured)),
                )
                if least <= most:
                    others = sum(best_from(cells[k], multipliers[k], value[k] - value[j] + lo) for k in value if k != j)
                    options.append(self.best_reward(b, j, least, most, arcs) - multipliers[j][c] + others)
        return max(options)


def best_from(cells, multipliers, price):
    """M: the max of -multiplier over the cells that reach this price."""
    return -min(multipliers[bisect_left(cells, price, key=lambda cell: cell[1]) :])


def check(instance_text, certificate):
    """The bound, in money."""
    market, (signature, line, body) = Market(instance_text), certificate.split(b"\n", 2)
    header = json.loads(line)
    version = header.get("format_version", 1)
    require(signature == b"udbench certificate" and version in (2, 3, 4), "not a certificate of version 2, 3 or 4")
    require(header["sha256"] == market.sha256(), "a certificate for another instance")
    require(isinstance(header["scale"], int) and header["scale"] >= 1, "the scale is not a positive integer")
    checker = Checker(market, version, header["scale"], signed_leb128(zlib.decompress(body)))
    steps = {i: [(0, top, 0)] for i, top in enumerate(checker.top)}
    bound = checker.bound(range(len(checker.value)), checker.net.ranges, steps, [], False)
    require(next(checker.numbers, None) is None, "the data goes on after the proof")
    return Decimal(bound // header["scale"]).scaleb(-market.decimals - market.size_decimals)


if __name__ == "__main__":
    sys.setrecursionlimit(5000)
    with open(sys.argv[1]) as instance, open(sys.argv[2], "rb") as file:
        try:
            print(f"no pricing earns more than {check(instance.read(), file.read()):f}")
        except Refused as fault:
            sys.exit(f"refused: {fault}")
