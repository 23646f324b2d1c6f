"""Which items of a product line to put on sale at given prices, by the greedy algorithm.

Items go on sale, or are withheld, one at a time, and the best goes first. What an item gains seldom grows as others go
before it. So only the item at the head of the queue is scored again, as in Minoux's lazy form of that algorithm.

The prices are in ticks, and keep any price rules. They still do with fewer items on sale, provided that the items which
must be on sale stay, and that the dearer item of an order is on sale only if its cheaper one is.
"""

import heapq
from collections import Counter, defaultdict
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import WITHHELD, Flags, Ints
from udbench.core.offers import Offers
from udbench.core.patience import Patience, endless

_HURRIED_TRIES = 256  # items that may still be tried once there is no more patience

# The work that may go into groups of items, which is counted in valuations.
_GROUP_PASSES = 4  # over all the market's valuations
_SMALL_MARKET = 10**6  # A market with fewer valuations gets as much work as one with so many.
_ITEM_WORK = 20  # for finding one member of a group


class Assortment(NamedTuple):
    """The items that are chosen for sale, and what they earn."""

    prices: Ints  # in ticks, with WITHHELD for the other items
    profit: Fraction  # exact, and less the set-up costs


def required_items(market: Market) -> Flags:
    """Return whether the price rules keep each item on sale, by its own rules or by an order."""
    if market.price_rules is None:
        return np.zeros(market.items, dtype=bool)
    return np.asarray(market.ranges.most != WITHHELD)


def unavoidable_setup(market: Market) -> int:
    """Return the set-up costs, in ticks, of the items that must be on sale."""
    return int(market.setup[required_items(market)].sum())


def choose_items(market: Market, prices: Ints, patience: Patience = endless) -> Assortment:
    """Choose the items to put on sale at these prices, within the shelf and the rules.

    It starts from those that must be on sale, and adds the item that gains most until none gains or the shelf is full.
    An item whose price is WITHHELD stays so. The choice is a good one, and need not be the best.
    """
    offers = Offers(market, prices, on_sale=required_items(market))
    entrances = _Entrances(market, offers)
    room = market.most_on_sale - int(offers.on_sale.sum())
    hurried_tries = 0

    gains = offers.gains_alone()
    candidates = np.flatnonzero(gains > 0)
    queue: list[tuple[float, int]] = list(zip((-gains[candidates]).tolist(), candidates.tolist(), strict=True))
    heapq.heapify(queue)

    while queue and room and hurried_tries < _HURRIED_TRIES:
        if not patience():
            hurried_tries += 1
        _, item = heapq.heappop(queue)
        if offers.on_sale[item]:
            continue

        group = entrances.group_of(item, room)
        if group is None:
            continue
        change = offers.adding(group)
        if change.gain <= 0:
            continue

        # On a shelf, a group is judged by what it gains for each place that it takes.
        priority = -change.gain if market.shelf is None else -change.gain / len(group)
        has_fallen_behind = bool(queue) and priority > queue[0][0]
        if has_fallen_behind and not hurried_tries:
            heapq.heappush(queue, (priority, item))
        else:
            offers.make(change)
            room -= len(group)

    chosen_prices = np.where(offers.on_sale, prices, WITHHELD)
    return Assortment(chosen_prices, Fraction(offers.profit, market.profit_unit))


def withhold_least_missed(market: Market, prices: Ints, patience: Patience = endless) -> Ints:
    """Return the prices with items withheld until the rest fit the shelf.

    Each time the item goes whose loss costs least, given where its buyers would turn and the set-up cost that is saved.
    Once there is no more `patience`, those go that earn least.
    """
    offers = Offers(market, prices, on_sale=prices != WITHHELD)
    exits = _Exits(market, offers.on_sale)
    excess = int(offers.on_sale.sum()) - market.most_on_sale

    # A group that has not been scored yet comes first.
    queue = [(-np.inf, group) for group in exits.open_groups()]
    heapq.heapify(queue)

    while excess > 0 and patience():
        _, group = heapq.heappop(queue)
        change = offers.withholding(group)
        loss = -change.gain / min(len(group), excess)  # for each place that is needed
        if queue and loss > queue[0][0]:
            heapq.heappush(queue, (loss, group))
            continue

        offers.make(change)
        excess -= len(group)
        for opened in exits.opened_by(group):
            heapq.heappush(queue, (-np.inf, opened))

    prices = np.where(offers.on_sale, prices, WITHHELD)
    if excess > 0:
        open_groups = [group for _, group in queue]
        leaving = _lowest_earners(offers.earnings().tolist(), open_groups, exits, excess)
        prices[leaving] = WITHHELD
    return prices


def _cheaper_items(market: Market) -> dict[int, list[int]]:
    """Return, for the dearer item of any order, the cheaper items of all its orders."""
    cheaper_items = defaultdict(list)
    rules = market.price_rules
    if rules is not None:
        for dearer, cheaper in zip(rules.dearer.tolist(), rules.cheaper.tolist(), strict=True):
            cheaper_items[dearer].append(cheaper)
    return dict(cheaper_items)


class _Entrances:
    """The groups in which the rules let items go on sale: each with the withheld items that its orders ask for.

    An item at the top of a long ladder of orders brings all the others along. So the work on groups is limited, and
    once it is spent, only items that come alone are tried.
    """

    def __init__(self, market: Market, offers: Offers) -> None:
        self._offers = offers
        self._cheaper_items = _cheaper_items(market)
        self._work_left = _GROUP_PASSES * max(market.valuations, _SMALL_MARKET)

    def group_of(self, item: int, room: int) -> list[int] | None:
        """Return a withheld item's group, or None if that needs more than the room, or the work is spent."""
        most = room if self._work_left > 0 else 1
        group = self._with_cheaper_items(item, most)
        if len(group) == 1:
            return group

        self._work_left -= _ITEM_WORK * len(group)
        if len(group) > most:
            return None
        self._work_left -= self._offers.count(group)
        return group

    def _with_cheaper_items(self, item: int, most: int) -> list[int]:
        """Return an item and the withheld ones that come with it. The list ends early if they exceed `most`."""
        group = [item]
        seen = {item}
        for member in group:  # The list grows as it is gone through.
            for cheaper in self._cheaper_items.get(member, ()):
                if cheaper not in seen and not self._offers.on_sale[cheaper]:
                    seen.add(cheaper)
                    group.append(cheaper)
            if len(group) > most:
                break
        return group


class _Exits:
    """The sequence in which the rules let items leave the shelf.

    The items of a cycle of orders are a group, which leaves together. Any other item is a group by itself. A group is
    open once all its dearer items have left, unless it must be on sale.
    """

    def __init__(self, market: Market, on_sale: Flags) -> None:
        self._cheaper_items = _cheaper_items(market)

        # A group is known by one of its items, its leader.
        leader = np.arange(market.items)
        if self._cheaper_items:
            assert market.ranges.allowed
            graph = market.ranges.allowed.upward
            leader[graph.items] = graph.component_leaders
        self._leader: list[int] = leader.tolist()

        self._groups: dict[int, list[int]] = {}
        for item in np.flatnonzero(on_sale & ~required_items(market)).tolist():
            self._groups.setdefault(self._leader[item], []).append(item)

        # By leader: the orders that keep its group on sale.
        self._holds: Counter[int] = Counter()
        for group in self._groups.values():
            self._holds.update(self._held_by(group))

    def open_groups(self) -> list[list[int]]:
        """Return the groups that may leave first."""
        return [group for leader, group in self._groups.items() if not self._holds[leader]]

    def opened_by(self, group: list[int]) -> list[list[int]]:
        """Note that a group has left, and return those that may leave because it has."""
        opened = []
        for leader in self._held_by(group):
            self._holds[leader] -= 1
            if not self._holds[leader] and leader in self._groups:
                opened.append(self._groups[leader])
        return opened

    def _held_by(self, group: list[int]) -> list[int]:
        """Return the leader of the cheaper item of each order that leads out of a group."""
        leaders = [self._leader[cheaper] for item in group for cheaper in self._cheaper_items.get(item, ())]
        return [leader for leader in leaders if leader != self._leader[group[0]]]


def _lowest_earners(earnings: list[int], open_groups: list[list[int]], exits: _Exits, count: int) -> list[int]:
    """Return at least so many items that may leave together, taking those first that earn least."""

    def entry(group: list[int]) -> tuple[float, list[int]]:
        return sum(earnings[item] for item in group) / len(group), group

    queue = list(map(entry, open_groups))
    heapq.heapify(queue)

    leaving: list[int] = []
    while len(leaving) < count:
        _, group = heapq.heappop(queue)
        leaving += group
        for opened in exits.opened_by(group):
            heapq.heappush(queue, entry(opened))
    return leaving
