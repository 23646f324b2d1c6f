"""The relaxation of a whole market, cooled from scratch."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from udbench.core.net import NetMarket
from udbench.core.numbers import Flags
from udbench.solvers.bounds.cells.edges import RelaxedMarket, ends_of_cells
from udbench.solvers.bounds.cells.layout import MOST_EDGES, CellLayout, build_layout
from udbench.solvers.bounds.cells.relaxation import MOST_ENTRIES, CellRelaxation, Snapshot
from udbench.solvers.bounds.cells.tuning import AT_ROOT, Cooling
from udbench.solvers.clock import Clock
from udbench.solvers.measures import lengths, rank_by_bidder, typical_payment

_SPARE_STAGES = 2  # the time is shared out as if so many more stages were to come
_NEARLY_BEST = 2  # in temperatures: a bidder may well take its fallback if that has no more slack than this


class CoolingStage(NamedTuple):
    """The outcome of one stage."""

    snapshot: Snapshot
    clock: Clock  # for the caller's work on the snapshot


class RootRelaxation(CellRelaxation):
    """A relaxation that starts hot, with as few cells as can be and with multipliers of 0."""

    def __init__(self, market: NetMarket, cooling: Cooling) -> None:
        rank = rank_by_bidder(market, market.ticks)
        self._may_be_edge = rank < MOST_EDGES
        self._typical_payment = typical_payment(market)

        is_near_top = market.ticks > cooling.near_top * market.bidder_top[market.bidder]
        is_wanted = (rank < cooling.edges) | is_near_top
        relaxed = RelaxedMarket.of(market, is_wanted & self._may_be_edge)
        layout = _first_layout(relaxed)

        super().__init__(
            relaxed,
            layout,
            np.zeros(layout.entries.start[-1]),
            cooling=cooling,
            ranges=market.ranges,
            temperature=cooling.hot * self._typical_payment,
            kept_slack=cooling.kept_slack * self._typical_payment,
        )

    @property
    def heat(self) -> float:
        """The temperature, as a share of the typical payment."""
        return self.temperature / self._typical_payment

    @property
    def is_frozen(self) -> bool:
        """Whether it is so cold that rounding the multipliers costs more than further cooling gains."""
        return self.temperature < self.cooling.frozen

    def cool(self, sweeps: int, clock: Clock) -> Iterator[CoolingStage]:
        """Yield stage after stage, until the caller has had enough or the time is up.

        A stage has so many sweeps, but is cut short as needed to get cold in time.
        """
        for opening_sweeps in AT_ROOT.opening_sweeps:
            if clock.running():
                self.sweep(opening_sweeps, clock.part(AT_ROOT.opening_share))
                self.refine(self.snapshot())

        while clock.running():
            # Each stage multiplies the heat by the ratio, so this is a logarithm to that base.
            stages_until_cold = max(math.log(self.cooling.cold / self.heat, self.cooling.ratio), 0)
            stages_left = stages_until_cold + _SPARE_STAGES
            pace = 2 if self.heat < self.cooling.rushing else 1

            self.sweep(sweeps // pace, clock.part(AT_ROOT.sweeping_share / stages_left))
            snapshot = self.snapshot()
            yield CoolingStage(snapshot, clock.part(AT_ROOT.sampling_share / stages_left))

            if clock.running():
                self.refine(snapshot)
                self.temperature *= self.cooling.ratio**pace

    def refine(self, snapshot: Snapshot) -> None:
        """Go on from a snapshot with refined cells. If the cooling says so, also add edges where they are missed."""
        super().refine(snapshot)
        if not self.cooling.widening or len(snapshot.multiplier) >= MOST_ENTRIES:
            return

        may_idle = snapshot.slack.idle <= _NEARLY_BEST * self.temperature * snapshot.scale
        takes_fallback = may_idle & (self.relaxed.edges.fallback > 0)
        if takes_fallback.any():
            self._add_edges(takes_fallback[: self.relaxed.market.bidders])

    def _add_edges(self, is_chosen: Flags) -> None:
        """Lower the chosen bidders' fallbacks, by making edges of their next valuations. Those start at 0."""
        market = self.relaxed.market
        cells = self.layout.cells
        was_edge = self.relaxed.is_edge

        fallback_price = self.relaxed.edges.fallback[: market.bidders] / market.size
        least_valuation = np.where(is_chosen, fallback_price * (1 - self.cooling.widening), math.inf)
        is_edge = was_edge | ((market.ticks >= least_valuation[market.bidder]) & self._may_be_edge)
        self.relaxed = RelaxedMarket.of(market, is_edge)
        layout = build_layout(self.relaxed.edges, lengths(cells.start), cells.most)

        is_old_edge = np.ones(len(layout.edges.item), dtype=bool)  # the orders' edges come last, and are all old
        is_old_edge[: is_edge.sum()] = was_edge[is_edge]
        multiplier = np.zeros(layout.entries.start[-1])
        multiplier[is_old_edge.repeat(lengths(layout.entries.start))] = self.dual.multiplier
        self._adopt(layout, multiplier)


def _first_layout(relaxed: RelaxedMarket) -> CellLayout:
    """Return the layout with one cell for each item, or two if the item has a ceiling: up to that, and above it."""
    grid = relaxed.edges.grid
    last_ends = ends_of_cells(relaxed.market)
    has_ceiling = (grid.lowest <= grid.highest) & (grid.highest < last_ends)

    both_ends = np.column_stack([grid.highest, last_ends])
    is_used = np.column_stack([has_ceiling, np.ones_like(has_ceiling)])
    return build_layout(relaxed.edges, is_used.sum(axis=1), both_ends[is_used])
