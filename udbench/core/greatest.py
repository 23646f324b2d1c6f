"""The greatest prices that support an allocation, which are shortest paths in a graph of the items.

If bidder b buys item j, then p(j) <= v(b,j) - outside(b), and p(j) <= p(k) + v(b,j) - v(b,k) for each other item k
that is on sale. The first gives each item a price to start from, and the second is an arc from k to j. The
Bellman-Ford algorithm lowers the prices until all arcs hold. A negative cycle or price shows that no prices will do.
"""

from collections import defaultdict, deque
from typing import NamedTuple

import numpy as np

from udbench.core.errors import RejectedError, abridged
from udbench.core.market import Market
from udbench.core.numbers import NOTHING, WITHHELD, Ints, show
from udbench.core.patience import Patience, endless
from udbench.core.pricing import Pricing

_ROUNDS_AT_ONCE = 48  # over all arcs, which settle all but long chains of envy
_MOST_WORK = 2 * 10**7  # arcs that are looked at for a market with price rules, beyond those rounds
_PASS_WORK = 10**4  # the work of making the prices keep the rules once, counted in arcs
_NO_CAUSE = -1  # in place of the valuation that last lowered a price, if none has
_CONDITIONS_SHOWN = 6


class _EnvyArcs(NamedTuple):
    """Each arc says that p(head) <= p(tail) + length, or else a buyer of `head` would rather have `tail`."""

    tail: Ints
    head: Ints
    length: Ints
    valuation: Ints  # that buyer's valuation of `tail`


def greatest_prices(market: Market, allocation: Ints, patience: Patience = endless) -> Pricing:
    """Return the prices of `greatest_ticks` as a Pricing, even if their items do not fit the shelf.

    Repair starts from these, and then withholds items until the rest fit.
    """
    return Pricing.of_ticks(_greatest_ticks_without_shelf(market, allocation, patience), market.unit)


def greatest_ticks(market: Market, allocation: Ints, patience: Patience = endless) -> Ints:
    """Return the greatest prices at which every buyer is content with its item.

    An unsold item is withheld, unless price rules keep it on sale. So no prices for this allocation need fewer places
    on the shelf, or pay less in set-up costs.
    Raises RejectedError if there are no such prices, or if rules make the way to them too long for `patience`.
    """
    price = _greatest_ticks_without_shelf(market, allocation, patience)
    on_sale = np.count_nonzero(price != WITHHELD)
    if on_sale > market.most_on_sale:
        reason = f"it needs {on_sale} items on sale, but the shelf holds {market.shelf}"
        raise RejectedError(f"no prices support this allocation: {reason}")
    return price


def _greatest_ticks_without_shelf(market: Market, allocation: Ints, patience: Patience) -> Ints:
    """Do as `greatest_ticks` does, but put as many items on sale as the allocation needs, even if they do not fit."""
    has_rules = market.price_rules is not None and not market.price_rules.allow_everything
    bought = allocation[market.bidder]  # by valuation: what its bidder buys
    value_of_purchase = market.max_by_bidder(np.where(market.item == bought, market.ticks, 0), 0)

    buyers = np.flatnonzero(allocation != NOTHING)
    price = np.full(market.items, WITHHELD)
    np.minimum.at(price, allocation[buyers], (value_of_purchase - market.outside)[buyers])

    # Each other item that a buyer values makes an arc. An unsold item makes none, unless rules may keep it on sale.
    is_tempting = (bought != NOTHING) & (market.item != bought)
    if not has_rules:
        is_tempting &= price[market.item] != WITHHELD
    tempting = np.flatnonzero(is_tempting)
    length = value_of_purchase[market.bidder[tempting]] - market.ticks[tempting]
    arcs = _EnvyArcs(tail=market.item[tempting], head=bought[tempting], length=length, valuation=tempting)

    if has_rules:
        return _lowered_within_rules(market, price, arcs, patience)

    cause = np.full(market.items, _NO_CAUSE)
    if not _lower_in_rounds(price, cause, arcs):
        reason = _contradiction(market, value_of_purchase, price, cause)
        raise RejectedError(f"no prices support this allocation: {reason}")
    return price


def _lower_in_rounds(price: Ints, cause: Ints, arcs: _EnvyArcs) -> bool:
    """Lower the prices until all arcs hold, and note the causes. Return False at a negative price or cycle."""
    for _ in range(_ROUNDS_AT_ONCE):
        if price.min() < 0:
            return False
        limit = price[arcs.tail] + arcs.length
        violated = np.flatnonzero(limit < price[arcs.head])
        if not violated.size:
            return True

        np.minimum.at(price, arcs.head[violated], limit[violated])
        tightest = violated[limit[violated] == price[arcs.head[violated]]]
        cause[arcs.head[tightest]] = arcs.valuation[tightest]

    return price.min() >= 0 and _lower_one_by_one(price, cause, arcs)


def _lower_one_by_one(price: Ints, cause: Ints, arcs: _EnvyArcs) -> bool:
    """Go on from `_lower_in_rounds` with one item at a time, by Tarjan's subtree disassembly.

    When a price falls, those that depend on it wait until the fall has reached them. So a long chain is gone through
    once, where rounds over all arcs would move one link a round.
    """
    order = np.argsort(arcs.tail, kind="stable")
    start = np.searchsorted(arcs.tail[order], np.arange(len(price) + 1)).tolist()
    columns = [column[order].tolist() for column in (arcs.head, arcs.length, arcs.valuation)]
    arcs_by_tail = list(zip(*columns, strict=True))

    is_violated = price[arcs.tail] + arcs.length < price[arcs.head]
    queue = deque(np.unique(arcs.tail[is_violated]).tolist())
    due = set(queue)
    current = price.tolist()  # A list is faster to read than the array.
    tree = _ShortestPathTree()

    while queue:
        tail = queue.popleft()
        if tail not in due:
            continue
        due.remove(tail)

        for head, length, valuation in arcs_by_tail[start[tail] : start[tail + 1]]:
            limit = current[tail] + length
            if limit >= current[head]:
                continue
            current[head] = price[head] = limit
            cause[head] = valuation

            outdated = tree.move(head, below=tail)
            if limit < 0 or tail in outdated:
                return False
            due.difference_update(outdated)
            due.add(head)
            queue.append(head)
    return True


class _ShortestPathTree:
    """The tree in which an item's parent is the tail of the arc that last lowered its price."""

    def __init__(self) -> None:
        self._parent: dict[int, int] = {}
        self._children: defaultdict[int, set[int]] = defaultdict(set)

    def move(self, item: int, below: int) -> list[int]:
        """Give an item a new parent, and take its subtree apart. Return that subtree's items, with the item itself."""
        subtree = [item]
        for member in subtree:  # The list grows as it is gone through.
            subtree += self._children.pop(member, ())

        if item in self._parent:
            self._children[self._parent[item]].discard(item)
        self._parent[item] = below
        self._children[below].add(item)
        return subtree


def _lowered_within_rules(market: Market, price: Ints, arcs: _EnvyArcs, patience: Patience) -> Ints:
    """Lower the prices to what the rules allow, then to what the buyers need, and so on until both hold."""
    ranges = market.ranges
    assert ranges.allowed
    price = np.minimum(price, ranges.most)

    work = 0
    while work < _MOST_WORK + _ROUNDS_AT_ONCE * len(arcs.tail):
        _check_not_below_rules(market, price)
        swept = ranges.allowed.swept(ranges.down(np.arange(market.items), price), rising=False)
        if swept is None:
            break
        price = swept.prices

        tail_price = price[arcs.tail]
        limit = tail_price + arcs.length
        violated = np.flatnonzero((tail_price != WITHHELD) & (limit < price[arcs.head]))
        if not violated.size:
            return price
        np.minimum.at(price, arcs.head[violated], limit[violated])

        work += len(arcs.tail) + _PASS_WORK
        if not patience():
            break
    raise RejectedError("found no prices within the rules for this allocation: they kept falling by small steps")


def _check_not_below_rules(market: Market, price: Ints) -> None:
    """Raise RejectedError if a price has fallen below the least that the rules allow."""
    is_too_low = price < market.ranges.least
    if not is_too_low.any():
        return

    item = int(is_too_low.argmax())
    least = market.ranges.least[item]
    asked = "it to be withheld" if least == WITHHELD else f"at least {show(market.money(least))}"
    raise RejectedError(
        f"no prices within the rules support this allocation: its buyers need {market.called('item', item)} "
        f"to cost at most {show(market.money(price[item]))}, and the rules ask for {asked}"
    )


def _contradiction(market: Market, value_of_purchase: Ints, price: Ints, cause: Ints) -> str:
    """Spell out the buyers' conditions that make a negative cycle, or else a negative price."""
    on_a_cycle = _item_on_a_cycle(market, cause)
    first = int(price.argmin()) if on_a_cycle is None else on_a_cycle

    conditions = []
    item = first
    while cause[item] != _NO_CAUSE:
        valuation = cause[item]
        bidder = market.bidder[valuation]
        other = int(market.item[valuation])
        difference = market.money(value_of_purchase[bidder] - market.ticks[valuation])
        conditions.append(f"bidder {bidder} keeps item {item} only if p({item}) - p({other}) <= {show(difference)}")
        item = other
        if item == first:
            break

    if not conditions:
        return f"item {item} is worth less to one of its buyers than that one's outside option"
    listed = abridged(conditions, _CONDITIONS_SHOWN, "; ", rest="; and {} more like these")
    if on_a_cycle is not None:
        return f"{listed}. Added up, these ask for 0 to be negative"
    return f"{listed}; and p({item}) <= {show(market.money(price[item]))} for its buyers. So p({first}) is negative"


def _item_on_a_cycle(market: Market, cause: Ints) -> int | None:
    """Return an item whose price was lowered, through others, by itself, or None if there is none."""
    root = market.items  # a made-up item, which is its own parent and that of all items without a cause
    ancestor = np.append(np.where(cause == _NO_CAUSE, root, market.item[cause]), root)

    # Each step doubles the distance to the ancestor. In the end, every item has reached the root or a cycle.
    for _ in range(root.bit_length()):
        ancestor = ancestor[ancestor]
    return int(ancestor.min()) if ancestor.min() < root else None
