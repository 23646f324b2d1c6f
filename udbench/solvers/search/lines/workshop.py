"""All that the kernels of a line work with, and changing a price in such a way that it can be taken back."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import Indices, Ints
from udbench.solvers.kernels.jit import kernel, signed
from udbench.solvers.measures import typical_payment
from udbench.solvers.search.item_queue import ItemQueue
from udbench.solvers.search.journal import UNCHANGED, PriceJournal
from udbench.solvers.search.limits import MoveLimits
from udbench.solvers.search.lines.catalog import Catalog, limits_of
from udbench.solvers.search.lines.line import Choices, Line, set_price
from udbench.solvers.search.randomness import RandomSource
from udbench.solvers.search.sets import MovingSet
from udbench.solvers.search.thresholds import BINS, ThresholdList

LARGEST_JUMP = 256  # in items
WORK_OF_A_PASS = 30  # over an item's bidders, beside one for each of them
_PASSES_OF_A_CHANGE = 2  # setting a price takes about as long as so many passes


class Workshop(NamedTuple):
    """A market, a line in it, and the working memory of the moves."""

    catalog: Catalog
    limits: MoveLimits
    line: Line

    # Each change of a price is noted in both journals. Whoever wants to read one empties it first.
    move_journal: PriceJournal  # for the changes of one move, such as a jump
    kick_journal: PriceJournal  # for those of a whole kick
    queue: ItemQueue  # of the items that have yet to adapt to a kick

    promise: Ints  # by item: what its entry would have gained when it was last weighed
    entry_price: Ints  # by item: its best price when its entry was last weighed

    moving: MovingSet
    neighbours: Indices  # the bidders who value an item of the moving set
    inner: Choices  # by bidder: its best choice within that set. Between two moves, each of these is to buy nothing
    thresholds: ThresholdList
    bins: ThresholdList

    random: RandomSource
    work: Ints  # one number: about how many valuations the moves have read so far
    mean_size: float  # of the bidders
    payment: float  # the typical one

    @classmethod
    def of(cls, market: Market, seed: int) -> Self:
        limits = limits_of(market)
        list_room = market.bidders + 1  # kernels write an entry before they decide on it
        return cls(
            catalog=Catalog.of(market),
            limits=limits,
            line=Line.empty(market),
            move_journal=PriceJournal.empty(market.items),
            kick_journal=PriceJournal.empty(market.items),
            queue=ItemQueue.empty(market.items),
            promise=np.zeros(market.items, dtype=np.int64),
            entry_price=limits.choke_price // 2,
            moving=MovingSet.empty(max(market.items, LARGEST_JUMP)),
            neighbours=np.zeros(list_room, dtype=np.uint32),
            inner=Choices.of_nothing(market),
            thresholds=ThresholdList.with_room(list_room),
            bins=ThresholdList.with_room(2 * BINS),
            random=RandomSource.of(seed),
            work=np.zeros(1, dtype=np.int64),
            mean_size=float(market.size.mean()),
            payment=typical_payment(market),
        )


@kernel(inline=True)
def count_passes(shop: Workshop, item: int, passes: int) -> None:
    """Add the work of so many passes over the item's bidders and orders."""
    bidders = shop.catalog.start[item + 1] - shop.catalog.start[item]
    orders = shop.limits.orders.start[item + 1] - shop.limits.orders.start[item]
    shop.work[0] += passes * (WORK_OF_A_PASS + signed(bidders) + orders)


@kernel(inner=True)
def change_price(shop: Workshop, item: int, price: int) -> None:
    """Set an item's price, and note the former one in both journals."""
    _note(shop.move_journal, item, shop.line.price[item])
    _note(shop.kick_journal, item, shop.line.price[item])

    menu_work = set_price(shop.catalog, shop.line, item, price)
    shop.work[0] += menu_work
    count_passes(shop, item, _PASSES_OF_A_CHANGE)


@kernel()
def change_prices(shop: Workshop, items: Indices, prices: Ints, gain: Ints) -> None:
    """Give each of these items in turn its price from `prices`, and write what that gains to `gain`.

    Both arrays are by item. Nothing here checks the rules or the shelf.
    """
    for item in items:
        profit_before = shop.line.profit[0]
        change_price(shop, item, prices[item])
        gain[item] = shop.line.profit[0] - profit_before


@kernel(inline=True)
def _note(journal: PriceJournal, item: int, former_price: int) -> None:
    """Add the item to the journal, unless it is there."""
    if journal.former_price[item] == UNCHANGED:
        journal.former_price[item] = former_price
        journal.items[journal.length[0]] = item
        journal.length[0] += 1


@kernel(inline=True)
def forget_changes(journal: PriceJournal) -> None:
    """Empty the journal."""
    for item in journal.items[: journal.length[0]]:
        journal.former_price[item] = UNCHANGED
    journal.length[0] = 0


@kernel(inline=True)
def undo_changes(shop: Workshop, journal: PriceJournal) -> None:
    """Give the journal's items their former prices back."""
    for item in journal.items[: journal.length[0]]:
        change_price(shop, item, journal.former_price[item])
