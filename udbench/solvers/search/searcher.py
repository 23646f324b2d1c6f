"""The search's moves, put together around the best pricing."""

import numpy as np

from udbench.core.numbers import Ints
from udbench.core.repair import greatest_prices
from udbench.core.scoring import choose, from_ticks
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.search.crossover import take_better
from udbench.solvers.search.moves import settle
from udbench.solvers.search.state import RANKS, State, build_graph, new_scratch, new_state
from udbench.solvers.search.walks import anneal, descend, kick
from udbench.solvers.sparse import among_best, typical_valuation

_ALWAYS_SEEN = 24  # valuations of a bidder; more come into view when prices make them attractive
_ANNEALING = (0.5, 0.35, 0.25, 0.18, 0.12, 0.08, 0.05, 0.03, 0.02, 0.01)  # as shares of the typical valuation
_KICK_STRENGTH = 3.0
_BATCH = 2048  # items between two looks at the clock


class Searcher:
    """Improves pricings, and merges each into the incumbent.

    On a dense instance the kernels see only part of the valuations. The incumbent scores with all of them.
    """

    def __init__(self, incumbent: Incumbent, seed: int) -> None:
        self._incumbent, instance = incumbent, incumbent.instance
        self._scale = typical_valuation(instance)
        self._seen = among_best(instance, instance.ticks, _ALWAYS_SEEN)
        self._graph = build_graph(instance, self._seen)
        self._current, self._best = new_state(instance), new_state(instance)
        self._scratch = new_scratch(instance, seed)
        self._groups, self._gains = np.zeros((2, instance.items), dtype=np.int64)
        self._items = np.flatnonzero(instance.item_top).astype(np.uint32)
        self._known = 0  # the incumbent's profit when it was last merged in

    def anneal(self, clock: Clock) -> Ints:
        """A first pricing, from nothing."""
        self._start_from(self._graph.ceiling)
        for temperature in _ANNEALING:
            if clock.running():
                anneal(self._graph, self._current, self._scratch, self._items, temperature * self._scale)
        return self._current.price[:-1].copy()

    def improve(self, prices: Ints, clock: Clock) -> None:
        """Descend from these prices, kick each item once, and keep whatever parts beat the incumbent's."""
        self._start_from(prices)
        descend(self._graph, self._current, self._scratch, self._items)
        kickable = self._items[~self._graph.hub[self._items]]
        for first in range(0, len(kickable), _BATCH):
            if clock.running():
                batch = kickable[first : first + _BATCH]
                kick(self._graph, self._current, self._scratch, batch, _KICK_STRENGTH * self._scale)
        self._merge()
        if self._incumbent.profit_ticks > self._known:
            self._known = self._incumbent.profit_ticks
            self._start_from(self._incumbent.prices)
            self._merge()

    def _start_from(self, prices: Ints) -> None:
        self._current.price[:-1] = np.minimum(prices, self._graph.ceiling)
        settle(self._graph, self._current)

    def _merge(self) -> None:
        self._look_around(self._current)
        take_better(self._graph, self._best, self._current, self._groups, self._gains)
        settle(self._graph, self._best)
        self._look_around(self._best)
        if self._best.price[self._best.choice].sum() > self._incumbent.profit_ticks:
            instance = self._incumbent.instance
            allocation = choose(instance, from_ticks(instance, self._best.price[:-1]))
            self._incumbent.offer(greatest_prices(instance, allocation))

    def _look_around(self, state: State) -> None:
        """Bring into view the unseen valuations that these prices make attractive."""
        if self._seen.all():
            return
        instance = self._incumbent.instance
        utility = instance.ticks - state.price[instance.item]
        missed = ~self._seen & (utility >= instance.max_by_bidder(np.where(self._seen, utility, 0), 0)[instance.bidder])
        if missed.any():
            self._seen |= missed
            self._seen &= among_best(instance, np.where(self._seen, utility, -(2**62)), RANKS)
            self._graph = build_graph(instance, self._seen)
            settle(self._graph, self._current)
            settle(self._graph, self._best)
