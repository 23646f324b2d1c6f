"""The Lagrangian relaxation of a market within some ranges: cells and multipliers that are improved in place.

A cooling goes in stages, at ever lower temperatures. Each stage sweeps the multipliers, which are floats, rounds them
to a snapshot with an exact bound, and refines the cells. "Cells" in docs/engine.md explains it.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from udbench.core.numbers import Floats, Ints
from udbench.core.ranges import Ranges
from udbench.solvers.bounds.cells.edges import RelaxedMarket
from udbench.solvers.bounds.cells.layout import CellLayout, within_ranges
from udbench.solvers.bounds.cells.refining import RefinedCells, RefiningRules, refine
from udbench.solvers.bounds.cells.slack import Slack, add_by_cell, evaluate
from udbench.solvers.bounds.cells.sweep import SmoothedDual, SweepBuffers, sweep
from udbench.solvers.bounds.cells.tuning import Cooling
from udbench.solvers.bounds.proof import power_of_two_up_to
from udbench.solvers.clock import Clock

MOST_ENTRIES = 6_000_000  # past this no cell is split and no edge is added, which holds the memory to a gigabyte
_ENTRIES_OF_A_BATCH = 10**6  # about so many are swept between two looks at the clock
_ROUNDING_STEPS = 8  # a snapshot rounds to a step of at most the temperature divided by this
_FORBIDDEN = -1e30  # the belief of a cell that is not allowed


class Snapshot(NamedTuple):
    """Multipliers in integers, with the bound that they give. Both count in 1/scale of a tick."""

    relaxed: RelaxedMarket
    layout: CellLayout
    multiplier: Ints
    bound: int
    slack: Slack

    @classmethod
    def of(cls, relaxed: RelaxedMarket, layout: CellLayout, multiplier: Ints) -> Self:
        bound, slack = evaluate(layout, multiplier, relaxed.units.scale)
        return cls(relaxed, layout, multiplier, bound, slack)

    @property
    def scale(self) -> int:
        return self.relaxed.units.scale

    @property
    def ticks(self) -> int:
        """The bound, rounded down to whole ticks."""
        return self.bound // self.scale

    def refined(self, rules: RefiningRules) -> RefinedCells:
        """Return the snapshot's cells after one pass of splitting and merging."""
        return refine(self.layout, self.multiplier / self.scale, self.slack, rules)


class CellRelaxation:
    """The cells and multipliers of one cooling.

    Attributes:
        relaxed: The market and its edges.
        cooling: The constants of the cooling.
        ranges: The prices that the bound is about.
        temperature: That of the soft max, in ticks. The caller lowers it.
        layout: The present cells.
        dual: The present multipliers and beliefs.
    """

    def __init__(
        self,
        relaxed: RelaxedMarket,
        layout: CellLayout,
        multiplier: Floats,
        *,
        cooling: Cooling,
        ranges: Ranges,
        temperature: float,
        kept_slack: float = 0.0,
    ) -> None:
        """Start from these multipliers, in ticks. Merged cells keep `kept_slack` ticks, however cold it gets."""
        self.relaxed = relaxed
        self.cooling = cooling
        self.ranges = ranges
        self.temperature = temperature
        self._kept_slack = kept_slack
        self._adopt(layout, multiplier)

    def sweep(self, times: int, clock: Clock, dual: SmoothedDual | None = None) -> None:
        """Sweep so many times, as far as the clock allows. With a `dual`, sweep that in place of the relaxation's."""
        if dual is None:
            dual = self.dual

        batch = _ENTRIES_OF_A_BATCH // (len(dual.multiplier) + 1) + 1
        for done in range(0, times, batch):
            sweep(
                self.layout,
                dual,
                self._buffers,
                temperature=self.temperature,
                rate=self.cooling.rate,
                momentum=self.cooling.momentum,
                times=min(batch, times - done),
            )
            if not clock.running():
                return

    def snapshot(self, dual: SmoothedDual | None = None) -> Snapshot:
        """Return the relaxation's multipliers, or those of `dual`, in integers.

        They are rounded to a step well below the temperature, which costs little and keeps a certificate small.
        """
        if dual is None:
            dual = self.dual

        scale, largest = self.relaxed.units
        step = power_of_two_up_to(int(self.temperature * scale / _ROUNDING_STEPS))
        most_steps = largest // step

        steps = np.rint(dual.multiplier * (scale / step))
        steps = np.fmax(np.fmin(steps, most_steps), -most_steps)  # unlike `clip`, this also does away with NaN
        return Snapshot.of(self.relaxed, self.layout, steps.astype(np.int64) * step)

    def refine(self, snapshot: Snapshot) -> None:
        """Go on from a snapshot, with its cells split and merged."""
        may_split = len(snapshot.multiplier) < MOST_ENTRIES
        rules = RefiningRules(
            scale=snapshot.scale,
            live_slack=self.cooling.live_slack * self.temperature,
            split_width=self.cooling.split_width * self.temperature if may_split else math.inf,
            dead_slack=max(self.cooling.dead_slack * self.temperature, self._kept_slack),
            credit=self.cooling.credit,
        )
        layout, multiplier = snapshot.refined(rules)
        self._adopt(layout, multiplier)

    def tilted(self, random: np.random.RandomState, strength: float) -> SmoothedDual:
        """Return a copy of the multipliers, with the beliefs tilted by a random walk over the cells.

        A step of the walk is up to `strength` temperatures.
        """
        steps = 2 * random.random_sample(len(self.dual.belief)) - 1
        tilt = np.cumsum(steps) * (strength * self.temperature)
        return SmoothedDual(self.dual.multiplier.copy(), np.zeros_like(self.dual.velocity), self.dual.belief + tilt)

    def _adopt(self, layout: CellLayout, multiplier: Floats) -> None:
        """Go on with these cells and multipliers, from a standstill."""
        self.layout = within_ranges(layout, self.ranges)
        self._buffers = SweepBuffers.of(self.layout)

        belief = np.where(self.layout.cells.is_allowed, 0.0, _FORBIDDEN)
        add_by_cell(self.layout, multiplier, belief)
        self.dual = SmoothedDual(multiplier, np.zeros_like(multiplier), belief)
