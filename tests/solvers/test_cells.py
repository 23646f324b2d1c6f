"""The kernels of the bound from cells, against plain Python that lists every choice of a bidder."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import pytest

from tests.oracles import plain_bound, tiny_instance
from udbench import generate, verify
from udbench.core.net import net_market
from udbench.solvers.bounds.cells.coarsening import _roundest
from udbench.solvers.bounds.cells.root import RootRelaxation
from udbench.solvers.bounds.cells.sweep import SmoothedDual, SweepBuffers, sweep
from udbench.solvers.bounds.cells.tuning import BRISK
from udbench.solvers.bounds.cells.writing import write_sum
from udbench.solvers.clock import Clock

pytestmark = pytest.mark.usefixtures("kernels")
FOREVER = Clock.of(None)


def some_instances(count, *sizes):
    """Yield the net markets of so many tiny instances, but for those in which nobody values anything."""
    for seed in range(count):
        instance = tiny_instance(seed, *sizes)
        if instance.valuations:
            yield net_market(instance)


def relaxation_after(instance, stages, temperature=0.2):
    """Return the instance's relaxation after so many stages at one temperature."""
    relaxation = RootRelaxation(net_market(instance), BRISK)
    relaxation.temperature = temperature
    for _ in range(stages):
        relaxation.refine(relaxation.snapshot())
        relaxation.sweep(10, FOREVER)
    return relaxation


def certificate_of(snapshot, most=None):
    """Return the snapshot's certificate, whose bound may rise to `most`, or else to just below the next tick."""
    if most is None:
        most = (snapshot.ticks + 1) * snapshot.scale - 1
    return write_sum(snapshot, most).certificate(snapshot.relaxed.market, snapshot.scale)


class Choice(NamedTuple):
    picks: tuple  # an entry of each of the bidder's edges
    bought: int | None  # the entry in which it buys
    worth: float


def entries_of(layout, edge):
    return range(layout.entries.start[edge], layout.entries.start[edge + 1])


def all_choices(layout, multiplier, bidder, scale=1):
    """List each way for a bidder to pick an entry of every edge, with a purchase that could be best there."""
    edges, cells, entries = layout
    its_edges = range(edges.start[bidder], edges.start[bidder + 1])

    choices = []
    for picks in itertools.product(*(entries_of(layout, edge) for edge in its_edges)):
        charge = sum(multiplier[entry] for entry in picks)
        cell_of = {}
        for edge, entry in zip(its_edges, picks, strict=True):
            cell_of[edge] = cells.start[edges.item[edge]] + entry - entries.start[edge]

        assured_utility = max([0, *(edges.valuation[edge] - cells.most[cell_of[edge]] for edge in its_edges)])
        if assured_utility == 0:
            choices.append(Choice(picks, None, -charge))

        for edge, entry in zip(its_edges, picks, strict=True):
            if edges.valuation[edge] - cells.least[cell_of[edge]] >= assured_utility:
                price = min(cells.most[cell_of[edge]], edges.valuation[edge])
                choices.append(Choice(picks, entry, scale * edges.size[bidder] * price - charge))
    return choices


def test_the_integer_bound_is_the_documented_one():
    for instance in some_instances(60):
        snapshot = relaxation_after(instance, 4).snapshot()
        assert snapshot.ticks == plain_bound(instance, certificate_of(snapshot))


def test_slacks_agree_with_enumeration():
    for instance in some_instances(40):
        snapshot = relaxation_after(instance, 3).snapshot()
        for bidder in range(instance.bidders):
            check_slacks(snapshot, bidder)


def check_slacks(snapshot, bidder):
    choices = all_choices(snapshot.layout, snapshot.multiplier, bidder, snapshot.scale)
    term = max(choice.worth for choice in choices)

    def slack_of_best(among):
        return term - max(choice.worth for choice in among)

    idle = [choice for choice in choices if choice.bought is None]
    assert snapshot.slack.idle[bidder] == slack_of_best(idle)

    for entry in set().union(*(choice.picks for choice in choices)):
        picking = [choice for choice in choices if entry in choice.picks]
        assert snapshot.slack.bidder[entry] == slack_of_best(picking)

        buying = [choice for choice in picking if choice.bought == entry]
        if buying:
            assert snapshot.slack.purchase[entry] == slack_of_best(buying)


def plain_sweep(layout, dual, temperature, rate):
    """Do as `sweep` does without momentum."""
    edges, cells, _ = layout

    def soft_max(values):
        return temperature * math.log(sum(math.exp(value / temperature) for value in values))

    for bidder in range(len(edges.size)):
        choices = all_choices(layout, dual.multiplier, bidder)
        for edge in range(edges.start[bidder], edges.start[bidder + 1]):
            item = edges.item[edge]
            entries = entries_of(layout, edge)
            belief = dual.belief[cells.start[item] : cells.start[item + 1]]
            position_of_cell = np.minimum(np.arange(len(belief)), len(entries) - 1)

            marginal = np.zeros(len(entries))
            entry_belief = np.zeros(len(entries))
            for position, entry in enumerate(entries):
                marginal[position] = soft_max(choice.worth for choice in choices if entry in choice.picks)
                entry_belief[position] = soft_max(belief[position_of_cell == position])

            step = rate * ((marginal - marginal.max()) - (entry_belief - entry_belief.max()))
            dual.multiplier[entries] += step
            belief += step[position_of_cell]


def test_a_sweep_agrees_with_enumeration():
    for instance in some_instances(40):
        relaxation = relaxation_after(instance, 3)
        layout = relaxation.layout
        compiled = relaxation.dual
        plain = SmoothedDual(*(array.copy() for array in compiled))

        sweep(layout, compiled, SweepBuffers.of(layout), temperature=2.0, rate=0.3, momentum=0.0, times=1)
        plain_sweep(layout, plain, temperature=2.0, rate=0.3)
        assert compiled.multiplier == pytest.approx(plain.multiplier, abs=2e-3)


def test_refining_keeps_the_range_covered_and_the_bound_in_hand():
    instance = generate("neighborhood", 40)
    relaxation = relaxation_after(instance, 6, temperature=1e5)

    has_merged = False
    for _ in range(25):
        before = relaxation.snapshot()
        relaxation.refine(before)
        after = relaxation.snapshot()
        assert verify(instance, certificate_of(after)) <= instance.money(after.ticks)
        assert after.ticks < before.ticks * 1.01

        if (np.diff(after.layout.cells.start) < np.diff(before.layout.cells.start)).any():
            has_merged = True
        relaxation.temperature *= 0.8
        relaxation.sweep(20, FOREVER)
    assert has_merged


def test_coarsening_shrinks_a_sum_as_far_as_its_bound_may_rise():
    instance = generate("neighborhood", 60)
    snapshot = relaxation_after(instance, 12, temperature=1e3).snapshot()

    sizes = []
    for most in (snapshot.bound, snapshot.bound + snapshot.bound // 20):
        certificate = certificate_of(snapshot, most)
        assert verify(instance, certificate) <= instance.money(most // snapshot.scale)
        sizes.append(len(certificate.content))
    assert sizes[1] < 0.8 * sizes[0]


def test_the_roundest_number_of_a_range():
    def roundness(number):
        return math.inf if number == 0 else math.gcd(number, 2**10)

    for least in range(-20, 20):
        for most in range(least, 20):
            assert _roundest(least, most) == max(range(least, most + 1), key=roundness)
