"""Finding, growing and closing regions, until their trees close the instance."""

import threading
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from udbench.core.limits import MAX_FILE_BYTES, MAX_PROOF_WORK
from udbench.core.numbers import Ints
from udbench.core.status import SOLVED_GAP
from udbench.solvers.clock import Clock
from udbench.solvers.groups import connect
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.measures import typical_valuation
from udbench.solvers.proof.division import Division, Region
from udbench.solvers.proof.habits import habits_for
from udbench.solvers.proof.regions import (
    Leanings,
    Standing,
    likely_objectors,
    objectors,
    seeds,
    stragglers,
    suspects,
    wished_prices,
)
from udbench.solvers.relaxation.relaxation import Snapshot

_HOTTEST = 0.01  # typical valuations: no node starts at a higher temperature
_TURN = 0.3  # a region's turn lasts this share of the seconds that it has had,
_LEAST_TURN, _LONGEST_TURN = 0.02, 0.25  # within these
_REDRAWING = 0.15  # the most of the time that goes to redrawing, while there is anything else to do
_MOST_OF_ALL = 0.6  # a region with this share of the bidders takes them all
_LARGE = 0.25  # a region with this share of the bidders is worth the cost of polishing its nodes' prices
_CROWDING = 10  # a region that a thread is working on promises so many times less to another
_REGROWING = 2.0  # a region that has grown needs about this many times the seconds that it has had
_PAD_AFTER = 0.15  # seconds: a region that has had so many takes in more bidders than its wish needs
_MOST_WISHES = 4  # of one region, that it grows for at once
_CHEAP = 0.5  # a neighbour that has had less than this share of a growing region's seconds is drawn again with it
_REPLANTING = 0.25  # of its own gap: a new root must be better by so much, to be worth the loss of the regions
_FREE_SHARE = 0.3  # of the gap that closes the instance may be lost by the free bidders
_LEAST_PART = 4  # but the regions keep one part in so many of it
_MOST_UNWRITTEN = 10**8  # multipliers in the open nodes, at 8 bytes each
Polish = Callable[[Ints, Ints | None, Clock], None]  # prices, and the items to work on if not all


class Forest:
    """Several threads may work in one forest, each on the region that promises most."""

    def __init__(self, incumbent: Incumbent) -> None:
        self._incumbent, self._lock = incumbent, threading.RLock()
        self._hottest = _HOTTEST * typical_valuation(incumbent.instance)
        self._division: Division | None = None
        self._best: Division | None = None
        self._busy: list[Region] = []
        self._stuck = False

    @property
    def progress(self) -> float | None:
        """The share of the root's gap that has been closed. None if there is nothing to work on."""
        with self._lock:
            if self._best is None or self._stuck:
                return None
            gap = self._root_total - self._incumbent.profit_ticks * self._best.root.scale
            return (self._root_total - self._best.total) / max(gap, 1)

    def plant(self, root: Snapshot, leanings: Leanings) -> None:
        """Start afresh from this relaxation, unless the regions that there are do about as well."""
        with self._lock:
            gap = root.total - self._incumbent.profit_ticks * root.scale
            if self._best is None or self._stuck or root.total + _REPLANTING * gap < self._best.total:
                self._division = self._best = Division(root, habits_for(root.layout.edges))
                self._root_total, self._leanings, self._stuck = root.total, leanings, False
                self._profit, self._redraw_at, self._seeded = -1, 0.0, False

    def work(self, polish: Polish, share: Clock, clock: Clock) -> None:
        """Give regions their turns while `share` runs. Only `clock` cuts the work on a node short."""
        while share.running() and not self._incumbent.closed and (region := self._next(polish, clock)):
            started, instance = time.monotonic(), self._incumbent.instance
            is_large = len(region.part.bidders) > _LARGE * instance.bidders
            turn = share.part(most=max(_LEAST_TURN, min(_TURN * region.seconds, _LONGEST_TURN)))
            region.tree.grow(self._hottest, partial(self._polish, polish, region) if is_large else None, turn, clock)
            with self._lock:
                region.seconds += time.monotonic() - started
                self._busy.remove(region)
                self._report()

    def _polish(self, polish: Polish, region: Region, own: Ints, clock: Clock) -> None:
        prices = self._standing.price.copy()
        prices[region.part.items] = own
        polish(prices, region.part.items, clock)
        with self._lock:
            self._follow_incumbent()

    def _report(self) -> None:
        assert self._division and self._best
        self._best = min(self._division, self._best, key=lambda division: division.total)
        best, instance = self._best, self._incumbent.instance
        bound = instance.money(best.total // best.root.scale)
        self._incumbent.offer_proof(
            bound, best.certificate, max(one.seconds_to_finish() for one in {best, self._division})
        )

    def _next(self, polish: Polish, clock: Clock) -> Region | None:
        with self._lock:
            while self._division and not self._stuck and clock.running() and not self._incumbent.closed:
                if _is_too_large(self._division):
                    return None
                self._follow_incumbent()
                region = max(self._division.regions, key=self._promise, default=None)
                idle = region is None or not region.tree.reach
                is_due = idle or time.monotonic() > self._redraw_at
                if is_due and self._redraw(polish, clock, idle and not self._busy):
                    continue
                if region and not idle:
                    self._busy.append(region)
                    return region
                if not self._busy:
                    self._stuck = True
                    return None
                self._lock.release()  # another thread's turn may leave nodes to share
                time.sleep(0.002)
                self._lock.acquire()
            return None

    def _promise(self, region: Region) -> float:
        return region.tree.reach / (region.seconds + _LEAST_TURN) / (1 + _CROWDING * self._busy.count(region))

    def _follow_incumbent(self) -> None:
        assert self._division
        if self._profit != self._incumbent.profit_ticks:
            self._profit, self._seeded = self._incumbent.profit_ticks, False
            self._standing = Standing.of(self._incumbent.instance, self._division.root.layout, self._incumbent.prices)
            self._set_cutoffs()

    def _allowed(self) -> int:
        """The gap to aim at, in 1/scale of a tick. A wider one is reached on the way."""
        assert self._division
        ticks = min(self._incumbent.cutoff - self._profit, int(self._profit * SOLVED_GAP))
        return (max(ticks, 0) + 1) * self._division.root.scale - 1

    def _set_cutoffs(self) -> None:
        """What the free bidders leave of the allowed gap is shared among the regions, by their sizes."""
        assert self._division
        regions, scale = self._division.regions, self._division.root.scale
        for region in regions:
            region.tree.value = self._standing.value(region)
            region.tree.prices = self._standing.price[region.part.items]
        lost = self._division.rest + sum(region.tree.value for region in regions) - self._profit * scale
        left, bidders = max(self._allowed() - lost, self._allowed() // _LEAST_PART), int((~self._division.free).sum())
        for region in regions:
            tree = region.tree
            tree.cutoff = tree.value + left * len(region.part.bidders) // bidders
            tree.wishes = [wish for wish in tree.wishes if wish.bound > tree.cutoff]

    def _redraw(self, polish: Polish, clock: Clock, idle: bool) -> bool:
        """Try the regions' wishes, let those grow that need to, and start new ones. Says whether anything changed."""
        assert self._division
        started, division = time.monotonic(), self._division
        wishing = [one for one in division.regions if one.tree.wishes and (idle or self._worth_growing(one, clock))]
        if wishing:
            self._try_wishes(wishing, polish, clock)
        growth = {region: taken for region in wishing if len(taken := self._newcomers(region))}
        for region in [] if idle else list(growth):
            region.merging = sum(other.seconds for other in division.regions_of(growth[region]))
            if not self._worth_growing(region, clock):
                del growth[region]
        fresh, tolerance = [], _FREE_SHARE * self._allowed() / len(division.free)
        if not self._seeded:
            fresh, self._seeded = seeds(division, self._leanings, self._standing, tolerance), True
        if idle and not (wishing or fresh):
            fresh = stragglers(division, self._leanings, self._standing, tolerance)
        if growth or fresh:
            self._division = division.redrawn(*self._regrouped(growth, fresh), self._standing.interest(division.root))
            self._set_cutoffs()
        self._redraw_at = time.monotonic() + (time.monotonic() - started) / _REDRAWING
        return bool(wishing or fresh) if idle else bool(growth or fresh)

    def _try_wishes(self, regions: list[Region], polish: Polish, clock: Clock) -> None:
        """Where nobody outside objects, a wish is a better solution."""
        prices = self._standing.price.copy()
        for region in regions:
            wished = wished_prices(region, region.tree.wishes[0], self._standing)
            prices = np.where(wished != self._standing.price, wished, prices)
        polish(prices, np.flatnonzero(prices != self._standing.price), clock)
        self._follow_incumbent()

    def _newcomers(self, region: Region) -> Ints:
        """The bidders that it should take in. If none object it is overruled, but only once: then suspects will do."""
        assert self._division
        tree, taken = region.tree, np.zeros(0, dtype=np.int64)
        for wish in tree.wishes[:_MOST_WISHES]:
            taken = np.union1d(taken, objectors(self._division, region, wish, self._standing))
        if tree.wishes and not len(taken):
            taken = suspects(self._division, region, self._standing) if tree.overruled else taken
            if not len(taken):
                tree.overrule()
        elif len(taken) and region.seconds > _PAD_AFTER:
            taken = np.union1d(taken, likely_objectors(self._division, region, self._standing))
        return taken

    def _worth_growing(self, region: Region, clock: Clock) -> bool:
        """Whether there is time to start its tree again, and its gain is worth that much of the time."""
        assert self._division
        habits = self._division.habits
        cost = _REGROWING * region.seconds + habits.merging * region.merging
        gain = region.tree.wishes[0].bound - region.tree.value
        gap = self._division.total - self._profit * self._division.root.scale
        return region not in self._busy and cost < clock.left / 2 and gain * clock.left > habits.worth * cost * gap

    def _regrouped(self, growth: dict[Region, Ints], fresh: list[Ints]) -> tuple[list[Region], list[Ints]]:
        """The regions that stay as they are, and the bidders of each new one. Those that share a bidder become one."""
        assert self._division
        instance, regions = self._incumbent.instance, self._division.regions
        lists = [np.append(region.part.bidders, growth.get(region, np.zeros(0, dtype=np.int64))) for region in regions]
        lists += fresh
        group, members = np.arange(instance.bidders), np.hstack(lists)
        connect(members, np.hstack([np.full(len(own), own[0]) for own in lists]), group)
        changed = {group[own[0]] for own in fresh} | {group[region.part.bidders[0]] for region in growth}
        effort = np.zeros(instance.items)  # by item: the seconds of the growing regions at it
        for region in growth:
            effort[region.part.items] = np.maximum(effort[region.part.items], region.seconds + _LEAST_TURN)
        changed |= {group[r.part.bidders[0]] for r in regions if r.seconds < _CHEAP * effort[r.part.items].max()}
        members = np.unique(members)
        groups = [members[group[members] == leader] for leader in sorted(changed)]
        everyone = np.flatnonzero(instance.bidder_top)
        if max(map(len, groups)) > _MOST_OF_ALL * len(everyone):
            return [], [everyone]
        return [region for region in regions if group[region.part.bidders[0]] not in changed], groups


def _is_too_large(division: Division) -> bool:
    """For the memory, or for half of what the checker takes."""
    work, size, unwritten = division.figures()
    return work > MAX_PROOF_WORK / 2 or size + 2 * unwritten > MAX_FILE_BYTES / 2 or unwritten > _MOST_UNWRITTEN
