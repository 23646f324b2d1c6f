"""The Lagrangian relaxation of an instance: cells and multipliers that are improved in place."""

import math
from typing import NamedTuple

import numpy as np

from udbench.core.net import NetMarket
from udbench.core.numbers import Flags, Floats, Ints
from udbench.core.ranges import Ranges
from udbench.solvers.bounds.cells.layout import Edges, Layout, build_edges, build_layout, meeting
from udbench.solvers.bounds.cells.refine import Rules, refine
from udbench.solvers.bounds.cells.slack import Slack, add_by_cell, evaluate
from udbench.solvers.bounds.cells.sweep import Dual, new_buffers, sweep
from udbench.solvers.bounds.cells.tuning import Cooling
from udbench.solvers.bounds.cells.units import Units
from udbench.solvers.clock import Clock

MOST_ENTRIES = 6_000_000  # past this no cell is split and no edge is added, which holds the memory to a gigabyte
_FORBIDDEN = -1e30


class Frame(NamedTuple):
    """Which of an instance's valuations are edges."""

    instance: NetMarket
    units: Units
    stored: Flags
    edges: Edges

    @classmethod
    def of(cls, instance: NetMarket, stored: Flags) -> "Frame":
        units = Units.of(instance)
        return cls(instance, units, stored, build_edges(instance, stored, 4 * units.largest // units.scale + 1))


class Snapshot(NamedTuple):
    """Integer multipliers, and the bound that they give."""

    frame: Frame
    layout: Layout
    multiplier: Ints
    total: int  # the bound, in 1/scale of a tick
    slack: Slack

    @classmethod
    def of(cls, frame: Frame, layout: Layout, multiplier: Ints) -> "Snapshot":
        return cls(frame, layout, multiplier, *evaluate(layout, multiplier, frame.units.scale))

    @property
    def scale(self) -> int:
        return self.frame.units.scale

    @property
    def ticks(self) -> int:
        return self.total // self.scale

    def refined(self, rules: Rules) -> tuple[Layout, Floats]:
        return refine(self.layout, self.multiplier / self.scale, self.slack, rules)


class Relaxation:
    def __init__(self, frame: Frame, tuning: Cooling, ranges: Ranges) -> None:
        self.frame, self.tuning, self.ranges = frame, tuning, ranges
        self.temperature = 1.0  # in ticks
        self._kept_slack = 0.0  # ticks that merged cells keep, however cold it is

    def restore(self, counts: Ints, hi: Ints, multiplier: Floats) -> None:
        self._adopt(build_layout(self.frame.edges, counts, hi, hi >= 0), multiplier)

    def sweep(self, times: int, clock: Clock, dual: Dual | None = None) -> None:
        """The clock is looked at after each batch of sweeps over about a million entries."""
        batch, tuning = 10**6 // (len(self.dual.multiplier) + 1) + 1, self.tuning
        for done in range(0, times, batch):
            pull = (self.temperature, tuning.rate, tuning.momentum)
            sweep(self.layout, dual or self.dual, self._buffers, *pull, min(batch, times - done))
            if not clock.running():
                return

    def snapshot(self, dual: Dual | None = None) -> Snapshot:
        """Round the multipliers to a step well below the temperature, which keeps a certificate small."""
        scale, largest = self.frame.units
        step = 1 << max(int(self.temperature * scale / 8).bit_length() - 1, 0)
        steps = np.rint((dual or self.dual).multiplier * (scale / step))
        multiplier = np.fmax(np.fmin(steps, largest // step), -(largest // step)).astype(np.int64) * step
        return Snapshot.of(self.frame, self.layout, multiplier)

    def refine(self, snapshot: Snapshot) -> None:
        """Go on from a snapshot, with its cells split and merged."""
        t, tuning = self.temperature, self.tuning
        width = tuning.width * t if len(snapshot.multiplier) < MOST_ENTRIES else math.inf
        dead = max(tuning.dead * t, self._kept_slack)
        self._adopt(*snapshot.refined(Rules(snapshot.scale, tuning.live * t, width, dead, tuning.credit)))

    def tilted(self, random: np.random.RandomState, strength: float) -> Dual:
        """A copy of the multipliers, with each item's belief tilted by a random walk over its cells."""
        tilt = np.cumsum(2 * random.random_sample(len(self.dual.belief)) - 1) * (strength * self.temperature)
        return Dual(self.dual.multiplier.copy(), np.zeros_like(self.dual.velocity), self.dual.belief + tilt)

    def _adopt(self, layout: Layout, multiplier: Floats) -> None:
        layout = layout._replace(cells=layout.cells._replace(allowed=meeting(layout.cells, self.ranges)))
        self.layout, self._buffers = layout, new_buffers(layout)
        belief = np.where(layout.cells.allowed, 0.0, _FORBIDDEN)
        self.dual = Dual(multiplier, np.zeros_like(multiplier), belief)
        add_by_cell(layout, multiplier, belief)
