"""The relaxation of a whole instance, cooled from scratch."""

import math
from collections.abc import Iterator

import numpy as np

from udbench.core.net import NetMarket
from udbench.core.numbers import Flags
from udbench.solvers.bounds.cells.layout import MOST_EDGES, build_layout, tops_of
from udbench.solvers.bounds.cells.relaxation import MOST_ENTRIES, Frame, Relaxation, Snapshot
from udbench.solvers.bounds.cells.tuning import PROVING, Cooling
from udbench.solvers.clock import Clock
from udbench.solvers.measures import lengths, rank_by_bidder, typical_payment


class Root(Relaxation):
    """It starts with one cell an item, or two if it has a ceiling, and no multipliers."""

    def __init__(self, instance: NetMarket, tuning: Cooling) -> None:
        rank, self._typical = rank_by_bidder(instance, instance.ticks), typical_payment(instance)
        near_top = instance.ticks > tuning.near_top * instance.bidder_top[instance.bidder]
        self._eligible = rank < MOST_EDGES
        super().__init__(
            Frame.of(instance, ((rank < tuning.edges) | near_top) & self._eligible), tuning, instance.ranges
        )
        self.temperature, self._kept_slack = tuning.hot * self._typical, tuning.kept_slack * self._typical
        tops, highest = tops_of(instance), self.frame.edges.grid.highest
        is_cut = (self.frame.edges.grid.lowest <= highest) & (highest < tops)
        hi = np.column_stack([highest, tops])[np.column_stack([is_cut, tops >= 0])]
        layout = build_layout(self.frame.edges, 1 + is_cut, hi, hi >= 0)
        self._adopt(layout, np.zeros(layout.entries.start[-1]))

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
            self._widen((idling & (self.frame.edges.floor > 0))[: self.frame.instance.bidders])

    def _widen(self, bidders: Flags) -> None:
        """Give these bidders edges for the valuations just below their floors. The multipliers start at 0."""
        instance, cells, before = self.frame.instance, self.layout.cells, self.frame.stored
        if bidders.any():
            least = np.where(
                bidders,
                self.frame.edges.floor[: instance.bidders] / instance.size * (1 - self.tuning.widening),
                math.inf,
            )
            self.frame = Frame.of(instance, before | (instance.ticks >= least[instance.bidder]) & self._eligible)
            layout = build_layout(self.frame.edges, lengths(cells.start), cells.hi, cells.allowed)
            multiplier = np.zeros(layout.entries.start[-1])
            is_old = np.ones(len(layout.edges.item), dtype=bool)  # the orders' edges come last
            is_old[: self.frame.stored.sum()] = before[self.frame.stored]
            multiplier[is_old.repeat(lengths(layout.entries.start))] = self.dual.multiplier
            self._adopt(layout, multiplier)
