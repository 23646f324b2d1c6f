"""The search for a product line: its kernels against plain Python, and its results against brute force."""

import itertools
import random
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest

from tests.lined import feasible_lines
from udbench import Instance, Solution, generate, solve, validate
from udbench.core.building import with_shelf
from udbench.core.net import net_market, to_gross_prices
from udbench.core.numbers import WITHHELD
from udbench.core.pricing import Pricing
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.search.lines.chooser import Chooser
from udbench.solvers.search.lines.crossover import choose_groups
from udbench.solvers.search.lines.descent import appraise_each
from udbench.solvers.search.lines.search import LineSearch
from udbench.solvers.search.lines.swaps import NO_GAIN
from udbench.solvers.search.lines.tuning import Heats
from udbench.solvers.warm_up import warm_up

NO_LIMIT = Clock.of(None)
HOT = Heats(3.0, 0.3)


@pytest.fixture(autouse=True)
def line_kernels():
    warm_up(["search.lines"])


def tiny_lines(seeds, *sizes):
    """Yield tiny product lines in which somebody may buy, each with its net market."""
    for line in feasible_lines(seeds, *sizes):
        market = net_market(line.instance)
        if market.is_product_line and market.valuations:
            yield line, market


def larger_line(seed, money=1):
    """Return a product line of 40 bidders and 12 items, with many ties. Its money is whole multiples of `money`."""
    rng = random.Random(seed)
    density = rng.choice([0.15, 0.9])
    rows = [[money * rng.randint(1, 30) * (rng.random() < density) for _ in range(12)] for _ in range(40)]
    ladder = [{"dearer": dearer, "cheaper": cheaper, "by": money} for cheaper, dearer in pairwise(range(4, 9))]
    by_item = {
        0: {"ceiling": 20 * money},
        1: {"price": money, "optional": True},
        2: {"points": [5 * money, 9 * money, 20 * money], "optional": True},
        5: {"step": 3 * money},
    }
    return Instance.from_matrix(
        rows,
        sizes=rng.choices([1, 2, 7], k=40),
        costs=[money * cost for cost in rng.choices([0, 3], k=12)],
        setup_costs=[money * cost for cost in rng.choices([0, 5, 60], k=12)],
        shelf=rng.randint(2, 11),
        rules=rng.choice([None, {"items": by_item, "orders": ladder}]),
    )


def random_prices(market, rng):
    """Return net prices in ticks that heed neither the rules nor the shelf."""
    return np.array([rng.choice([WITHHELD, rng.randint(0, top + 2)]) for top in market.item_top.tolist()])


def ranked_offers(market, margins, bidder):
    """Return the (utility, margin) of each item on sale that the bidder values, and of buying nothing: best first."""
    offers = [(0, 0), (0, 0)]
    for k in range(market.start[bidder], market.start[bidder + 1]):
        item = market.item[k]
        if margins[item] != WITHHELD:
            offers.append((int(market.ticks[k] - market.cost[item]) - margins[item], margins[item]))
    return sorted(offers, reverse=True)


def plain_profit(market, margins):
    """Return the profit in ticks, in Python's own integers."""
    sales = sum(size * ranked_offers(market, margins, bidder)[0][1] for bidder, size in enumerate(market.size.tolist()))
    setup = sum(cost for cost, margin in zip(market.setup.tolist(), margins, strict=True) if margin != WITHHELD)
    return sales - setup * market.size_unit


def changed(margins, item, margin):
    return [*margins[:item], margin, *margins[item + 1 :]]


def assert_books_are_right(market, chooser):
    """Hold all that the kernels keep about the chooser's line against a count from its prices."""
    shop = chooser._shop
    line = shop.line
    margins = line.price.tolist()
    on_sale = [item for item, margin in enumerate(margins) if margin != WITHHELD]
    profit = plain_profit(market, margins)

    assert chooser.profit == profit
    assert sorted(line.on_sale[: chooser.length]) == on_sale
    for item in range(market.items):
        assert line.worth[item] == profit - plain_profit(market, changed(margins, item, WITHHELD))

    for bidder in range(market.bidders):
        first, second, *_ = ranked_offers(market, margins, bidder)
        assert (line.first.utility[bidder], line.first.price[bidder]) == first
        assert (line.second.utility[bidder], line.second.price[bidder]) == second

        menu = line.menus.valuations[line.menus.start[bidder] : line.menus.end[bidder]]
        valued = market.item[market.start[bidder] : market.start[bidder + 1]].tolist()
        assert sorted(shop.catalog.item[menu]) == [item for item in valued if item in on_sale]

    # The working memory is clean for the next move.
    for flags in (shop.moving.contains, shop.limits.is_held, shop.queue.contains):
        assert not flags.any()
    assert (shop.inner.item == market.items).all()


def gross_prices(market, chooser):
    return to_gross_prices(market.source, Pricing.of_ticks(chooser.scored_prices().prices, market.unit)).tolist()


def lines_on_the_way(market, rng):
    """Yield a chooser after each of its methods, and check that those which must not lose do not."""
    chooser = Chooser(market, seed=rng.randrange(100))
    chooser.start_from(random_prices(market, rng))
    start = chooser.scored_prices()
    yield chooser

    chooser.anneal(HOT, 8000, NO_LIMIT)
    yield chooser

    profit_before = chooser.profit
    chooser.cross_with(start.prices)
    assert chooser.profit >= max(profit_before, start.profit)
    yield chooser

    profit_before = chooser.profit
    chooser.shake(HOT, 8000, NO_LIMIT)
    assert chooser.profit >= profit_before
    yield chooser

    chooser.start_from(start.prices)
    chooser.descend(NO_LIMIT)
    assert chooser.profit >= start.profit
    yield chooser


def test_every_method_keeps_the_rules_and_the_books_of_a_tiny_line():
    for line, market in tiny_lines(range(80), 8):
        for chooser in lines_on_the_way(market, line.rng):
            prices = gross_prices(market, chooser)
            assert line.keeps(prices)
            assert line.profit(prices) == Fraction(chooser.profit, market.profit_unit)
            assert_books_are_right(market, chooser)


@pytest.mark.parametrize("money", [1, 10**13])
@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 100), marks=pytest.mark.slow)])
def test_every_method_keeps_the_rules_and_the_books_of_a_larger_line(seeds, money):
    for seed in seeds:
        instance = larger_line(seed, money)
        market = net_market(instance)
        for chooser in lines_on_the_way(market, random.Random(seed)):
            verdict = validate(instance, Solution(gross_prices(market, chooser)))
            assert verdict.profit == Fraction(chooser.profit, market.profit_unit)
            assert_books_are_right(market, chooser)


def test_a_candidates_promise_is_what_its_entry_gains_and_no_price_gains_more():
    entries = 0
    for line, market in tiny_lines(range(200), 8):
        if line.has_rules:
            continue
        chooser = Chooser(market, seed=0)
        chooser.start_from(random_prices(market, line.rng))
        shop = chooser._shop
        margins = shop.line.price.tolist()
        candidates = chooser._candidates()
        appraise_each(shop, candidates, 10**6)

        for item in candidates[shop.promise[candidates] != NO_GAIN].tolist():
            profits = [plain_profit(market, changed(margins, item, price)) for price in range(9 * market.unit)]
            assert shop.promise[item] == profits[shop.entry_price[item]] - chooser.profit

            # An entry must win a bidder, even where the item would do better without any.
            without_buyers = profits[-1]
            assert max(profits) == max(profits[shop.entry_price[item]], without_buyers)
            entries += 1
    assert entries > 20


def test_crossover_takes_the_better_parent_of_each_part_as_far_as_the_shelf_has_room():
    rows = np.diag([10, 20, 30, 40]).tolist()
    market = net_market(Instance.from_matrix(rows, shelf=3))
    chooser = Chooser(market, seed=0)
    chooser.start_from(np.array([10, WITHHELD, 5, 40]))
    chooser.cross_with(np.array([WITHHELD, 20, 30, 7]))
    assert chooser.scored_prices().prices.tolist() == [WITHHELD, 20, 30, 40]


def test_the_chosen_groups_fit_and_earn_at_least_as_much_as_each_parent():
    rng = random.Random(0)
    for _ in range(500):
        gain = np.array(rng.choices(range(-9, 10), k=4))
        places = np.array(rng.choices(range(-3, 4), k=4))
        room = max(places.sum(), 0) + rng.randrange(3)

        takes_donor = choose_groups(gain, places, room)
        assert places[takes_donor].sum() <= room
        assert gain[takes_donor].sum() >= max(gain.sum(), 0)


@pytest.mark.parametrize(
    ("seeds", "items"),
    [
        (range(60), 3),
        pytest.param(range(60, 1500), 3, marks=pytest.mark.slow),
        pytest.param(range(300), 4, marks=pytest.mark.slow),
    ],
)
def test_the_search_finds_the_best_line_without_a_provers_help(seeds, items):
    for line, market in tiny_lines(seeds, 6, items):
        incumbent = Incumbent(market, gap=Fraction(0))
        search = LineSearch(incumbent, seed=0)
        search.advance(NO_LIMIT)
        assert incumbent.profit == line.optimum


def test_the_search_finds_the_best_three_of_twelve_items():
    for seed in range(5):
        rng = np.random.default_rng(seed)
        rows = rng.integers(1, 13, size=(15, 12))
        rules = {"all": {"points": [4, 7, 10], "optional": True}}
        instance = Instance.from_matrix(rows.tolist(), shelf=3, setup_costs=[2] * 12, rules=rules)

        # A bidder ranks an offer by its utility, and then by its price. The axes are bidder, items, prices and offer.
        prices = np.array(list(itertools.product([4, 7, 10], repeat=3)))
        items = np.array(list(itertools.combinations(range(12), 3)))
        ranks = 100 * (rows[:, items][:, :, np.newaxis, :] - prices) + prices
        paid = ranks.max(axis=3).clip(0) % 100
        best = paid.sum(axis=0).max() - 3 * 2

        assert solve(instance, "search", work_limit=3, gap=0).profit == best


def test_the_method_search_finds_the_best_line_from_any_start():
    for line in feasible_lines(range(30), 6):
        start = Solution([line.rng.randrange(9) for _ in line.costs])
        result = solve(line.instance, "search", work_limit=2, gap=0, start=start)
        assert result.profit == line.optimum
        assert line.keeps(result.solution.pricing.tolist())


def test_a_work_limit_gives_the_same_line_for_the_same_seed():
    instance = with_shelf(generate("travel", bidders=300, items=200, seed=1), 60)
    first, again, other = (solve(instance, "search", work_limit=2, seed=seed).solution.prices for seed in (1, 1, 2))
    assert first == again != other


def test_a_step_whose_time_is_up_ends_with_a_line():
    instance = with_shelf(generate("travel", bidders=60, items=30, seed=1), 5)
    incumbent = Incumbent(net_market(instance), gap=Fraction(0))
    LineSearch(incumbent, seed=0).advance(Clock.of(0))
    assert incumbent.profit > 0
    assert validate(instance, incumbent.result(interrupted=False).solution).profit == incumbent.profit
