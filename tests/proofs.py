"""Certificates that no solver would write: random ones, and ones spelt out number by number."""

import itertools
import json
import random
import zlib

import numpy as np

from udbench.core.net import net_market
from udbench.core.numbers import WITHHELD
from udbench.formats.certificates import parse_certificate
from udbench.formats.certificates.numbers import pack

SUM = 0
SPLIT = 1
RANGES = 2
PAIRS = 3
THRESHOLDS = 4
LEAF = -1


def certificate(instance, numbers, scale=1, work=10**9, version=3):
    """Return a certificate for the instance whose proof has these integers."""
    header = {"format_version": version, "sha256": instance.sha256, "scale": scale, "work": work}
    return _certificate(header, pack(np.array(numbers, dtype=np.int64)))


def version_1(instance, counts, his, stored, multipliers, scale=1):
    """Return a certificate of version 1 with these four arrays."""
    body = b""
    for array in (counts, his, stored, multipliers):
        differences = np.diff(np.array(array, dtype=np.int64), prepend=0)
        folded = np.where(differences >= 0, 2 * differences, -2 * differences - 1)
        bytes_of_number = folded.astype("<i8").view(np.uint8).reshape(-1, 8)
        body += bytes_of_number.T.tobytes()

    lengths = {"items": len(counts), "cells": len(his), "valuations": len(stored), "multipliers": len(multipliers)}
    return _certificate({"format_version": 1, "sha256": instance.sha256, "scale": scale, "step": 1, **lengths}, body)


def _certificate(header, body):
    return parse_certificate(b"udbench certificate\n" + json.dumps(header).encode() + b"\n" + zlib.compress(body))


def arcs(*listed):
    """Return the integers of these arcs, each (a, b, lo, hi, weight)."""
    enviers, envied, los, his, weights = zip(*listed, strict=True)
    widths = [hi - lo for lo, hi in zip(los, his, strict=True)]
    return [len(listed), *row(enviers), *envied, *los, *widths, *weights]


def row(values):
    """Return a row as it is written: each number less the next, and the last as it is."""
    return [value - following for value, following in itertools.pairwise([*values, 0])]


def random_certificate(instance, seed, version=4):
    """Return a certificate that keeps all the rules of its version, and makes each of its choices at random."""
    rng = random.Random(seed)
    scale = rng.choice([1, 1, 4])
    market = net_market(instance, merging=version >= 3)
    writer = RandomProof(market, rng, scale, version)
    numbers = writer.proof(range(market.bidders), range(market.items), market.ranges, depth=0, in_region=False)
    return certificate(instance, numbers, scale, version=version)


class RandomProof:
    """Writes splits, ranges alone or pairs, thresholds, and sums with nested regions, on any numbers.

    The methods return the integers of their piece of the proof.
    """

    def __init__(self, market, rng, scale, version):
        self.market = market
        self.rng = rng
        self.scale = scale
        self.version = version
        self.largest = rng.choice([0, 0, 1, 3, 30])  # of a step, a multiplier or a slope
        self.has_a_cell_for_each_tick = rng.random() < 0.5

        # No cut is this high. With price rules, prices above the top valuation matter too.
        beyond_top = 4 if market.price_rules else 0
        self.reach = [top + beyond_top for top in market.item_top.tolist()]

    def proof(self, bidders, items, ranges, depth, in_region):
        split = self.choose_split(items, ranges, chance=0.7 - 0.12 * depth)
        if split:
            numbers = [SPLIT, *split]
            for half in ranges.halves(*split):
                numbers += self.proof(bidders, items, half, depth + 1, in_region)
            return numbers

        if self.version == 5 and not in_region and self.rng.random() < 0.85:
            return self.thresholds(ranges)
        if self.version == 2 or in_region or self.rng.random() >= 0.25:
            return self.sum(bidders, items, ranges, depth)
        if self.version == 3:
            return [RANGES, *self.ranges_alone(ranges, depth=0)]
        return self.pairs(ranges)

    def ranges_alone(self, ranges, depth):
        split = self.choose_split(range(self.market.items), ranges, chance=0.95 - 0.08 * depth)
        if not split:
            return [LEAF]

        numbers = list(split)
        for half in ranges.halves(*split):
            numbers += self.ranges_alone(half, depth + 1)
        return numbers

    def pairs(self, ranges):
        items = self.market.items
        tree = []
        offsets = []
        slopes = []

        def grow(box, depth):
            split = self.choose_split(range(items), box, chance=0.95 - 0.08 * depth)
            if not split:
                tree.append(LEAF)
                slopes.extend(self.random_row(items * (items - 1) // 2))
                return

            item, cut = split
            least = box.least[item]
            most = min(box.most[item], self.market.item_top[item] + 1)
            tree.append(item)
            offsets.append(cut - (least + max(most, least)) // 2)
            for half in box.halves(item, cut):
                grow(half, depth + 1)

        grow(ranges, depth=0)
        return [PAIRS, len(offsets), *tree, *offsets, *slopes]

    def thresholds(self, ranges):
        """Return a proof whose thresholds are all the least allowed, or near the bidders' payments, or anything."""
        rng = self.rng
        market = self.market
        numbers = [THRESHOLDS, *self.arcs(range(market.bidders))]

        assured = market.max_by_bidder(market.ticks - ranges.most[market.item], 0)
        share = rng.choice([0, 0, 0.5, 1])
        for size, top, utility in zip(market.size.tolist(), market.bidder_top.tolist(), assured.tolist(), strict=True):
            threshold = int(share * rng.randint(0, self.scale * size * (top - utility)))
            threshold += rng.randint(-self.largest, self.largest)
            numbers.append(threshold if utility > 0 else max(threshold, 0))
        return numbers

    def sum(self, bidders, items, ranges, depth):
        cells, counts = self.cells(items)
        numbers = [SUM, *self.arcs(bidders), *cells]

        free, regions = self.choose_regions(bidders, depth)
        numbers.append(len(regions))
        for region in regions:
            numbers += self.region(region, counts, ranges, depth)

        return numbers + self.multipliers(free, counts) + self.orders(counts)

    def cells(self, items):
        """Return the integers, and how many cells each item has."""
        his = {}
        for item in items:
            reach = self.reach[item]
            cuts = reach if self.has_a_cell_for_each_tick else self.rng.randint(0, reach)
            top = WITHHELD if self.market.price_rules else reach
            his[item] = [*sorted(self.rng.sample(range(reach), cuts)), top]

        if self.leaves_out():
            return [0], dict.fromkeys(items, 1)

        counts = {item: len(his[item]) for item in items}
        numbers = [len(items), *counts.values()]
        for item in items:
            numbers += row(his[item])
        return numbers, counts

    def arcs(self, bidders):
        if self.version == 2:
            return []

        rng = self.rng
        bands = [sorted(rng.choices(range(11), k=2)) for _ in range(rng.choice([0, 1, 2, 6]))]
        if not bands:
            return [0]
        listed = [(*rng.choices(bidders, k=2), lo, hi, rng.randint(0, self.scale + 1)) for lo, hi in bands]
        return arcs(*listed)

    def region(self, bidders, counts, ranges, depth):
        items = sorted({*self.valued(bidders), *self.market.ordered.tolist()})
        unit = self.rng.choice([1, self.scale])

        numbers = [len(bidders), *bidders]
        for item in items:
            numbers += self.random_row(counts[item], unit)
        return numbers + self.proof(bidders, items, ranges, depth + 2, in_region=True)

    def multipliers(self, bidders, counts):
        if self.leaves_out():
            return [0]

        items = self.valued(bidders)
        stored = [int(self.rng.random() < 0.8) for _ in items]
        numbers = [len(items), *stored]
        for item in itertools.compress(items, stored):
            numbers += self.random_row(counts[item])
        return numbers

    def orders(self, counts):
        if len(self.market.ordered) == 0:
            return []
        if self.rng.random() >= 0.7:
            return [0]

        rules = self.market.price_rules
        numbers = [len(rules.by)]
        for dearer, cheaper in zip(rules.dearer, rules.cheaper, strict=True):
            numbers += self.random_row(counts[dearer])
            numbers += self.random_row(counts[cheaper])
        return numbers

    def random_row(self, length, unit=1):
        return row([unit * self.rng.randint(-self.largest, self.largest) for _ in range(length)])

    def choose_split(self, items, ranges, chance):
        """Return an item and a cut with this chance, if some range is wide enough, and else None."""
        wide = [item for item in items if ranges.least[item] < min(ranges.most[item], self.reach[item])]
        if not wide or self.rng.random() >= chance:
            return None
        item = self.rng.choice(wide)
        if self.version == 5 and ranges.most[item] == WITHHELD and self.rng.random() < 0.4:
            return item, WITHHELD - 1  # on sale, or withheld
        return item, self.rng.randrange(ranges.least[item], min(ranges.most[item], self.reach[item]))

    def choose_regions(self, bidders, depth):
        """Return the bidders who stay free, and up to two regions of the others."""
        groups = [[], [], []]
        for bidder in bidders:
            may_be_in_region = depth < 4 and self.valued([bidder])
            group = self.rng.randrange(3) if may_be_in_region else 0
            groups[group].append(bidder)

        free, *regions = groups
        return free, [region for region in regions if region]

    def leaves_out(self):
        """Return whether to leave out a list, which version 2 cannot."""
        return self.version >= 3 and self.rng.random() < 0.3

    def valued(self, bidders):
        """Return the items that these bidders value, bidder by bidder."""
        start = self.market.start
        return [item for bidder in bidders for item in self.market.item[start[bidder] : start[bidder + 1]].tolist()]
