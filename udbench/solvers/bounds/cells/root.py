"""The relaxation of a whole instance, cooled from scratch."""

import math
from collections.abc import Iterator

import numpy as np

from udbench.core.instance import Instance
from udbench.core.numbers import Flags
from udbench.solvers.bounds.cells.layout import MOST_EDGES, build_layout
from udbench.solvers.bounds.cells.relaxation import MOST_ENTRIES, Frame, Relaxation, Snapshot
from udbench.solvers.bounds.cells.tuning import PROVING, Cooling
from udbench.solvers.clock import Clock
from udbench.solvers.measures import lengths, rank_by_bidder, typical_payment


class Root(Relaxation):
    """It starts with one cell an item, and no multipliers."""

    def __init__(self, instance: Instance, tuning: Cooling) -> None:
        rank, self._typical = rank_by_bidder(instance, instance.ticks), typical_payment(instance)
        near_top = instance.ticks > tuning.near_top * instance.bidder_top[instance.bidder]
        self._eligible = rank < MOST_EDGES
        super().__init__(Frame.of(instance, ((rank < tuning.edges) | near_top) & self._eligible), tuning)
        self.temperature, self._kept_slack = tuning.hot * self._typical, tuning.kept_slack * self._typical
        ones = np.ones(instance.items, dtype=np.int64)
        self.restore(ones, instance.item_top.copy(), ones == 1, np.zeros(len(self.frame.edges.item)))

    @property
    def heat(self) -> float:
        """The temperature, as a share of the typical payment."""
        return self.temperature / self._typical

    @property
    def frozen(self) -> bool:
        return self.temperature < self.tuning.frozen

    def cool(self, sweeps: int, clock: Clock) -> Iterator[tuple[Snapshot, Clock]]:
        """Each stage's outcome, and a clock for the caller's work on it. The caller says when it is cold enough.

        Stages are cut short as needed to get cold in time.
        """
        for times in PROVING.opening:
            if clock.running():
                self.sweep(times, clock.part(PROVING.opening_share))
                self.refine(self.snapshot())
        while clock.running():
            stages = max(math.log(self.tuning.cold / self.heat, self.tuning.ratio), 0) + 2
            pace = 2 if self.heat < self.tuning.rushing else 1
            self.sweep(sweeps // pace, clock.part(PROVING.sweeping / stages))
            snapshot = self.snapshot()
            yield snapshot, clock.part(PROVING.sampling / stages)
            if clock.running():
                self.refine(snapshot)
                self.temperature *= self.tuning.ratio**pace

    def refine(self, snapshot: Snapshot) -> None:
        super().refine(snapshot)
        if self.tuning.widening and len(snapshot.multiplier) < MOST_ENTRIES:
            idling = snapshot.slack.idle <= 2 * self.temperature * snapshot.scale
            self._widen(idling & (self.frame.edges.floor > 0))

    def _widen(self, bidders: Flags) -> None:
        """Give these bidders edges for the valuations just below their floors. The multipliers start at 0."""
        instance, cells, before = self.frame.instance, self.layout.cells, self.frame.stored
        if bidders.any():
            least = np.where(bidders, self.frame.edges.floor / instance.size * (1 - self.tuning.widening), math.inf)
            self.frame = Frame.of(instance, before | (instance.ticks >= least[instance.bidder]) & self._eligible)
            layout = build_layout(self.frame.edges, lengths(cells.start), cells.hi, cells.allowed)
            multiplier = np.zeros(layout.entries.start[-1])
            multiplier[before[self.frame.stored].repeat(lengths(layout.entries.start))] = self.dual.multiplier
            self._adopt(layout, multiplier)
