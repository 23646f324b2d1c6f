"""The search's kernels, held against plain Python on tiny markets."""

import itertools
import random
from typing import NamedTuple

import numpy as np
import pytest

from tests.oracles import matrix_of, plain_profit, tiny_instance, valuations
from tests.ruled import feasible
from udbench import Instance, Solution, generate
from udbench.core.net import net_market, to_gross_prices
from udbench.core.numbers import WITHHELD
from udbench.core.pricing import Pricing
from udbench.solvers.search.annealing import sweep
from udbench.solvers.search.keys import MOST_RANKS, ticks_of
from udbench.solvers.search.patches import WALL, cut_patches
from udbench.solvers.search.scratch import Scratch
from udbench.solvers.search.sieve import Sieve, look
from udbench.solvers.search.space import SearchSpace
from udbench.solvers.search.state import Assignment
from udbench.solvers.search.view import AllValuations, View
from udbench.solvers.search.walks import descend, kick, move_set

pytestmark = pytest.mark.usefixtures("kernels")

AMPLE_WORK = 10**6


class Case(NamedTuple):
    """A market with all its valuations in view, at random prices."""

    space: SearchSpace
    state: Assignment
    scratch: Scratch
    rows: list  # the valuations of the market as it was given, with a row for each bidder
    rng: random.Random

    @property
    def arrays(self):
        """The first arguments of every walk."""
        return self.space.view, self.space.limits, self.state, self.scratch

    @property
    def items(self):
        return np.arange(self.space.market.items, dtype=np.uint32)

    @property
    def prices(self):
        return self.state.item_prices.tolist()

    @property
    def profit(self):
        return plain_profit(self.rows, self.prices)


def random_state(space, rng):
    state = Assignment.nothing_on_sale(space.market)
    prices = [rng.choice([*range(top + 1), WITHHELD]) for top in space.market.item_top.tolist()]
    space.set_prices(state, np.array(prices))
    return state


def new_case(market, rows, seed):
    rng = random.Random(seed)
    space = SearchSpace(market)
    assert space.is_all_in_view
    return Case(space, random_state(space, rng), Scratch.of(market, seed), rows, rng)


def tiny_cases(with_sizes=True):
    """Yield tiny markets with many ties. Sizes come about by repeating bidders, which the net market merges."""
    for seed in range(150):
        instance = tiny_instance(seed, 10, 5, top=12)
        if with_sizes:
            repeats = random.Random(-seed).choices([1, 2, 5], k=instance.bidders)
            instance = Instance.from_matrix(instance.to_matrix().repeat(repeats, axis=0))
        rows = [[int(value) for value in row] for row in valuations(instance)]
        yield new_case(net_market(instance, merging=with_sizes), rows, seed)


def narrow_look(market, state):
    """Return a view in which a bidder keeps two items and an item one bidder, and the profit that the look found."""
    view = View.empty(market)
    sieve = Sieve.of(market, items_a_bidder=2, bidders_an_item=1)
    profit = look(AllValuations.of(market), sieve, state, view)
    return view, profit


def valuations_in_view(view, bidder):
    positions = range(view.bidder_start[bidder], view.bidder_start[bidder + 1])
    return {int(view.item[k]): ticks_of(int(view.key[k])) for k in positions}


def bidders_in_view(view, item):
    return view.bidder[view.item_start[item] : view.item_start[item + 1]].tolist()


def best_profit_of_a_shift(case, members):
    """Try every shift of these items that leaves no price below 0, up to one that is too much for every bidder."""
    # A withheld item may come back at any price.
    prices = np.minimum(case.prices, case.space.market.item_top + 1).tolist()
    profits = []
    for shift in range(-min(prices[item] for item in members), 15):
        shifted = [price + shift if item in members else price for item, price in enumerate(prices)]
        profits.append(plain_profit(case.rows, shifted))
    return max(profits)


@pytest.mark.filterwarnings("ignore:overflow")  # `move_set` runs uncompiled here, and its random numbers wrap round
def test_a_move_finds_the_best_shift_of_a_set():
    withheld = 0
    restored = 0
    for case in tiny_cases():
        # As in the search, a withheld item moves only alone.
        drawn = case.rng.sample(case.items.tolist(), case.rng.randint(1, len(case.items)))
        was_on_sale = case.prices[drawn[0]] != WITHHELD
        members = [item for item in drawn if case.prices[item] != WITHHELD] if was_on_sale else drawn[:1]
        before = case.profit
        best = best_profit_of_a_shift(case, members)

        case.scratch.moving.members[: len(members)] = members
        gain = move_set(*case.arrays, len(members), 0.0, False)

        assert before + gain == case.profit == best
        is_on_sale = case.prices[members[0]] != WITHHELD
        withheld += was_on_sale and not is_on_sale
        restored += is_on_sale and not was_on_sale
    assert withheld and restored


def test_walks_keep_count_of_the_profit_and_of_the_choices():
    def checked_gain(case, walk, *arguments):
        before = case.profit
        gain = walk(*case.arrays, case.items, *arguments)
        assert before + gain == case.profit == case.space.profit_in_view(case.state)

        # An item that nobody can afford has no other price than WITHHELD.
        for price, top in zip(case.prices, case.space.market.item_top, strict=True):
            assert 0 <= price <= top or price == WITHHELD
        return gain

    warm_sweeps = []
    warm_kicks = []
    for case in tiny_cases():
        warm_sweeps.append(checked_gain(case, sweep, 3.0, 5, True))
        assert checked_gain(case, descend, AMPLE_WORK) >= 0
        assert checked_gain(case, kick, AMPLE_WORK, 20.0, 0.0) >= 0
        warm_kicks.append(checked_gain(case, kick, AMPLE_WORK, 20.0, 3.0))

    # At a temperature above 0, some losses are kept.
    assert min(warm_sweeps) < 0 < max(warm_sweeps)
    assert min(warm_kicks) < 0


def test_crossover_is_no_worse_than_either_parent_and_sometimes_better():
    better = 0
    for case in tiny_cases():
        donor = random_state(case.space, case.rng)
        donor_prices = donor.item_prices.tolist()
        best_parent = max(case.profit, plain_profit(case.rows, donor_prices))
        mixes = list(itertools.product(*zip(case.prices, donor_prices, strict=True)))

        profit = case.space.cross(case.state, donor)

        assert tuple(case.prices) in mixes
        assert profit == case.profit >= best_parent
        better += profit > best_parent
    assert better


def test_annealing_keeps_count_where_thresholds_go_into_bins():
    for seed in range(20):
        market = net_market(generate("uniform", bidders=90, items=4, low=0, high=300, seed=seed), merging=False)
        case = new_case(market, matrix_of(market).tolist(), seed)
        before = case.profit

        gain = sweep(*case.arrays, case.items, 200.0, 10, True)

        assert before < before + gain == case.profit


def test_a_view_has_the_best_choices_and_the_keenest_bidders():
    hidden = 0
    for case in tiny_cases(with_sizes=False):
        market = case.space.market
        view, profit = narrow_look(market, case.state)
        assert profit == case.profit

        matrix = np.array(case.rows)
        utilities = matrix - case.prices
        ranked = np.sort(np.hstack([utilities, np.zeros((market.bidders, 2), dtype=int)]))  # with buying nothing
        bids = matrix - ranked[:, -1:]
        for bidder, item in zip(market.bidder.tolist(), market.item.tolist(), strict=True):
            is_among_best = utilities[bidder, item] >= ranked[bidder, -2]
            is_keenest = bids[bidder, item] >= max(bids[:, item].max(), 0)
            if is_among_best or is_keenest:
                assert valuations_in_view(view, bidder)[item] == matrix[bidder, item]
                assert bidder in bidders_in_view(view, item)
        hidden += market.valuations - view.bidder_start[-1]
    assert hidden


def test_a_bidder_with_more_ties_than_ranks_still_takes_the_dearest():
    market = net_market(Instance.from_matrix([list(range(2 * MOST_RANKS, 0, -1))]))
    state = Assignment.nothing_on_sale(market)
    state.item_prices[:] = market.ticks

    _, profit = narrow_look(market, state)

    assert profit == 2 * MOST_RANKS


def test_a_withheld_item_can_stay_in_the_view_of_a_bidder_with_more_items_than_ranks():
    # The second bidder keeps all items but the first on sale far above what the first bidder would pay.
    items = 2 * MOST_RANKS
    market = net_market(Instance.from_matrix([[5] * items, [0] + [100] * (items - 1)]))
    state = Assignment.nothing_on_sale(market)
    state.item_prices[1:] = 50
    state.item_prices[1] = 0

    view = View.empty(market)
    look(AllValuations.of(market), Sieve.of(market, items_a_bidder=2, bidders_an_item=2), state, view)

    assert valuations_in_view(view, 0) == {0: 5, 1: 5}


def test_no_bidder_links_two_patches():
    market = net_market(generate("neighborhood", 400), merging=False)
    space = SearchSpace(market)
    assert space.is_all_in_view
    seeds = np.arange(market.items, dtype=np.uint32)
    patch = np.zeros(market.items, dtype=np.int64)
    members = np.zeros(market.items, dtype=np.uint32)
    is_held = np.zeros(market.items, dtype=bool)

    count = cut_patches(space.view, seeds, 10, patch, members, is_held)

    assert sorted(members[:count]) == np.flatnonzero(~is_held).tolist()
    assert np.bincount(patch[patch > 0]).max() == 10 < count
    for bidder in range(market.bidders):
        patches = {patch[item] for item in valuations_in_view(space.view, bidder)}
        assert len(patches - {WALL}) <= 1


def test_every_walk_keeps_the_rules_and_its_count_of_the_profit():
    walks = [(sweep, [30.0, 5, True]), (descend, [AMPLE_WORK]), (kick, [AMPLE_WORK, 20.0, 3.0])]
    moved = 0
    for seed, ruled in enumerate(feasible(range(120), 8, 3)):
        market = net_market(ruled.instance)
        if not market.valuations:
            continue
        space = SearchSpace(market)
        scratch = Scratch.of(market, seed)
        items = np.flatnonzero(market.item_top).astype(np.uint32)
        state = Assignment.nothing_on_sale(market)
        space.set_prices(state, np.array(ruled.rng.choices(range(9), k=market.items)))

        for walk, arguments in walks:
            before = space.profit_in_view(state)
            gain = walk(space.view, space.limits, state, scratch, items, *arguments)

            net_pricing = Pricing.of_ticks(space.prices_of(state), market.unit)
            prices = Solution(to_gross_prices(ruled.instance, net_pricing)).prices
            if market.price_rules:
                assert ruled.keeps(prices)
            assert before + gain == space.profit_in_view(state) == ruled.profit(prices) * market.profit_unit
            moved += gain != 0
    assert moved > 50
