"""The line that the search is working on, and each bidder's two best choices from it.

With the second choices at hand, one pass over an item's bidders tells what any new price for it would earn, even if
another item leaves at the same time. `set_price` is the one way to change a line, and it keeps all of this exact.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import WITHHELD, Indices, Ints
from udbench.solvers.kernels.jit import kernel, signed
from udbench.solvers.search.lines.catalog import Catalog


class Choice(NamedTuple):
    """What a bidder could buy. Buying nothing counts as one more item, the last, with the utility and the price 0."""

    utility: int
    price: int
    item: int


class Choices(NamedTuple):
    """One choice for each bidder."""

    utility: Ints
    price: Ints
    item: Indices

    @classmethod
    def of_nothing(cls, market: Market) -> Self:
        return cls(
            utility=np.zeros(market.bidders, dtype=np.int64),
            price=np.zeros(market.bidders, dtype=np.int64),
            item=np.full(market.bidders, market.items, dtype=np.uint32),
        )


class Menus(NamedTuple):
    """Each bidder's menu lists its valuations of the items on sale, as positions in the catalog and in no order."""

    start: Indices  # by bidder: where its menu begins in `valuations`
    end: Indices
    valuations: Indices
    place: Indices  # by position in the catalog: where that valuation is in `valuations`

    @classmethod
    def empty(cls, market: Market) -> Self:
        start = market.start[:-1].astype(np.uint32)
        return cls(
            start=start,
            end=start.copy(),
            valuations=np.zeros(market.valuations, dtype=np.uint32),
            place=np.zeros(market.valuations, dtype=np.uint32),
        )


class Line(NamedTuple):
    """A pricing, with all that follows from it."""

    price: Ints  # by item
    on_sale: Indices  # the items on sale come first, in no order
    place: Indices  # by item: where it is in `on_sale`
    length: Ints  # one number: how many items are on sale
    profit: Ints  # one number
    worth: Ints  # by item, and then a spare for buying nothing
    first: Choices
    second: Choices
    menus: Menus

    @classmethod
    def empty(cls, market: Market) -> Self:
        return cls(
            price=np.full(market.items, WITHHELD),
            on_sale=np.zeros(market.items, dtype=np.uint32),
            place=np.zeros(market.items, dtype=np.uint32),
            length=np.zeros(1, dtype=np.int64),
            profit=np.zeros(1, dtype=np.int64),
            worth=np.zeros(market.items + 1, dtype=np.int64),
            first=Choices.of_nothing(market),
            second=Choices.of_nothing(market),
            menus=Menus.empty(market),
        )


@kernel(inline=True)
def choice_of(choices: Choices, bidder: int) -> Choice:
    """Return this bidder's choice."""
    return Choice(choices.utility[bidder], choices.price[bidder], signed(choices.item[bidder]))


@kernel(inline=True)
def put_choice(choices: Choices, bidder: int, choice: Choice) -> None:
    """Write this bidder's choice."""
    choices.utility[bidder] = choice.utility
    choices.price[bidder] = choice.price
    choices.item[bidder] = choice.item


@kernel(inline=True)
def choice_at(catalog: Catalog, price: Ints, valuation: int) -> Choice:
    """Return the choice that a position in the catalog stands for at these prices."""
    item = catalog.item[valuation]
    return Choice(catalog.ticks[valuation] - price[item], price[item], signed(item))


@kernel(inline=True)
def beats(choice: Choice, rival: Choice) -> bool:
    """Say whether a bidder prefers the choice to its rival. A tie goes to the seller."""
    return choice.utility + (choice.price > rival.price) > rival.utility


@kernel(inline=True)
def highest_price_against(valuation: int, rival_utility: int, rival_price: int) -> int:
    """Return the highest price at which a bidder takes an item over a rival choice, or pays the same for either."""
    price_of_a_tie = valuation - rival_utility
    return price_of_a_tie - (price_of_a_tie < rival_price)


@kernel(inner=True)
def set_price(catalog: Catalog, line: Line, item: int, price: int) -> int:
    """Change an item's price, which may put it on sale or withhold it, and let its bidders choose again.

    Return the total length of the menus that had to be read for that.
    """
    if price == line.price[item]:
        return 0
    if line.price[item] == WITHHELD:
        _put_on_sale(catalog, line, item)
    elif price == WITHHELD:
        _take_off_sale(catalog, line, item)
    line.price[item] = price

    menu_work = 0
    for k in range(catalog.start[item], catalog.start[item + 1]):
        bidder = catalog.bidder[k]
        offer = Choice(catalog.ticks[k] - price, price, item)
        first = choice_of(line.first, bidder)
        second = choice_of(line.second, bidder)

        if not beats(offer, second):
            if first.item == item or second.item == item:
                _choose_again(catalog, line, bidder)
                menu_work += signed(line.menus.end[bidder] - line.menus.start[bidder])
        elif first.item == item:
            _settle(catalog, line, bidder, offer, second)
        elif beats(offer, first):
            _settle(catalog, line, bidder, offer, first)
        else:
            _settle(catalog, line, bidder, first, offer)
    return menu_work


@kernel(inline=True)
def _put_on_sale(catalog: Catalog, line: Line, item: int) -> None:
    """Add the item to the line and to its bidders' menus, and pay its set-up cost."""
    line.on_sale[line.length[0]] = item
    line.place[item] = line.length[0]
    line.length[0] += 1
    line.profit[0] -= catalog.setup[item]
    line.worth[item] -= catalog.setup[item]

    menus = line.menus
    for k in range(catalog.start[item], catalog.start[item + 1]):
        bidder = catalog.bidder[k]
        menus.valuations[menus.end[bidder]] = k
        menus.place[k] = menus.end[bidder]
        menus.end[bidder] += 1


@kernel(inline=True)
def _take_off_sale(catalog: Catalog, line: Line, item: int) -> None:
    """Undo `_put_on_sale`. In each list, the last entry takes the place that falls free."""
    line.length[0] -= 1
    last_item = line.on_sale[line.length[0]]
    line.on_sale[line.place[item]] = last_item
    line.place[last_item] = line.place[item]
    line.profit[0] += catalog.setup[item]
    line.worth[item] += catalog.setup[item]

    menus = line.menus
    for k in range(catalog.start[item], catalog.start[item + 1]):
        bidder = catalog.bidder[k]
        menus.end[bidder] -= 1
        last = menus.valuations[menus.end[bidder]]
        menus.valuations[menus.place[k]] = last
        menus.place[last] = menus.place[k]


@kernel(inline=True)
def _choose_again(catalog: Catalog, line: Line, bidder: int) -> None:
    """Find the bidder's two best choices on its menu."""
    first = Choice(0, 0, len(line.price))
    second = first
    for position in range(line.menus.start[bidder], line.menus.end[bidder]):
        offer = choice_at(catalog, line.price, line.menus.valuations[position])
        if beats(offer, first):
            second = first
            first = offer
        elif beats(offer, second):
            second = offer
    _settle(catalog, line, bidder, first, second)


@kernel(inline=True)
def _settle(catalog: Catalog, line: Line, bidder: int, first: Choice, second: Choice) -> None:
    """Give the bidder these two choices, and bring the profit and the items' worth up to date."""
    size = catalog.size[bidder]
    paid_before = line.first.price[bidder]
    line.profit[0] += size * (first.price - paid_before)
    line.worth[line.first.item[bidder]] -= size * (paid_before - line.second.price[bidder])
    line.worth[first.item] += size * (first.price - second.price)

    put_choice(line.first, bidder, first)
    put_choice(line.second, bidder, second)
