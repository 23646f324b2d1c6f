"""A jump in a line: one item goes to another price or is withheld, and takes the items of its orders along.

So a candidate brings the cheaper items that it needs, and others make room for them. `../jumps.py` plans the jump.
"""

from udbench.core.numbers import WITHHELD
from udbench.solvers.kernels.grid import NO_LOWER_PRICE, down, up
from udbench.solvers.kernels.jit import kernel, signed
from udbench.solvers.search.jumps import plan_jump
from udbench.solvers.search.lines.line import highest_price_against
from udbench.solvers.search.lines.shifts import shift_set
from udbench.solvers.search.lines.swaps import make_room
from udbench.solvers.search.lines.workshop import LARGEST_JUMP, Workshop, change_price, forget_changes, undo_changes
from udbench.solvers.search.randomness import random_below, tolerated_loss

# An item on sale draws the kind of its target from 0 to 5. From 4 on, it suits a random bidder, as for a candidate.
_TARGET_DRAWS = 6
_UPWARD = 0
_DOWNWARD = 1
_BEYOND_ALL_BIDDERS = 2
_OFF_SALE = 3

_MOST_ROOM_DRAWS = 8  # of the items on sale, of which the weakest makes room


@kernel(inner=True)
def jump(shop: Workshop, item: int, temperature: float) -> None:
    """Let the item jump to a random price. A jump that loses is kept with the chance exp(-loss / temperature)."""
    line = shop.line
    limits = shop.limits
    moving = shop.moving
    journal = shop.move_journal
    target = _random_target(shop, item)
    if target == NO_LOWER_PRICE or (target == WITHHELD and not limits.grid.optional[item]):
        return

    size = plan_jump(limits.grid, limits.orders, line.price, moving, item, target, LARGEST_JUMP)
    planned_items = size if size else LARGEST_JUMP  # a plan that grows too large is given up
    shop.work[0] += planned_items * planned_items
    forget_changes(journal)
    profit_before = line.profit[0]

    for member in moving.members[:size]:
        change_price(shop, member, moving.planned_price[member])
    while line.length[0] > shop.catalog.shelf:
        make_room(shop, 1 + random_below(shop.random, _MOST_ROOM_DRAWS))

    # The items that were pushed are as dear or as cheap as their orders allow, which may be far from their best.
    for member in journal.items[1 : journal.length[0]]:
        if line.price[member] != WITHHELD:
            moving.members[0] = member
            shift_set(shop, 1, 0.0)

    if line.profit[0] - profit_before < -tolerated_loss(shop.random, temperature):
        undo_changes(shop, journal)


@kernel(inline=True)
def _random_target(shop: Workshop, item: int) -> int:
    """Return an allowed price for the item to jump to. Where there is none, that is WITHHELD or NO_LOWER_PRICE."""
    catalog = shop.catalog
    grid = shop.limits.grid
    price = shop.line.price[item]
    choke_price = shop.limits.choke_price[item]
    bidders = signed(catalog.start[item + 1] - catalog.start[item])

    kind = _TARGET_DRAWS if price == WITHHELD else random_below(shop.random, _TARGET_DRAWS)
    if kind == _UPWARD:
        return up(grid, item, price + 1)
    if kind == _BEYOND_ALL_BIDDERS:
        return up(grid, item, max(price + 1, choke_price))
    if kind == _OFF_SALE:
        return WITHHELD
    if kind == _DOWNWARD or bidders == 0:
        return down(grid, item, min(price - 1, choke_price))

    # The bidder's present choice may yet make room, so half of the time only its second one counts.
    k = catalog.start[item] + random_below(shop.random, bidders)
    bidder = catalog.bidder[k]
    rival = shop.line.first
    if rival.item[bidder] == item or random_below(shop.random, 2):
        rival = shop.line.second
    return down(grid, item, highest_price_against(catalog.ticks[k], rival.utility[bidder], rival.price[bidder]))
