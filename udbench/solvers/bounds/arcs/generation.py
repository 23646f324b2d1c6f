"""Column and row generation: the iterations on a working set. "Arcs" in docs/engine.md lists what each one does."""

import math
from functools import partial

import numpy as np

from udbench.core.certificate.reading import MOST_LOAD
from udbench.core.numbers import Floats
from udbench.solvers.bounds.arcs.layout import ArcEnds, Arcs, Mixes, PurchaseLimits
from udbench.solvers.bounds.arcs.program import ArcBound, ArcProgram, WorkingSet
from udbench.solvers.bounds.arcs.purchases import NO_REWARD, Ramps, Shortlists, find_purchases
from udbench.solvers.bounds.arcs.renewal import renewed_mixes
from udbench.solvers.bounds.arcs.separation import ArcCriteria, violated_arcs
from udbench.solvers.bounds.arcs.steps import EndRows, OptionColumns, tabulate, take_steps
from udbench.solvers.bounds.arcs.tuning import TUNING
from udbench.solvers.bounds.proof import power_of_two_up_to
from udbench.solvers.measures import lengths
from udbench.solvers.threads import ThreadPool

_FLOAT_ERROR = 2.0**-52  # the rounding error of a reward is about this share of the amounts that it adds up
_MOST_ENTRIES = 10**8  # in the rows. Past this no arc is added, which holds the memory to a gigabyte
_ABOVE_EVERY_BOUND = 1 << 200

# Guesses at the kernels' times. They only serve to cut the work into pieces, between which the clock is looked at.
_PEAK_SECONDS = 1e-10  # to try one peak on one ramp
_ENTRY_SECONDS = 2e-10  # of a step, for each entry of a row
_END_SECONDS = 4e-9  # of a step, for each end
_BIDDER_SECONDS = 4e-8  # of a step, for each bidder
_TABULATING_STEPS = 10  # filling in the rows takes as long as so many steps
_BATCH_SECONDS = 0.03  # of steps in one call


class ColumnGeneration:
    """A working set of a program, as it goes through its iterations.

    Attributes:
        program: The linear program.
        mixes: The present columns, with their shares.
        arcs: The present rows, with their weights.
        iterations: How many iterations have been completed.
        best: The lowest bound so far.
        value: The objective value of the mixes, in 1/scale of a tick. No bound gets much below it.
        is_overloaded: Whether the last weights were too heavy for a certificate at the program's scale.
    """

    def __init__(self, program: ArcProgram, start: WorkingSet, pool: ThreadPool, seed: int = 0) -> None:
        self.program = program
        self.mixes = start.mixes
        self.arcs = start.arcs
        self.iterations = 0
        self.best = ArcBound(_ABOVE_EVERY_BOUND, start.arcs, np.zeros(0))
        self.value = 0.0
        self.is_overloaded = False

        self._pool = pool
        self._random = np.random.Generator(np.random.PCG64(seed))
        self._bidder_count = len(program.bidders)
        self._ranges = start.ranges
        self._limits = PurchaseLimits.of(program.submarket, start.ranges)
        self._ends = ArcEnds.of(start.arcs, self._bidder_count)
        self._shortlists = Shortlists.empty(self._bidder_count, TUNING.shortlist_length)

        is_from_scratch = len(start.mixes.item) == 0
        self._plain_iterations = TUNING.plain_iterations if is_from_scratch else 0

    @property
    def working_set(self) -> WorkingSet:
        """The present working set. Later iterations make new arrays, and leave it as it is."""
        return WorkingSet(self._ranges, self.mixes, self.arcs)

    def iterate(self, aim: int, separating: bool = True) -> None:
        """Do one iteration. It is not completed if the bound reaches the aim, or if the clock stops.

        Args:
            aim: The bound that is wanted, in 1/scale of a tick. The nearer it is, the finer is the work.
            separating: Whether arcs may be added, after the plain ones at the start.
        """
        program = self.program
        gap = max(self.best.total - aim, 1)
        gap_per_bidder = min(gap / program.to_certificate / self._bidder_count, program.unit)

        if self.iterations % TUNING.bounding_period == 0:
            weights = self._rounded_weights(gap_per_bidder if self.iterations else 0)  # at first no gap is known
            if not self._find_purchases(weights, for_a_bound=True):
                return
            self._record_bound(weights)
        if self.best.total <= aim:
            return

        if not self._find_purchases(self.arcs.weight, for_a_bound=False):
            return
        arcs = self._renewed_arcs(gap_per_bidder, separating)
        mixes = renewed_mixes(program.submarket, self._limits, self.mixes, self._shortlists)
        self._solve(mixes, arcs)

    def gaps_to_judge_by(self, cutoff: int, leeway: int) -> list[int]:
        """Return the gaps against which progress may count as slow. Iterations end once it is slow against any.

        The first is the gap between the bound and the cutoff. But the bound only creeps down towards the value of the
        mixes. If the cutoff is near that value, the gap shrinks along with the gains, and so they never count as slow.
        A user's target can put the cutoff just where many leaves have their values. So the gap of a default solve,
        which is wider by `leeway`, counts too, unless the cutoff is nearer to the bound than to the value.
        """
        gap = self.best.total - cutoff
        if cutoff - self.value >= gap:
            return [gap]
        return [gap, gap + leeway]

    def _find_purchases(self, weights: Floats, for_a_bound: bool) -> bool:
        """Fill the shortlists under these weights, and say whether the clock let it finish.

        A bound needs the true rewards of all items. New columns need only the shortlisted items, with the perturbation.
        """
        submarket = self.program.submarket
        perturbation = self.program.perturbation
        items = lengths(submarket.start)
        if for_a_bound:
            perturbation = perturbation._replace(slope=0.0)
        else:
            items = np.minimum(items, TUNING.shortlist_length)

        ends = lengths(self._ends.start)
        find = partial(find_purchases, submarket, self._limits, self._ends, weights, perturbation, self._shortlists)

        def find_for_piece(first: int, stop: int) -> None:
            find(for_a_bound, Ramps.with_room(int(ends.max())), first, stop)

        # Each item tries every peak on every ramp. The constants stand for the work that does not grow with those.
        seconds = items * (ends + 8) * (ends + 40) * _PEAK_SECONDS
        return self._pool.share(find_for_piece, self._pool.pieces(seconds))

    def _rounded_weights(self, gap_per_bidder: float) -> Floats:
        """Return the weights to take a bound at: the running means, which stray less than the last weights.

        They are rounded as coarsely as the gap allows, which makes the certificate smaller.
        """
        program = self.program
        # A wide band is about a unit, so changing its weight by the tolerance moves a reward by about so many units.
        tolerance = TUNING.rounding * gap_per_bidder / program.unit
        step = power_of_two_up_to(int(tolerance * program.to_certificate)) / program.to_certificate

        rounded = np.rint(self.arcs.mean_weight / step) * step
        return np.where(program.is_inherited(self.arcs), self.arcs.weight, rounded)

    def _record_bound(self, weights: Floats) -> None:
        """Add up the best rewards that were just found under these weights, and keep that bound if it is the best."""
        program = self.program
        submarket = program.submarket
        buying_nothing = np.where(self._limits.assured == 0, 0, NO_REWARD)
        terms = np.maximum(self._shortlists.reward[:, 0], buying_nothing)

        # The checker works in whole numbers, and should not find more than is claimed here.
        largest_amount = submarket.top + submarket.loss.max()
        terms += _FLOAT_ERROR * largest_amount * (self._sum_by_bidder(weights) + submarket.size)
        total = math.ceil(math.fsum(terms.tolist()) * program.to_certificate)

        # The checker limits a bidder's load, which is the most that its arcs can change a reward by.
        loads = self._sum_by_bidder(weights * (self.arcs.high - self.arcs.low))
        self.is_overloaded = loads.max() * program.to_certificate > 0.99 * MOST_LOAD

        if total < self.best.total and not self.is_overloaded:
            arcs = self.arcs._replace(weight=weights).select(weights > 0)
            self.best = ArcBound(total, arcs, terms)

    def _sum_by_bidder(self, by_arc: Floats) -> Floats:
        """Return for each bidder the sum of these numbers over the arcs that have an end at it."""
        bidder = np.arange(self._bidder_count).repeat(lengths(self._ends.start))
        return np.asarray(np.bincount(bidder, by_arc[self._ends.arc], self._bidder_count), dtype=float)

    def _renewed_arcs(self, gap_per_bidder: float, separating: bool) -> Arcs:
        """Return the arcs that are still in use, and new ones if it is their turn and there is room."""
        is_kept = (self.arcs.idle <= TUNING.arc_patience) | self.program.is_inherited(self.arcs)
        kept = self.arcs.select(is_kept)
        if self.iterations == 0:  # the mixes have not been solved for yet, so their envy says nothing
            return kept

        is_plain = self.iterations < self._plain_iterations
        is_due = is_plain or (separating and self.iterations % TUNING.separating_period == 0)
        entries = lengths(self.mixes.start) @ lengths(self._ends.start)
        if not is_due or entries >= _MOST_ENTRIES:
            return kept
        return kept.joined(self._separate(is_plain, gap_per_bidder))

    def _separate(self, is_plain: bool, gap_per_bidder: float) -> Arcs:
        """Return new arcs that the mixes violate by a fair share of the gap."""
        program = self.program
        utility = self.mixes.mean_by_bidder(self.mixes.utility)
        if not is_plain:
            # A band may be violated though the mix as a whole is not envied, so those who are near envy count too.
            utility *= self._random.uniform(*TUNING.utility_share)

        criteria = ArcCriteria(
            is_plain=is_plain,
            walks=0 if is_plain else TUNING.walks,
            utility=utility,
            unit=program.unit,
            least_envy=TUNING.least_envy * min(gap_per_bidder, program.unit / 100),
            alike=TUNING.alike,
        )
        seed = int(self._random.integers(1 << 40))
        return violated_arcs(program.submarket, self.mixes, self._ends, criteria, self._pool, seed)

    def _solve(self, mixes: Mixes, arcs: Arcs) -> None:
        """Take steps on these columns and rows, and make the outcome the working set, unless the clock stops first."""
        ends = ArcEnds.of(arcs, self._bidder_count)
        entries = lengths(mixes.start) * lengths(ends.start)
        rows = EndRows.of(entries, self._importance(arcs)[ends.arc], arcs.weight[ends.arc])
        columns = OptionColumns.of(mixes)

        step_seconds = entries * _ENTRY_SECONDS + lengths(ends.start) * _END_SECONDS + _BIDDER_SECONDS
        if not self._take_steps(mixes, ends, rows, columns, step_seconds):
            return

        mixes.share[:] = columns.share
        mixes.idle[:] = np.where(mixes.share == 0, mixes.idle + 1, 0)

        is_inherited = self.program.is_inherited(arcs)
        weights = np.zeros_like(arcs.weight)
        weights[ends.arc] = rows.weight
        weights[is_inherited] = arcs.weight[is_inherited]  # the steps' copies of these have lost digits

        self.arcs = arcs._replace(
            weight=weights,
            mean_weight=TUNING.memory * arcs.mean_weight + (1 - TUNING.memory) * weights,
            idle=np.where(weights == 0, arcs.idle + 1, 0),
        )
        self.mixes = mixes
        self._ends = ends
        self.value = self._objective_value(rows)
        self.iterations += 1

    def _importance(self, arcs: Arcs) -> Floats:
        """Return how readily each arc's weight is to move: in proportion to how large it is likely to get."""
        size = self.program.submarket.size
        envier_size = size.take(arcs.envier, mode="clip")  # any size will do for an outsider: its arcs stay
        envied_size = size.take(arcs.envied, mode="clip")

        # Large bidders need large weights, and so does a narrow band, to make a difference.
        narrowness = np.maximum(TUNING.narrow_band * self.program.unit / (arcs.high - arcs.low), 1)
        likely_weight = np.sqrt(envier_size * envied_size) * narrowness

        importance = TUNING.importance * likely_weight + TUNING.importance_growth * arcs.weight
        return np.where(self.program.is_inherited(arcs), 0.0, importance)

    def _take_steps(
        self, mixes: Mixes, ends: ArcEnds, rows: EndRows, columns: OptionColumns, step_seconds: Floats
    ) -> bool:
        """Fill in the rows and columns, and take an iteration's steps. Say whether the clock let it finish."""
        program = self.program
        pool = self._pool
        fill = partial(tabulate, program.submarket, mixes, ends, program.perturbation, rows, columns, program.unit)
        if not pool.share(fill, pool.pieces(_TABULATING_STEPS * step_seconds)):
            return False

        # Several pieces must wait for each other after each step. A single one can take many steps in one call.
        pieces = pool.pieces(step_seconds)
        batch = 1
        if len(pieces) == 1:
            batch += int(_BATCH_SECONDS / step_seconds.sum())

        for done in range(0, TUNING.steps, batch):
            steps = min(batch, TUNING.steps - done)
            if not pool.share(partial(take_steps, mixes, ends, rows, columns, done, steps), pieces):
                return False
        return True

    def _objective_value(self, rows: EndRows) -> float:
        """Return what the mixes earn, less what the inherited arcs charge for them, in 1/scale of a tick."""
        program = self.program
        submarket = program.submarket

        # No `@` here: on floats it wakes the threads of BLAS, which then keep every core busy with waiting.
        loss = np.append(submarket.loss, 0).take(self.mixes.item, mode="clip")  # the last is that of NO_ITEM
        profit = (self.mixes.mean_by_bidder(self.mixes.price - loss) * submarket.size).sum()

        # An inherited arc is no constraint here. The objective is charged its weight times the envy at its inner end.
        inherited_weights = np.where(program.is_inherited(self.arcs), self.arcs.weight, 0.0)
        last_envy = rows.envy[(TUNING.steps - 1) % 2]
        charge = (last_envy * inherited_weights[self._ends.arc]).sum() * program.unit
        return float(profit - charge) * program.to_certificate
