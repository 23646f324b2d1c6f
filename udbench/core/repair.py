"""Exact prices for an allocation, and with them the repair of a floating-point solver's answer."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import chain

import numpy as np

from udbench.core.errors import RejectedError
from udbench.core.market import Market
from udbench.core.numbers import NOTHING, WITHHELD, Ints, show
from udbench.core.patience import Patience, endless
from udbench.core.pricing import Pricing
from udbench.core.scoring import choose, first_of_largest, profit_at

_ROUNDS_AT_ONCE = 48  # over all arcs, which settles all but long chains of envy
_MOST_WORK, _PASS_WORK = 2 * 10**7, 10**4  # arcs that are looked at, and what a pass over the rules counts for
_NEAR_TIES = (10**7, 10**6, 3 * 10**5, 10**5, 3 * 10**4, 10**4)  # a price may be off by one part in so many


def repair(instance: Market, pricing: Pricing, allocation: Ints | None = None, patience: Patience = endless) -> Pricing:
    """Return exact prices that keep the allocation's buyers, or earn more.

    Without an allocation, near-ties count as ties, under whichever meaning of "near" earns the most among those that
    there is `patience` to try. Prices that break a rule are first moved to the nearest that do not.
    """
    if allocation is not None:
        return greatest_prices(instance, allocation)

    allocations = chain([choose(instance, pricing)], _near_tie_allocations(instance, pricing))
    if instance.price_rules is None:
        return _most_profitable(instance, _supported(instance, allocations, patience))

    nearest = Pricing.of_ticks(instance.ranges.nearest(pricing.ticks(instance)), instance.unit)
    allocations = chain(allocations, [choose(instance, nearest)])
    return _most_profitable(instance, chain(_supported(instance, allocations, patience), [nearest]))


def recoverable_profit(instance: Market, pricing: Pricing, allocation: Ints | None = None) -> Fraction | None:
    """Return what `repair` would earn, where that comes from undoing rounding: envy, or ties that were just missed."""
    try:
        profit = profit_at(instance, repair(instance, pricing, allocation))
    except RejectedError:
        return None
    if allocation is not None or pricing.broken_rules(instance):
        return profit
    as_chosen = _most_profitable(instance, [*_supported(instance, [choose(instance, pricing)]), pricing])
    return profit if profit > profit_at(instance, as_chosen) else None


def greatest_prices(instance: Market, allocation: Ints) -> Pricing:
    return Pricing.of_ticks(greatest_ticks(instance, allocation), instance.unit)


def greatest_ticks(instance: Market, allocation: Ints, patience: Patience = endless) -> Ints:
    """The greatest prices at which every buyer is content with its item. Unsold items are withheld.

    If b buys j, then p(j) <= v(b,j) - outside(b), and p(j) <= p(k) + v(b,j) - v(b,k) for each sold k. That is a
    shortest-path problem. Price rules may keep an unsold item on sale, and make it a longer way down.

    Raises RejectedError if there are no such prices, or if that way is too long or outlasts `patience`.
    """
    buyers = np.flatnonzero(allocation != NOTHING)
    target = allocation[instance.bidder]
    own = instance.max_by_bidder(np.where(instance.item == target, instance.ticks, 0), 0)
    price = np.full(instance.items, WITHHELD)
    np.minimum.at(price, allocation[buyers], (own - instance.outside)[buyers])
    is_offered = (price[instance.item] != WITHHELD) | bool(instance.price_rules)
    arcs = np.flatnonzero((target != NOTHING) & (instance.item != target) & is_offered)
    tail, head = instance.item[arcs], target[arcs]
    length = own[instance.bidder[arcs]] - instance.ticks[arcs]
    if instance.price_rules:
        return _within_rules(instance, price, tail, head, length, patience)
    cause = np.full(instance.items, -1)  # the valuation that last lowered each price
    for _ in range(_ROUNDS_AT_ONCE):
        offer = price[tail] + length
        lower = np.flatnonzero(offer < price[head])
        if not lower.size or price.min() < 0:
            break
        np.minimum.at(price, head[lower], offer[lower])
        tightest = lower[offer[lower] == price[head[lower]]]
        cause[head[tightest]] = arcs[tightest]
    if price.min() >= 0 and (not lower.size or _settle_chains(price, cause, tail, head, length, arcs)):
        return price
    raise RejectedError(f"no prices support this allocation: {_contradiction(instance, own, price, cause)}")


def _within_rules(instance: Market, price: Ints, tail: Ints, head: Ints, length: Ints, patience: Patience) -> Ints:
    """Lower the prices to what the buyers need, then to what the rules allow, and so on."""
    ranges, work = instance.ranges, 0
    assert ranges.allowed
    price = np.minimum(price, ranges.most)
    while work < _MOST_WORK + _ROUNDS_AT_ONCE * len(tail):
        for item in np.flatnonzero(price < ranges.least)[:1].tolist():
            lowest = ranges.least[item]
            allowed = "it to be withheld" if lowest == WITHHELD else f"at least {show(instance.money(lowest))}"
            raise RejectedError(
                f"no prices within the rules support this allocation: its buyers need {instance.called('item', item)} "
                f"to cost at most {show(instance.money(price[item]))}, and the rules ask for {allowed}"
            )

        swept = ranges.allowed.swept(ranges.down(np.arange(instance.items), price), rising=False)
        if swept is None:
            break
        price = swept.prices

        lower = np.flatnonzero((price[tail] != WITHHELD) & (price[tail] + length < price[head]))
        if not lower.size:
            return price
        np.minimum.at(price, head[lower], price[tail[lower]] + length[lower])
        work += len(tail) + _PASS_WORK
        if not patience():
            break
    raise RejectedError("found no prices within the rules for this allocation: they kept falling by small steps")


def _settle_chains(price: Ints, cause: Ints, tail: Ints, head: Ints, length: Ints, arcs: Ints) -> bool:
    """Lower the prices one by one until all arcs hold. Returns False at a negative price or cycle.

    This is Tarjan's way: when a price falls, those that hang on it wait until the fall has reached them. So a long
    chain is gone through once, where rounds over all arcs would move one link a round.
    """
    order = np.argsort(tail, kind="stable")
    start = np.searchsorted(tail[order], np.arange(len(price) + 1)).tolist()
    leaving = list(zip(head[order].tolist(), length[order].tolist(), arcs[order].tolist(), strict=True))
    queue = deque(np.unique(tail[price[tail] + length < price[head]]).tolist())
    now, due, parent, children = price.tolist(), set(queue), dict[int, int](), defaultdict[int, set[int]](set)
    sound = True
    while queue and sound:
        item = queue.popleft()
        own = leaving[start[item] : start[item + 1]] if item in due else []
        due.discard(item)
        for other, step, arc in own:
            if sound and now[item] + step < now[other]:
                now[other] = price[other] = now[item] + step
                cause[other], hanging = arc, [other]
                for one in hanging:
                    hanging += children.pop(one, ())
                sound = now[other] >= 0 and item not in hanging
                due.difference_update(hanging)
                children[parent.get(other, -1)].discard(other)
                parent[other] = item
                children[item].add(other)
                due.add(other)
                queue.append(other)
    return sound


def _on_a_cycle(instance: Market, cause: Ints) -> int | None:
    """An item whose price was lowered, through others, by itself."""
    root = instance.items
    parent = np.append(np.where(cause < 0, root, instance.item[cause]), root)
    for _ in range(root.bit_length()):
        parent = parent[parent]
    return int(parent.min()) if parent.min() < root else None


def _contradiction(instance: Market, own: Ints, price: Ints, cause: Ints) -> str:
    cyclic = _on_a_cycle(instance, cause)
    first = item = int(price.argmin()) if cyclic is None else cyclic
    needs: list[str] = []
    while cause[item] >= 0 and (item != first or not needs):
        bidder, other = instance.bidder[cause[item]], int(instance.item[cause[item]])
        margin = instance.money(own[bidder] - instance.ticks[cause[item]])
        needs.append(f"bidder {bidder} keeps item {item} only if p({item}) - p({other}) <= {show(margin)}")
        item = other
    if not needs:
        return f"item {item} is worth less to one of its buyers than that one's outside option"
    listed = "; ".join(needs[:6]) + (f"; and {len(needs) - 6} more like these" if len(needs) > 6 else "")
    if cyclic is not None:
        return f"{listed}. Added up, these ask for 0 to be negative"
    return f"{listed}; and p({item}) <= {show(instance.money(price[item]))} for its buyers. So p({first}) is negative"


def _near_tie_allocations(instance: Market, pricing: Pricing) -> Iterator[Ints]:
    ticks, _ = pricing.in_ticks(instance)
    slacks = [np.zeros_like(ticks), np.ones_like(ticks), *(ticks // parts + 1 for parts in _NEAR_TIES)]
    if 10 <= pricing.denominator < instance.unit:  # printed to fewer decimals than the valuations have
        slacks.append(np.full_like(ticks, instance.unit // (2 * pricing.denominator) + 1))
    worth, cost = instance.ticks - instance.outside[instance.bidder], instance.cost[instance.item]
    utility = np.where(pricing.on_sale[instance.item], worth - ticks[instance.item], -(2**62))
    for slack in slacks:
        assured = instance.max_by_bidder(utility - slack[instance.item], 0)
        near = np.flatnonzero(utility + slack[instance.item] >= assured[instance.bidder])
        yield first_of_largest(instance, near, ticks[instance.item[near]] - cost[near])  # the dearest,
        yield first_of_largest(instance, near, (worth - cost)[near])  # or the most valued, as at an exact tie


def _supported(instance: Market, allocations: Iterable[Ints], patience: Patience = endless) -> Iterator[Pricing]:
    """Yield the greatest prices of each allocation that has any.

    The first allocation is always tried. It is the bidders' own choice, which only rules can leave without prices.
    """
    tried = set[bytes]()
    for allocation in allocations:
        if allocation.tobytes() not in tried:
            tried.add(allocation.tobytes())
            with suppress(RejectedError):
                yield Pricing.of_ticks(greatest_ticks(instance, allocation, patience), instance.unit)
        if not patience():
            return


def _most_profitable(instance: Market, pricings: Iterable[Pricing]) -> Pricing:
    return max(pricings, key=lambda pricing: profit_at(instance, pricing))
