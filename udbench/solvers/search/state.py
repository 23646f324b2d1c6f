"""The prices that the search is working on, and what each bidder chooses at them among the items in view."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import WITHHELD, Indices, Ints
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.search.keys import key_at, rank_of
from udbench.solvers.search.view import View


class Assignment(NamedTuple):
    """A pricing with its allocation.

    Buying nothing counts as one more item, the last, whose price is 0. So `price[choice[bidder]]` is always what a
    bidder pays.
    """

    price: Ints
    best_key: Ints  # by bidder: the key of its choice
    choice: Indices

    @classmethod
    def nothing_on_sale(cls, market: Market) -> Self:
        return cls(
            price=np.append(np.full(market.items, WITHHELD), 0),
            best_key=np.zeros(market.bidders, dtype=np.int64),
            choice=np.full(market.bidders, market.items, dtype=np.uint32),
        )

    @property
    def item_prices(self) -> Ints:
        """The part of `price` that belongs to real items. Writing to it changes the prices, and not the choices."""
        return self.price[:-1]


@kernel(inline=True)
def largest_key(view: View, price: Ints, bidder: int) -> int:
    """Return the key of what the bidder would choose at these prices."""
    largest = 0
    for k in range(view.bidder_start[bidder], view.bidder_start[bidder + 1]):
        largest = max(largest, key_at(view.key[k], price[view.item[k]]))
    return largest


@kernel(inline=True)
def item_of(view: View, bidder: int, key: int) -> int:
    """Return the item that one of the bidder's keys stands for. The key must not be that of buying nothing."""
    return view.item[view.bidder_start[bidder] + rank_of(key) - 1]


@kernel(inline=True)
def choose_again(view: View, state: Assignment, bidder: int) -> None:
    """Bring one bidder's choice up to date with the prices."""
    key = largest_key(view, state.price, bidder)
    nothing = len(state.price) - 1
    state.best_key[bidder] = key
    state.choice[bidder] = item_of(view, bidder, key) if key else nothing


@kernel()
def choose_all(view: View, state: Assignment) -> int:
    """Bring every bidder's choice up to date with the prices, and return the profit."""
    profit = 0
    for bidder in range(len(state.choice)):
        choose_again(view, state, bidder)
        profit += view.size[bidder] * state.price[state.choice[bidder]]
    return profit
