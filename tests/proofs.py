"""Certificates that no solver would write: random ones, and ones spelt out number by number."""

import itertools
import json
import random
import zlib

import numpy as np

from udbench.core.net import net_market
from udbench.formats.certificates import parse_certificate
from udbench.formats.certificates.numbers import pack

SUM, SPLIT, RANGES, LEAF = 0, 1, 2, -1


def certificate(instance, numbers, scale=1, work=10**9, version=3):
    line = json.dumps({"format_version": version, "sha256": instance.sha256, "scale": scale, "work": work})
    body = zlib.compress(pack(np.array(numbers, dtype=np.int64)))
    return parse_certificate(b"udbench certificate\n" + line.encode() + b"\n" + body)


def arcs(*own):
    """The numbers of these arcs, each (a, b, lo, hi, weight)."""
    a, b, lo, hi, weight = zip(*own, strict=True)
    return [len(a), *row(a), *b, *lo, *(top - bottom for bottom, top in zip(lo, hi, strict=True)), *weight]


def row(values):
    return [a - b for a, b in zip(values, [*values[1:], 0], strict=True)]


def valued(instance, bidders):
    return [int(i) for b in bidders for i in instance.item[instance.start[b] : instance.start[b + 1]]]


def random_numbers(instance, rng, scale, version):
    """Splits, ranges alone, and sums with regions within regions, on any cells, arcs, steps and multipliers."""
    size, fine, is_new = rng.choice([0, 0, 1, 3, 30]), rng.random() < 0.5, version >= 3

    def values(count, unit=1):
        return row([unit * rng.randint(-size, size) for _ in range(count)])

    def split(ranges, chance, proof_of):
        wide = [i for i, (least, most) in ranges.items() if least < most]
        if not (wide and rng.random() < chance):
            return None
        item = rng.choice(wide)
        least, most = ranges[item]
        cut = rng.randrange(least, most)
        return [item, cut, *proof_of(ranges | {item: (least, cut)}), *proof_of(ranges | {item: (cut + 1, most)})]

    def by_ranges(ranges, depth=0):
        return split(ranges, 0.95 - 0.08 * depth, lambda half: by_ranges(half, depth + 1)) or [LEAF]

    def some_arcs(bidders):
        bands = [sorted(rng.choices(range(11), k=2)) for _ in range(rng.choice([0, 1, 2, 6]))]
        own = [(*rng.choices(bidders, k=2), *band, rng.randint(0, scale + 1)) for band in bands]
        return arcs(*own) if own else [0]

    def proof(bidders, ranges, depth, in_region=False):
        if halves := split(ranges, 0.7 - 0.12 * depth, lambda half: proof(bidders, half, depth + 1, in_region)):
            return [SPLIT, *halves]
        if is_new and not in_region and rng.random() < 0.2:
            return [RANGES, *by_ranges(ranges)]
        tops = {i: int(instance.item_top[i]) for i in sorted(ranges)}
        his = {i: [*sorted(rng.sample(range(t), t if fine else rng.randint(0, t))), t] for i, t in tops.items()}
        cells = [len(his), *map(len, his.values()), *itertools.chain(*map(row, his.values()))]
        if is_new and rng.random() < 0.3:
            his, cells = {i: [top] for i, top in tops.items()}, [0]
        numbers = [SUM, *(some_arcs(bidders) if is_new else []), *cells]
        place = {b: rng.randrange(3) if depth < 4 and valued(instance, [b]) else 0 for b in bidders}
        regions = [own for k in (1, 2) if (own := [b for b in bidders if place[b] == k])]
        numbers.append(len(regions))
        for region in regions:
            items, unit = sorted(set(valued(instance, region))), rng.choice([1, scale])
            numbers += [len(region), *region, *itertools.chain(*(values(len(his[i]), unit) for i in items))]
            numbers += proof(region, {i: ranges[i] for i in items}, depth + 2, True)
        free = valued(instance, [b for b in bidders if not place[b]])
        if is_new and rng.random() < 0.3:
            return [*numbers, 0]
        stored = [int(rng.random() < 0.8) for _ in free]
        rows = (values(len(his[i])) for i in itertools.compress(free, stored))
        return [*numbers, len(free), *stored, *itertools.chain(*rows)]

    return proof(range(instance.bidders), {i: (0, int(top)) for i, top in enumerate(instance.item_top)}, 0)


def random_certificate(instance, seed, version=3):
    rng = random.Random(seed)
    scale = rng.choice([1, 1, 4])
    numbers = random_numbers(net_market(instance) if version >= 3 else instance, rng, scale, version)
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
