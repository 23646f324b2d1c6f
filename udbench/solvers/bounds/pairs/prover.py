"""The prover for pairs: walks through one tree of boxes, each with a lower aim than the one before.

As in iterative deepening, each walk ends with a bound that can be proved, so a better bound is ready every so often.
"Pairs" in docs/engine.md explains it.
"""

from functools import cached_property

from udbench.core.certificate.pairs import PairOptions
from udbench.core.limits import MAX_MATRIX_CELLS, MAX_PROOF_WORK
from udbench.core.net import NetMarket
from udbench.solvers.bounds.pairs.walker import BoxWalker
from udbench.solvers.bounds.pairs.walks import WalkGoal
from udbench.solvers.bounds.pairs.writing import prune, write_pairs
from udbench.solvers.bounds.proof import CHECKING_SECONDS, Proof, ProofText
from udbench.solvers.bounds.prover import Prover, Stopwatch, Turns, just_below_the_next_tick

MOST_ITEMS = 12  # with more, the boxes are too many to be worth a try

# A walk's aim leaves a share of the gap between the bound and the cutoff.
_FIRST_SHARE = 0.5
_LARGEST_SHARE = 0.9
_EFFORT_GROWTH = 2.0  # the share is chosen so that each walk takes about so many times the effort of the one before

# The forecast of the time to close.
_UNSAMPLED = 2.0  # a sample misses rare and heavy boxes, so closing takes about so many times the sample's forecast
_OVERRUN = 1.25  # or so many times the effort that has been spent, once that is more
_WITH_CHECKING = 1.8  # the walks and the check of their proof take so many times as long as the walks alone
_HOPELESS = 10  # times the time limit: if closing takes longer, even the first bounds come too late to be of use


def suits_pairs(market: NetMarket) -> bool:
    """Say whether the market is small enough for the bound from pairs, in its items, its bidders and its numbers."""
    if market.items > MOST_ITEMS or market.bidders * market.items > MAX_MATRIX_CELLS // 8:
        return False

    # A negative limit means that the sums could overflow 64 bits even without slopes.
    return PairOptions.of(market).largest_slope(1) >= 0


class PairProver(Prover):
    """Lowers the bound by walks through a tree of boxes, and forecasts when it will close the instance."""

    seconds_to_close = 0.0  # until a sample of the tree says more

    @cached_property
    def _walker(self) -> BoxWalker:
        """The walker is set up in the first turn, so that its time counts as this prover's."""
        return BoxWalker(self.incumbent)

    def turns(self) -> Turns:
        """Take the turns of the walks, for as long as they have a chance to be of use within the time limit."""
        stopwatch = Stopwatch()
        for phase in stopwatch.over(self._walks()):
            self.seconds_to_close = self._forecast_seconds(stopwatch.seconds)
            if self.seconds_to_close > _HOPELESS * (stopwatch.seconds + self.clock.left):
                return
            yield phase

    def _forecast_seconds(self, seconds_spent: float) -> float:
        """Return how much longer it will take to close the instance and to check the proof."""
        progress = self._walker.progress
        whole_effort = max(_UNSAMPLED * progress.forecast, _OVERRUN * progress.effort)
        return seconds_spent * (_WITH_CHECKING * whole_effort / progress.effort - 1)

    def _walks(self) -> Turns:
        """Walk through a sample of the boxes, and then through all of them with ever lower aims."""
        walker = self._walker
        scale = walker.scale

        yield from self._walk(self.cutoff(scale), is_sample=True)
        yield "branch"

        bound = self.bound * scale
        share = _FIRST_SHARE
        previous_effort = 0
        while bound > self.cutoff(scale):
            cutoff = self.cutoff(scale)
            aim = cutoff + int(share * (bound - cutoff))

            effort_before = walker.progress.effort
            yield from self._walk(aim, is_sample=False)
            effort = walker.progress.effort - effort_before

            bound = walker.bound
            if not self._offer_tree():
                return
            if bound > max(aim, self.cutoff(scale)):  # the tree is too large or deep, and would be next time too
                return

            if previous_effort:
                share = _next_share(share, previous_effort, effort)
            previous_effort = effort
            yield "branch"

    def _walk(self, aim: int, *, is_sample: bool) -> Turns:
        """Take the turns of one walk, until it is back at the root or the tree is at its limit."""
        walker = self._walker
        walker.start_walk()
        while True:
            walker.advance(WalkGoal(aim, self.cutoff(walker.scale), is_sample))
            if not walker.is_walking:
                return

            if not walker.needs_room:
                yield "branch"
            elif walker.is_at_limit:
                return
            else:
                walker.make_room()

    def _offer_tree(self) -> bool:
        """Offer the tree's bound. Return False, and offer nothing, if its proof would be too much work to check."""
        market = self.incumbent.market
        walker = self._walker

        ticks = walker.bound // walker.scale
        nodes, work = prune(market, walker.tree, just_below_the_next_tick(ticks, walker.scale))
        if work > MAX_PROOF_WORK:
            return False

        def write(good_enough: int) -> ProofText:
            return write_pairs(market, walker.tree, good_enough)

        self.offer(Proof(walker.bound, CHECKING_SECONDS * work, nodes.nbytes, write), walker.scale)
        return True


def _next_share(share: float, previous_effort: int, effort: int) -> float:
    """Return the share of the gap that the next walk is to leave: less if the effort has grown slowly, else more."""
    # This is the growth that is wanted over the one that was seen. The share is below 1, so a higher power lowers it.
    exponent = _EFFORT_GROWTH * previous_effort / effort
    exponent = min(max(exponent, 0.5), 2.0)
    return min(float(share**exponent), _LARGEST_SHARE)
