"""Column and row generation for a product line: the iterations on a working set, and the bounds that they give."""

import math
from typing import NamedTuple

import numpy as np

from udbench.core.numbers import Floats
from udbench.solvers.bounds.arcs.layout import ArcEnds, Arcs
from udbench.solvers.bounds.arcs.separation import ArcCriteria, violated_arcs
from udbench.solvers.bounds.thresholds.program import LineBound, LineProgram, LineState, NodeLimits
from udbench.solvers.bounds.thresholds.renewal import best_new_offers, renewed_columns
from udbench.solvers.bounds.thresholds.rewards import BidderRamps, thresholds_of
from udbench.solvers.bounds.thresholds.steps import solved
from udbench.solvers.bounds.thresholds.surplus import PricedItems, price_items
from udbench.solvers.bounds.thresholds.tuning import TUNING
from udbench.solvers.threads import ThreadPool

_FLOAT_ERROR = 2.0**-50


class Multipliers(NamedTuple):
    weights: Floats
    ramps: BidderRamps
    thresholds: Floats


class LineGeneration:
    def __init__(self, program: LineProgram, start: LineState, pool: ThreadPool, seed: int = 0) -> None:
        self.program = program
        self.state = start._replace(gains=start.gains.copy())
        self.limits = NodeLimits.of(program, start.ranges)
        self.iterations = 0
        self.best: LineBound | None = None
        self.estimate = math.inf
        self.value = 0.0
        self.steps = TUNING.steps

        self._pool = pool
        self._random = np.random.Generator(np.random.PCG64(seed))
        self._bidder_count = len(program.bidders)
        self._ends = ArcEnds.of(start.arcs, self._bidder_count)
        self._hurdles = np.full(len(start.gains), start.rent)

    def price(self, aim: int, everything: bool) -> bool:
        program = self.program
        state = self.state
        limits = self.limits
        gap = max(self.estimate - aim, 1) if self.estimate < math.inf else 0
        self._gap_per_bidder = min(gap / program.to_certificate / self._bidder_count, program.unit)

        weights = np.rint(state.arcs.weight * program.to_certificate) / program.to_certificate
        ramps = BidderRamps.of(self._ends, weights)
        thresholds = thresholds_of(program, limits, state.mixes, state.links, ramps)
        thresholds = np.rint(thresholds * program.to_certificate) / program.to_certificate
        self._multipliers = Multipliers(weights, ramps, thresholds)

        is_listed = limits.is_required.copy()
        is_listed[state.offers.item[state.offers.share > 0]] = True
        is_listed &= limits.is_open
        others = np.flatnonzero(limits.is_open & ~is_listed)
        others = others[np.argsort(-state.gains[others])]
        shortlist = np.append(np.flatnonzero(is_listed), others[: TUNING.shortlist])
        rest = others[TUNING.shortlist :]

        priced = price_items(program, limits, ramps, thresholds, shortlist, self._pool)
        if priced is None:
            return False
        self.estimate = self._total(priced)
        if len(rest) and (everything or self.estimate <= aim):
            more = price_items(program, limits, ramps, thresholds, rest, self._pool)
            if more is None:
                return False
            priced = PricedItems._make(np.concatenate(columns) for columns in zip(priced, more, strict=True))
            self.estimate = self._total(priced)
            rest = rest[:0]

        self._priced = priced
        state.gains[priced.item] = priced.surplus.max(axis=1, initial=0) - program.setup[priced.item]
        self.is_complete = not len(rest)
        if not len(rest) and (self.best is None or self.estimate < self.best.total):
            arcs = state.arcs._replace(weight=weights).select(weights > 0)
            self.best = LineBound(self.estimate, arcs, thresholds)
        return True

    def _total(self, priced: PricedItems) -> int:
        program = self.program
        weights, ramps, thresholds = self._multipliers
        gains = priced.surplus.max(axis=1) - program.setup[priced.item]
        is_required = self.limits.is_required[priced.item]
        others = np.sort(gains[~is_required & (gains > 0)])[::-1]
        counted = np.append(gains[is_required], others[: self.limits.room])

        amount = program.submarket.top.max() + program.submarket.loss.max()
        error = _FLOAT_ERROR * amount * (2 * weights.sum() + self._bidder_count)
        return math.ceil((thresholds.sum() + counted.sum() + error) * program.to_certificate)

    def improve(self, separating: bool = True) -> bool:
        program = self.program
        state = self.state
        _, ramps, thresholds = self._multipliers

        arcs = state.arcs.select(state.arcs.idle <= TUNING.arc_patience)
        if (
            separating
            and self.iterations % TUNING.separating_period == TUNING.separating_period - 1
            and len(state.mixes.item)
        ):
            arcs = arcs.joined(self._separate())

        fresh = best_new_offers(program, self.limits, state, self._priced, self._hurdles)
        renewed = renewed_columns(program, self.limits, state, fresh, ramps, thresholds, self._pool)
        if renewed is None:
            return False

        ends = ArcEnds.of(arcs, self._bidder_count)
        outcome = solved(
            program, self.limits, renewed._replace(arcs=arcs), ends, self.steps, self._pool, 0.0, TUNING.weight
        )
        if outcome is None:
            return False
        self.state = outcome.state
        self._hurdles = outcome.hurdles
        self.value = outcome.value * program.to_certificate
        self._ends = ends
        self.iterations += 1
        return True

    def _separate(self) -> Arcs:
        program = self.program
        mixes = self.state.mixes
        utility = mixes.mean_by_bidder(mixes.utility) * self._random.uniform(0.5, 1.0)
        criteria = ArcCriteria(
            is_plain=False,
            walks=TUNING.walks,
            utility=utility,
            unit=program.unit,
            least_envy=TUNING.least_envy * min(self._gap_per_bidder, program.unit / 100),
            alike=0.02,
        )
        seed = int(self._random.integers(1 << 40))
        return violated_arcs(program.submarket, mixes, self._ends, criteria, self._pool, seed)
