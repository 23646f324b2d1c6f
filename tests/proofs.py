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

SUM, SPLIT, RANGES, PAIRS, LEAF = 0, 1, 2, 3, -1


def certificate(instance, numbers, scale=1, work=10**9, version=3):
    line = json.dumps({"format_version": version, "sha256": instance.sha256, "scale": scale, "work": work})
    body = zlib.compress(pack(np.array(numbers, dtype=np.int64)))
    return parse_certificate(b"udbench certificate\n" + line.encode() + b"\n" + body)


def arcs(*own):
    """The numbers of these arcs, each (a, b, lo, hi, weight)."""
    a, b, lo, hi, weight = zip(*own, strict=True)
    return [len(a), *row(a), *b, *lo, *(top - bottom for bottom, top in zip(lo, hi, strict=True)), *weight]


def row(values):
    return [a - b for a, b in zip(values, [*values[1:], 0], strict=False)]


def valued(instance, bidders):
    return [int(i) for b in bidders for i in instance.item[instance.start[b] : instance.start[b + 1]]]


def random_numbers(instance, rng, scale, version):
    """Splits, ranges alone or pairs, and sums with nested regions, on any cells, arcs, steps and multipliers."""
    size, fine, is_new = rng.choice([0, 0, 1, 3, 30]), rng.random() < 0.5, version >= 3
    rules, ordered = instance.price_rules, instance.ordered.tolist()
    reach = [int(top) + 4 * bool(rules) for top in instance.item_top]  # no cut is higher

    def values(count, unit=1):
        return row([unit * rng.randint(-size, size) for _ in range(count)])

    def cut_of(items, ranges, chance):
        wide = [i for i in items if ranges.least[i] < min(ranges.most[i], reach[i])]
        if wide and rng.random() < chance:
            item = rng.choice(wide)
            return item, rng.randrange(ranges.least[item], min(ranges.most[item], reach[item]))

    def by_ranges(ranges, depth=0):
        if not (split := cut_of(range(instance.items), ranges, 0.95 - 0.08 * depth)):
            return [LEAF]
        return [*split, *(x for half in ranges.halves(*split) for x in by_ranges(half, depth + 1))]

    def by_pairs(ranges, tree, cuts, slopes, depth=0):
        if split := cut_of(range(instance.items), ranges, 0.95 - 0.08 * depth):
            least, most = ranges.least[split[0]], min(ranges.most[split[0]], instance.item_top[split[0]] + 1)
            tree.append(split[0]), cuts.append(split[1] - (least + max(most, least)) // 2)
            for half in ranges.halves(*split):
                by_pairs(half, tree, cuts, slopes, depth + 1)
        else:
            tree.append(LEAF), slopes.extend(values(instance.items * (instance.items - 1) // 2))
        return [len(cuts), *tree, *cuts, *slopes]

    def some_arcs(bidders):
        bands = [sorted(rng.choices(range(11), k=2)) for _ in range(rng.choice([0, 1, 2, 6]))]
        own = [(*rng.choices(bidders, k=2), *band, rng.randint(0, scale + 1)) for band in bands]
        return arcs(*own) if own else [0]

    def proof(bidders, items, ranges, depth, in_region=False):
        if split := cut_of(items, ranges, 0.7 - 0.12 * depth):
            halves = (proof(bidders, items, half, depth + 1, in_region) for half in ranges.halves(*split))
            return [SPLIT, *split, *itertools.chain(*halves)]
        if is_new and not in_region and rng.random() < 0.25:
            return [RANGES, *by_ranges(ranges)] if version == 3 else [PAIRS, *by_pairs(ranges, [], [], [])]
        tops = {i: WITHHELD if rules else reach[i] for i in items}
        his = {
            i: [*sorted(rng.sample(range(reach[i]), reach[i] if fine else rng.randint(0, reach[i]))), tops[i]]
            for i in items
        }
        cells = [len(his), *map(len, his.values()), *itertools.chain(*map(row, his.values()))]
        if is_new and rng.random() < 0.3:
            his, cells = {i: [top] for i, top in tops.items()}, [0]
        numbers = [SUM, *(some_arcs(bidders) if is_new else []), *cells]
        place = {b: rng.randrange(3) if depth < 4 and valued(instance, [b]) else 0 for b in bidders}
        regions = [own for k in (1, 2) if (own := [b for b in bidders if place[b] == k])]
        numbers.append(len(regions))
        for region in regions:
            own, unit = sorted({*valued(instance, region), *ordered}), rng.choice([1, scale])
            numbers += [len(region), *region, *itertools.chain(*(values(len(his[i]), unit) for i in own))]
            numbers += proof(region, own, ranges, depth + 2, True)
        free = valued(instance, [b for b in bidders if not place[b]])
        if is_new and rng.random() < 0.3:
            numbers.append(0)
        else:
            stored = [int(rng.random() < 0.8) for _ in free]
            numbers += [len(free), *stored, *(x for i in itertools.compress(free, stored) for x in values(len(his[i])))]
        if ordered and rng.random() < 0.7:
            sides = np.column_stack([rules.dearer, rules.cheaper]).ravel()
            return [*numbers, len(rules.by), *(x for i in sides for x in values(len(his[i])))]
        return numbers + [0] * bool(ordered)

    return proof(range(instance.bidders), range(instance.items), instance.ranges, 0)


def random_certificate(instance, seed, version=4):
    rng = random.Random(seed)
    scale = rng.choice([1, 1, 4])
    numbers = random_numbers(net_market(instance, merging=version >= 3), rng, scale, version)
    return certificate(instance, numbers, scale, version=version)


def version_1(instance, counts, his, stored, multipliers, scale=1, **header):
    """A file in the layout of version 1."""
    body = b""
    for array in (counts, his, stored, multipliers):
        steps = np.diff(np.array(array, dtype=np.int64), prepend=0)
        body += ((steps << 1) ^ (steps >> 63)).astype("<i8").view(np.uint8).reshape(-1, 8).T.tobytes()
    sizes = {"items": len(counts), "cells": len(his), "valuations": len(stored), "multipliers": len(multipliers)}
    line = json.dumps({"format_version": 1, "sha256": instance.sha256, "scale": scale, "step": 1, **sizes, **header})
    return parse_certificate(b"udbench certificate\n" + line.encode() + b"\n" + zlib.compress(body))
