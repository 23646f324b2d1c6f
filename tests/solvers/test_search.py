"""The search's kernels against plain twins."""

import itertools
import random
from fractions import Fraction

import numpy as np
import pytest

from tests.oracles import matrix_of, plain_profit, tiny_instance, valuations
from tests.ruled import feasible
from udbench import Instance, Solution, generate
from udbench.core.net import net_market, with_costs
from udbench.core.numbers import WITHHELD
from udbench.core.pricing import Pricing
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.search import heat, moves, view, walks
from udbench.solvers.search.crossover import take_better
from udbench.solvers.search.patches import cut_patches
from udbench.solvers.search.searcher import Searcher
from udbench.solvers.search.state import RANKS, SHIFT, new_assignment, new_graph, new_rows, new_scratch

pytestmark = pytest.mark.usefixtures("kernels")


def random_state(instance, graph, rng):
    state = new_assignment(instance)
    state.price[:-1] = [rng.choice([*range(top + 1), WITHHELD]) for top in instance.item_top.tolist()]
    moves.settle(graph, state)
    return state


def whole_graph(instance):
    graph, free = new_graph(instance), new_assignment(instance)
    free.price[:] = 0
    view.look(new_rows(instance), view.new_sieve(instance, instance.items + 1, 1), free, graph)
    return graph


def in_view(graph, bidder):
    own = slice(*graph.bidder_start[bidder : bidder + 2])
    return dict(zip(graph.item[own].tolist(), (graph.key[own] >> SHIFT).tolist(), strict=True))


def cases(count=150, repeating=True):
    for seed in range(count):
        instance, rng = tiny_instance(seed, 10, 5, top=12), random.Random(seed)
        if repeating:
            instance = Instance.from_matrix(instance.to_matrix().repeat(rng.choices([1, 2, 5], k=instance.bidders), 0))
        rows = [[int(value) for value in row] for row in valuations(instance)]
        instance = net_market(instance, merging=repeating)
        graph = whole_graph(instance)
        yield instance, graph, random_state(instance, graph, rng), new_scratch(instance, seed), rows, rng


def profit(rows, state):
    return plain_profit(rows, state.price[:-1].tolist())


@pytest.mark.filterwarnings("ignore:overflow")  # `_move` runs uncompiled here, and its random numbers wrap round
def test_a_move_finds_the_best_shift_of_a_set():
    for instance, graph, state, scratch, rows, rng in cases():
        members = rng.sample(range(instance.items), rng.randint(1, instance.items))
        members = [i for i in members if state.price[i] != WITHHELD] or members[:1]
        prices, before = np.minimum(state.price[:-1], graph.ceiling).tolist(), profit(rows, state)
        shifts = range(-min(prices[i] for i in members), 15)
        best = max(plain_profit(rows, [p + d * (i in members) for i, p in enumerate(prices)]) for d in shifts)
        scratch.members[: len(members)] = members
        gain = walks._move(graph, state, scratch, len(members), 0.0, False)
        assert before + gain == profit(rows, state)
        assert before + gain == best or state.price[members[0]] == WITHHELD


def test_walks_keep_count_of_the_profit_and_of_the_choices():
    for instance, graph, state, scratch, rows, _ in cases():
        items = np.arange(instance.items, dtype=np.uint32)
        kicks = [(walks.kick, [10**6, 20.0, warmth]) for warmth in (0.0, 3.0)]
        for walk, arguments in ((heat.wander, [3.0, 5, True]), (walks.descend, [10**6]), *kicks):
            before = profit(rows, state)
            gain = walk(graph, state, scratch, items, *arguments)
            assert before + gain == profit(rows, state) == state.price[state.choice] @ instance.size
            assert gain >= 0 or 3.0 in arguments


def test_crossover_is_no_worse_than_either_parent_and_sometimes_better():
    better = 0
    for instance, graph, state, _, rows, rng in cases():
        other = random_state(instance, graph, rng)
        parents = max(profit(rows, state), profit(rows, other))
        mixes = list(itertools.product(*zip(state.price[:-1].tolist(), other.price[:-1].tolist(), strict=True)))
        take_better(new_rows(instance), graph.links, state, other, *np.zeros((2, instance.items), dtype=np.int64))
        assert tuple(state.price[:-1]) in mixes
        assert profit(rows, state) >= parents
        better += profit(rows, state) > parents
    assert better


def test_annealing_keeps_count_where_thresholds_go_into_bins():
    for seed in range(20):
        instance = net_market(generate("uniform", bidders=90, items=4, low=0, high=300, seed=seed), merging=False)
        graph, rows = whole_graph(instance), matrix_of(instance).tolist()
        state = random_state(instance, graph, random.Random(seed))
        before, items = profit(rows, state), np.arange(4, dtype=np.uint32)
        gain = heat.wander(graph, state, new_scratch(instance, seed), items, 200.0, 10, True)
        assert before < before + gain == profit(rows, state)


def test_a_view_has_the_best_choices_and_the_keenest_bidders():
    hidden = 0
    for instance, _, state, _, rows, _ in cases(repeating=False):
        graph, prices = new_graph(instance), state.price[:-1].tolist()
        assert view.look(new_rows(instance), view.new_sieve(instance, 2, 1), state, graph) == profit(rows, state)
        utilities = [sorted([0, 0, *(v - p for v, p in zip(row, prices, strict=True))]) for row in rows]
        for b, i in zip(instance.bidder.tolist(), instance.item.tolist(), strict=True):
            keenest = rows[b][i] - utilities[b][-1] >= max(
                0, *(r[i] - u[-1] for r, u in zip(rows, utilities, strict=True))
            )
            if keenest or rows[b][i] - prices[i] >= utilities[b][-2]:
                assert in_view(graph, b)[i] == rows[b][i]
                assert b in graph.bidder[slice(*graph.item_start[i : i + 2])]
        hidden += instance.valuations - graph.bidder_start[-1]
    assert hidden


def test_a_bidder_with_more_ties_than_ranks_still_takes_the_dearest():
    instance = net_market(Instance.from_matrix([list(range(2 * RANKS, 0, -1))]))
    state = new_assignment(instance)
    state.price[:-1] = instance.ticks
    assert view.look(new_rows(instance), view.new_sieve(instance, 2, 1), state, new_graph(instance)) == 2 * RANKS


def test_no_bidder_links_two_patches():
    instance = net_market(generate("neighborhood", 400), merging=False)
    graph, scratch = whole_graph(instance), new_scratch(instance, 0)
    patch, members = np.zeros(400, dtype=np.int64), np.zeros(400, dtype=np.uint32)
    count = cut_patches(graph, scratch, np.arange(400, dtype=np.uint32), 10, patch, members)
    assert sorted(members[:count]) == np.flatnonzero(~scratch.held[:400]).tolist()
    assert np.bincount(patch[patch > 0]).max() == 10 < count
    assert all(len({patch[i] for i in in_view(graph, b)} - {-1}) <= 1 for b in range(400))


def test_every_walk_keeps_the_rules_and_its_count_of_the_profit():
    moved = 0
    for seed, market in enumerate(feasible(range(120), 8, 3)):
        net = net_market(market.instance)
        if not net.valuations:
            continue
        searcher = Searcher(Incumbent(net, Fraction(0)), seed)
        state, arguments = searcher._current, (searcher._graph, searcher._current, searcher._scratch, searcher.items)
        searcher._start_from(np.array(market.rng.choices(range(9), k=net.items)))
        for walk, more in ((heat.wander, [30.0, 5, True]), (walks.descend, [10**6]), (walks.kick, [10**6, 20.0, 3.0])):
            before, gain = searcher._profit(state), walk(*arguments, *more)
            prices = Solution(with_costs(market.instance, Pricing.of_ticks(searcher._prices(state), net.unit))).prices
            assert market.keeps(prices) or not net.price_rules
            assert before + gain == searcher._profit(state) == market.profit(prices) * net.profit_unit
            moved += gain != 0
    assert moved > 50
