"""Each kind of bound in the one tree: what it claims is what the checker finds, and never less than the optimum."""

import itertools
import math
import random
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

from tests.oracles import optimum, plain_bound, tiny_instance
from tests.proofs import LEAF, PAIRS, certificate
from tests.ruled import feasible
from tests.solvers.test_cells import some_instances
from tests.support import ROOT
from udbench import Instance, baseline, generate, load, solve, verify
from udbench.core.errors import RejectedError
from udbench.core.greatest import greatest_prices
from udbench.core.net import net_market
from udbench.core.status import SOLVED_GAP
from udbench.objects.solution import Solution
from udbench.solvers.bounds.arcs.generation import ColumnGeneration
from udbench.solvers.bounds.arcs.prover import ArcProver
from udbench.solvers.bounds.cells.prover import CellProver
from udbench.solvers.bounds.pairs.prover import PairProver
from udbench.solvers.bounds.proof import Proof, ProofText
from udbench.solvers.bounds.prover import Aims, Prover
from udbench.solvers.bounds.ranges import RangeProver
from udbench.solvers.bounds.tree import Leaf, Split, Tree
from udbench.solvers.clock import Clock
from udbench.solvers.heuristics.single_price import best_single_price
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.schedule import Schedule
from udbench.solvers.search.searcher import Searcher
from udbench.solvers.threads import ThreadPool

pytestmark = pytest.mark.usefixtures("kernels")


def proved(kind, instance, turns, polishing=True, threads=1):
    """Run one prover by itself for at most so many turns, from an incumbent that sells nothing.

    Return the incumbent and the phase of each turn. With `polishing`, the search takes up the prover's suggestions.
    """
    incumbent = Incumbent(net_market(instance), Fraction(0))
    clock = Clock.of(None)
    searcher = Searcher(incumbent, 0)
    prover = kind(incumbent, ThreadPool(clock, threads), Aims(), 0)

    phases = []
    for step in prover.turns():
        if isinstance(step, str):
            if incumbent.closed or len(phases) == turns:
                break
            phases.append(step)
        elif polishing:
            searcher.improve(step.prices, clock, step.kicking)
    return incumbent, phases


def test_the_tree_splits_the_highest_leaf_and_writes_no_more_than_it_needs():
    """A node's name is its path from the root, and its proof is that name."""
    bounds = {"": 9, "a": 8, "b": 5, "aa": 3, "ab": 9, "aba": 4, "abb": 2, "ba": 1, "bb": 1}
    splits = []

    def leaf(name):
        return Leaf(Proof.of(bounds[name], ProofText([name.encode()], 0)), name)

    def branch(name, bound, cutoff):
        splits.append((name, bound))
        return Split(0, 0, leaf(name + "a"), leaf(name + "b"))

    tree = Tree(leaf(""), branch)
    tree.grow(5, Clock.of(None))
    assert splits == [("", 9), ("a", 8), ("ab", 8)]
    assert tree.bound == 5

    written = [piece for piece in tree.proof.write(0).pieces if piece.isalpha()]
    assert written == [b"aa", b"aba", b"abb", b"b"]


@pytest.mark.parametrize("count", [6, pytest.param(45, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", [CellProver, ArcProver, PairProver, pytest.param(RangeProver, marks=pytest.mark.slow)])
def test_each_kind_closes_tiny_markets_by_itself(kind, count):
    for instance in some_instances(count, 14, 4):
        incumbent, _ = proved(kind, instance, 3000)
        result = incumbent.result(False)
        assert result.profit == result.upper_bound == optimum(instance) == plain_bound(instance, result.certificate)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "id"), [(CellProver, "budgets-60x6"), (ArcProver, "conjoint-32x12"), (PairProver, "conjoint-10x5")]
)
def test_each_kind_closes_a_market_by_branching(kind, id):
    instance = load(f"v2/{id}-0")
    incumbent, phases = proved(kind, instance, 3000, threads=2)
    result = incumbent.result(False)
    assert "branch" in phases
    assert result.profit == result.upper_bound == baseline(instance).profit


@pytest.mark.slow
@pytest.mark.parametrize("kind", [CellProver, ArcProver])
def test_from_a_spoilt_incumbent_the_bound_still_covers_the_optimum(kind):
    """Nothing improves the incumbent here, so the trees work at closing a gap that cannot be closed."""
    for instance in some_instances(12, 12, 4, 6):
        incumbent, _ = proved(kind, instance, 70, polishing=False)
        assert incumbent.upper_bound >= incumbent.result(False).certified_bound >= optimum(instance)


@pytest.mark.slow
@pytest.mark.parametrize("threads", [1, 2])
def test_regions_prove_a_neighborhood_instance_to_the_tick(threads):
    instance = load("v1/neighborhood-500-0")
    seen = []
    result = solve(instance, gap=0, threads=threads, progress=seen.append)
    assert result.status == "certified"
    assert baseline(instance).profit <= result.profit == plain_bound(instance, result.certificate)
    assert [step.profit for step in seen] == sorted(step.profit for step in seen)
    assert any(step.phase == "branch" for step in seen)


@pytest.mark.slow
def test_a_tree_on_cells_gets_past_multipliers_that_freeze_a_few_ticks_short(authors_table):
    incumbent, _ = proved(CellProver, load("fffs/characteristics-50-8"), 400)
    assert incumbent.closed


@pytest.mark.slow
def test_a_solve_that_is_cut_short_proves_what_it_had_reached():
    instance = generate("vertical", bidders=40, items=13)
    seen = []
    target = 1.006 * float(solve(instance, "search", work_limit=20).profit)
    result = solve(instance, target_bound=target, progress=seen.append)
    assert any(step.phase == "branch" for step in seen)
    assert result.profit < verify(instance, result.certificate) == result.upper_bound <= seen[-1].upper_bound


def best_by_allocations(instance):
    """Return the optimal profit, by trying every allocation at its greatest prices."""
    best = 0
    for allocation in itertools.product(range(-1, instance.items), repeat=instance.bidders):
        try:
            best = max(best, Solution.at(instance, greatest_prices(instance, np.array(allocation))).profit)
        except RejectedError:
            continue
    return best


def tiny_matrix(rng, style):
    """Draw valuations of up to 15 digits, of which about one in seven is 0."""
    magnitude = 10 ** rng.randint(0, 14)
    bidders = rng.randint(1, 4)
    items = rng.randint(1, 3)
    levels = [rng.randint(1, 9) * magnitude for _ in range(bidders)]

    def valuation(level):
        if style == "one level for each bidder":
            drawn = level + rng.randint(0, 9)
        elif style == "few levels":
            drawn = rng.randint(1, 9) * magnitude + rng.randint(0, 9)
        else:
            drawn = rng.randint(1, 10 ** rng.randint(0, 15))
        return drawn if rng.random() < 0.85 else 0

    return [[valuation(level) for _ in range(items)] for level in levels]


@pytest.mark.slow
def test_tiny_markets_close_whatever_the_size_of_their_numbers():
    """With near ties, prices can leapfrog by a few ticks all the way down."""
    near_ties = np.array([[8], [5], [3]]) * 10**12 + [[7, 2, 2], [8, 8, 9], [4, 6, 2]]
    one_item = [[value] for value in (804387631998, 9167474998590, 1, 253619, 157557164852136, 52066454, 22)]
    markets = [near_ties.tolist(), one_item]

    rng = random.Random(0)
    for _ in range(50):
        markets += [tiny_matrix(rng, style) for style in ("one level for each bidder", "few levels", "any digits")]

    for instance in map(Instance.from_matrix, markets):
        result = solve(instance, time_limit=30)
        assert result.profit <= best_by_allocations(instance) <= result.upper_bound
        assert result.upper_bound <= result.profit * (1 + Fraction(1, 10**6))


def market_with_huge_numbers(seed, most_bidders, most_items):
    """Valuations that are often a few ticks apart, and sizes that take the profit up to the limit of 2^62 ticks."""
    rng = random.Random(seed)
    bidders = rng.randint(2, most_bidders)
    items = rng.randint(1, most_items)
    magnitude = 10 ** rng.randint(5, 14)

    valuations = []
    for _ in range(bidders):
        levels = [rng.randint(1, 9) * magnitude for _ in range(rng.choice([1, items]))]
        valuations.append([rng.choice(levels) + rng.randint(0, 9) for _ in range(items)])

    largest_size = 2 ** rng.choice([54, 58, 62, 62]) // (bidders * max(map(max, valuations)))
    sizes = [max(largest_size // rng.choice([1, 1, 3, 10**4]), 1) for _ in range(bidders)]
    costs = [rng.randint(0, magnitude) for _ in range(items)] if seed % 3 == 0 else None
    return Instance.from_matrix(valuations, sizes=sizes, costs=costs)


def test_ranges_prove_the_optimum_of_markets_with_huge_numbers():
    for seed in range(20):
        instance = market_with_huge_numbers(seed, most_bidders=3, most_items=3)
        incumbent, _ = proved(RangeProver, instance, 100)
        result = incumbent.result(False)
        assert result.profit == result.upper_bound == best_by_allocations(instance)
        assert result.upper_bound == plain_bound(instance, result.certificate)


@pytest.mark.parametrize("gap", [0, 1e-6])
@pytest.mark.parametrize("count", [8, pytest.param(150, marks=pytest.mark.slow)])
def test_a_solve_closes_tiny_markets_with_huge_numbers(count, gap):
    for seed in range(count):
        instance = market_with_huge_numbers(seed, most_bidders=6, most_items=5)
        result = solve(instance, gap=gap, time_limit=30)
        assert result.upper_bound == verify(instance, result.certificate)
        assert result.upper_bound <= result.profit * (1 + Fraction(str(gap)))


@pytest.mark.parametrize("count", [8, pytest.param(60, marks=pytest.mark.slow)])
def test_tiny_instances_are_proved_at_the_brute_force_optimum(count):
    for seed in range(count):
        instance = tiny_instance(seed, 14, 4)
        result = solve(instance, gap=0)
        assert result.profit == result.upper_bound == optimum(instance) == plain_bound(instance, result.certificate)


@pytest.mark.slow
def test_the_plain_checker_as_a_program(cli):
    cli("convert v1/neighborhood-50-0 -o market.txt")
    bound = cli("solve market.txt --certificate bound.cert --json").json["upper_bound"]
    command = [sys.executable, "-S", "-I", ROOT / "examples/checker.py", "market.txt", "bound.cert"]
    assert Fraction(subprocess.check_output(command, text=True).split()[-1]) == bound


@pytest.mark.parametrize("count", [15, pytest.param(250, marks=pytest.mark.slow)])
@pytest.mark.parametrize("kind", [CellProver, ArcProver, PairProver, RangeProver])
def test_each_kind_keeps_price_rules_by_itself(kind, count):
    """Cells cannot tell apart the prices that nobody pays, so with orders they may stay open."""
    markets = [market for market in feasible(range(count), 8, 3) if net_market(market.instance).valuations]
    closed = 0
    for market in markets:
        incumbent, _ = proved(kind, market.instance, 150)
        claimed = incumbent.upper_bound
        result = incumbent.result(False)
        assert claimed >= result.upper_bound == plain_bound(market.instance, result.certificate) >= market.optimum
        closed += result.profit == result.upper_bound
    assert closed >= len(markets) * (0.95 if kind is CellProver else 1)


def test_slopes_that_could_overflow_are_refused(figure_1):
    def with_slopes(slope):
        return certificate(figure_1, [PAIRS, 0, LEAF, slope, -slope, slope], version=4)

    largest = 2**60 // 8 // 12 - 1
    assert verify(figure_1, with_slopes(largest)) == plain_bound(figure_1, with_slopes(largest))
    with pytest.raises(RejectedError, match="could overflow"):
        verify(figure_1, with_slopes(largest + 2))


def test_pairs_lower_their_bound_in_steps_and_close():
    instance = generate("logit", bidders=300, items=4)
    incumbent = Incumbent(net_market(instance), Fraction(0))
    incumbent.offer(best_single_price(incumbent.market))
    prover = PairProver(incumbent, ThreadPool(Clock.of(None)), Aims(), 0)
    bounds = [incumbent.result(False).upper_bound for _ in prover.turns()]
    assert bounds == sorted(bounds, reverse=True)
    assert len(set(bounds)) > 3
    assert bounds[-1] == incumbent.profit == solve(instance, "search", work_limit=20).profit


@pytest.mark.parametrize(("needed", "has_others"), [(1, False), (10**4, True), (math.inf, True)])
def test_a_prover_that_will_soon_close_a_large_market_goes_on_alone(needed, has_others):
    clock = Clock.of(100)
    taken = []

    class Other(Prover):
        def turns(self):
            while True:
                taken.append(type(self))
                if len(taken) >= 50 and Closer in taken:
                    clock.switch.set()
                yield "bound"

    class Closer(Other):
        seconds_to_close = needed

    incumbent = Incumbent(net_market(generate("logit", bidders=20_000, items=3)), Fraction(0))
    Schedule(incumbent, ThreadPool(clock), Aims(searching=False), [Other, Closer], 0, math.inf).run()
    assert Closer in taken
    assert (Other in taken) == has_others


@pytest.mark.slow
def test_arcs_reach_a_target_without_creeping_towards_it(monkeypatch):
    """The target is a bound that a default solve passes on its way. Many leaves have their values near it."""
    instance = generate("vertical", bidders=40, items=13, seed=0)
    start = solve(instance, "search", work_limit=20)
    iterations = []
    iterate = ColumnGeneration.iterate

    def counted(generation, *arguments, **options):
        iterations.append(generation.iterations)
        iterate(generation, *arguments, **options)

    monkeypatch.setattr(ColumnGeneration, "iterate", counted)
    monkeypatch.setattr("udbench.solvers.bounds.prover._TURN_SECONDS", 0)  # one split a turn, so no clock has a say

    def iterations_until(bound, target):
        iterations.clear()
        incumbent = Incumbent(net_market(instance), SOLVED_GAP, target=target)
        incumbent.offer(start.solution.pricing_on(instance).ticks(instance))
        for _ in ArcProver(incumbent, ThreadPool(Clock.of(None)), Aims(searching=False), 0).turns():
            if incumbent.upper_bound <= bound:
                break
        return len(iterations)

    bounds = [start.profit * Fraction(thousandths, 1000) for thousandths in (1020, 1021, 1022)]
    with_target = sum(iterations_until(bound, target=bound) for bound in bounds)
    without_target = sum(iterations_until(bound, target=None) for bound in bounds)
    assert with_target <= without_target
