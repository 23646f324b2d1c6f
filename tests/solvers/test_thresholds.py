"""The bound from thresholds, against brute force and the plain checker."""

from dataclasses import replace
from fractions import Fraction
from itertools import combinations

import numpy as np
import pytest

import udbench
from tests.lined import feasible_lines
from tests.oracles import few_and_many_seeds, plain_bound
from udbench.core.net import net_market
from udbench.solvers.bounds.thresholds import surplus
from udbench.solvers.bounds.thresholds.generation import LineGeneration
from udbench.solvers.bounds.thresholds.program import LineProgram, LineState
from udbench.solvers.bounds.thresholds.writing import proof_of
from udbench.solvers.clock import Clock
from udbench.solvers.threads import ThreadPool

pytestmark = pytest.mark.usefixtures("kernels")


@few_and_many_seeds(25, 1500)
def test_auto_proves_the_optimum_of_a_tiny_line(seeds):
    for market in feasible_lines(seeds, 7, 4):
        result = udbench.solve(market.instance, gap=0, time_limit=60)
        assert market.keeps(result.solution.prices)
        assert result.profit == result.certified_bound == market.optimum
        assert plain_bound(market.instance, result.certificate) == market.optimum


def test_auto_proves_the_loss_of_a_line_that_nobody_values():
    rules = {"items": {0: {"ceiling": 3}}}
    result = udbench.solve(udbench.Instance.from_matrix([[0, 0]], setup_costs=[1, 2], rules=rules), gap=0)
    assert result.profit == result.certified_bound == -1


def drawn_line(model, policy):
    return udbench.generate(model, bidders=30, items=12, seed=5, policy=policy, shelf=3, setup=0.1)


def iterated(instance):
    """Return the iterations at the root of this line, once they have found arcs, and just after a complete pricing."""
    market = net_market(instance)
    clock = Clock.of(None)
    program = LineProgram(market, clock)
    generation = LineGeneration(program, LineState.first(program, market.ranges.most), ThreadPool(clock))
    for _ in range(8):
        generation.price(cutoff=0, everything=True)
        generation.improve()
    generation.price(cutoff=0, everything=True)
    return generation


@pytest.mark.parametrize("model", ["line", "vertical", "travel"])
@pytest.mark.parametrize("policy", [None, "whole", "endings+bands", "points+leader", "ladder"])
def test_the_prover_expects_the_bound_that_the_checker_finds(model, policy):
    """Without a policy the prices are in fine ticks, and so are swept. Most of the others are scanned."""
    instance = drawn_line(model, policy)
    generation = iterated(instance)
    program = generation.program

    certificate = proof_of(program, generation.best).write(0).certificate(program.market, program.scale)
    expected = Fraction(generation.best.total // program.scale, program.market.profit_unit)
    assert udbench.verify(instance, certificate) == expected


def test_a_sweep_finds_the_gains_that_a_scan_does(monkeypatch):
    generation = iterated(drawn_line("line", "whole"))
    assert generation.state.arcs.weight.any()

    gains = []
    for scanned_prices in (0, 10_000):
        monkeypatch.setattr(surplus, "TUNING", replace(surplus.TUNING, scanned_prices=scanned_prices))
        generation.price(cutoff=0, everything=True)
        gains.append(generation.state.gains.copy())
    assert gains[0] == pytest.approx(gains[1], rel=1e-9)


def test_a_shelf_that_does_not_bind_leaves_the_optimum_and_its_proof():
    plain = udbench.generate("popularity", 40, seed=3)
    line = udbench.load(plain, shelf=39)
    result = udbench.solve(line, gap=0)
    assert result.profit == result.certified_bound == udbench.solve(plain, gap=0).profit


@pytest.mark.parametrize("digits", [9, 13, 15])
def test_huge_numbers_get_a_true_bound(digits):
    rows = np.random.default_rng(digits).integers(1, 10**digits, size=(6, 4)).tolist()
    pairs = [[[row[first], row[second]] for row in rows] for first, second in combinations(range(4), 2)]
    optimum = max(udbench.solve(udbench.Instance.from_matrix(pair), gap=0).profit for pair in pairs)

    result = udbench.solve(udbench.Instance.from_matrix(rows, shelf=2))
    assert result.profit == optimum
    assert 0 <= result.gap <= 1e-6


def test_certify_bounds_a_line_without_a_tree_and_repeats_under_a_work_limit():
    instance = drawn_line("vertical", "whole")
    first, second = (udbench.solve(instance, "certify", work_limit=20) for _ in range(2))
    assert (first.profit, first.certified_bound) == (second.profit, second.certified_bound)
    assert udbench.solve(instance).profit <= first.certified_bound < 1.2 * first.profit


def test_several_threads_prove_the_same_optimum():
    instance = drawn_line("line", "whole")
    result = udbench.solve(instance, gap=0, threads=4)
    assert result.profit == result.certified_bound == udbench.solve(instance, gap=0, threads=1).profit
