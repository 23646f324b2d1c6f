"""Regions: the bidders around each place where the mixes differ from the incumbent, with a tree of their own.

One tree for a whole market would multiply the cases of all such places. The regions' bounds only add up.
"""

import math
from dataclasses import dataclass

import numpy as np

from udbench.core.certificate.arcs import Valuations
from udbench.core.net import NetMarket
from udbench.core.numbers import Flags, Floats, Ints
from udbench.core.ragged import runs
from udbench.core.scoring import choose_at
from udbench.solvers.bounds.arcs.branching import ArcBrancher
from udbench.solvers.bounds.arcs.layout import NO_ITEM, Arcs, Mixes
from udbench.solvers.bounds.arcs.program import ArcProgram, Bound, WorkingSet
from udbench.solvers.bounds.arcs.tuning import STAGING
from udbench.solvers.bounds.arcs.writing import proof_of
from udbench.solvers.bounds.proof import Proof
from udbench.solvers.bounds.tree import Tree
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.kernels.union_find import leader
from udbench.solvers.measures import lengths, offsets
from udbench.solvers.threads import ThreadPool


@dataclass(eq=False)
class Region:
    members: Ints  # among the root's bidders
    program: ArcProgram
    brancher: ArcBrancher
    tree: Tree
    cutoff: int = 0
    turns: int = 0

    @property
    def is_open(self) -> bool:
        """Whether it could gain by more splits, or by more bidders."""
        return self.tree.can_grow(self.cutoff) or (self.tree.floor > self.cutoff and bool(self.brancher.settled))


class Division:
    """The top sum of a proof: the root's arcs, but for those within a region. Its bound falls as the trees grow."""

    def __init__(
        self, instance: NetMarket, root: ArcProgram, bound: Bound, state: WorkingSet, pool: ThreadPool
    ) -> None:
        self._instance, self._root, self._bound, self._state, self._pool = instance, root, bound, state, pool
        self.regions: list[Region] = []
        self._worth = Valuations(instance)
        self._place = np.full(len(root.bidders), -1)  # by bidder: its region

    @property
    def proof(self) -> Proof:
        arcs, proofs = self._bound.arcs, [(region.program, region.tree.proof) for region in self.regions]
        total = self._free_total + sum(proof.total for _, proof in proofs)
        return proof_of(self._root, self._bound._replace(total=total, arcs=arcs.at(self._is_top(arcs))), proofs)

    @property
    def _free_total(self) -> int:
        return math.ceil(math.fsum(self._bound.terms[self._place < 0]) * self._root.rate)

    def follow(self, prices: Ints, cutoff: int, leeway: int) -> None:
        """Take these as the incumbent's prices, and the whole instance's cutoff and leeway."""
        instance, root = self._instance, self._root
        self._bought = choose_at(instance, prices)[root.bidders]
        self._prices = prices
        self._leeway = leeway
        for region in self.regions:
            region.program.favour(prices, root.bonus.slope)
        self._paid, self._cutoff = np.append(prices, 0)[self._bought], cutoff
        self._margin = self._paid - np.append(instance.cost, 0)[self._bought]
        self._profit = int(instance.size[root.bidders] @ self._margin) * root.scale
        self._share_out()

    def astray(self, program: ArcProgram, members: Ints, mixes: Mixes) -> Flags:
        """By bidder of the root: whether it is one of these, and its mix differs from the incumbent."""
        width = lengths(mixes.start)
        bidder, own = members.repeat(width), slice(mixes.start[-1])
        item = np.append(program.items, -1)[np.minimum(mixes.item[own], len(program.items))]
        agrees = (item == self._bought[bidder]) & (mixes.price[own] == self._paid[bidder])
        return np.bincount(bidder, mixes.share[own] * ~agrees, len(self._place)) > STAGING.astray

    def losers(self) -> Flags:
        """The few bidders at whom the top sum loses most against the incumbent, as far as that keeps it open."""
        arcs = self._bound.arcs.at(self._is_top(self._bound.arcs))
        reward, added = self._rewards(arcs)
        loss = (self._bound.terms - reward) * (self._place < 0)
        loss += (np.bincount(arcs.envier, added, len(loss)) + np.bincount(arcs.envied, added, len(loss))) / 2
        order = np.argsort(-loss)
        left = np.cumsum(loss[order[::-1]])[::-1] * self._root.rate
        chosen = np.zeros(len(loss), dtype=bool)
        chosen[order] = (left > (self._cutoff - self._profit) / 2) & (left > STAGING.diffuse * left[0])
        return chosen if chosen.mean() < STAGING.most_losers else np.zeros_like(chosen)

    def take_in(self, seeds: Flags) -> bool:
        """Put these bidders and their neighbours in regions, going further out until some are new. Says if any were.

        Regions that an arc between two such bidders links become one, and start again.
        """
        arcs, taken = self._state.arcs, seeds.copy()
        for _ in range(len(taken)):
            before, linked = taken.sum(), taken[arcs.envier] | taken[arcs.envied]
            taken[arcs.envier[linked]] = taken[arcs.envied[linked]] = True
            if taken.sum() == before or (self._place[taken] < 0).any():
                break
        group, inside = np.arange(len(taken)), np.flatnonzero(self._place >= 0)
        leaders = np.array([region.members[0] for region in self.regions], dtype=np.int64)
        first, second = (
            np.append(arcs.envier[linked], inside).astype(np.int64),
            np.append(arcs.envied[linked], leaders[self._place[inside]]),
        )
        connect(first, second, group)
        groups = [np.flatnonzero(group == leader) for leader in np.unique(group[taken])]
        if max(map(len, groups), default=0) > STAGING.most_of_all * len(taken):
            groups = [np.arange(len(taken))]
        groups = [own for own in groups if not any(np.array_equal(own, region.members) for region in self.regions)]
        redrawn = np.isin(leaders, np.concatenate([np.arange(0), *groups]))
        kept = [region for region, is_redrawn in zip(self.regions, redrawn, strict=True) if not is_redrawn]
        self._place[:] = -1
        for place, members in enumerate([*(region.members for region in kept), *groups]):
            self._place[members] = place
        cutoffs = self._cutoffs(len(kept) + len(groups))
        self.regions = kept + [self._region(*one) for one in zip(groups, cutoffs[len(kept) :], strict=True)]
        self._share_out()
        return bool(groups)

    def _is_top(self, arcs: Arcs) -> Flags:
        return np.asarray((self._place[arcs.envier] != self._place[arcs.envied]) | (self._place[arcs.envier] < 0))

    def _share_out(self) -> None:
        for region, cutoff in zip(self.regions, self._cutoffs(len(self.regions)), strict=True):
            region.cutoff = cutoff
            region.brancher.leeway = self._leeway_of(region.members)

    def _leeway_of(self, members: Ints) -> int:
        """Return the share of the leeway that a region with these bidders has. It goes by size, as the gap's does."""
        return self._leeway * len(members) // int((self._place >= 0).sum())

    def _cutoffs(self, regions: int) -> list[int]:
        """Each region's worth at the incumbent, and by its size a share of the gap that the free bidders leave."""
        root, inside = self._root, self._place >= 0
        if regions == 1 and inside.all():
            return [self._cutoff]
        reward = self._rewards(self._bound.arcs.at(self._is_top(self._bound.arcs)))[0]
        worth = np.bincount(self._place[inside], reward[inside], regions) * root.rate
        left = self._cutoff - self._free_total - worth.sum()
        left = max(left, -left / 4, (self._cutoff - self._profit) / 4)
        shares = np.bincount(self._place[inside], minlength=regions) / max(inside.sum(), 1)
        return [int(one) for one in worth + 0.99 * left * shares]

    def _rewards(self, arcs: Arcs) -> tuple[Floats, Floats]:
        """At the incumbent: each bidder's reward under these arcs, and what each arc adds to the sum of those."""
        reward, envier, sides = self._root.market.size * self._margin, self._root.bidders[arcs.envier], []
        for bidder in (arcs.envier, arcs.envied):
            utility = (
                self._worth(envier, self._bought[bidder].clip(0)) * (self._bought[bidder] >= 0) - self._paid[bidder]
            )
            sides.append(arcs.weight * (utility.clip(arcs.lo, arcs.hi) - arcs.lo))
        reward += np.bincount(arcs.envier, sides[0], len(reward)) - np.bincount(arcs.envied, sides[1], len(reward))
        return reward, sides[0] - sides[1]

    def _region(self, members: Ints, cutoff: int) -> Region:
        root, arcs, mixes = self._root, self._bound.arcs, self._state.mixes
        arcs = arcs.at(np.isin(arcs.envier, members) | np.isin(arcs.envied, members))
        outsiders = np.setdiff1d(np.append(arcs.envier, arcs.envied), members)
        program = ArcProgram(self._instance, root.bidders[members], root.bidders[outsiders], root.scale)
        program.favour(self._prices, root.bonus.slope)
        number, item = np.zeros(len(self._place), dtype=np.uint32), np.full(len(root.items) + 1, NO_ITEM, np.uint32)
        number[np.append(members, outsiders)] = np.arange(len(members) + len(outsiders))
        item[root.items.searchsorted(program.items)] = np.arange(len(program.items))
        width = lengths(mixes.start)[members]
        options = runs(mixes.start[members].astype(np.int64), width)
        own = Mixes(offsets(width), mixes.length[members], *(column[options] for column in mixes[2:]))  # type: ignore[arg-type]
        own = own._replace(item=item[np.minimum(own.item, len(root.items))])
        arcs = arcs._replace(envier=number[arcs.envier], envied=number[arcs.envied], mean=arcs.weight)
        brancher = ArcBrancher(program, self._pool, self._leeway_of(members))
        return Region(
            members, program, brancher, Tree(brancher.solve(WorkingSet(program.whole, own, arcs), cutoff), brancher)
        )


@kernel()
def connect(first: Ints, second: Ints, group: Ints) -> None:
    """Leave in `group` one member's number for all that these pairs connect."""
    for k in range(len(first)):
        group[leader(group, first[k])] = leader(group, second[k])
    for member in range(len(group)):
        group[member] = leader(group, member)
