"""Iterated local search on a line. A kick makes a random move, however bad, and lets the items nearby adapt.

So a swap is judged together with the new prices that it calls for, which annealing cannot do.
"""

from udbench.core.numbers import WITHHELD
from udbench.solvers.kernels.jit import kernel, signed
from udbench.solvers.search.item_queue import pop, push
from udbench.solvers.search.lines.annealing import random_move
from udbench.solvers.search.lines.descent import improve_item
from udbench.solvers.search.lines.workshop import Workshop, count_passes, forget_changes, undo_changes
from udbench.solvers.search.randomness import random_below, tolerated_loss
from udbench.solvers.search.sets import mark

_MOST_ITEMS_OF_A_BIDDER = 16  # that are looked at when the bidder's choice has changed


@kernel()
def kick(shop: Workshop, strength: float, temperature: float, kick_work: int, work: int) -> None:
    """Make kicks until they have done so much `work`, and let each do at most about `kick_work`.

    A kick's move is drawn at the temperature `strength`. If the whole kick loses profit, it is kept only with the
    chance exp(-loss / temperature).
    """
    journal = shop.kick_journal
    work_limit = shop.work[0] + work
    while shop.work[0] < work_limit:
        kick_limit = shop.work[0] + kick_work
        profit_before = shop.line.profit[0]
        forget_changes(journal)
        forget_changes(shop.move_journal)

        random_move(shop, strength)
        kicked = journal.items[: journal.length[0]]

        # These items are first held while the others adapt, or the descent would simply take the move back.
        for is_held in (True, False):
            mark(shop.limits.is_held, kicked, is_held)
            for item in kicked:
                push(shop.queue, shop.limits.is_hub, item)
            _empty_queue(shop, kick_limit)

        if shop.line.profit[0] - profit_before < -tolerated_loss(shop.random, temperature):
            undo_changes(shop, journal)


@kernel(inline=True)
def _empty_queue(shop: Workshop, work_limit: int) -> None:
    """Improve each queued item, and each that a change affects. Past the work limit, the queue is only emptied."""
    queue = shop.queue
    journal = shop.move_journal
    while queue.popped[0] < queue.pushed[0]:
        item = pop(queue)
        if shop.work[0] >= work_limit:
            continue
        if not shop.limits.is_held[item]:
            improve_item(shop, item)

        for changed in journal.items[: journal.length[0]]:
            if shop.line.price[changed] != journal.former_price[changed]:
                _queue_affected(shop, changed, journal.former_price[changed])
        forget_changes(journal)


@kernel(inline=True)
def _queue_affected(shop: Workshop, item: int, former_price: int) -> None:
    """Queue the items that may have a better move since this one has changed: those of its orders and its bidders."""
    catalog = shop.catalog
    line = shop.line
    orders = shop.limits.orders
    count_passes(shop, item, 1)

    for k in range(orders.start[item], orders.start[item + 1]):
        if line.price[orders.other[k]] != WITHHELD:
            push(shop.queue, shop.limits.is_hub, orders.other[k])

    # Only those bidders matter who like the item best at one of its two prices.
    lower_price = min(line.price[item], former_price)
    has_risen = line.price[item] > former_price
    for k in range(catalog.start[item], catalog.start[item + 1]):
        bidder = catalog.bidder[k]
        if catalog.ticks[k] - lower_price >= line.first.utility[bidder]:
            push(shop.queue, shop.limits.is_hub, line.first.item[bidder])
            push(shop.queue, shop.limits.is_hub, line.second.item[bidder])
            if has_risen:
                _queue_suitors(shop, bidder)


@kernel(inline=True)
def _queue_suitors(shop: Workshop, bidder: int) -> None:
    """Queue the items that could win the bidder at a higher price than it pays. Of very many, a few are tried."""
    rows = shop.catalog.by_bidder
    first = shop.line.first
    valued_items = signed(rows.start[bidder + 1] - rows.start[bidder])
    count = min(valued_items, _MOST_ITEMS_OF_A_BIDDER)
    begin = rows.start[bidder] + random_below(shop.random, valued_items - count + 1)
    shop.work[0] += count

    for k in range(begin, begin + count):
        if rows.ticks[k] - first.utility[bidder] > first.price[bidder]:
            push(shop.queue, shop.limits.is_hub, rows.item[k])
