"""One market in the form that the search's kernels work on, and the way from prices to that form and back."""

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import NOTHING, WITHHELD, Indices, Ints
from udbench.solvers.kernels.grid import shifted
from udbench.solvers.search.crossover import take_better
from udbench.solvers.search.keys import MOST_RANKS
from udbench.solvers.search.limits import MoveLimits
from udbench.solvers.search.patches import cut_patches
from udbench.solvers.search.sieve import Sieve, look
from udbench.solvers.search.state import Assignment, choose_all
from udbench.solvers.search.tuning import SEARCHER
from udbench.solvers.search.view import AllValuations, View


class SearchSpace:
    """A net market's valuations, the view of them that the moves see, and the limits on the moves.

    Attributes:
        view: The valuations in view from the prices of the last look.
        is_all_in_view: Whether the market is so sparse that the view always has all its valuations.
        sieves: The sieves that suit the market. The first is the widest.
        sieve: The one that the next look will use.
    """

    def __init__(self, market: Market) -> None:
        self.market = market
        self.valuations = AllValuations.of(market)
        self.view = View.empty(market)
        self.limits = MoveLimits.of(market)

        widths = SEARCHER.view_widths
        if market.bidders > SEARCHER.many_bidders * market.items:
            widths = widths[:1]
        self.sieves = [Sieve.of(market, *width) for width in widths]
        self.sieve = self.sieves[0]

        longest_row = int(np.diff(market.start).max())
        is_sparse = market.valuations <= SEARCHER.few_valuations * market.bidders
        self.is_all_in_view = is_sparse and longest_row <= MOST_RANKS
        if self.is_all_in_view:
            self._bring_all_into_view(longest_row)

        # These are working memory for the kernels of crossover and of patches.
        self._groups = np.zeros(market.items, dtype=np.int64)
        self._gains = np.zeros(market.items, dtype=np.int64)

    def _bring_all_into_view(self, longest_row: int) -> None:
        """Look once while all items are free, so that each bidder can afford them all, with room to keep them all."""
        free = Assignment.nothing_on_sale(self.market)
        free.item_prices[:] = -self.market.cost  # the margins at the price 0
        sieve = Sieve.of(self.market, items_a_bidder=longest_row + 1, bidders_an_item=1)
        look(self.valuations, sieve, free, self.view)

    def look(self, state: Assignment) -> int:
        """Bring the view and the bidders' choices up to date with the state's prices, and return the true profit."""
        if self.is_all_in_view:
            return choose_all(self.view, state)
        return look(self.valuations, self.sieve, state, self.view)

    def profit_in_view(self, state: Assignment) -> int:
        """Return the profit of the state's choices, which the moves have made among the items in view."""
        return int(state.price[state.choice] @ self.valuations.size)

    def set_prices(self, state: Assignment, prices: Ints) -> None:
        """Give the state the nearest prices to these that keep the rules, and look from there.

        Without rules, an item that is too dear for everybody is withheld.
        """
        if self.market.price_rules:
            state.item_prices[:] = shifted(self.market.ranges.nearest(prices), self.market.cost)
        else:
            state.item_prices[:] = np.where(prices < self.limits.choke_price, prices, WITHHELD)
        self.look(state)

    def prices_of(self, state: Assignment) -> Ints:
        """Return the state's prices as the net market has them, with the costs that the kernels leave out."""
        return shifted(state.item_prices, -self.market.cost)

    def allocation_of(self, state: Assignment) -> Ints:
        """Return each bidder's item, or NOTHING."""
        choice = state.choice.astype(np.int64)
        return np.where(choice == self.market.items, NOTHING, choice)

    def cross(self, state: Assignment, donor: Assignment) -> int:
        """Give the state those parts of the donor's prices that earn at least as much, and return its new profit."""
        take_better(self.valuations, self.limits.orders, state, donor, self._groups, self._gains)
        return self.look(state)

    def hold_all_but_patches(self, seeds: Indices, size: int) -> Indices:
        """Cut patches of up to `size` items around the seeds, hold all other items, and return those of the patches."""
        members = np.zeros(self.market.items, dtype=np.uint32)
        count = cut_patches(self.view, seeds, size, self._groups, members, self.limits.is_held)
        return members[:count]

    def release_all(self) -> None:
        """Let every item move again."""
        self.limits.is_held[:] = False
