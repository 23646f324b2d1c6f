"""The search's kernels against plain twins."""

import itertools
import random

import numpy as np
import pytest

from tests.oracles import plain_profit, tiny_instance, valuations
from udbench.solvers.search import moves, walks
from udbench.solvers.search.crossover import take_better
from udbench.solvers.search.state import build_graph, new_scratch, new_state

pytestmark = pytest.mark.usefixtures("kernels")


def random_state(instance, graph, rng):
    state = new_state(instance)
    state.price[:-1] = [rng.randint(0, top + 1) for top in instance.item_top.tolist()]
    moves.settle(graph, state)
    return state


def cases(count=150):
    for seed in range(count):
        instance, rng = tiny_instance(seed, 10, 5, top=12), random.Random(seed)
        graph = build_graph(instance, np.ones(instance.valuations, dtype=bool))
        rows = [[int(value) for value in row] for row in valuations(instance)]
        yield instance, graph, random_state(instance, graph, rng), new_scratch(instance, seed), rows, rng


def profit(rows, state):
    return plain_profit(rows, state.price[:-1].tolist())


def test_a_move_finds_the_best_shift_of_a_set():
    for instance, graph, state, scratch, rows, rng in cases():
        members = rng.sample(range(instance.items), rng.randint(1, instance.items))
        prices, before = state.price[:-1].tolist(), profit(rows, state)
        shifts = range(-min(prices[i] for i in members), 15)
        best = max(plain_profit(rows, [p + d * (i in members) for i, p in enumerate(prices)]) for d in shifts)
        scratch.members[: len(members)] = members
        gain = walks._move(graph, state, scratch, len(members), 0.0, False, False)
        assert before + gain == profit(rows, state)
        assert before + gain == best or state.price[members[0]] == graph.ceiling[members[0]]


def test_walks_keep_count_of_the_profit_and_of_the_choices():
    for instance, graph, state, scratch, rows, _ in cases():
        items = np.arange(instance.items, dtype=np.uint32)
        for walk, arguments in ((walks.anneal, [3.0]), (walks.descend, []), (walks.kick, [20.0])):
            before = profit(rows, state)
            gain = walk(graph, state, scratch, items, *arguments)
            assert before + gain == profit(rows, state) == state.price[state.choice].sum()
            assert gain >= 0 or walk is walks.anneal


def test_crossover_is_no_worse_than_either_parent_and_sometimes_better():
    better = 0
    for instance, graph, state, _, rows, rng in cases():
        other = random_state(instance, graph, rng)
        parents = max(profit(rows, state), profit(rows, other))
        mixes = list(itertools.product(*zip(state.price[:-1].tolist(), other.price[:-1].tolist(), strict=True)))
        take_better(graph, state, other, *np.zeros((2, instance.items), dtype=np.int64))
        assert tuple(state.price[:-1]) in mixes
        assert profit(rows, state) >= parents
        better += profit(rows, state) > parents
    assert better
