"""The kernels of the bound from envy against plain twins, and against a general LP solver."""

import itertools
import random

import numpy as np
import pytest
from scipy.optimize import linprog

from tests.oracles import matrix_of, plain_bound
from tests.solvers.test_bounds import proved
from tests.solvers.test_cells import FOREVER, some_instances
from udbench import generate, verify
from udbench.core.net import net_market
from udbench.solvers import threads as threading
from udbench.solvers.bounds.arcs import program as programs
from udbench.solvers.bounds.arcs.layout import NO_ITEM, ArcEnds, Arcs, Box
from udbench.solvers.bounds.arcs.program import ArcProgram, ColumnGeneration, WorkingSet
from udbench.solvers.bounds.arcs.prover import ArcProver
from udbench.solvers.bounds.arcs.purchases import NEVER, Ramps, Shortlist, survey
from udbench.solvers.bounds.arcs.writing import proof_of
from udbench.solvers.threads import ThreadPool

pytestmark = pytest.mark.usefixtures("kernels")


def run_of(instance, iterations, threads=1):
    program = ArcProgram(instance, np.flatnonzero(instance.bidder_top), np.arange(0), 1 << 20)
    run = ColumnGeneration(program, WorkingSet.empty(program), ThreadPool(FOREVER, threads))
    for _ in range(iterations):
        run.iterate(0)
    return program, run


def program_matrix(instance, program):
    return matrix_of(instance)[np.ix_(program.bidders, program.items)]


def band(utility, lo, hi):
    return min(max(utility, lo), hi) - lo


def test_a_survey_finds_the_best_reward_of_each_item_within_the_ranges():
    for seed, instance in enumerate(some_instances(60, 8, 4)):
        rng, (program, _) = random.Random(seed), run_of(instance, 0)
        v, bidders = program_matrix(instance, program), len(program.bidders)
        own = [
            (*rng.choices(range(bidders), k=2), *sorted(rng.sample(range(11), 2)), rng.randint(0, 3)) for _ in range(20)
        ]
        own = [arc for arc in own if arc[0] != arc[1]]
        arcs, item = Arcs.empty(len(own)), rng.randrange(len(program.items))
        for place, arc in enumerate(own):
            for column, number in zip(arcs, arc, strict=False):
                column[place] = number
        ranges = rng.choice(program.whole.halves(item, rng.randrange(v[:, item].max())))
        box = Box.of(program.market, ranges)
        found, ends = Shortlist.empty(bidders, 4), ArcEnds.of(arcs, bidders)
        survey(program.market, box, ends, arcs.weight, program.bonus, found, True, Ramps.of(40), 0, bidders)
        for b in range(bidders):

            def reward(j, p, b=b, v=v, own=own, size=program.market.size[b]):
                return size * p + sum(w * ((a == b) - (to == b)) * band(v[a, j] - p, *ends) for a, to, *ends, w in own)

            assured = max(0, *(v[b] - ranges.most))
            prices = {j: range(int(box.least[j]), int(v[b, j] - assured) + 1) for j in np.flatnonzero(v[b])}
            best = sorted((max(reward(j, p) for p in own) for j, own in prices.items() if own), reverse=True)
            assert found.reward[b][found.reward[b] > NEVER].tolist() == pytest.approx(best)
            for k, price, worth in list(zip(*(part[b] for part in found), strict=True))[: len(best)]:
                assert reward(program.market.item[k], price) == pytest.approx(worth)


def test_a_fresh_arc_has_the_band_that_is_broken_most():
    count = 0
    for instance in some_instances(40, 10, 4):
        program, run = run_of(instance, 2)
        v, mixes = program_matrix(instance, program), run.mixes

        def worth(a, b, lo, hi, v=v, mixes=mixes):
            options = [o for o in range(mixes.start[b], mixes.start[b] + mixes.length[b]) if mixes.item[o] != NO_ITEM]
            return sum(mixes.share[o] * band(v[a, mixes.item[o]] - mixes.price[o], lo, hi) for o in options)

        for a, b, lo, hi, *_ in zip(*run._separate(False, 0.1), strict=True):
            worst = max(worth(a, b, *own) - worth(a, a, *own) for own in itertools.combinations(range(11), 2))
            assert worth(a, b, lo, hi) - worth(a, a, lo, hi) == pytest.approx(worst, abs=1e-4)
            count += 1
    assert count > 50


@pytest.mark.slow
def test_the_rounds_reach_the_value_of_the_whole_linear_program():
    for instance in some_instances(25, 7, 3, 7):
        program, run = run_of(instance, 60)
        v, bidders = program_matrix(instance, program), range(len(program.bidders))
        options = [(b, j, p) for b in bidders for j in np.flatnonzero(v[b]) for p in range(v[b, j] + 1)]
        rows = [
            [((who == b) - (who == a)) * band(v[a, j] - p, lo, lo + 1) for who, j, p in options]
            for a, b, lo in itertools.product(bidders, bidders, range(7))
        ]
        mixes = [[who == b for who, *_ in options] for b in bidders]
        profit = [-instance.size[program.bidders[b]] * p for b, _, p in options]
        value = -linprog(profit, rows + mixes, [0] * len(rows) + [1] * len(mixes)).fun
        assert value - 1e-6 <= run.best.total / program.scale <= value * 1.005
        proof = proof_of(program, run.best).write(0).certificate(instance, program.scale)
        assert value - 1 < verify(instance, proof) == plain_bound(instance, proof) <= run.best.total // program.scale


def test_threads_that_share_the_bidders_take_the_same_steps(monkeypatch):
    instance = net_market(generate("conjoint", bidders=40, items=10))
    program, start = run_of(instance, 13)
    monkeypatch.setattr(threading, "_LEAST_PIECE", 0)
    alone, shared = (ColumnGeneration(program, start.state, ThreadPool(FOREVER, threads)) for threads in (1, 3))
    for run in (alone, shared, alone, shared):
        run.iterate(0)
    assert alone.arcs.weight.tolist() == shared.arcs.weight.tolist() != start.arcs.weight.tolist()


def test_weights_that_are_too_heavy_for_the_scale_get_a_coarser_one(monkeypatch):
    instance = generate("vertical", bidders=60, items=20)
    monkeypatch.setattr(programs, "MOST_LOAD", 2**40)
    monkeypatch.setattr("udbench.solvers.bounds.arcs.prover.finest_scale", lambda _: 2**30)
    result = proved(ArcProver, instance, 60)[0].result(False)
    assert result.certificate.scale < 2**30
    assert result.gap < 0.2
