"""Sizes, costs and outside options, from the files to the proof, against a plain scorer and brute force."""

import itertools
import random
import sys
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pyomo.environ as pyo
import pytest

import udbench
from tests.oracles import few_and_many_seeds, plain_bound
from tests.proofs import certificate
from udbench import Instance, Solution, UdbenchError, load, repair, solve, validate, verify, write_instance
from udbench.solvers.mip.formulations import FORMULATIONS

HALF = Fraction(1, 2)


class Offer(NamedTuple):
    """What a bidder may take. Of two offers it takes the larger, in the order of tuples."""

    utility: Fraction
    margin: Fraction
    item: int


class Market:
    """A tiny random market with ties, and with halves among its sizes and costs."""

    def __init__(self, seed):
        rng = self.rng = random.Random(seed)
        bidders = rng.randint(1, 5)
        items = rng.randint(1, 3)
        self.rows = [[rng.randint(1, 7) * (rng.random() < 0.8) for _ in range(items)] for _ in range(bidders)]
        self.sizes = rng.choices([1, 1, 2, 30, HALF, Fraction("0.03")], k=bidders)
        self.costs = rng.choices([0, 0, 1, 4, HALF], k=items)
        self.outside = rng.choices([0, 0, 1, 2], k=bidders)
        self.instance = Instance.from_matrix(self.rows, sizes=self.sizes, costs=self.costs, outside=self.outside)

    def choices(self, bidder, prices):
        """Return all that a bidder may take, with the best first."""
        offers = [Offer(self.outside[bidder], 0, -1)]
        for item, price in enumerate(prices):
            if price is not None:
                offers.append(Offer(self.rows[bidder][item] - price, price - self.costs[item], item))
        return sorted(offers, reverse=True)

    def profit(self, prices):
        return sum(size * self.choices(bidder, prices)[0].margin for bidder, size in enumerate(self.sizes))

    def optimum(self):
        prices = [None, *(k * HALF for k in range(15))]
        return max(map(self.profit, itertools.product(prices, repeat=len(self.costs))))

    def any_prices(self):
        return self.rng.choices([None, 0, HALF, 1, 2, 3, 4, 5, 6, Fraction(7, 3)], k=len(self.costs))


@few_and_many_seeds(60, 300)
def test_the_validator_agrees_with_a_plain_scorer_at_any_prices(seeds):
    losses = 0
    envious = 0
    for market in map(Market, seeds):
        prices = market.any_prices()
        assert validate(market.instance, prices).profit == market.profit(prices)

        # Each bidder is given its best offer, or its second best.
        offers = [market.choices(bidder, prices) for bidder in range(len(market.rows))]
        given = [market.rng.choice(best_first[:2]) for best_first in offers]
        verdict = validate(market.instance, Solution(prices, [offer.item for offer in given]))

        missed = {bidder: offers[bidder][0].utility - offer.utility for bidder, offer in enumerate(given)}
        expected_envy = {bidder: amount for bidder, amount in missed.items() if amount}
        assert {envy.bidder: envy.amount for envy in verdict.envy} == expected_envy
        assert verdict.profit == sum(size * offer.margin for size, offer in zip(market.sizes, given, strict=True))

        losses += market.profit(prices) < 0
        envious += bool(verdict.envy)
    assert min(losses, envious) > len(seeds) / 30


@pytest.mark.slow
def test_every_method_agrees_with_brute_force(kernels, in_process):
    for seed, market in enumerate(map(Market, range(25))):
        best = market.optimum()
        instance = market.instance
        exact = [{"method": "auto"}, {"formulation": list(FORMULATIONS)[seed % 5]}]
        others = [{"method": name, "work_limit": 5} for name in ("search", "certify")]
        for options in [*exact, *others, {"method": "single-price"}, {"method": "dobson-kalish"}]:
            result = solve(instance, gap=0, **options)
            assert market.profit(result.solution.prices) == result.profit <= best <= result.upper_bound
            assert validate(instance, result.solution).valid
            assert verify(instance, result.certificate) == plain_bound(instance, result.certificate) >= best
            if options in exact:
                assert result.profit == result.upper_bound == best


@few_and_many_seeds(10, 60)
def test_a_start_below_cost_is_never_lost_and_repair_recovers_noise(kernels, seeds):
    for market in map(Market, seeds):
        prices = market.any_prices()
        assert solve(market.instance, "single-price", start=Solution(prices)).profit >= market.profit(prices)
        best = solve(market.instance, gap=0)
        noisy = [price and price * (1 + Fraction(1, 10**9)) for price in best.solution.prices]
        for allocation in (None, best.solution.allocation):
            assert repair(market.instance, Solution(noisy, allocation)).profit == best.profit


@pytest.mark.slow
def test_the_exported_model_has_the_prices_that_customers_pay():
    for seed, market in enumerate(map(Market, range(10))):
        if best := market.optimum():
            model = udbench.pyomo_model(market.instance, list(FORMULATIONS)[seed % 5])
            pyo.SolverFactory("highs").solve(model)
            assert pyo.value(model.profit) == pytest.approx(best)
            assert repair(market.instance, [round(p.value or 0, 6) for p in model.p.values()]).profit == best


def test_a_size_of_k_equals_k_repeated_rows(kernels):
    matrix = udbench.generate("conjoint", bidders=14, items=6).to_matrix()
    sizes = [3, 1, 40, 2, 7, 1, 9] * 2
    repeated = Instance.from_matrix(matrix.repeat(sizes, axis=0))

    by_sizes = solve(Instance.from_matrix(matrix, sizes=sizes))
    by_rows = solve(repeated)
    assert by_sizes.profit == by_rows.profit == validate(repeated, by_sizes.solution.prices).profit

    bound = verify(repeated, by_rows.certificate)
    assert bound == plain_bound(repeated, by_rows.certificate) <= by_sizes.profit * 1.000001


def test_terms_that_say_nothing_leave_the_hash_alone(figure_1):
    same = Instance.from_matrix(figure_1.to_matrix(), sizes=[1.0] * 4, costs=[0] * 3, outside=[0] * 4)
    assert same == figure_1
    assert not same.features
    assert len({Instance.from_matrix([[4]], **{name: [2]}) for name in ("sizes", "costs", "outside")}) == 3


@pytest.mark.parametrize(("path", "matrix"), [("x.h5", 0), ("x.txt", 0), ("x.csv", 0), ("x.csv", 1), ("x.xlsx", 1)])
@few_and_many_seeds(4, 25)
def test_every_format_keeps_them(path, matrix, seeds):
    for seed in seeds:
        instance = Market(seed).instance
        write_instance(path, instance, matrix=matrix)
        options = {term: term for term in instance.terms.given} if path in ("x.csv", "x.xlsx") else {}
        assert load(path, **options) == instance
        assert load(path) == instance


def test_a_transposed_table_and_labels_in_any_order():
    Path("x.csv").write_text("item,1,0,c\nitem1,4,8,1\nn,25%,75%,\nitem0,5,7,\n")
    instance = load("x.csv", size="n", cost="c")
    assert instance == Instance.from_matrix([[7, 8], [5, 4]], sizes=[0.75, 0.25], costs=[0, 1])
    frame = pd.DataFrame([[4, 8]], index=["ann"], columns=["tea", "pie"])
    assert Instance.from_matrix(frame, costs={"pie": 2, "tea": 1}).costs == [1, 2]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("bidder,n,tea\nann,0,4\nc,,1\n", "line 2, field 2: the size '0' is not positive"),
        ("bidder,n,tea\nann,,4\nbo,2,4\nc,,1\n", "line 2, field 2: expected the size"),
        ("bidder,n,tea\nann,2,4\nc,,-1\n", "line 3, field 3: the cost '-1' is negative"),
        ("bidder,n,tea\nann,1e15,1e15\nc,,1\n", "2\\*\\*62"),
        ("bidder,m,tea\nann,2,4\nc,,1\n", "found 0 labels 'n' for --size, among 'm', 'tea'"),
        ("bidder,item,value,n,c\nann,tea,4,2,1\nann,pie,4,3,1\n", "line 3, field 4: the size is '3' here, but '2' on"),
    ],
)
def test_a_bad_size_or_cost_is_named_by_its_cell(content, cause):
    Path("x.csv").write_text(content)
    with pytest.raises(UdbenchError, match=cause):
        load("x.csv", size="n", cost="c")


def test_what_has_no_meaning_with_them_says_so(cli, figure_1):
    instance = Instance.from_matrix(figure_1.to_matrix(), costs=[1, 0, 0])
    write_instance("x.txt", instance)
    Path("p.txt").write_text("6 6 3")
    rounded = cli("round x.txt p.txt --json")
    assert rounded.json["guarantee"] is None and "no guarantee" in rounded.err
    assert "no meaning" in cli("solve x.txt --geometric 1", code=2).err
    assert "no meaning" in cli("export x.txt --geometric 1 -o m.lp", code=2).err
    with pytest.raises(UdbenchError, match="knows nothing of costs"):
        verify(instance, certificate(instance, [0], version=2))


def test_a_solver_gets_the_net_market_and_never_sizes_unawares(cli):
    write_instance("x.txt", Instance.from_matrix([[9], [5]], sizes=[1, 2.5], costs=[2], outside=[1, 0]))
    Path("s.py").write_text(
        "import sys; text = sys.stdin.read(); print(3 if 'cost' not in text and '2.5' in text else 9)"
    )
    command = ["--command", f"{sys.executable} s.py"]
    assert "--sizes" in cli("run x.txt", command, code=2).err
    assert cli("run x.txt --sizes --json", command).json["results"][0]["profit"] == 10.5
    assert validate("x.txt", next(Path("run/results/files").iterdir())).profit == 10.5


@pytest.mark.slow
def test_a_run_on_segments_is_submitted_and_checked(cli):
    cli("run segments/line-12x6-0 --method single-price")
    cli("submit run --name margin --authors us --method margin")
    assert cli("leaderboard check --json").json["submissions"][0]["solutions"] == 1
