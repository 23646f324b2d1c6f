"""The kernels of the bound from arcs, against the same sums in plain Python and against a general LP solver."""

import itertools
import random
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.oracles import matrix_of, plain_bound
from tests.solvers.test_bounds import proved
from tests.solvers.test_cells import some_instances
from udbench import Instance, generate, verify
from udbench.core.net import net_market
from udbench.solvers.bounds.arcs.generation import ColumnGeneration
from udbench.solvers.bounds.arcs.layout import ArcEnds, Arcs, PurchaseLimits
from udbench.solvers.bounds.arcs.program import ArcProgram, WorkingSet
from udbench.solvers.bounds.arcs.prover import ArcProver
from udbench.solvers.bounds.arcs.purchases import NO_REWARD, Ramps, Shortlists, find_purchases
from udbench.solvers.bounds.arcs.submarket import NO_ITEM, ClockStoppedError
from udbench.solvers.bounds.arcs.writing import proof_of
from udbench.solvers.bounds.prover import Aims
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.threads import ThreadPool

pytestmark = pytest.mark.usefixtures("kernels")

SCALE = 1 << 20
UTILITIES = range(11)  # all that the small instances can give


class PlainArc(NamedTuple):
    envier: int
    envied: int
    low: int
    high: int
    weight: int


def program_of(market):
    return ArcProgram.of_whole(market, SCALE, Clock.of(None))


def iterated(program, iterations):
    generation = ColumnGeneration(program, WorkingSet.empty(program), ThreadPool(Clock.of(None)))
    for _ in range(iterations):
        generation.iterate(aim=0)
    return generation


def valuations_of(program):
    """Return the matrix of valuations in the program's own numbers."""
    return matrix_of(program.market)[np.ix_(program.bidders, program.items)]


def within_band(utility, low, high):
    return min(max(utility, low), high) - low


def random_arcs(rng, bidders):
    arcs = []
    for _ in range(20):
        envier, envied = rng.choices(range(bidders), k=2)
        low, high = sorted(rng.sample(UTILITIES, 2))
        weight = rng.randint(0, 3)
        if envier != envied:
            arcs.append(PlainArc(envier, envied, low, high, weight))
    return arcs


def as_arrays(plain_arcs):
    arcs = Arcs.zeros(len(plain_arcs))
    for field in PlainArc._fields:
        getattr(arcs, field)[:] = [getattr(arc, field) for arc in plain_arcs]
    return arcs


def plain_reward(valuations, size, arcs, bidder, item, price):
    reward = size * price
    for arc in arcs:
        amount = arc.weight * within_band(valuations[arc.envier, item] - price, arc.low, arc.high)
        if arc.envier == bidder:
            reward += amount
        if arc.envied == bidder:
            reward -= amount
    return reward


def plain_best_rewards(valuations, size, arcs, ranges, bidder):
    """Return the best reward of each item that the bidder could buy within the ranges, the highest first."""
    assured = max(0, *(valuations[bidder] - ranges.most))
    best = []
    for item in np.flatnonzero(valuations[bidder]):
        prices = range(int(ranges.least[item]), int(valuations[bidder, item] - assured) + 1)
        if prices:
            best.append(max(plain_reward(valuations, size, arcs, bidder, item, price) for price in prices))
    return sorted(best, reverse=True)


def test_the_shortlists_have_the_best_reward_of_each_item_within_the_ranges():
    for seed, market in enumerate(some_instances(60, 8, 4)):
        rng = random.Random(seed)
        program = program_of(market)
        submarket = program.submarket
        valuations = valuations_of(program)
        bidders = len(program.bidders)

        plain_arcs = random_arcs(rng, bidders)
        cut_item = rng.randrange(len(program.items))
        cut = rng.randrange(valuations[:, cut_item].max())
        ranges = rng.choice(program.ranges.halves(cut_item, cut))

        arcs = as_arrays(plain_arcs)
        ends = ArcEnds.of(arcs, bidders)
        limits = PurchaseLimits.of(submarket, ranges)
        found = Shortlists.empty(bidders, 4)
        ramps = Ramps.with_room(40)
        find_purchases(submarket, limits, ends, arcs.weight, program.perturbation, found, True, ramps, 0, bidders)

        for bidder in range(bidders):
            size = submarket.size[bidder]
            rewards = found.reward[bidder][found.reward[bidder] > NO_REWARD].tolist()
            assert rewards == pytest.approx(plain_best_rewards(valuations, size, plain_arcs, ranges, bidder))

            for place, reward in enumerate(rewards):
                item = submarket.item[found.valuation[bidder, place]]
                price = found.price[bidder, place]
                assert plain_reward(valuations, size, plain_arcs, bidder, item, price) == pytest.approx(reward)


def plain_envy(valuations, mixes, envier, envied, low, high):
    def utility_from_mix_of(bidder):
        utility = 0
        for option in range(mixes.start[bidder], mixes.start[bidder] + mixes.length[bidder]):
            item = mixes.item[option]
            if item != NO_ITEM:
                utility += mixes.share[option] * within_band(valuations[envier, item] - mixes.price[option], low, high)
        return utility

    return utility_from_mix_of(envied) - utility_from_mix_of(envier)


def test_a_fresh_arc_has_the_band_that_is_violated_most():
    bands = list(itertools.combinations(UTILITIES, 2))
    count = 0
    for market in some_instances(40, 10, 4):
        program = program_of(market)
        valuations = valuations_of(program)
        generation = iterated(program, 2)
        arcs = generation._separate(is_plain=False, gap_per_bidder=0.1)

        for envier, envied, low, high in zip(arcs.envier, arcs.envied, arcs.low, arcs.high, strict=True):
            most = max(plain_envy(valuations, generation.mixes, envier, envied, *band) for band in bands)
            assert plain_envy(valuations, generation.mixes, envier, envied, low, high) == pytest.approx(most, abs=1e-4)
            count += 1
    assert count > 50


def value_of_the_whole_program(program, top_valuation):
    """Solve the linear program with every option, and with an arc for every pair of bidders and every tick."""
    valuations = valuations_of(program)
    bidders = range(len(program.bidders))
    options = []
    for bidder, item in np.argwhere(valuations):
        options += [(bidder, item, price) for price in range(valuations[bidder, item] + 1)]

    envy_rows = []
    for envier, envied, low in itertools.product(bidders, bidders, range(top_valuation)):
        arc = PlainArc(envier, envied, low, low + 1, weight=1)
        envy_rows.append([-plain_reward(valuations, 0, [arc], *option) for option in options])
    mix_rows = [[buyer == bidder for buyer, _, _ in options] for bidder in bidders]

    size = program.market.size[program.bidders]
    losses = [-size[buyer] * price for buyer, _, price in options]
    return -linprog(losses, envy_rows + mix_rows, [0] * len(envy_rows) + [1] * len(mix_rows)).fun


@pytest.mark.slow
def test_the_iterations_reach_the_value_of_the_whole_linear_program():
    for market in some_instances(25, 7, 3, 7):
        program = program_of(market)
        best = iterated(program, 60).best
        value = value_of_the_whole_program(program, top_valuation=7)
        assert value - 1e-6 <= best.total / SCALE <= value * 1.005

        certificate = proof_of(program, best).write(0).certificate(market, SCALE)
        checked = verify(market.source, certificate)
        assert value - 1 < checked == plain_bound(market, certificate) <= best.total // SCALE


def test_threads_that_share_the_bidders_take_the_same_steps(monkeypatch):
    program = program_of(net_market(generate("conjoint", bidders=40, items=10)))
    start = iterated(program, 13).working_set
    monkeypatch.setattr("udbench.solvers.threads._LEAST_PIECE", 0)

    def weights_on(threads):
        generation = ColumnGeneration(program, start, ThreadPool(Clock.of(None), threads))
        generation.iterate(aim=0)
        generation.iterate(aim=0)
        return generation.arcs.weight.tolist()

    assert weights_on(threads=1) == weights_on(threads=3) != start.arcs.weight.tolist()


def test_weights_that_are_too_heavy_for_the_scale_get_a_coarser_one(monkeypatch):
    instance = generate("vertical", bidders=60, items=20)
    monkeypatch.setattr("udbench.solvers.bounds.arcs.generation.MOST_LOAD", 2**40)
    monkeypatch.setattr("udbench.solvers.bounds.arcs.prover.finest_scale", lambda _: 2**30)

    incumbent, _ = proved(ArcProver, instance, 60)
    result = incumbent.result(False)
    assert result.certificate.scale < 2**30
    assert result.gap < 0.2


@pytest.fixture
def ladder(monkeypatch):
    """A market whose orders make most items worth something to most bidders, and which is set up in many pieces."""
    monkeypatch.setattr("udbench.solvers.bounds.arcs.submarket._ENTRY_SECONDS", 1e-2)
    valuations = np.diag([5, 9, 5, 7, 12, 9, 8, 11])
    orders = [{"dearer": item + 1, "cheaper": item, "by": 0} for item in range(7)]
    return net_market(Instance.from_matrix(valuations, rules={"orders": orders}))


def test_each_item_lists_its_bidders_by_falling_worth(ladder):
    by_item = program_of(ladder).submarket.by_item
    worth = ladder.worth
    assert len(worth.item) > ladder.valuations

    for item in range(ladder.items):
        entries = slice(by_item.start[item], by_item.start[item + 1])
        listed = zip(-by_item.worth[entries], by_item.bidder[entries], strict=True)
        expected = zip(-worth.ticks[worth.item == item], worth.bidder[worth.item == item], strict=True)
        assert list(listed) == sorted(expected)


def test_setting_up_gives_up_when_the_clock_stops_on_the_way(ladder):
    class StoppingClock:
        looks = 0

        def running(self):
            self.looks += 1
            return self.looks < 3

    with pytest.raises(ClockStoppedError):
        ArcProgram.of_whole(ladder, SCALE, StoppingClock())


def test_a_prover_that_cannot_set_up_in_time_ends_without_a_turn(ladder):
    clock = Clock.of(None)
    clock.switch.set()
    prover = ArcProver(Incumbent(ladder, Fraction(0)), ThreadPool(clock), Aims(), 0)
    assert list(prover.turns()) == []
