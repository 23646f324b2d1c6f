"""Regions: the bidders around each place where the relaxation differs from the incumbent, with a tree of their own.

One tree for a whole market would multiply the cases of all such places, whereas the bounds of regions only add up.
"Branching" in docs/engine.md explains that, and docs/certificates.md has the rule.

The program of the whole market is the **root**, and bidders have their numbers in it here. Those in no region are
**free**. A region finds new weights for the arcs between its own bidders. All other arcs are **outer**, and keep the
weights of the root's best bound.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from udbench.core.certificate.arcs import Valuations
from udbench.core.numbers import Flags, Ints
from udbench.solvers.bounds.arcs.branching import ArcBrancher
from udbench.solvers.bounds.arcs.comparison import IncumbentPurchases
from udbench.solvers.bounds.arcs.generation import ColumnGeneration
from udbench.solvers.bounds.arcs.layout import Arcs, Mixes
from udbench.solvers.bounds.arcs.program import ArcProgram, WorkingSet
from udbench.solvers.bounds.arcs.submarket import NO_ITEM
from udbench.solvers.bounds.arcs.tuning import STAGING
from udbench.solvers.bounds.arcs.writing import RegionProof, proof_of
from udbench.solvers.bounds.proof import Proof
from udbench.solvers.bounds.tree import Tree
from udbench.solvers.kernels.jit import kernel
from udbench.solvers.kernels.union_find import leader
from udbench.solvers.threads import ThreadPool

_FREE = -1  # the region of a bidder who is in none


class RegionGoal(NamedTuple):
    """What the regions work towards together.

    Attributes:
        prices: The incumbent's prices, in ticks.
        cutoff: The whole market's `Prover.cutoff`.
        leeway: The whole market's `Prover.leeway`.
    """

    prices: Ints
    cutoff: int
    leeway: int


@dataclass(eq=False)
class Region:
    """Some bidders with a program and a tree of their own.

    Attributes:
        members: Its bidders, in ascending order.
        cutoff: The bound that its tree should reach, in 1/scale of a tick.
        turns: How often it has been the first to grow.
    """

    members: Ints
    program: ArcProgram
    brancher: ArcBrancher
    tree: Tree
    cutoff: int
    turns: int = 0

    @property
    def is_open(self) -> bool:
        """Whether it could gain by more splits, or else by more bidders, as it has an `AgreedLeaf` above its cutoff."""
        needs_more_bidders = self.tree.floor > self.cutoff and self.brancher.highest_agreed is not None
        return self.tree.can_grow(self.cutoff) or needs_more_bidders

    @property
    def urgency(self) -> float:
        """How far its bound is above its cutoff, divided by its turns, so that no region gets all the time."""
        return (self.tree.bound - self.cutoff) / (self.turns + 1)


class _Neighbourhood(NamedTuple):
    bidders: Flags
    arcs: Flags  # those of the root's working set along which the bidders were reached


class RegionSum:
    """The sum at the top of a proof, with the outer arcs and the regions. Its bound falls as the regions' trees grow.

    It starts from the root's best bound, without regions. `take_in` makes them.
    """

    def __init__(self, root: ColumnGeneration, goal: RegionGoal, pool: ThreadPool) -> None:
        self.regions: list[Region] = []

        self._root = root.program
        self._root_bound = root.best
        self._root_set = root.working_set
        self._pool = pool
        self._worth = Valuations(self._root.market)
        self._region_of = np.full(len(self._root.bidders), _FREE)  # by bidder
        self.aim_at(goal)

    @property
    def proof(self) -> Proof:
        """The proof of the whole market's bound, as the trees stand."""
        proofs = [RegionProof(region.program, region.tree.proof) for region in self.regions]
        total = self._free_total() + sum(region.proof.total for region in proofs)
        bound = self._root_bound._replace(total=total, arcs=self._outer_arcs())
        return proof_of(self._root, bound, proofs)

    def aim_at(self, goal: RegionGoal) -> None:
        """Work towards this goal from here on. It changes whenever the incumbent does."""
        self._goal = goal
        self._incumbent = IncumbentPurchases(self._root, self._worth, goal.prices)
        for region in self.regions:
            region.program.perturb(goal.prices, self._root.perturbation.slope)
        self._share_out_the_goal()

    def astray_at_the_root(self) -> Flags:
        """Say for each bidder whether its mix at the root differs from its purchase in the incumbent."""
        everyone = np.arange(len(self._root.bidders))
        return self._incumbent.share_astray(self._root, everyone, self._root_set.mixes) > STAGING.astray

    def astray_in(self, region: Region, mixes: Mixes) -> Flags:
        """Say for each bidder whether it is in this region, and its mix there differs from the incumbent."""
        return self._incumbent.share_astray(region.program, region.members, mixes) > STAGING.astray

    def with_most_slack(self) -> Flags:
        """Say for each bidder whether it is among the few whose slack keeps the bound above the cutoff.

        The gap outside the regions is a sum of slacks: by how much each free bidder's best reward exceeds that of its
        purchase in the incumbent, and each outer arc's own, of which either end gets half. If the slack is spread over
        many bidders, regions cannot remove it, and none is chosen.
        """
        bidders = len(self._region_of)
        arcs = self._outer_arcs()
        rewards = self._incumbent.rewards(arcs)

        slack = np.where(self._region_of == _FREE, self._root_bound.terms - rewards.reward, 0.0)
        as_envier = np.bincount(arcs.envier, rewards.arc_slack, bidders)
        as_envied = np.bincount(arcs.envied, rewards.arc_slack, bidders)
        slack += (as_envier + as_envied) / 2

        # Take the bidders by falling slack, until those that are left have at most half of the allowed gap between
        # them, or only a small share of all slack.
        order = np.argsort(-slack)
        slack_left = np.cumsum(slack[order[::-1]])[::-1] * self._root.to_certificate
        allowed_gap = self._goal.cutoff - self._incumbent.profit
        is_chosen = np.zeros(bidders, dtype=bool)
        is_chosen[order] = (slack_left > allowed_gap / 2) & (slack_left > STAGING.slack_left * slack_left[0])

        if is_chosen.mean() >= STAGING.most_with_slack:
            is_chosen[:] = False
        return is_chosen

    def take_in(self, is_chosen: Flags) -> bool:
        """Put these bidders and their neighbours into regions, and say whether any region is new.

        Regions that they link become one. A region that changes starts again from the root's working set. This raises
        ClockStoppedError if the clock stops meanwhile, and the sum is then of no more use.
        """
        groups = self._groups(self._neighbourhood(is_chosen))
        new_groups = [members for members in groups if not self._is_region(members)]

        # A group takes in whole regions, so one member shows whether a region is replaced.
        is_regrouped = np.zeros(len(is_chosen), dtype=bool)
        for members in new_groups:
            is_regrouped[members] = True
        self.regions = [region for region in self.regions if not is_regrouped[region.members[0]]]

        all_groups = [region.members for region in self.regions] + new_groups
        self._region_of[:] = _FREE
        for number, members in enumerate(all_groups):
            self._region_of[members] = number

        new_cutoffs = self._cutoffs(len(all_groups))[len(self.regions) :]
        for members, cutoff in zip(new_groups, new_cutoffs, strict=True):
            self.regions.append(self._new_region(members, cutoff))
        self._share_out_the_goal()
        return len(new_groups) > 0

    def _neighbourhood(self, is_chosen: Flags) -> _Neighbourhood:
        """Add these bidders' neighbours along the arcs, then theirs, until one is free or none is left to reach."""
        arcs = self._root_set.arcs
        is_reached = is_chosen.copy()
        while True:
            count = is_reached.sum()
            is_followed = is_reached[arcs.envier] | is_reached[arcs.envied]
            is_reached[arcs.envier[is_followed]] = True
            is_reached[arcs.envied[is_followed]] = True

            if is_reached.sum() == count or (self._region_of[is_reached] == _FREE).any():
                return _Neighbourhood(is_reached, is_followed)

    def _groups(self, neighbourhood: _Neighbourhood) -> list[Ints]:
        """Return the connected groups of these bidders, each with all of the regions that it touches."""
        arcs = self._root_set.arcs
        bidders = len(self._region_of)

        # Link the two ends of each arc that was followed, and each bidder in a region to that region's first member.
        in_a_region = np.flatnonzero(self._region_of != _FREE)
        first_members = np.array([region.members[0] for region in self.regions], dtype=np.int64)
        sources = np.append(arcs.envier[neighbourhood.arcs], in_a_region).astype(np.int64)
        targets = np.append(arcs.envied[neighbourhood.arcs], first_members[self._region_of[in_a_region]])
        component = np.arange(bidders)
        label_components(component, sources, targets)

        groups = [np.flatnonzero(component == label) for label in np.unique(component[neighbourhood.bidders])]
        if any(len(members) > STAGING.largest_region * bidders for members in groups):
            return [np.arange(bidders)]
        return groups

    def _is_region(self, members: Ints) -> bool:
        return any(np.array_equal(members, region.members) for region in self.regions)

    def _new_region(self, members: Ints, cutoff: int) -> Region:
        """Set up the program of these bidders, and bound the root of its tree."""
        root = self._root
        arcs = self._root_bound.arcs
        arcs = arcs.select(np.isin(arcs.envier, members) | np.isin(arcs.envied, members))
        outsiders = np.setdiff1d(np.append(arcs.envier, arcs.envied), members)

        program = ArcProgram(root.market, root.bidders[members], root.bidders[outsiders], root.scale, self._pool.clock)
        program.perturb(self._goal.prices, root.perturbation.slope)

        # The root's arcs and mixes are the start, with the bidders and items under the new program's numbers.
        bidder_number = np.zeros(len(root.bidders), dtype=np.uint32)
        bidder_number[np.append(members, outsiders)] = np.arange(len(members) + len(outsiders))
        arcs = arcs._replace(
            envier=bidder_number[arcs.envier], envied=bidder_number[arcs.envied], mean_weight=arcs.weight
        )

        item_number = np.full(len(root.items) + 1, NO_ITEM, dtype=np.uint32)  # the last is for NO_ITEM
        item_number[root.items.searchsorted(program.items)] = np.arange(len(program.items))
        mixes = self._root_set.mixes.of_bidders(members)
        mixes = mixes._replace(item=item_number.take(mixes.item, mode="clip"))

        brancher = ArcBrancher(program, self._pool, self._leeway_of(members))
        tree = Tree(brancher.leaf(WorkingSet(program.ranges, mixes, arcs), cutoff), brancher)
        return Region(members, program, brancher, tree, cutoff)

    def _outer_arcs(self) -> Arcs:
        """Return the arcs of the root's bound that do not lie within one region."""
        arcs = self._root_bound.arcs
        envier_region = self._region_of[arcs.envier]
        envied_region = self._region_of[arcs.envied]
        return arcs.select((envier_region != envied_region) | (envier_region == _FREE))

    def _free_total(self) -> int:
        """Return the sum of the free bidders' best rewards, in 1/scale of a tick."""
        terms = self._root_bound.terms[self._region_of == _FREE]
        return math.ceil(math.fsum(terms) * self._root.to_certificate)

    def _share_out_the_goal(self) -> None:
        """Give each region its cutoff and its leeway."""
        for region, cutoff in zip(self.regions, self._cutoffs(len(self.regions)), strict=True):
            region.cutoff = cutoff
            region.brancher.leeway = self._leeway_of(region.members)

    def _leeway_of(self, members: Ints) -> int:
        """Return a region's share of the leeway, which goes by its number of bidders."""
        return self._goal.leeway * len(members) // int((self._region_of != _FREE).sum())

    def _cutoffs(self, region_count: int) -> list[int]:
        """Return a cutoff for each region, such that the whole market is closed if all of them reach theirs.

        A region's bound cannot fall below its bidders' rewards in the incumbent. On top of those it gets a share of
        the room that is left below the whole market's cutoff, by its number of bidders.
        """
        in_a_region = self._region_of != _FREE
        if region_count == 1 and in_a_region.all():
            return [self._goal.cutoff]

        region = self._region_of[in_a_region]
        reward = self._incumbent.rewards(self._outer_arcs()).reward[in_a_region]
        least_bounds = np.bincount(region, reward, region_count) * self._root.to_certificate
        room = self._goal.cutoff - self._free_total() - least_bounds.sum()

        # If the slack outside the regions leaves too little room, they cannot close the market as they are. They then
        # get cutoffs that are within reach, after which more bidders are taken in. Their room is a quarter of what is
        # lacking or of the allowed gap, whichever is more.
        allowed_gap = self._goal.cutoff - self._incumbent.profit
        room = max(room, -room / 4, allowed_gap / 4)

        shares = np.bincount(region, minlength=region_count) / max(len(region), 1)
        cutoffs = least_bounds + 0.99 * room * shares  # a little is kept back for rounding
        return [int(cutoff) for cutoff in cutoffs]


@kernel()
def label_components(component: Ints, sources: Ints, targets: Ints) -> None:
    """Label each node of a graph with one node of its connected component. `component` starts as 0, 1, 2, ..."""
    for edge in range(len(sources)):
        component[leader(component, sources[edge])] = leader(component, targets[edge])

    for node in range(len(component)):
        component[node] = leader(component, node)
