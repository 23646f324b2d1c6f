import itertools
from fractions import Fraction

import numpy as np
import pytest

from tests.oracles import all_pricings, matrix_of, tiny_instance
from udbench import Instance, Solution, baseline, load, read_solution, repair, validate
from udbench.core import greatest
from udbench.core.errors import InputError, RejectedError
from udbench.core.greatest import greatest_prices
from udbench.core.repair import recoverable_profit
from udbench.core.scoring import choose_at


def is_supported(rows, allocation, prices):
    """Return whether each buyer is content with its item at these prices, with the unsold items withheld."""
    sold = set(allocation) - {-1}
    for row, item in zip(rows, allocation, strict=True):
        if item >= 0 and row[item] - prices[item] < max(0, *(row[other] - prices[other] for other in sold)):
            return False
    return True


@pytest.mark.parametrize("seed", range(25))
def test_greatest_prices_agree_with_brute_force(seed):
    instance = tiny_instance(seed, 3, 3, top=4)
    rows = matrix_of(instance).tolist()
    pricings = [prices for prices, _ in all_pricings(instance)]

    for allocation in itertools.product(range(-1, instance.items), repeat=instance.bidders):
        supporting = [prices for prices in pricings if is_supported(rows, allocation, prices)]
        choices = Solution([], allocation).allocation
        if supporting:
            highest = np.max(supporting, axis=0).tolist()
            expected = [price if item in allocation else None for item, price in enumerate(highest)]
            assert Solution(greatest_prices(instance, choices)).prices == expected
        else:
            with pytest.raises(RejectedError, match="no prices support"):
                greatest_prices(instance, choices)


def test_a_cycle_is_spelled_out():
    with pytest.raises(RejectedError, match=r"bidder 0 keeps item 0 only if p\(0\) - p\(1\) <= -1; bidder 1"):
        repair(Instance.from_matrix([[900, 901], [901, 900]]), Solution([1, 1], [0, 1]))


@pytest.mark.parametrize("spoil", [lambda p: p * (1 + 1e-9), lambda p: float(f"{p:.6g}"), lambda p: round(p, 3)])
def test_rounded_prices_alone_are_repaired(spoil):
    instance = load("v1/characteristics-100-0")
    best = baseline(instance)
    rounded = Solution([price and spoil(float(price)) for price in best.solution(instance).prices])
    assert validate(instance, rounded).profit < best.profit
    assert validate(instance, repair(instance, rounded)).profit == best.profit
    assert recoverable_profit(instance, rounded.pricing, rounded.allocation) == best.profit


def test_poor_prices_are_not_put_down_to_rounding():
    assert recoverable_profit(Instance.from_matrix([[400, 0], [500, 700]]), Solution([300, 900]).pricing) is None


@pytest.mark.slow
def test_the_verdicts_on_the_authors_solutions(authors_table, upstream):
    rows = authors_table("verdicts.csv")
    assert len(rows) == 130
    for row in rows:
        instance = load(row["instance"])
        path = next(upstream.glob(f"instances/*/*/{row['instance']}-heuristic"))
        if row["verdict"] == "malformed":
            with pytest.raises(InputError, match=r"line \d+: bidder \d+ is listed again"):
                read_solution(path, instance)
            continue
        solution = read_solution(path, instance)
        verdict = validate(instance, solution)
        assert (verdict.valid, verdict.envious_bidders) == (row["verdict"] == "valid", int(row["envious_bidders"]))
        assert max((envy.amount for envy in verdict.envy), default=0) == Fraction(row["largest_envy"])
        assert verdict.profit == Fraction(row["allocation_profit"])
        assert validate(instance, solution.prices).profit == Fraction(row["prices_only_profit"])
        repaired = validate(instance, repair(instance, solution))
        assert repaired.valid
        assert repaired.profit >= Fraction(row["repaired_profit"])


def test_prices_settled_one_by_one_are_those_of_the_rounds(monkeypatch):
    def outcome(instance, allocation):
        try:
            return greatest_prices(instance, allocation).numerators.tolist()
        except RejectedError as error:
            return "negative" in str(error)

    supported = 0
    for seed in range(300):
        instance = tiny_instance(seed, 9, 8, 40)
        rng = np.random.RandomState(seed)
        allocation = choose_at(instance, rng.randint(0, 30, instance.items))
        allocation[rng.randint(instance.bidders)] = rng.randint(-1, instance.items) if seed % 2 else -1
        expected = outcome(instance, allocation)
        with monkeypatch.context() as patch:
            patch.setattr(greatest, "_ROUNDS_AT_ONCE", 1)
            assert outcome(instance, allocation) == expected
        supported += expected is not True
    assert 150 < supported < 300


def test_a_long_chain_of_envy():
    """Bidder k buys item k, and would take item k - 1 if that were over 1 cheaper."""
    k = np.arange(3000)
    values = np.concatenate([np.where(k, 10**6, 1), np.full(len(k) - 1, 10**6 - 1)])
    instance = Instance.from_triples(np.append(k, k[1:]), np.append(k, k[:-1]), values)
    assert greatest_prices(instance, k).numerators.tolist() == (k + 1).tolist()
