"""The bound from pairs: walks through one tree of boxes, each with a lower aim than the one before."""

from itertools import chain

import numpy as np

from udbench.core.certificate.checker import PAIRS
from udbench.core.certificate.pairs import LEAF, Options
from udbench.core.certificate.work import RULE_WORK, pairs_work
from udbench.core.limits import MAX_PROOF_DEPTH, MAX_PROOF_WORK, MAX_RANGES_PAIRS, MAX_SLOPES
from udbench.core.net import NetMarket
from udbench.core.numbers import Ints
from udbench.formats.certificates.numbers import pack
from udbench.solvers.bounds.pairs.layout import (
    CREATED,
    DEPTH,
    EFFORT,
    FORECAST,
    PROFIT,
    Nodes,
    PairMarket,
    Path,
    Workspace,
)
from udbench.solvers.bounds.pairs.walks import Task, list_boxes, walk
from udbench.solvers.bounds.proof import CHECKING_SECONDS, Proof, Text
from udbench.solvers.bounds.prover import Prover, Stopwatch, Turns
from udbench.solvers.kernels.grid import shifted

MOST_ITEMS = 12  # with more, the boxes are too many to be worth a try
_SCALE = 4
_EFFORT = 2_000_000  # of a turn, in bidders that are looked at
_GROWTH = 2.0  # each walk is meant to take so many times the effort of the one before
_UNSAMPLED = 2.0  # a sample misses rare and heavy boxes, so the effort of closing is about so many times its forecast,
_OVERRUN = 1.25  # or so many times what has been spent, once that is more
_WITH_CHECKING = 1.8  # times the seconds of the walks
_HOPELESS = 10  # times the time limit: if closing takes longer, its first bounds come too late to be of use


def suits_pairs(market: NetMarket) -> bool:
    if market.items > MOST_ITEMS or market.bidders * market.items > MAX_RANGES_PAIRS // 8:
        return False
    return Options.of(market).largest_slope(1) >= 0


class PairProver(Prover):
    seconds_to_close = 0.0  # until a sample of the tree says more

    def turns(self) -> Turns:
        watch = Stopwatch()
        for phase in watch.over(self._walks()):
            whole = max(_UNSAMPLED * self._forecast, _OVERRUN * self._effort)
            self.seconds_to_close = watch.seconds * (_WITH_CHECKING * whole / self._effort - 1)
            if self.seconds_to_close > _HOPELESS * (watch.seconds + self.clock.left):
                return
            yield phase

    def _walks(self) -> Turns:
        market, options = self.incumbent.instance, Options.of(self.incumbent.instance)
        scale = _SCALE if options.largest_slope(_SCALE) >= 0 else 1
        self._market, self._nodes = PairMarket.of(market, options, scale), Nodes.empty(1 << 12, market.items)
        self._path = Path.of(market, options)
        self._workspace = Workspace.of(market.bidders, market.items + 1)
        self._most_nodes = MAX_SLOPES // (self._nodes.slopes.shape[1] + 4)
        self._forecast = 0
        for phase in chain(self._walk(self.cutoff(scale), is_sample=True), ["branch"]):
            self._forecast = int(self._path.tally[FORECAST])
            yield phase
        bound, kept, before = self.bound * scale, 0.5, 0
        while bound > self.cutoff(scale):
            aim, started = self.cutoff(scale) + int(kept * (bound - self.cutoff(scale))), self._effort
            yield from self._walk(aim, is_sample=False)
            bound, effort = int(self._nodes.best[0]), self._effort - started
            if not self._offer(bound) or bound > max(aim, self.cutoff(scale)):
                return
            kept, before = (
                min(kept ** float(np.clip(_GROWTH * before / effort, 0.5, 2)), 0.9) if before else kept,
                effort,
            )
            yield "branch"

    @property
    def _effort(self) -> int:
        return int(self._path.tally[EFFORT])

    def _walk(self, aim: int, is_sample: bool) -> Turns:
        """From the root, until it is back there or the tree is at its limit. See `Task` for the arguments."""
        path, market = self._path, self.incumbent.instance
        path.tally[DEPTH], path.entered[1] = 1, -1
        while True:
            path.tally[PROFIT] = known = self.incumbent.profit_ticks
            task = Task(aim, self.cutoff(self._market.scale), MAX_PROOF_DEPTH - 1, is_sample, _EFFORT)
            walk(self._market, self._nodes, path, self._workspace, task)
            if path.tally[PROFIT] > known:
                self.incumbent.offer(shifted(path.prices[1:], -market.cost))
            if not path.tally[DEPTH]:
                return
            used = 2 * (1 + int(path.tally[CREATED]))
            if used + 2 >= len(self._nodes.own):
                if used + 2 >= self._most_nodes:
                    return
                self._nodes = self._nodes.enlarged(min(4 * len(self._nodes.own), self._most_nodes), market.items)
            else:
                yield "branch"

    def _listed(self, most: int) -> tuple[Ints, int]:
        """The boxes of a proof of this bound, and the work of checking it."""
        market, listed = self.incumbent.instance, np.empty(len(self._nodes.own), dtype=np.int64)
        count, bidders = list_boxes(self._nodes, most, np.empty(2 * MAX_PROOF_DEPTH, dtype=np.int64), listed)
        return listed[:count], RULE_WORK + pairs_work(count, market.bidders + bidders, market.items)

    def _offer(self, bound: int) -> bool:
        """Says whether a proof of it is within the limits."""

        def write(most: int) -> Text:
            boxes, work = self._listed(most)
            is_leaf = self._nodes.own[boxes] <= most
            items = np.where(is_leaf, LEAF, self._nodes.item[boxes]).astype(np.int64)
            slopes = np.array_split(self._nodes.slopes[boxes[is_leaf]].ravel(), 1 + len(boxes) // 2**14)
            return Text([pack(PAIRS, len(boxes) // 2, items, 0 * items[~is_leaf]), *map(pack, slopes)], work)

        scale = self._market.scale
        boxes, work = self._listed(bound // scale * scale + scale - 1)
        if work <= MAX_PROOF_WORK:
            self.offer(Proof(bound, CHECKING_SECONDS * work, 8 * len(boxes), write), scale)
        return work <= MAX_PROOF_WORK
