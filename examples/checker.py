"""A checker of udbench's certificates in plain Python, written from docs/certificates.md. It needs no udbench.

    udbench convert v1/neighborhood-50-0 -o market.txt
    python3 checker.py market.txt bound.cert

It prints the upper bound that a certificate of version 2 or 3 proves. It is meant to be read, so it is slow, and it has
none of udbench's limits on a file's size. Python's integers cannot overflow.
"""

import hashlib
import json
import struct
import sys
import zlib
from bisect import bisect_left
from collections import Counter
from decimal import Decimal
from itertools import accumulate


class Refused(Exception):
    pass


def require(condition, fault):
    if not condition:
        raise Refused(fault)


def places(numbers):
    return max([0, *(-x.as_tuple().exponent for x in numbers)])


class Market:
    """From the text format. value[b] maps the items that bidder b values to ticks."""

    def __init__(self, text):
        (bidders, items, _), *rows = (line.split() for line in text.splitlines())
        terms = [(name, int(id), Decimal(x).normalize()) for name, id, x in rows if not name.isdigit()]
        rows = sorted((int(b), int(i), Decimal(v).normalize()) for b, i, v in rows if b.isdigit() and Decimal(v))
        self.decimals = places(x for name, _, x in rows + terms if name != "size")
        self.size_decimals = places(x for name, _, x in terms if name == "size")
        self.value = [{} for _ in range(int(bidders))]
        for b, i, v in rows:
            self.value[b][i] = int(v.scaleb(self.decimals))
        self.size, self.outside = [10**self.size_decimals] * int(bidders), [0] * int(bidders)
        self.cost = [0] * int(items)
        for name, id, x in terms:
            getattr(self, name)[id] = int(x.scaleb(self.size_decimals if name == "size" else self.decimals))
        self.is_plain = not (self.size_decimals or any(self.cost + self.outside)) and set(self.size) == {1}

    def sha256(self):
        numbers = [len(self.value), len(self.cost), sum(map(len, self.value)), self.decimals]
        numbers += [0, *accumulate(map(len, self.value))]
        numbers += [i for own in self.value for i in own] + [v for own in self.value for v in own.values()]
        numbers += [] if self.is_plain else [self.size_decimals, *self.size, *self.cost, *self.outside]
        opening = b"udbench instance 1\n" if self.is_plain else b"udbench instance 2\n"
        return hashlib.sha256(opening + struct.pack(f"<{len(numbers)}q", *numbers)).hexdigest()

    def kinds(self):
        """The valuations of the net market's bidders, and their sizes."""
        sizes = Counter()
        for own, size, outside in zip(self.value, self.size, self.outside, strict=True):
            net = ((i, v - outside - self.cost[i]) for i, v in own.items())
            sizes[tuple((i, v) for i, v in net if v > 0)] += size
        return [dict(own) for own in sizes], list(sizes.values())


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
        self.is_old, self.scale, self.numbers = version < 3, scale, numbers
        require(market.is_plain or not self.is_old, "version 2 knows nothing of sizes, costs and outside options")
        self.value, self.size = (market.value, market.size) if self.is_old else market.kinds()
        self.top = [0] * len(market.cost)  # R(i)
        for i, v in (pair for own in self.value for pair in own.items()):
            self.top[i] = max(self.top[i], v)

    def number(self):
        number = next(self.numbers, None)
        require(number is not None, "the proof is cut short")
        return number

    def row(self, length):
        return list(accumulate(reversed([self.number() for _ in range(length)])))[::-1]

    def bound(self, bidders, ranges, f, arcs, in_region):
        """A part has, for each of its items, a range (least, most) and a step function: a list of (lo, hi, value)."""
        rule = self.number()
        if rule == 2 and not (self.is_old or in_region):
            return self.by_ranges(ranges)
        require(rule in (0, 1), "neither a sum nor a split")
        if rule:
            bound = max(self.bound(bidders, half, f, arcs, in_region) for half in self.halves(ranges, self.number()))
        else:
            bound = self.sum(bidders, ranges, f, arcs)
        whole_ticks = not arcs and all(value % self.scale == 0 for steps in f.values() for _, _, value in steps)
        return bound // self.scale * self.scale if whole_ticks else bound

    def halves(self, ranges, item):
        cut = self.number()
        require(item in ranges and ranges[item][0] <= cut < ranges[item][1], "a split outside the ranges")
        return ranges | {item: (ranges[item][0], cut)}, ranges | {item: (cut + 1, ranges[item][1])}

    def by_ranges(self, ranges):
        item = self.number()
        if item != -1:
            return max(self.by_ranges(half) for half in self.halves(ranges, item))
        total = 0
        for value, size in zip(self.value, self.size, strict=True):
            assured = max([0, *(value[k] - ranges[k][1] for k in value)])
            total += size * max([0, *(v - assured for j, v in value.items() if v - assured >= ranges[j][0])])
        return self.scale * total

    def sum(self, bidders, ranges, f, inherited):
        arcs = inherited + ([] if self.is_old else self.arcs(set(bidders)))
        cells = self.cells(sorted(f))
        bracket = {i: [max(x for a, z, x in f[i] if a <= hi and lo <= z) for lo, hi in cells[i]] for i in f}
        total, free, regions = 0, set(bidders), self.number()
        require(regions >= 0, "a negative number of regions")
        for _ in range(regions):
            region = [self.number() for _ in range(self.number())]
            require(region and region == sorted(set(region)) and free.issuperset(region), "a faulty region")
            require(all(self.value[b] for b in region), "a region has a bidder who values nothing")
            free -= set(region)
            steps = {i: self.row(len(cells[i])) for i in sorted({i for b in region for i in self.value[b]})}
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
        for i, (least, most) in ranges.items():
            total += max(x for x, (lo, hi) in zip(bracket[i], cells[i], strict=True) if lo <= most and least <= hi)
        return total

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
        ramps = [(self.value[a].get(j, 0), lo, hi, w * ((a == b) - (to == b))) for a, to, lo, hi, w in arcs]
        reward = best = rate * most + sum(w * (min(max(v - most, lo), hi) - lo) for v, lo, hi, w in ramps)
        bends = [bend for v, lo, hi, w in ramps for bend in ((v - lo, w), (v - hi, -w))]
        price, slope = most, -rate
        for at, change in [*sorted(bends, reverse=True), (least, 0)]:
            at = min(max(at, least), most)
            reward, price, slope = reward + slope * (price - at), at, slope + change
            best = max(best, reward)
        return best

    def term(self, b, ranges, arcs, cells, multipliers):
        def m(k, price):
            return -min(multipliers[k][bisect_left(cells[k], price, key=lambda cell: cell[1]) :])

        value = self.value[b]
        assured = max([0, *(value[k] - ranges[k][1] for k in value)])
        options = [] if assured else [sum(m(k, value[k]) for k in value)]
        for j in value:
            for (lo, hi), multiplier in zip(cells[j], multipliers[j], strict=True):
                least, most = max(lo, ranges[j][0]), min(hi, value[j] - assured)
                if least <= most:
                    others = sum(m(k, value[k] - value[j] + lo) for k in value if k != j)
                    options.append(self.best_reward(b, j, least, most, arcs) - multiplier + others)
        return max(options)


def check(instance_text, certificate):
    """The bound, in money."""
    market, (signature, line, body) = Market(instance_text), certificate.split(b"\n", 2)
    header = json.loads(line)
    version = header.get("format_version", 1)
    require(signature == b"udbench certificate" and version in (2, 3), "not a certificate of version 2 or 3")
    require(header["sha256"] == market.sha256(), "a certificate for another instance")
    require(isinstance(header["scale"], int) and header["scale"] >= 1, "the scale is not a positive integer")
    checker = Checker(market, version, header["scale"], signed_leb128(zlib.decompress(body)))
    ranges = {i: (0, top) for i, top in enumerate(checker.top)}
    bound = checker.bound(range(len(checker.value)), ranges, {i: [(*ranges[i], 0)] for i in ranges}, [], False)
    require(next(checker.numbers, None) is None, "the data goes on after the proof")
    return Decimal(bound // header["scale"]).scaleb(-market.decimals - market.size_decimals)


if __name__ == "__main__":
    sys.setrecursionlimit(5000)
    with open(sys.argv[1]) as instance, open(sys.argv[2], "rb") as file:
        try:
            print(f"no pricing earns more than {check(instance.read(), file.read()):f}")
        except Refused as fault:
            sys.exit(f"refused: {fault}")
