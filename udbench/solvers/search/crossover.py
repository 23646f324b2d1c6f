"""Partition crossover: merging two pricings into one that earns at least as much as either.

The items on which the two differ fall into groups that no bidder and no order links. What one group earns does not
depend on the prices of another, so each group takes its prices from the better parent. See "The search" in
docs/engine.md.
"""

from udbench.core.numbers import NOTHING, WITHHELD, Ints
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.kernels.union_find import leader
from udbench.solvers.search.limits import OrdersByItem
from udbench.solvers.search.state import Assignment
from udbench.solvers.search.view import AllValuations


@kernel()
def take_better(
    valuations: AllValuations, orders: OrdersByItem, state: Assignment, donor: Assignment, group: Ints, gain: Ints
) -> None:
    """Give `state` the donor's prices for each group of items where those earn at least as much.

    The choices of both must be fresh from a look, and those of `state` are out of date afterwards. `group` and `gain`
    are working memory, by item: the groups as a union-find forest, and how much more the donor earns in each.
    """
    items = len(group)
    for item in range(items):
        group[item] = item
        gain[item] = 0

    link_by_orders(orders, state.price, donor.price, group)
    for bidder in range(len(state.choice)):
        linked_item = link_by_bidder(valuations, state.price, donor.price, group, bidder)
        if linked_item != NOTHING:
            pays_more = donor.price[donor.choice[bidder]] - state.price[state.choice[bidder]]
            gain[linked_item] += valuations.size[bidder] * pays_more

    # The groups are final only now, so each one's gain is added up at its leader.
    for item in range(items):
        group_leader = leader(group, item)
        if group_leader != item:
            gain[group_leader] += gain[item]

    for item in range(items):
        if gain[leader(group, item)] >= 0:
            state.price[item] = donor.price[item]


@kernel(inline=True)
def link_by_orders(orders: OrdersByItem, price: Ints, donor_price: Ints, group: Ints) -> None:
    """Join the two items of each order that some mix of the two pricings would break."""
    for item in range(len(group)):
        for k in range(orders.start[item], orders.middle[item]):
            cheaper = orders.other[k]

            # The worst mix has the higher price of the cheaper item, and the lower price of the dearer one.
            needed = max(price[cheaper], donor_price[cheaper])
            if needed != WITHHELD:
                needed += orders.by[k]

            if min(price[item], donor_price[item]) < needed:
                group[leader(group, item)] = leader(group, cheaper)


@kernel(inline=True)
def link_by_bidder(valuations: AllValuations, price: Ints, donor_price: Ints, group: Ints, bidder: int) -> int:
    """Join the differing items that the bidder could buy in some mix of the pricings. Return one, or NOTHING."""
    begin = valuations.start[bidder]
    end = valuations.start[bidder + 1]

    # In any mix, the bidder gets at least the utility that it has when each item is at the higher of its two prices.
    assured_utility = 0
    for k in range(begin, end):
        item = valuations.item[k]
        assured_utility = max(assured_utility, valuations.ticks[k] - max(price[item], donor_price[item]))

    # So it can buy only an item that gives as much at the lower of its two prices.
    first_leader = NOTHING
    for k in range(begin, end):
        item = valuations.item[k]
        highest_utility = valuations.ticks[k] - min(price[item], donor_price[item])
        if price[item] != donor_price[item] and highest_utility >= assured_utility:
            item_leader = leader(group, item)
            if first_leader == NOTHING:
                first_leader = item_leader
            group[item_leader] = first_leader
    return first_leader
