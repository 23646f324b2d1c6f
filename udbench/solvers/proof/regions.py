"""Which bidders belong in regions: where they start, and whom they take in."""

from typing import NamedTuple, Self

import numpy as np

from udbench.core.cells import Cells, cell_of
from udbench.core.instance import Instance
from udbench.core.numbers import Flags, Floats, Ints
from udbench.core.scoring import choose, from_ticks
from udbench.solvers.groups import connect
from udbench.solvers.jit import kernel
from udbench.solvers.measures import typical_valuation
from udbench.solvers.proof.division import Division, Region
from udbench.solvers.proof.doubts import Chances
from udbench.solvers.proof.tree import Wish
from udbench.solvers.relaxation.layout import Layout, entry_of, lengths
from udbench.solvers.relaxation.relaxation import Snapshot

_ASTRAY = 0.003  # typical valuations: an item whose belief is on average this far from its price
_LIKELY = 0.03  # the chance of a purchase that links a bidder to an item
_NOISE = 0.01  # a change of price, or a loss, that is less than this share of the largest is passed over
_TELLING = 0.05  # unless the step function rises by this share of the gain: a tick can break a tie
_SMALL = 15  # bidders: such a region is quick to start again
_HALVING, _LEAST_INTEREST = 0.05, 0.03  # interest halves with each so many typical valuations of lack of appeal


class Leanings(NamedTuple):
    """What the root believed while it was still warm enough to tell."""

    layout: Layout
    chance: Chances


class Standing(NamedTuple):
    """The incumbent, on the root's cells."""

    price: Ints  # by item, at most its top valuation
    cell: Ints  # by item
    bought: Ints  # by bidder
    paid: Ints

    @classmethod
    def of(cls, instance: Instance, layout: Layout, prices: Ints) -> Self:
        price = np.minimum(prices, instance.item_top)
        bought = choose(instance, from_ticks(instance, price))
        cell = cell_of(Cells.of(lengths(layout.cells.start), layout.cells.hi), np.arange(instance.items), price)
        return cls(price, cell, bought, np.append(price, 0)[bought])

    def interest(self, root: Snapshot) -> Floats:
        """By edge: how much its bidder may gain if the item's price moves. The less it wants the item, the less."""
        instance = root.part.instance
        utility = instance.ticks - self.price[instance.item]
        lack = (instance.max_by_bidder(utility, 0)[instance.bidder] - utility)[root.part.stored]
        return np.asarray(_LEAST_INTEREST + 0.5 ** (lack / (_HALVING * typical_valuation(instance))))

    def value(self, region: Region) -> int:
        steps = region.part.steps.value[region.cells.searchsorted(self.cell[region.part.items])]
        return int(self.paid[region.part.bidders].sum()) * region.part.units.scale + sum(steps.tolist())


def seeds(division: Division, leanings: Leanings, standing: Standing, tolerance: float) -> list[Ints]:
    """Groups of free bidders around items whose belief is astray, if their terms lose over `tolerance` each."""
    instance, warm = division.root.part.instance, leanings.layout.cells
    price = standing.price.repeat(lengths(warm.start))
    distance = np.maximum(np.maximum(warm.lo - price, price - warm.hi), 0)
    astray = np.add.reduceat(leanings.chance.cell * distance, warm.start[:-1]) > _ASTRAY * typical_valuation(instance)
    bidder, item = _likely_purchases(division, leanings, standing)
    group, member = _link(instance, bidder[astray[item]], item[astray[item]])
    loss, item_loss = _standing_losses(division, standing)
    lost = np.bincount(group, np.append(loss * member, item_loss), len(group))
    size = np.bincount(group, minlength=len(group))
    return _groups(group, member & (lost > tolerance * size)[group[: instance.bidders]])


def stragglers(division: Division, leanings: Leanings, standing: Standing, tolerance: float) -> list[Ints]:
    """Groups around the free terms that lose over `tolerance`, for when no belief points to what is left of the gap."""
    instance, (loss, item_loss) = division.root.part.instance, _standing_losses(division, standing)
    bidder, item = _likely_purchases(division, leanings, standing)
    losing, suspect = division.free & (loss > tolerance) & (instance.bidder_top > 0), item_loss > tolerance
    suspect[item[losing[bidder]]] = True
    group, member = _link(instance, bidder[suspect[item]], item[suspect[item]])
    return _groups(group, member | losing)


def objectors(division: Division, region: Region, wish: Wish, standing: Standing) -> Ints:
    """The outside bidders who lose most at the prices that the region wishes for: free ones, if they will do.

    A loss is measured in two ways, as either alone can get stuck: by the bidder's slack, with its other prices free,
    and exactly, with those at the incumbent's.
    """
    outside, gain = division.neighbours(region), wish.bound - region.tree.value
    price, free = wished_prices(region, wish, standing), division.region_size[outside] <= division.habits.tiny
    touched, by_slack, exact = _objections(division, outside, standing.price, price)
    chosen, loss = np.zeros(len(outside), dtype=bool), np.maximum(by_slack, exact)
    for measure in (by_slack, exact):
        chosen |= _heaviest(measure * free, division.habits.outweigh * gain)
    chosen |= touched & free & ~division.free[outside]
    if loss[chosen].sum() < gain:
        chosen |= _heaviest((loss + 1) * (touched & ~free), division.habits.outweigh * gain)
    if not chosen.any() and len(region.part.bidders) < _SMALL:  # the wish was one of several, and came out blurred
        chosen = np.isin(standing.bought[outside], region.part.items)
    return np.asarray(outside[chosen])


def likely_objectors(division: Division, region: Region, standing: Standing) -> Ints:
    """The free bidders who lose most at prices that the region's nodes have favoured. They forestall later wishes."""
    outside = division.neighbours(region)
    outside = outside[division.region_size[outside] <= division.habits.tiny]
    score, price = np.zeros(len(outside)), standing.price.copy()
    for favoured in list(region.tree.favoured):
        change = np.abs(favoured - standing.price[region.part.items])
        price[region.part.items] = np.where(change > _NOISE * change.max(), favoured, standing.price[region.part.items])
        _, by_slack, exact = _objections(division, outside, standing.price, price)
        score += np.sqrt(np.maximum(by_slack, 0)) + np.sqrt(np.maximum(exact, 0))
    chosen = np.argsort(-score, kind="stable")[: int(division.habits.padding * len(region.part.bidders))]
    return np.asarray(outside[chosen[score[chosen] > 0]])


def suspects(division: Division, region: Region, standing: Standing) -> Ints:
    """Whom a region takes in when its wishes keep coming and nobody objects: the first of ever wider circles."""
    outside = division.neighbours(region)
    buyers = outside[np.isin(standing.bought[outside], region.part.items)]
    return next(filter(len, (likely_objectors(division, region, standing), buyers)), outside)


def _objections(division: Division, bidders: Ints, former: Ints, price: Ints) -> tuple[Flags, Floats, Floats]:
    """Whether a change of prices touches each bidder, and what its term then loses: by its slack, and exactly."""
    root, by_slack = division.root, np.full(len(bidders), -1)
    before, after = np.zeros((2, len(bidders)), dtype=np.int64)
    _losses(root.layout, root.multiplier, root.scale, former, bidders, before)
    _losses(root.layout, root.multiplier, root.scale, price, bidders, after)
    _slack_losses(root.layout, root.slack.bidder, price, former, bidders, by_slack)
    return by_slack >= 0, by_slack.astype(float), (after - before).astype(float)


def wished_prices(region: Region, wish: Wish, standing: Standing) -> Ints:
    """The incumbent's, but for those that the region wants changed."""
    price, items = standing.price.copy(), region.part.items
    change = np.abs(wish.prices - price[items])
    steps = region.part.steps
    cells, own = Cells.of(lengths(steps.start), steps.hi), np.arange(len(items))
    rise = steps.value[cell_of(cells, own, wish.prices)] - steps.value[cell_of(cells, own, price[items])]
    matters = (change > _NOISE * change.max()) | (rise > _TELLING * (wish.bound - region.tree.value))
    price[items] = np.where(matters, wish.prices, price[items])
    return price


def _likely_purchases(division: Division, leanings: Leanings, standing: Standing) -> tuple[Ints, Ints]:
    """The bidders and the items of the free bidders' purchases, at the incumbent or by the root's belief."""
    edges = division.root.layout.edges
    bidder, item = np.arange(len(edges.floor)).repeat(lengths(edges.start)), edges.item.astype(np.int64)
    likely = division.free[bidder] & ((standing.bought[bidder] == item) | (leanings.chance.purchase > _LIKELY))
    return bidder[likely], item[likely]


def _standing_losses(division: Division, standing: Standing) -> tuple[Ints, Ints]:
    """What the terms of the bidders, and those of the items, lose at the incumbent."""
    root, brackets = division.root, division.brackets
    loss = np.zeros_like(root.slack.term)
    _losses(root.layout, root.multiplier, root.scale, standing.price, np.arange(len(loss)), loss)
    return loss + root.slack.term, np.maximum.reduceat(brackets, root.layout.cells.start[:-1]) - brackets[standing.cell]


def _link(instance: Instance, bidder: Ints, item: Ints) -> tuple[Ints, Flags]:
    """The group of each bidder and then of each item, and which bidders are in any of these pairs."""
    group = np.arange(instance.bidders + instance.items)
    connect(bidder, instance.bidders + item, group)
    return group, np.bincount(bidder, minlength=instance.bidders) > 0


def _groups(group: Ints, member: Flags) -> list[Ints]:
    members = np.flatnonzero(member)
    members = members[np.argsort(group[members], kind="stable")]
    return np.split(members, np.flatnonzero(np.diff(group[members])) + 1) if len(members) else []


def _heaviest(loss: Floats, enough: int) -> Flags:
    order = np.argsort(-loss, kind="stable")
    chosen = np.zeros(len(loss), dtype=bool)
    chosen[order] = (np.cumsum(loss[order]) - loss[order] < enough) & (loss[order] > _NOISE * loss.max(initial=0))
    return chosen


@kernel(inline=True)
def _entry_at(layout: Layout, edge: int, price: Ints) -> int:
    edges, cells, entries = layout
    c, first = 0, np.int64(cells.start[edges.item[edge]])
    while cells.hi[first + c] < price[edges.item[edge]]:
        c += 1
    return entry_of(entries, edge, c)


@kernel()
def _losses(layout: Layout, multiplier: Ints, scale: int, price: Ints, bidders: Ints, loss: Ints) -> None:
    """What each bidder's term loses at these prices, less the term itself."""
    edges = layout.edges
    for place, bidder in enumerate(bidders):
        best = paid = total = 0
        for k in range(edges.start[bidder], edges.start[bidder + 1]):
            cost = price[edges.item[k]]
            if edges.value[k] - cost > best or (edges.value[k] - cost == best and cost > paid):
                best, paid = edges.value[k] - cost, cost
            total += multiplier[_entry_at(layout, k, price)]
        loss[place] = total - scale * paid


@kernel()
def _slack_losses(layout: Layout, slack: Ints, price: Ints, former: Ints, bidders: Ints, loss: Ints) -> None:
    edges = layout.edges
    for place, bidder in enumerate(bidders):
        for k in range(edges.start[bidder], edges.start[bidder + 1]):
            if price[edges.item[k]] != former[edges.item[k]]:
                loss[place] = max(loss[place], slack[_entry_at(layout, k, price)])
