"""Regions and their trees: what they claim is what the checker finds, and never less than the optimum."""

import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

from tests.oracles import optimum, plain_bound, tiny_instance
from tests.solvers.test_relaxation import FOREVER, relaxed, some_instances
from tests.support import ROOT
from udbench import baseline, generate, load, solve, verify
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.proof.coarsening import _roundest
from udbench.solvers.proof.division import Division
from udbench.solvers.proof.doubts import chances
from udbench.solvers.proof.forest import Forest
from udbench.solvers.proof.habits import CAREFUL, EAGER, habits_for
from udbench.solvers.proof.regions import Leanings
from udbench.solvers.proof.writing import certificate_of, write_sum
from udbench.solvers.relaxation.part import Part

pytestmark = pytest.mark.usefixtures("kernels")


@pytest.mark.parametrize("edges", [24, 2])
def test_any_regions_add_up_to_a_true_bound_that_the_checker_confirms(edges):
    tightened = 0
    for seed, instance in enumerate(some_instances(40, 10, 3, 7)):
        rng, root = np.random.RandomState(seed), relaxed(instance, 2, edges=edges).snapshot()
        division = Division(root)
        for _ in range(2):
            place = np.where(division.free & (instance.bidder_top > 0), rng.randint(3, size=instance.bidders), 0)
            if groups := [own for k in (1, 2) if len(own := np.flatnonzero(place == k))]:
                division = division.redrawn(list(division.regions), groups, 0.1 + rng.rand(len(root.layout.edges.item)))
        assert division.total <= root.total + instance.valuations
        for tree in (region.tree for region in division.regions):
            tree.value = tree.cutoff = tree.bound - 3 * root.scale
            tree.grow(1.0, None, Clock.of(0.01), FOREVER)
        claimed, proof = division.total // root.scale, division.certificate()
        assert claimed >= verify(instance, proof) == plain_bound(instance, proof) >= optimum(instance)
        tightened += claimed < root.ticks
    assert tightened > 5


def test_from_a_spoilt_incumbent_the_bound_still_covers_the_optimum():
    """Nothing improves the incumbent here, so the forest works at closing a gap that cannot be closed."""
    tightened = 0
    for instance in some_instances(50, 12, 4, 6):
        incumbent, root = Incumbent(instance, Fraction(0)), relaxed(instance, 2)
        forest, snapshot, clock = Forest(incumbent), root.snapshot(), Clock.of(0.06)
        forest.plant(snapshot, Leanings(snapshot.layout, chances(root, snapshot)))
        forest.work(lambda *_: None, clock, clock)
        assert incumbent.upper_bound >= incumbent.result(False).certified_bound >= optimum(instance)
        tightened += incumbent.upper_bound < min(snapshot.ticks, instance.bidder_top.sum())
    assert tightened > 5


def test_tiny_instances_are_proved_at_the_brute_force_optimum():
    branched = 0
    for instance in (tiny_instance(seed, 14, 4) for seed in range(100)):
        phases = []
        result = solve(instance, gap=0, progress=lambda now, seen=phases: seen.append(now.phase))
        assert result.profit == result.upper_bound == optimum(instance) == plain_bound(instance, result.certificate)
        branched += "branch" in phases
    assert branched > 2


@pytest.mark.parametrize("threads", [1, 2])
def test_regions_prove_a_neighborhood_instance_to_the_tick(threads):
    instance, seen = load("v1/neighborhood-100-0"), []
    result = solve(instance, gap=0, threads=threads, progress=seen.append)
    assert result.status == "certified"
    assert result.profit == baseline(instance).profit == plain_bound(instance, result.certificate)
    assert [step.profit for step in seen] == sorted(step.profit for step in seen)


@pytest.mark.parametrize(("model", "habits"), [("neighborhood", CAREFUL), ("popularity", EAGER), ("uniform", CAREFUL)])
def test_regions_grow_eagerly_only_where_the_market_sprawls(model, habits):
    instance = generate(model, 400)
    assert habits_for(Part.whole(instance, instance.ticks > 0).edges) is habits


@pytest.mark.parametrize("id", ["v1/neighborhood-50-18", "fffs/characteristics-50-8"])
def test_a_tree_whose_bound_stands_still_gets_past_it(id, request):
    """The first has a wish that nobody objects to. The second has multipliers that freeze a few ticks short."""
    if id.startswith("fffs"):
        request.getfixturevalue("authors_table")
    instance = load(id)
    assert solve(instance, gap=0, start=baseline(id).solution(instance)).status == "certified"


def test_a_solve_that_is_cut_short_proves_what_it_had_reached():
    instance, seen = generate("vertical", bidders=40, items=8), []
    result = solve(
        instance, target_bound=1.1 * float(solve(instance, "search", work_limit=20).profit), progress=seen.append
    )
    assert seen[-1].phase == "branch"
    assert result.profit < verify(instance, result.certificate) == result.upper_bound <= seen[-1].upper_bound


def test_coarsening_shrinks_a_sum_as_far_as_its_bound_may_rise():
    instance = generate("neighborhood", 60)
    snapshot, sizes = relaxed(instance, 12, 10**3).snapshot(), []
    for most in (snapshot.total, snapshot.total + snapshot.total // 20):
        text = write_sum(snapshot, most)
        assert verify(instance, certificate_of(snapshot.part, text)) == instance.money(text.total // snapshot.scale)
        assert text.total <= most
        sizes.append(text.size)
    assert sizes[1] < 0.8 * sizes[0]


def test_the_roundest_number_of_a_range():
    for least in range(-20, 20):
        for most in range(least, 20):
            assert _roundest(least, most) == max(range(least, most + 1), key=lambda x: x & -x or 99)


def test_the_plain_checker_as_a_program(cli):
    cli("convert v1/neighborhood-50-0 -o market.txt")
    bound = cli("solve market.txt --certificate bound.cert --json").json["upper_bound"]
    command = [sys.executable, "-S", "-I", ROOT / "examples/checker.py", "market.txt", "bound.cert"]
    assert Fraction(subprocess.check_output(command, text=True).split()[-1]) == bound
