"""The bound's kernels against plain twins."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from tests.oracles import plain_bound, tiny_instance
from udbench import generate, verify
from udbench.core.net import net_market
from udbench.solvers.bounds.cells.coarsening import _roundest
from udbench.solvers.bounds.cells.root import Root
from udbench.solvers.bounds.cells.sweep import Dual, new_buffers, sweep
from udbench.solvers.bounds.cells.tuning import BRISK
from udbench.solvers.bounds.cells.writing import write_sum
from udbench.solvers.clock import Clock

pytestmark = pytest.mark.usefixtures("kernels")
FOREVER = Clock.of(None)


def relaxed(instance, stages, temperature=0.2, edges=24):
    relaxation = Root(net_market(instance), replace(BRISK, edges=edges))
    relaxation.temperature = temperature
    for _ in range(stages):
        relaxation.refine(relaxation.snapshot())
        relaxation.sweep(10, FOREVER)
    return relaxation


def some_instances(count, *sizes):
    return (net_market(instance) for seed in range(count) if (instance := tiny_instance(seed, *sizes)).valuations)


def certificate_of_sum(snapshot, most=None):
    most = most or (snapshot.ticks + 1) * snapshot.scale - 1
    return write_sum(snapshot, most).certificate(snapshot.frame.instance, snapshot.scale)


def plain_options(layout, multiplier, bidder, scale=1):
    """Each way for a bidder to pick an entry of each edge and a purchase: (entries, entry bought, worth)."""
    edges, cells, entries = layout
    own = range(edges.start[bidder], edges.start[bidder + 1])
    for picks in itertools.product(*(range(entries.start[k], entries.start[k + 1]) for k in own)):
        cell = [cells.start[edges.item[k]] + e - entries.start[k] for k, e in zip(own, picks, strict=True)]
        rivals = [edges.value[k] - cells.hi[c] for k, c in zip(own, cell, strict=True)]
        cost = sum(multiplier[e] for e in picks)
        if max(rivals, default=0) <= 0:
            yield picks, None, -cost
        for k, e, c in zip(own, picks, cell, strict=True):
            if edges.value[k] - cells.lo[c] >= max(0, *rivals):
                yield picks, e, scale * edges.size[bidder] * min(cells.hi[c], edges.value[k]) - cost


def test_the_integer_bound_is_the_documented_one():
    for instance in some_instances(60):
        snapshot = relaxed(instance, 4).snapshot()
        assert snapshot.ticks == plain_bound(instance, certificate_of_sum(snapshot))


def test_slacks_agree_with_enumeration():
    for instance in some_instances(40):
        frame, layout, multiplier, _, slack = relaxed(instance, 3).snapshot()
        for bidder in range(instance.bidders):
            options = list(plain_options(layout, multiplier, bidder, frame.units.scale))
            top = max(worth for *_, worth in options)
            assert slack.idle[bidder] == top - max(worth for _, bought, worth in options if bought is None)
            for e in {e for picks, *_ in options for e in picks}:
                assert slack.bidder[e] == top - max(worth for picks, _, worth in options if e in picks)
            for e in {bought for _, bought, _ in options} - {None}:
                assert slack.purchase[e] == top - max(worth for _, bought, worth in options if bought == e)


def plain_sweep(layout, dual, temperature, rate):
    edges, cells, entries = layout

    def soft_max(values):
        return temperature * math.log(sum(math.exp(value / temperature) for value in values))

    for bidder in range(len(edges.floor)):
        options = list(plain_options(layout, dual.multiplier.copy(), bidder))
        for k in range(edges.start[bidder], edges.start[bidder + 1]):
            own, belief = range(*entries.start[k : k + 2]), dual.belief[slice(*cells.start[edges.item[k] :][:2])]
            entry = np.minimum(np.arange(len(belief)), len(own) - 1)
            marginal = np.array([soft_max(worth for picks, _, worth in options if e in picks) for e in own])
            grouped = np.array([soft_max(belief[entry == c]) for c in range(len(own))])
            step = rate * (marginal - marginal.max() - grouped + grouped.max())
            dual.multiplier[own] += step
            belief += step[entry]


def test_a_sweep_agrees_with_enumeration():
    for instance in some_instances(40):
        relaxation = relaxed(instance, 3)
        fast, plain = (Dual(*(array.copy() for array in relaxation.dual)) for _ in range(2))
        sweep(relaxation.layout, fast, new_buffers(relaxation.layout), 2.0, 0.3, 0.0, 1)
        plain_sweep(relaxation.layout, plain, 2.0, 0.3)
        assert fast.multiplier == pytest.approx(plain.multiplier, abs=2e-3)


def test_refining_keeps_the_range_covered_and_the_bound_in_hand():
    instance = generate("neighborhood", 40)
    relaxation, shrunk = relaxed(instance, 6, 10**5), False
    for _ in range(25):
        before = relaxation.snapshot()
        relaxation.refine(before)
        after = relaxation.snapshot()
        assert verify(instance, certificate_of_sum(after)) <= instance.money(after.ticks)
        assert after.ticks < before.ticks * 1.01
        shrunk |= bool((np.diff(after.layout.cells.start) < np.diff(before.layout.cells.start)).any())
        relaxation.temperature *= 0.8
        relaxation.sweep(20, FOREVER)
    assert shrunk


def test_coarsening_shrinks_a_sum_as_far_as_its_bound_may_rise():
    instance = generate("neighborhood", 60)
    snapshot, sizes = relaxed(instance, 12, 10**3).snapshot(), []
    for most in (snapshot.total, snapshot.total + snapshot.total // 20):
        proof = certificate_of_sum(snapshot, most)
        assert verify(instance, proof) <= instance.money(most // snapshot.scale)
        sizes.append(len(proof.content))
    assert sizes[1] < 0.8 * sizes[0]


def test_the_roundest_number_of_a_range():
    for least in range(-20, 20):
        for most in range(least, 20):
            assert _roundest(least, most) == max(range(least, most + 1), key=lambda x: x & -x or 99)
