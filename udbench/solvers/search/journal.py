"""Changing one price, with a journal of the former prices, so that a series of changes can be taken back."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import Indices, Ints
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.search.keys import key_at
from udbench.solvers.search.state import Assignment, choose_again
from udbench.solvers.search.view import View

UNCHANGED = -(1 << 62)  # in place of the former price of an item that is not in the journal


class PriceJournal(NamedTuple):
    """The items whose prices have been set since the journal was last closed."""

    items: Indices
    former_price: Ints  # by item
    length: Ints  # one number: how many of `items` are in use

    @classmethod
    def empty(cls, items: int) -> Self:
        return cls(
            items=np.zeros(items, dtype=np.uint32),
            former_price=np.full(items, UNCHANGED),
            length=np.zeros(1, dtype=np.int64),
        )


@kernel(inline=True)
def set_price(view: View, state: Assignment, journal: PriceJournal, item: int, price: int) -> None:
    """Change one item's price, and with it the choices of its bidders."""
    if journal.former_price[item] == UNCHANGED:
        journal.former_price[item] = state.price[item]
        journal.items[journal.length[0]] = item
        journal.length[0] += 1

    state.price[item] = price
    for k in range(view.item_start[item], view.item_start[item + 1]):
        bidder = view.bidder[k]
        key = key_at(view.item_key[k], price)
        if key >= state.best_key[bidder]:
            state.best_key[bidder] = key
            state.choice[bidder] = item
        elif state.choice[bidder] == item:
            choose_again(view, state, bidder)


@kernel(inline=True)
def close_journal(view: View, state: Assignment, journal: PriceJournal, undo: bool) -> None:
    """Empty the journal. With `undo`, its items first get their former prices back."""
    for k in range(journal.length[0]):
        item = journal.items[k]
        if undo and state.price[item] != journal.former_price[item]:
            set_price(view, state, journal, item, journal.former_price[item])
        journal.former_price[item] = UNCHANGED
    journal.length[0] = 0
