"""The Lagrangian relaxation of one instance: cells and multipliers that are improved in place."""

import math
from typing import NamedTuple

import numpy as np

from udbench.core.certificate import Certificate
from udbench.core.instance import Instance
from udbench.core.numbers import Flags, Ints
from udbench.solvers.bound.layout import MOST_EDGES, Floats, Layout, build_edges, build_layout
from udbench.solvers.bound.refine import Rules, refine
from udbench.solvers.bound.slack import Slack, add_by_cell, evaluate
from udbench.solvers.bound.sweep import Dual, new_passes, sweep
from udbench.solvers.bound.tuning import Tuning
from udbench.solvers.clock import Clock
from udbench.solvers.measures import rank_by_bidder

_MOST_ENTRIES = 12_000_000  # past this, about a gigabyte, no cell is split and no edge is added
_FINEST_SCALE = 1 << 12
_FORBIDDEN = -1e30


class Snapshot(NamedTuple):
    """Integer multipliers, and the bound that they give."""

    layout: Layout
    stored: Flags  # by valuation: whether it is an edge
    multiplier: Ints
    scale: int
    total: int  # the bound, in 1/scale of a tick
    slack: Slack

    @property
    def ticks(self) -> int:
        return self.total // self.scale

    def certificate(self, instance: Instance) -> Certificate:
        edges, cells, entries = self.layout
        counts = np.diff(cells.start).astype(np.int64)
        repeats = np.ones(len(self.multiplier), dtype=np.int64)
        repeats[entries.start[1:] - 1] += counts[edges.item] - np.diff(entries.start)
        return Certificate(instance.sha256, self.scale, counts, cells.hi, self.stored, self.multiplier.repeat(repeats))


class Relaxation:
    def __init__(self, instance: Instance, tuning: Tuning) -> None:
        self.instance, self.tuning = instance, tuning
        self.temperature = 1.0  # in ticks
        self._rank = rank_by_bidder(instance, instance.ticks)
        # Multipliers are held within a few top valuations, and their unit is such that no sum of them overflows.
        top = int(instance.item_top.max()) + 1
        terms = 2 + max(int(np.diff(instance.start).max()), int(np.bincount(instance.item).max()))
        self.scale = min(_FINEST_SCALE, 1 << max((2**55 // (top * terms)).bit_length() - 1, 0))
        self._largest = min(8 * top * self.scale, 2**58 // terms)
        self.reset()

    def reset(self) -> None:
        """One cell an item, and no multipliers."""
        near_top = self.instance.ticks > self.tuning.near_top * self.instance.bidder_top[self.instance.bidder]
        self._store((self._rank < self.tuning.edges) | near_top)
        ones = np.ones(self.instance.items, dtype=np.int64)
        self.restore(ones, self.instance.item_top.copy(), ones == 1, np.zeros(len(self._edges.item)))

    def restore(self, counts: Ints, hi: Ints, allowed: Flags, multiplier: Floats) -> None:
        self._adopt(build_layout(self._edges, counts, hi, allowed), multiplier)

    def sweep(self, times: int, clock: Clock, dual: Dual | None = None) -> None:
        for _ in range(times):
            sweep(
                self.layout, dual or self.dual, self._passes, self.temperature, self.tuning.rate, self.tuning.momentum
            )
            if not clock.running():
                return

    def snapshot(self, dual: Dual | None = None) -> Snapshot:
        """Round the multipliers to a step well below the temperature, which keeps a certificate small."""
        step = 1 << max(int(self.temperature * self.scale / 8).bit_length() - 1, 0)
        most = self._largest // step
        steps = np.nan_to_num((dual or self.dual).multiplier * (self.scale / step), copy=False)
        multiplier = np.rint(steps.clip(-most, most)).astype(np.int64) * step
        return Snapshot(
            self.layout, self._stored, multiplier, self.scale, *evaluate(self.layout, multiplier, self.scale)
        )

    def refine(self, snapshot: Snapshot) -> None:
        """Go on from a snapshot, with its cells split and merged."""
        t, tuning, roomy = self.temperature, self.tuning, len(snapshot.multiplier) < _MOST_ENTRIES / 2
        width = tuning.width * t if roomy else math.inf
        rules = Rules(snapshot.scale, tuning.live * t, width, tuning.dead * t, tuning.credit)
        self._adopt(*refine(snapshot.layout, snapshot.multiplier / snapshot.scale, snapshot.slack, rules))
        if tuning.widening and roomy:
            self._widen((snapshot.slack.idle <= 2 * t * snapshot.scale) & (self._edges.floor > 0))

    def tilted(self, random: np.random.RandomState, strength: float) -> Dual:
        """A copy of the multipliers, with each item's belief tilted by a random walk over its cells."""
        tilt = np.cumsum(2 * random.random_sample(len(self.dual.belief)) - 1) * (strength * self.temperature)
        return Dual(self.dual.multiplier.copy(), np.zeros_like(self.dual.velocity), self.dual.belief + tilt)

    def _widen(self, bidders: Flags) -> None:
        """Give these bidders edges for the valuations just below their floors. The multipliers start at 0."""
        instance, cells, before = self.instance, self.layout.cells, self._stored
        if bidders.any():
            least = np.where(bidders, self._edges.floor * (1 - self.tuning.widening), math.inf)
            self._store(before | (instance.ticks >= least[instance.bidder]))
            layout = build_layout(self._edges, np.diff(cells.start).astype(np.int64), cells.hi, cells.allowed)
            multiplier = np.zeros(layout.entries.start[-1])
            multiplier[np.repeat(before[self._stored], np.diff(layout.entries.start))] = self.dual.multiplier
            self._adopt(layout, multiplier)

    def _store(self, wanted: Flags) -> None:
        self._stored = wanted & (self._rank < MOST_EDGES)
        self._edges = build_edges(self.instance, self._stored)

    def _adopt(self, layout: Layout, multiplier: Floats) -> None:
        self.layout, self._passes = layout, new_passes(layout)
        self.dual = Dual(multiplier, np.zeros_like(multiplier), np.where(layout.cells.allowed, 0.0, _FORBIDDEN))
        add_by_cell(layout, multiplier, self.dual.belief)
