"""Dobson and Kalish's reassignment heuristic, a yardstick for the search. See `dobson-kalish` in docs/solving.md.

At the greatest prices that keep each buyer on its item, every price is held down by buyers who are about to leave, for
another item or for nothing. That other item is its parent in a tree of shortest paths. A trial takes one item, and
sends those buyers to where they are about to go. Then this item's price can rise, and so can those of its descendants.
The trial is kept if it earns more. Trials go round the items until none is kept.

Arrays by item have one more entry, the last, for buying nothing. So NOTHING, which is -1, is a valid index.
"""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.market import Market
from udbench.core.numbers import NOTHING, WITHHELD, Flags, Ints
from udbench.core.scoring import choose_at
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.measures import offsets

# Work is counted in the valuations that are read.
_WORK = 10_000_000  # between two looks at the clock
_MOST_PASSES = 8  # one trial is given up after `_WORK` plus so many passes over all valuations


class _TwoWayValuations(NamedTuple):
    """The valuations, listed under their bidders and under their items."""

    bidder_start: Ints  # where each bidder's part of `item` and `ticks` begins
    item: Ints
    ticks: Ints
    item_start: Ints  # where each item's part of `bidder` and `item_ticks` begins
    bidder: Ints
    item_ticks: Ints
    size: Ints  # by bidder

    @classmethod
    def of(cls, market: Market) -> Self:
        # The market's own arrays are copied, as they are read-only, which to numba is another type.
        by_item = np.argsort(market.item, kind="stable")
        return cls(
            bidder_start=market.start.astype(np.int64),
            item=market.item.astype(np.int64),
            ticks=market.ticks.astype(np.int64),
            item_start=offsets(np.bincount(market.item, minlength=market.items)).astype(np.int64),
            bidder=market.bidder[by_item],
            item_ticks=market.ticks[by_item],
            size=market.size.astype(np.int64),
        )


class _PriceTree(NamedTuple):
    """The prices and the allocation, with what holds each price down."""

    price: Ints
    parent: Ints  # by item: where its buyers are about to go
    choice: Ints  # by bidder
    utility: Ints  # by bidder

    @classmethod
    def at(cls, market: Market, prices: Ints) -> Self:
        """Return the bidders' own choices at these prices. The first trial finds the parents."""
        return cls(
            price=np.append(prices, 0),
            parent=np.full(market.items + 1, NOTHING),
            choice=choose_at(market, prices),
            utility=market.max_by_bidder(market.ticks - prices[market.item], 0),
        )


class _Trial(NamedTuple):
    """Room for one trial."""

    sent_bidders: Ints  # those who were sent away from the trial's item
    members: Ints  # the items whose prices may rise
    is_member: Flags
    rise: Ints  # by item: how far its price can rise. It is WITHHELD for one without buyers
    parent: Ints  # by item: its parent after that rise
    sales: Ints  # by item: the sizes of its buyers
    queue: Ints  # a ring of the members whose rise has yet to be passed on
    is_queued: Flags

    @classmethod
    def of(cls, market: Market) -> Self:
        items = market.items + 1
        return cls(
            sent_bidders=np.zeros(market.bidders, dtype=np.int64),
            members=np.zeros(items, dtype=np.int64),
            is_member=np.zeros(items, dtype=bool),
            rise=np.zeros(items, dtype=np.int64),
            parent=np.zeros(items, dtype=np.int64),
            sales=np.zeros(items, dtype=np.int64),
            queue=np.zeros(items, dtype=np.int64),
            is_queued=np.zeros(items, dtype=bool),
        )


class _TrialProgress(NamedTuple):
    """How far the trials have got."""

    next_item: int
    failures: int  # the trials since the last that was kept


class _SentAway(NamedTuple):
    """How many buyers a trial has sent away, and the profit that this loses at the present prices."""

    bidders: int
    loss: int


def dobson_kalish(incumbent: Incumbent, start: Ints, clock: Clock) -> None:
    """Run the heuristic from the prices `start`, in ticks, and offer what it finds to the incumbent."""
    market = incumbent.market
    start = np.where(start > market.item_top, WITHHELD, start)  # what is too dear for everybody is not on sale

    valuations = _TwoWayValuations.of(market)
    tree = _PriceTree.at(market, start)
    trial = _Trial.of(market)
    incumbent.offer(start, raising=False)

    progress = _TrialProgress(next_item=NOTHING, failures=0)
    while progress.failures < market.items and clock.running():
        progress = _try_items(valuations, tree, trial, progress.next_item, progress.failures)
        incumbent.offer(tree.price[:-1], raising=False)
    incumbent.offer(tree.price[:-1], tree.choice)


@kernel()
def _try_items(
    valuations: _TwoWayValuations, tree: _PriceTree, trial: _Trial, item: int, failures: int
) -> _TrialProgress:
    """Make trials from this item on, round and round, until all have failed or it is time to look at the clock.

    The trial of NOTHING, the root, sends nobody away. It raises all prices to the greatest, and so builds the tree.
    """
    items = len(tree.price) - 1
    most_work = _WORK + _MOST_PASSES * len(valuations.item)
    work = 0
    while work < _WORK and failures < items:
        sent = _SentAway(0, 0)
        if item != NOTHING:
            sent = _send_away(valuations, tree, trial, item)

        count = _list_subtree(valuations, tree, trial, item)
        trial_work = _find_rises(valuations, tree, trial, count, most_work)
        gain = 0
        for k in range(count):
            member = trial.members[k]
            gain += trial.rise[member] * trial.sales[member]
            trial.is_member[member] = False

        if trial_work <= most_work and (gain > sent.loss or item == NOTHING):
            _raise_prices(valuations, tree, trial, count)
            failures = 0
        else:
            for k in range(sent.bidders):
                tree.choice[trial.sent_bidders[k]] = item
            failures += 1

        item = (item + 1) % items
        work += trial_work + 1
    return _TrialProgress(item, failures)


@kernel(inline=True)
def _send_away(valuations: _TwoWayValuations, tree: _PriceTree, trial: _Trial, item: int) -> _SentAway:
    """Send each of the item's buyers who likes something else just as much to the dearest such choice."""
    count = 0
    loss = 0
    for position in range(valuations.item_start[item], valuations.item_start[item + 1]):
        bidder = valuations.bidder[position]
        if tree.choice[bidder] != item:
            continue

        destination = NOTHING if tree.utility[bidder] == 0 else item
        for k in range(valuations.bidder_start[bidder], valuations.bidder_start[bidder + 1]):
            other = valuations.item[k]
            is_tied = other != item and valuations.ticks[k] - tree.price[other] == tree.utility[bidder]
            if is_tied and (destination == item or tree.price[other] > tree.price[destination]):
                destination = other

        if destination != item:
            tree.choice[bidder] = destination
            trial.sent_bidders[count] = bidder
            count += 1
            loss += valuations.size[bidder] * (tree.price[item] - tree.price[destination])
    return _SentAway(count, loss)


@kernel(inline=True)
def _list_subtree(valuations: _TwoWayValuations, tree: _PriceTree, trial: _Trial, root: int) -> int:
    """Make the root and its descendants the trial's members, and return how many they are. NOTHING has all items."""
    if root == NOTHING:
        items = len(tree.price) - 1
        for item in range(items):
            trial.members[item] = item
            trial.is_member[item] = True
        return items

    trial.members[0] = root
    trial.is_member[root] = True
    count = 1
    done = 0
    while done < count:
        parent = trial.members[done]
        done += 1

        # A child is bought by somebody who also values the parent.
        for k in range(valuations.item_start[parent], valuations.item_start[parent + 1]):
            child = tree.choice[valuations.bidder[k]]
            if tree.parent[child] == parent and not trial.is_member[child]:
                trial.members[count] = child
                trial.is_member[child] = True
                count += 1
    return count


@kernel(inline=True)
def _find_rises(valuations: _TwoWayValuations, tree: _PriceTree, trial: _Trial, count: int, most_work: int) -> int:
    """Find how far each member's price can rise while all buyers keep their items, and return the work that it took.

    These are shortest paths, found by Bellman and Ford's method with a queue. Past `most_work`, they are unfinished.
    """
    work = 0
    for k in range(count):
        member = trial.members[k]
        work += _find_rise_against_others(valuations, tree, trial, member)
        trial.queue[k] = member
        trial.is_queued[member] = True

    popped = 0
    pushed = count
    while popped < pushed:
        item = trial.queue[popped % count]
        trial.is_queued[item] = False
        popped += 1
        if trial.rise[item] == WITHHELD or work > most_work:
            continue

        # Another member can rise only so far that its buyers do not come to this one.
        work += valuations.item_start[item + 1] - valuations.item_start[item]
        for k in range(valuations.item_start[item], valuations.item_start[item + 1]):
            bidder = valuations.bidder[k]
            chosen = tree.choice[bidder]
            utility_here = valuations.item_ticks[k] - tree.price[item] - trial.rise[item]
            rise = tree.utility[bidder] - utility_here
            if trial.is_member[chosen] and rise < trial.rise[chosen]:
                trial.rise[chosen] = rise
                trial.parent[chosen] = item
                if not trial.is_queued[chosen]:
                    trial.queue[pushed % count] = chosen
                    trial.is_queued[chosen] = True
                    pushed += 1
    return work


@kernel(inline=True)
def _find_rise_against_others(valuations: _TwoWayValuations, tree: _PriceTree, trial: _Trial, item: int) -> int:
    """Find how far the item's price can rise before a buyer leaves for something that is no member. Return the work."""
    rise = WITHHELD
    parent = NOTHING
    sales = 0
    work = valuations.item_start[item + 1] - valuations.item_start[item]
    for position in range(valuations.item_start[item], valuations.item_start[item + 1]):
        bidder = valuations.bidder[position]
        if tree.choice[bidder] != item:
            continue

        best_other = NOTHING
        best_utility = 0
        for k in range(valuations.bidder_start[bidder], valuations.bidder_start[bidder + 1]):
            other = valuations.item[k]
            utility = valuations.ticks[k] - tree.price[other]
            if utility > best_utility and not trial.is_member[other]:
                best_other = other
                best_utility = utility

        if tree.utility[bidder] - best_utility < rise:
            rise = tree.utility[bidder] - best_utility
            parent = best_other
        sales += valuations.size[bidder]
        work += valuations.bidder_start[bidder + 1] - valuations.bidder_start[bidder]

    trial.rise[item] = rise
    trial.parent[item] = parent
    trial.sales[item] = sales
    return work


@kernel(inline=True)
def _raise_prices(valuations: _TwoWayValuations, tree: _PriceTree, trial: _Trial, count: int) -> None:
    """Keep a trial: give each member its higher price and its new parent. One without buyers is withheld."""
    for position in range(count):
        item = trial.members[position]
        rise = trial.rise[item]
        tree.price[item] = min(tree.price[item] + rise, WITHHELD)
        tree.parent[item] = trial.parent[item]

        for k in range(valuations.item_start[item], valuations.item_start[item + 1]):
            bidder = valuations.bidder[k]
            if tree.choice[bidder] == item:
                tree.utility[bidder] -= rise
