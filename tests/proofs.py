"""Certificates that no solver would write: random ones, and ones spelt out number by number."""

import itertools
import json
import random
import zlib

import numpy as np

from udbench.formats.certificates import new_certificate, parse_certificate
from udbench.formats.certificates.numbers import pack

SUM, SPLIT = 0, 1


def certificate(instance, numbers, scale=1, work=10**9):
    return new_certificate(instance.sha256, scale, work, [pack(np.array(numbers, dtype=np.int64))])


def row(values):
    return [a - b for a, b in zip(values, [*values[1:], 0], strict=True)]


def valued(instance, bidders):
    return [int(i) for b in bidders for i in instance.item[instance.start[b] : instance.start[b + 1]]]


def random_numbers(instance, rng, scale):
    """Splits, and sums with regions within regions, on any cells and with any step functions and multipliers."""
    size, fine = rng.choice([0, 1, 3, 30]), rng.random() < 0.5

    def values(count, unit=1):
        return row([unit * rng.randint(-size, size) for _ in range(count)])

    def proof(bidders, ranges, depth):
        wide = [i for i, (least, most) in ranges.items() if least < most]
        if wide and rng.random() < 0.7 - 0.12 * depth:
            item = rng.choice(wide)
            least, most = ranges[item]
            cut = rng.randrange(least, most)
            halves = (proof(bidders, ranges | {item: half}, depth + 1) for half in ((least, cut), (cut + 1, most)))
            return [SPLIT, item, cut, *itertools.chain(*halves)]
        tops = {i: int(instance.item_top[i]) for i in sorted(ranges)}
        his = {i: [*sorted(rng.sample(range(t), t if fine else rng.randint(0, t))), t] for i, t in tops.items()}
        numbers = [SUM, len(his), *map(len, his.values()), *itertools.chain(*map(row, his.values()))]
        place = {b: rng.randrange(3) if depth < 4 and valued(instance, [b]) else 0 for b in bidders}
        regions = [own for k in (1, 2) if (own := [b for b in bidders if place[b] == k])]
        numbers.append(len(regions))
        for region in regions:
            items, unit = sorted(set(valued(instance, region))), rng.choice([1, scale])
            numbers += [len(region), *region, *itertools.chain(*(values(len(his[i]), unit) for i in items))]
            numbers += proof(region, {i: ranges[i] for i in items}, depth + 2)
        free = valued(instance, [b for b in bidders if not place[b]])
        stored = [int(rng.random() < 0.8) for _ in free]
        rows = (values(len(his[i])) for i in itertools.compress(free, stored))
        return [*numbers, len(free), *stored, *itertools.chain(*rows)]

    return proof(range(instance.bidders), {i: (0, int(top)) for i, top in enumerate(instance.item_top)}, 0)


def random_certificate(instance, seed):
    rng = random.Random(seed)
    scale = rng.choice([1, 1, 4])
    return certificate(instance, random_numbers(instance, rng, scale), scale)


def version_1(instance, counts, his, stored, multipliers, scale=1, **header):
    """A file in the layout of version 1."""
    body = b""
    for array in (counts, his, stored, multipliers):
        steps = np.diff(np.array(array, dtype=np.int64), prepend=0)
        body += ((steps << 1) ^ (steps >> 63)).astype("<i8").view(np.uint8).reshape(-1, 8).T.tobytes()
    sizes = {"items": len(counts), "cells": len(his), "valuations": len(stored), "multipliers": len(multipliers)}
    line = json.dumps({"format_version": 1, "sha256": instance.sha256, "scale": scale, "step": 1, **sizes, **header})
    return parse_certificate(b"udbench certificate\n" + line.encode() + b"\n" + zlib.compress(body))
