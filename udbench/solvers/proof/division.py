"""The top sum of a proof: regions, each with its step functions and its tree, and the free bidders around them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from udbench.core.cells import runs
from udbench.core.numbers import Flags, Floats, Indices, Ints
from udbench.formats.certificates import CertificateFile
from udbench.solvers.proof.habits import CAREFUL, Habits
from udbench.solvers.proof.tree import Tree
from udbench.solvers.proof.writing import certificate_of, seconds_to_finish, work_of, write_sum
from udbench.solvers.relaxation.layout import build_layout, lengths, offsets
from udbench.solvers.relaxation.part import Part, Steps, valuations_of
from udbench.solvers.relaxation.relaxation import Snapshot
from udbench.solvers.relaxation.slack import add_by_cell


@dataclass(eq=False)
class Region:
    tree: Tree
    cells: Ints  # those of the root that its step functions are on
    seconds: float = 0.0  # spent on this tree,
    merging: float = 0.0  # and on those of the regions that it would take in, if it grew

    @property
    def part(self) -> Part:
        return self.tree.part


@dataclass(frozen=True, eq=False)
class Division:
    """Its bound falls as the trees grow. `root` keeps multipliers for the regions' bidders too, to start from."""

    root: Snapshot
    habits: Habits = CAREFUL
    regions: tuple[Region, ...] = ()

    @cached_property
    def free(self) -> Flags:
        return self._outside(self.regions)

    @cached_property
    def region_size(self) -> Ints:
        """By bidder; 0 for a free one."""
        return np.array([*(len(region.part.bidders) for region in self.regions), 0])[self._place]

    def regions_of(self, bidders: Ints) -> list[Region]:
        return [self.regions[place] for place in np.unique(self._place[bidders]) if place >= 0]

    @cached_property
    def _place(self) -> Ints:
        place = np.full(len(self.free), -1)
        for number, region in enumerate(self.regions):
            place[region.part.bidders] = number
        return place

    @cached_property
    def brackets(self) -> Ints:
        return self._brackets(self.root.multiplier, self.regions)

    @cached_property
    def rest(self) -> int:
        """The free bidders' terms and the items' terms."""
        tops = np.maximum.reduceat(self.brackets, self.root.layout.cells.start[:-1])
        return sum(self.root.slack.term[self.free].tolist()) + sum(tops.tolist())

    @property
    def total(self) -> int:
        return self.rest + sum(region.tree.bound for region in self.regions)

    def neighbours(self, region: Region) -> Ints:
        """The bidders outside a region that have an edge to one of its items."""
        edges = self.root.layout.edges
        near = edges.by_item[_spans(edges.item_start, region.part.items)]
        return np.setdiff1d(edges.start.searchsorted(near, side="right") - 1, region.part.bidders)

    def figures(self) -> tuple[int, int, int]:
        """The work of checking the proof, its bytes so far, and the multipliers that have yet to be written."""
        trees = [region.tree for region in self.regions]
        unwritten = len(self.root.multiplier) + sum(tree.unwritten for tree in trees)
        return self._root_work + sum(tree.work for tree in trees), sum(tree.size for tree in trees), unwritten

    def seconds_to_finish(self) -> float:
        return seconds_to_finish(*self.figures())

    def certificate(self) -> CertificateFile:
        cells = self.root.layout.cells
        taken = Steps(cells.start, cells.hi, self._brackets(0 * self.root.multiplier, self.regions))
        others = self._within(np.flatnonzero(self.free), self.root.part.items, taken, self.root.multiplier)
        texts = [(region.part, region.tree.write(region.tree.bound)) for region in self.regions]
        room = -(self.total + 1) % self.root.scale  # up to just below the next tick
        return certificate_of(self.root.part, write_sum(others, others.total + room, texts))

    def redrawn(self, kept: list[Region], groups: list[Ints], interest: Floats) -> Self:
        """With a new region for each group of bidders, beside those that are kept. The other regions go.

        Each free bidder hands its slack, in equal shares, to those of its items that new regions touch. An item's
        belief is then shared among those regions, by the greatest `interest` of an edge from each.
        """
        root, instance = self.root, self.root.part.instance
        edges, cells, entries = root.layout
        own_edges = [_spans(edges.start, group) for group in groups]
        claims = [_claims(edges.item[own].astype(np.int64), interest[own]) for own in own_edges]
        claimed, strengths = map(np.hstack, zip(*claims, strict=True))
        touching = np.bincount(claimed, strengths, minlength=instance.items)
        free = self._outside(kept)
        free[np.hstack(groups)] = False
        bidder = np.arange(instance.bidders).repeat(lengths(edges.start))
        giving = np.flatnonzero(free[bidder] & (touching[edges.item] > 0))
        shares, given = np.bincount(bidder[giving])[bidder[giving]], _spans(entries.start, giving)
        multiplier, largest = root.multiplier.copy(), root.part.units.largest
        multiplier[given] -= root.slack.bidder[given] // shares.repeat(lengths(entries.start)[giving])
        np.maximum(multiplier, -largest, out=multiplier)

        belief, counts = self._brackets(multiplier, kept), lengths(cells.start)
        belief -= np.maximum.reduceat(belief, cells.start[:-1]).repeat(counts)
        regions = list(kept)
        for group, (claimed, claim) in zip(groups, claims, strict=True):
            items = np.unique(instance.item[valuations_of(instance, group)])
            shared = _spans(cells.start, items)
            zero = Steps(offsets(counts[items]), cells.hi[shared], np.zeros_like(shared))
            bare = self._within(group, items, zero, multiplier)
            inner = np.zeros_like(shared)
            add_by_cell(bare.layout, bare.multiplier, inner)
            share = np.zeros(len(items))
            share[items.searchsorted(claimed)] = claim / touching[claimed]
            value = np.ceil(belief[shared] * share.repeat(counts[items])).astype(np.int64) - inner
            part = replace(bare.part, steps=zero._replace(value=value.clip(-largest, largest)))
            regions.append(Region(Tree(Snapshot.of(part, bare.layout, bare.multiplier), self.habits), shared))
        return type(self)(Snapshot.of(root.part, root.layout, multiplier, root.bias), self.habits, tuple(regions))

    @cached_property
    def _root_work(self) -> int:
        return work_of(self.root)

    def _outside(self, regions: list[Region] | tuple[Region, ...]) -> Flags:
        outside = np.ones(len(self.root.part.bidders), dtype=bool)
        for region in regions:
            outside[region.part.bidders] = False
        return outside

    def _brackets(self, multiplier: Ints, regions: list[Region] | tuple[Region, ...]) -> Ints:
        """By cell: the multipliers of the bidders outside these regions, less the regions' steps."""
        edges, cells, entries = self.root.layout
        brackets, outside = np.zeros_like(cells.hi), self._outside(regions).repeat(lengths(entries.start[edges.start]))
        add_by_cell(self.root.layout, multiplier * outside, brackets)
        for region in regions:
            brackets[region.cells] -= region.part.steps.value
        return brackets

    def _within(self, bidders: Ints, items: Ints, steps: Steps, multiplier: Ints) -> Snapshot:
        """Some of the root's bidders, on the root's cells."""
        whole, (edges, _, entries) = self.root.part, self.root.layout
        part = Part(
            whole.instance, whole.units, bidders, items, whole.stored[valuations_of(whole.instance, bidders)], steps
        )
        layout = build_layout(part.edges, lengths(steps.start), steps.hi, np.ones(len(steps.hi), dtype=bool))
        first, end = (entries.start[edges.start[at]].astype(np.int64) for at in (bidders, bidders + 1))
        return Snapshot.of(part, layout, multiplier[runs(first, end - first)])


def _claims(item: Ints, interest: Floats) -> tuple[Ints, Floats]:
    """The different items of some edges, each with its greatest interest."""
    items, place = np.unique(item, return_inverse=True)
    claim = np.zeros(len(items))
    np.maximum.at(claim, place, interest)
    return items, claim


def _spans(start: Indices, chosen: Ints) -> Ints:
    """The places from start[k] up to start[k + 1], for each chosen k."""
    first = start[chosen].astype(np.int64)
    return runs(first, start[chosen + 1] - first)
