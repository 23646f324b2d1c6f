"""A checker of udbench's certificates in plain Python, written from docs/certificates.md. It needs no udbench.

    udbench convert v1/neighborhood-50-0 -o market.txt
    python3 checker.py market.txt bound.cert

It prints the upper bound that a certificate of version 2 proves. It is meant to be read, so it is slow, and it has none
of udbench's limits on a file's size. Python's integers cannot overflow.
"""

import hashlib
import json
import struct
import sys
import zlib
from bisect import bisect_left
from decimal import Decimal
from itertools import accumulate


class Refused(Exception):
    pass


def require(condition, fault):
    if not condition:
        raise Refused(fault)


class Market:
    """From the text format. value[b] maps the items that bidder b values to ticks, and top[i] is R(i)."""

    def __init__(self, text):
        (bidders, items, _), *rows = (line.split() for line in text.splitlines())
        rows = sorted((int(b), int(i), Decimal(v).normalize()) for b, i, v in rows if Decimal(v))
        self.decimals = max([0, *(-v.as_tuple().exponent for _, _, v in rows)])
        self.value, self.top = [{} for _ in range(int(bidders))], [0] * int(items)
        for b, i, v in rows:
            self.value[b][i] = int(v.scaleb(self.decimals))
            self.top[i] = max(self.top[i], self.value[b][i])

    def sha256(self):
        numbers = [len(self.value), len(self.top), sum(map(len, self.value)), self.decimals]
        numbers += [0, *accumulate(map(len, self.value))]
        numbers += [i for own in self.value for i in own] + [v for own in self.value for v in own.values()]
        return hashlib.sha256(b"udbench instance 1\n" + struct.pack(f"<{len(numbers)}q", *numbers)).hexdigest()


def signed_leb128(data):
    number = shift = 0
    for byte in data:
        number, shift = number | (byte & 127) << shift, shift + 7
        if byte < 128:
            yield number - (1 << shift if byte & 64 else 0)
            number = shift = 0
    require(shift == 0, "the last number is cut short")


class Checker:
    def __init__(self, market, scale, numbers):
        self.value, self.top, self.scale, self.numbers = market.value, market.top, scale, numbers

    def number(self):
        number = next(self.numbers, None)
        require(number is not None, "the proof is cut short")
        return number

    def row(self, length):
        return list(accumulate(reversed([self.number() for _ in range(length)])))[::-1]

    def bound(self, bidders, ranges, f):
        """A part has, for each of its items, a range (least, most) and a step function: a list of (lo, hi, value)."""
        rule = self.number()
        require(rule in (0, 1), "neither a sum nor a split")
        bound = self.split(bidders, ranges, f) if rule else self.sum(bidders, ranges, f)
        whole_ticks = all(value % self.scale == 0 for steps in f.values() for _, _, value in steps)
        return bound // self.scale * self.scale if whole_ticks else bound

    def split(self, bidders, ranges, f):
        item, cut = self.number(), self.number()
        require(item in f and ranges[item][0] <= cut < ranges[item][1], "a split outside the ranges")
        halves = (ranges[item][0], cut), (cut + 1, ranges[item][1])
        return max(self.bound(bidders, ranges | {item: half}, f) for half in halves)

    def sum(self, bidders, ranges, f):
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
            total += self.bound(region, {i: ranges[i] for i in own}, own)
        pairs = [(b, i) for b in sorted(free) for i in self.value[b]]
        require(self.number() == len(pairs), "the free bidders have another number of valuations")
        stored = {pair: self.number() for pair in pairs}
        for b in sorted(free):
            rows = {i: self.row(len(cells[i])) if stored[b, i] else [0] * len(cells[i]) for i in self.value[b]}
            total += self.term(self.value[b], cells, rows)
            for i, row in rows.items():
                bracket[i] = [x + y for x, y in zip(bracket[i], row, strict=True)]
        for i, (least, most) in ranges.items():
            total += max(x for x, (lo, hi) in zip(bracket[i], cells[i], strict=True) if lo <= most and least <= hi)
        return total

    def cells(self, items):
        require(self.number() == len(items), "the part has another number of items")
        counts, cells = [self.number() for _ in items], {}
        for i, count in zip(items, counts, strict=True):
            his = self.row(count)
            cells[i] = list(zip([0] + [hi + 1 for hi in his], his, strict=False))
            require(his and his[-1] == self.top[i] and all(lo <= hi for lo, hi in cells[i]), "faulty cells")
        return cells

    def term(self, value, cells, multipliers):
        def m(k, price):
            return -min(multipliers[k][bisect_left(cells[k], price, key=lambda cell: cell[1]) :])

        options = [sum(m(k, value[k]) for k in value)]
        for j in value:
            for (lo, hi), multiplier in zip(cells[j], multipliers[j], strict=True):
                if lo <= value[j]:
                    others = sum(m(k, value[k] - value[j] + lo) for k in value if k != j)
                    options.append(self.scale * min(hi, value[j]) - multiplier + others)
        return max(options)


def check(instance_text, certificate):
    """The bound, in money."""
    market, (signature, line, body) = Market(instance_text), certificate.split(b"\n", 2)
    header = json.loads(line)
    require(signature == b"udbench certificate" and header["format_version"] == 2, "not a certificate of version 2")
    require(header["sha256"] == market.sha256(), "a certificate for another instance")
    require(isinstance(header["scale"], int) and header["scale"] >= 1, "the scale is not a positive integer")
    checker = Checker(market, header["scale"], signed_leb128(zlib.decompress(body)))
    ranges = {i: (0, top) for i, top in enumerate(market.top)}
    bound = checker.bound(range(len(market.value)), ranges, {i: [(*ranges[i], 0)] for i in ranges})
    require(next(checker.numbers, None) is None, "the data goes on after the proof")
    return Decimal(bound // header["scale"]).scaleb(-market.decimals)


if __name__ == "__main__":
    sys.setrecursionlimit(5000)
    with open(sys.argv[1]) as instance, open(sys.argv[2], "rb") as file:
        try:
            print(f"no pricing earns more than {check(instance.read(), file.read()):f}")
        except Refused as fault:
            sys.exit(f"refused: {fault}")
