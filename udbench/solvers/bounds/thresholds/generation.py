"""Column and row generation for a product line: the iterations on a working set, and the bounds that they give.

An iteration has two halves. `price` finds the items' best offers under the present multipliers, which gives a bound.
`improve` adds those offers and some violated arcs to the working set, and solves the linear program on it again.
"""

import math
from typing import NamedTuple

import numpy as np

from udbench.core.numbers import Floats, Ints
from udbench.solvers.bounds.arcs.layout import ArcEnds, Arcs
from udbench.solvers.bounds.arcs.separation import ArcCriteria, violated_arcs
from udbench.solvers.bounds.arcs.tuning import TUNING as ARC_TUNING
from udbench.solvers.bounds.thresholds.program import LineBound, LineProgram, LineState, NodeLimits
from udbench.solvers.bounds.thresholds.renewal import best_new_offers, renewed_columns
from udbench.solvers.bounds.thresholds.rewards import BidderRamps, thresholds_of
from udbench.solvers.bounds.thresholds.steps import solve_working_set
from udbench.solvers.bounds.thresholds.surplus import PricedItems, price_items
from udbench.solvers.bounds.thresholds.tuning import TUNING
from udbench.solvers.bounds.thresholds.writing import is_within_limits
from udbench.solvers.threads import ThreadPool

_FLOAT_ERROR = 2.0**-50  # of a sum, as a share of the sizes of its terms


class _Multipliers(NamedTuple):
    """The arcs' weights with their ramps, and the thresholds. They are rounded, as a certificate will have them."""

    weights: Floats
    ramps: BidderRamps
    thresholds: Floats


class LineGeneration:
    """The iterations within one node's ranges. Its methods raise ClockStoppedError if the clock stops first.

    All bounds and values are in 1/scale of a tick.

    Attributes:
        program: The linear program.
        state: The working set, with its last solution.
        limits: What the node's ranges allow.
        iterations: How many there have been.
        best: The least bound so far that the checker would accept, if there is one.
        estimate: What the last pricing came to. That is a bound if it `is_complete`, and may be too low if not.
        is_complete: Whether the last pricing looked at all the items.
        value: The objective value of the last solution, which the bounds come down to.
    """

    # `price` leaves these for `improve`, and so must be called before it.
    _multipliers: _Multipliers
    _priced: PricedItems
    _gap: int

    def __init__(self, program: LineProgram, start: LineState, pool: ThreadPool, seed: int = 0) -> None:
        self.program = program
        self.state = start._replace(gains=start.gains.copy())
        self.limits = NodeLimits.of(program, start.ranges)
        self.iterations = 0
        self.best: LineBound | None = None
        self.estimate = 0
        self.is_complete = False
        self.value = 0.0

        self._pool = pool
        self._random = np.random.Generator(np.random.PCG64(seed))
        self._bidder_count = len(program.bidders)
        self._ends = ArcEnds.of(start.arcs, self._bidder_count)
        self._hurdles = np.full(len(start.gains), start.rent)

    def price(self, cutoff: int, everything: bool) -> None:
        """Find the best offers of the likely items, and of all others if asked or if they may close the node."""
        self._multipliers = self._rounded_multipliers()
        likely, others = self._items_by_likelihood()

        priced = self._priced_items(likely)
        self.is_complete = len(others) == 0
        if not self.is_complete and (everything or self._total(priced) <= cutoff):
            priced = priced.joined(self._priced_items(others))
            self.is_complete = True

        self._priced = priced
        self.estimate = self._total(priced)
        self._gap = max(self.estimate - cutoff, 1)
        self.state.gains[priced.item] = priced.gains(self.program)
        if self.is_complete:
            self._keep_if_best()

    def improve(self, separating: bool = True) -> None:
        """Renew the working set by the last pricing, and solve on it. Without `separating`, no arc is added."""
        program = self.program
        state = self.state
        _, ramps, thresholds = self._multipliers

        arcs = state.arcs.select(state.arcs.weight > 0)
        is_turn_of_arcs = (self.iterations + 1) % TUNING.separating_period == 0
        if separating and is_turn_of_arcs and len(state.mixes.item):
            arcs = arcs.joined(self._violated_arcs())
        ends = ArcEnds.of(arcs, self._bidder_count)

        fresh = best_new_offers(program, self.limits, state, self._priced, self._hurdles)
        state = renewed_columns(program, self.limits, state, fresh, ramps, thresholds, self._pool)
        outcome = solve_working_set(program, self.limits, state._replace(arcs=arcs), ends, self._pool)

        self.state = outcome.state
        self.value = outcome.value * program.to_certificate
        self.iterations += 1
        self._hurdles = outcome.hurdles
        self._ends = ends

    def _rounded_multipliers(self) -> _Multipliers:
        """Return the last solution's weights, and the thresholds that they and its fees point to."""
        state = self.state
        factor = self.program.to_certificate

        weights = np.rint(state.arcs.weight * factor) / factor
        ramps = BidderRamps.of(self._ends, weights)
        thresholds = thresholds_of(self.program, self.limits, state.mixes, state.links, ramps)
        return _Multipliers(weights, ramps, np.rint(thresholds * factor) / factor)

    def _items_by_likelihood(self) -> tuple[Ints, Ints]:
        """Return the items that are likely to count in the bound, and all others that may be on sale."""
        limits = self.limits
        offers = self.state.offers

        is_in_use = limits.is_required.copy()
        is_in_use[offers.item[offers.share > 0]] = True
        in_use = np.flatnonzero(limits.is_open & is_in_use)

        others = np.flatnonzero(limits.is_open & ~is_in_use)
        others = others[np.argsort(-self.state.gains[others])]
        return np.append(in_use, others[: TUNING.shortlist_length]), others[TUNING.shortlist_length :]

    def _priced_items(self, items: Ints) -> PricedItems:
        _, ramps, thresholds = self._multipliers
        return price_items(self.program, self.limits, ramps, thresholds, items, self._pool)

    def _total(self, priced: PricedItems) -> int:
        """Return the bound by the rule of thresholds if there were only these items, with room for rounding errors."""
        program = self.program
        weights, _, thresholds = self._multipliers

        gains = priced.gains(program)
        is_required = self.limits.is_required[priced.item]
        falling = np.sort(gains[~is_required & (gains > 0)])[::-1]
        total = thresholds.sum() + gains[is_required].sum() + falling[: self.limits.room].sum()

        largest_amount = program.submarket.top.max() + program.submarket.loss.max()
        error = _FLOAT_ERROR * largest_amount * (2 * weights.sum() + self._bidder_count)
        return math.ceil((total + error) * program.to_certificate)

    def _keep_if_best(self) -> None:
        """Keep the multipliers of a complete pricing, if its bound is the least so far."""
        if self.best is not None and self.best.total <= self.estimate:
            return

        weights, _, thresholds = self._multipliers
        arcs = self.state.arcs._replace(weight=weights).select(weights > 0)
        bound = LineBound(self.estimate, arcs, thresholds)
        if is_within_limits(self.program, bound):
            self.best = bound

    def _violated_arcs(self) -> Arcs:
        """Return some arcs that the last solution violates by enough to matter for the gap."""
        program = self.program
        mixes = self.state.mixes
        gap_per_bidder = self._gap / program.to_certificate / self._bidder_count

        criteria = ArcCriteria(
            is_plain=False,
            walks=ARC_TUNING.walks,
            utility=mixes.mean_by_bidder(mixes.utility) * self._random.uniform(*ARC_TUNING.utility_share),
            unit=program.unit,
            least_envy=TUNING.least_envy * min(gap_per_bidder, program.unit / 100),
            alike=ARC_TUNING.alike,
        )
        seed = int(self._random.integers(1 << 40))
        return violated_arcs(program.submarket, mixes, self._ends, criteria, self._pool, seed)
