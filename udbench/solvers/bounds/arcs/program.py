"""Column generation for one part: add the purchases and the arcs that are missed most, and take steps."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from udbench.core.certificate.checker import MOST_LOAD
from udbench.core.net import NetMarket
from udbench.core.numbers import Flags, Floats, Ints
from udbench.core.ranges import Ranges
from udbench.formats.certificates import no_orders
from udbench.solvers.bounds.arcs.layout import ArcEnds, Arcs, Bonus, Box, Mixes, Submarket
from udbench.solvers.bounds.arcs.purchases import NEVER, Ramps, Shortlist, renew, survey
from udbench.solvers.bounds.arcs.separation import MOST_FANS, NewArcs, Search, Workspace, separate
from udbench.solvers.bounds.arcs.steps import Columns, EndRows, tabulate, take_steps
from udbench.solvers.bounds.arcs.tuning import TUNING
from udbench.solvers.kernels.lanes import WIDTH
from udbench.solvers.measures import lengths
from udbench.solvers.threads import ThreadPool

_FINEST_SCALE = 1 << 30
_ROUNDING = 2.0**-52  # about, of a reward in floats: this share of its weights times the top valuation
_MOST_ENTRIES = 10**8  # past this no arc is added, which holds the memory to a gigabyte
_UNBOUNDED = 1 << 200


class Bound(NamedTuple):
    total: int  # in 1/scale of a tick
    arcs: Arcs  # whose weights, rounded, prove it
    terms: Floats  # by bidder, in ticks for the mean size, with room for the rounding of floats


class WorkingSet(NamedTuple):
    ranges: Ranges
    mixes: Mixes
    arcs: Arcs

    @classmethod
    def empty(cls, program: "ArcProgram") -> "WorkingSet":
        return cls(program.whole, Mixes.empty(len(program.bidders), 0), Arcs.empty(0))


def finest_scale(instance: NetMarket) -> int:
    """It leaves room for arcs that move many times the largest payment. Few markets need more."""
    most = MOST_LOAD // (64 * instance.largest_payment)
    return min(1 << max(most.bit_length() - 1, 0), _FINEST_SCALE)


class ArcProgram:
    """The part has `bidders`. Its arcs to and from `outsiders`, who are numbered after them, keep their weights."""

    def __init__(self, instance: NetMarket, bidders: Ints, outsiders: Ints, scale: int) -> None:
        self.scale, self.bidders = scale, bidders
        self.market, self.items = Submarket.of(instance, bidders, outsiders)
        # Its bidders and items as the checker counts them: at the top, those too that have no valuation.
        self.part = (len(bidders), len(self.items)) if len(outsiders) else (instance.bidders, instance.items)
        self.whole = instance.ranges.of_items(self.items)
        self.ending = no_orders(instance)  # of a sum
        self.unit = float(self.market.top.mean())
        self.rate = self.scale * float(instance.size.mean())  # what a weight of 1 is in a certificate
        self.bonus = Bonus(np.zeros(len(bidders), dtype=np.uint32), self.market.top, 0.0)

    def favour(self, prices: Ints, slope: float) -> None:
        self.bonus = Bonus.of(self.market, prices[self.items], slope)

    def is_fixed(self, arcs: Arcs) -> Flags:
        return np.asarray(np.maximum(arcs.envier, arcs.envied) >= len(self.bidders))


class ColumnGeneration:
    """One working set, as it goes through its iterations. The kernels' seconds are guessed, to cut them into pieces."""

    def __init__(self, program: ArcProgram, state: WorkingSet, pool: ThreadPool, seed: int = 0) -> None:
        self._program, self._pool, self._random = program, pool, np.random.Generator(np.random.PCG64(seed))
        self._ranges, self.mixes, self.arcs = state
        self.box = Box.of(program.market, state.ranges)
        self._bidders, self._degree = len(program.bidders), lengths(program.market.start)
        self._ends, self._found = ArcEnds.of(self.arcs, self._bidders), Shortlist.empty(self._bidders, TUNING.shortlist)
        self._plain_iterations = 0 if len(self.mixes.item) else TUNING.plain_iterations
        self.iterations, self.best = 0, Bound(_UNBOUNDED, self.arcs, np.zeros(0))
        self.is_overloaded = False  # whether its last weights were too heavy for a certificate at this scale
        self.value = 0.0  # of the mixes, in 1/scale of a tick. No bound gets much below it

    @property
    def state(self) -> WorkingSet:
        return WorkingSet(self._ranges, self.mixes, self.arcs)

    def gaps_to_judge_by(self, cutoff: int, leeway: int) -> list[int]:
        """Return the gaps against which progress may count as slow. Iterations end once it is slow against any.

        The bound only creeps up to the value of the mixes. Measured against a cutoff near that value, creeping looks
        like progress for hundreds of iterations, and a target or a wide gap puts the cutoff just where many values are.
        So the gap of a default solve, which is wider by `leeway`, counts too, unless the cutoff is within reach:
        at most halfway from the bound to the value.
        """
        gap = self.best.total - cutoff
        if cutoff - self.value >= gap:
            return [gap]
        return [gap, gap + leeway]

    def iterate(self, aim: int, separating: bool = True) -> None:
        """`aim` is the bound that is wanted: the nearer, the finer the work. The clock may cut it short."""
        program = self._program
        gap = min(max(self.best.total - aim, 1) / program.rate / self._bidders, program.unit)  # for each bidder
        if self.iterations % TUNING.bounding == 0 and not self._bound(gap if self.iterations else 0):
            return
        if self.best.total <= aim or not self._survey(self.arcs.weight, every=False):
            return
        arcs = self.arcs.at((self.arcs.idle <= TUNING.arc_patience) | program.is_fixed(self.arcs))
        is_plain, entries = (
            self.iterations < self._plain_iterations,
            lengths(self.mixes.start) @ lengths(self._ends.start),
        )
        is_due = is_plain or (separating and self.iterations % TUNING.separating == 0)
        if self.iterations and is_due and entries < _MOST_ENTRIES:
            arcs = arcs.joined(self._separate(is_plain, gap))
        room = int(self.mixes.length.sum()) + self._bidders * (TUNING.fresh_options + WIDTH)
        mixes = Mixes.empty(self._bidders, room)
        renew(program.market, self.box, self.mixes, self._found, TUNING.fresh_options, TUNING.option_patience, mixes)
        self._step(mixes, arcs)

    def _survey(self, weight: Floats, every: bool) -> bool:
        ends, items = lengths(self._ends.start), self._degree if every else np.minimum(self._degree, TUNING.shortlist)
        bonus = self._program.bonus._replace(slope=0.0) if every else self._program.bonus
        task = partial(survey, self._program.market, self.box, self._ends, weight, bonus, self._found, every)
        pieces = self._pool.pieces(items * (ends + 8) * (ends + 40) * 1e-10)
        return self._pool.share(lambda *piece: task(Ramps.of(int(ends.max())), *piece), pieces)

    def _bound(self, gap: float) -> bool:
        """From the mean weights, which stray less than the last ones. They are rounded as far as the gap allows."""
        program, arcs, ends = self._program, self.arcs, self._ends
        step = (1 << max(int(TUNING.rounding * gap / program.unit * program.rate).bit_length() - 1, 0)) / program.rate
        weight = np.where(program.is_fixed(arcs), arcs.weight, np.rint(arcs.mean / step) * step)
        if not self._survey(weight, every=True):
            return False
        bidder = np.arange(self._bidders).repeat(lengths(ends.start))
        terms = np.maximum(self._found.reward[:, 0], np.where(self.box.assured, NEVER, 0))
        terms += (
            _ROUNDING
            * (program.market.top + program.market.loss.max())
            * (np.bincount(bidder, weight[ends.arc], len(terms)) + program.market.size)
        )
        load = np.bincount(bidder, (weight * (arcs.hi - arcs.lo))[ends.arc], 1).max() * program.rate
        total = math.ceil(math.fsum(terms.tolist()) * program.rate)
        self.is_overloaded = load > 0.99 * MOST_LOAD
        if total < self.best.total and not self.is_overloaded:
            self.best = Bound(total, arcs._replace(weight=weight).at(weight > 0), terms)
        return True

    def _separate(self, is_plain: bool, gap: float) -> Arcs:
        program, market, mixes = self._program, self._program.market, self.mixes
        wanted = np.add.reduceat(mixes.share * mixes.utility, mixes.start[:-1])
        wanted *= 1 if is_plain else self._random.uniform(*TUNING.leniency)
        least_envy = TUNING.least_envy * min(gap, program.unit / 100)
        search = Search(not is_plain, 0 if is_plain else TUNING.walks, wanted, program.unit, least_envy, TUNING.alike)
        into, out_of, seed = Arcs.empty(self._bidders * TUNING.fresh_arcs), [], int(self._random.integers(1 << 40))

        def task(first: int, end: int) -> None:
            found, work = (
                NewArcs(into, Arcs.empty(self._bidders)),
                Workspace.of(market, mixes, TUNING.suspects, seed + first),
            )
            separate(market, mixes, self._ends, search, found, work, first, end)
            out_of.append(found.out_of.at(found.out_of.weight > 0))

        fans = min(len(market.fan) / len(program.items), MOST_FANS)
        self._pool.share(task, self._pool.pieces(mixes.length.astype(float) * (fans * 4e-10 + 3e-7)))
        best = Arcs.empty(0).joined(*out_of)
        order = np.argsort(-best.weight)
        arcs = into.at(into.weight > 0).joined(best.at(order[np.unique(best.envier[order], return_index=True)[1]]))
        arcs = arcs.at(np.unique(arcs.envied.astype(np.int64) * self._bidders + arcs.envier, return_index=True)[1])
        return arcs._replace(weight=0 * arcs.weight)

    def _step(self, mixes: Mixes, arcs: Arcs) -> None:
        program, pool, steps = self._program, self._pool, TUNING.steps
        ends, fixed = ArcEnds.of(arcs, self._bidders), program.is_fixed(arcs)
        entries, size = lengths(mixes.start) * lengths(ends.start), program.market.size
        heft = np.sqrt(size.take(arcs.envier, mode="clip") * size.take(arcs.envied, mode="clip"))
        heft *= np.maximum(TUNING.narrow * program.unit / (arcs.hi - arcs.lo), 1)
        importance = (TUNING.importance * heft + TUNING.growth * arcs.weight) * ~fixed
        rows = EndRows.of(np.append(0, entries.cumsum()), importance[ends.arc], arcs.weight[ends.arc])
        columns, seconds = Columns.of(mixes), entries * 2e-10 + lengths(ends.start) * 4e-9 + 4e-8
        if not pool.share(
            partial(tabulate, program.market, mixes, ends, program.bonus, rows, columns, program.unit),
            pool.pieces(10 * seconds),
        ):
            return
        pieces = pool.pieces(seconds)
        batch = int(0.03 / seconds.sum()) + 1 if len(pieces) == 1 else 1
        for done in range(0, steps, batch):
            if not pool.share(partial(take_steps, mixes, ends, rows, columns, done, min(batch, steps - done)), pieces):
                return
        mixes.share[:], weight = columns.share, np.zeros_like(arcs.weight)
        mixes.idle[:] = (mixes.idle + 1) * (mixes.share == 0)
        weight[ends.arc] = rows.weight
        weight[fixed] = arcs.weight[fixed]
        mean = TUNING.memory * arcs.mean + (1 - TUNING.memory) * weight
        self.arcs = arcs._replace(weight=weight, mean=mean, idle=(arcs.idle + 1) * (weight == 0))
        self.mixes, self._ends, self.iterations = mixes, ends, self.iterations + 1
        # No `@` here: on floats it wakes the threads of BLAS, which then keep every core busy with waiting.
        margin = mixes.price - np.append(program.market.loss, 0).take(mixes.item, mode="clip")
        paid = (np.add.reduceat(mixes.share * margin, mixes.start[:-1]) * size).sum()
        self.value = (
            float(paid - (rows.envy[~steps & 1] * (weight * fixed)[ends.arc]).sum() * program.unit) * program.rate
        )
