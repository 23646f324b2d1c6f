"""The linear program on the working set, by reflected Halpern PDHG (Lu and Yang's restarted Halpern method).

Each end of an arc has a row over its bidder's options: what the arc takes from their rewards, for each unit of weight.
A mix adds up to 1, so the rows can be centred, which allows longer steps. Both ends keep a copy of the arc's weight,
so that a bidder's step writes nothing but its own, and threads can share the bidders. Money is in a `unit`.
"""

from typing import Any, NamedTuple, Self, cast

import numpy as np
from numpy.typing import NDArray

from udbench.core.numbers import Floats, Ints
from udbench.solvers.bounds.arcs.layout import NO_ITEM, ArcEnds, Bonus, Mixes, Submarket, value_of
from udbench.solvers.kernels.jit import kernel, signed, unsigned
from udbench.solvers.kernels.lanes import WIDTH, largest, load, store, total, zeros

Real = cast(Any, np.float32)
Reals = NDArray[np.float32]
_ABSENT = -1e9  # the profit of the padding
_LEAST_NORM = 1e-3
_MOST_LEVELS = 12  # tried in a projection


class EndRows(NamedTuple):
    """By end."""

    start: Ints  # by bidder, in `entry`
    entry: Reals
    importance: Reals  # how readily the weight moves; 0 holds it
    anchor: Reals  # the weight before the first step
    current: Reals
    weight: Reals  # the outcome
    mean: Reals  # that was taken from the row
    norm: Reals
    envy: Reals  # its row times the mix; one line for the even steps and one for the odd

    @classmethod
    def of(cls, start: Ints, importance: Floats, weight: Floats) -> Self:
        by_end = np.zeros((6, len(weight)), dtype=Real)
        by_end[0], by_end[1:4] = importance, weight
        return cls._make([start, np.empty(start[-1], dtype=Real), *by_end, np.zeros((2, len(weight)), dtype=Real)])


class Columns(NamedTuple):
    """By option."""

    profit: Reals
    present: Reals  # 0 in the padding
    anchor: Reals
    current: Reals
    ahead: Reals
    share: Reals  # the outcome
    pace: Reals  # by bidder
    level: Reals  # by bidder: of its last projection

    @classmethod
    def of(cls, mixes: Mixes) -> Self:
        by_option = np.zeros((6, len(mixes.share)), dtype=Real)
        by_option[0], by_option[2:4] = _ABSENT, mixes.share
        return cls(*by_option, *np.zeros((2, len(mixes.length)), dtype=Real))


@kernel(inline=True, fastmath=True)
def _centre(rows: EndRows, c: Columns, e: int, at: int, first: int, width: int, length: int) -> None:
    """Also adds the row to its options' loads, which `ahead` holds meanwhile."""
    sums, norms = zeros(c.ahead), zeros(c.ahead)
    for o in range(0, width, WIDTH):
        sums = sums + load(rows.entry, at + o)
    mean = total(sums) / Real(length)
    for o in range(0, width, WIDTH):
        entry = (load(rows.entry, at + o) - mean) * load(c.present, first + o)
        store(rows.entry, at + o, entry)
        norms = norms + max(entry, entry * -1)
        store(c.ahead, first + o, load(c.ahead, first + o) + max(entry, entry * -1) * rows.importance[e])
    rows.mean[e], rows.norm[e] = mean, total(norms)


@kernel(fastmath=True)
def tabulate(
    market: Submarket,
    mixes: Mixes,
    ends: ArcEnds,
    bonus: Bonus,
    rows: EndRows,
    c: Columns,
    unit: float,
    first: int,
    end: int,
) -> None:
    """Fill these bidders' rows and columns."""
    for bidder in range(first, end):
        own, length, at = unsigned(mixes.start[bidder]), mixes.length[bidder], unsigned(rows.start[bidder])
        width = signed(mixes.start[bidder + 1] - own)
        for o in range(own, own + length):
            away = abs(mixes.utility[o] - bonus.utility[bidder]) + market.top[bidder] * (
                mixes.item[o] != bonus.item[bidder]
            )
            margin = mixes.price[o] - market.loss[mixes.item[o]] if mixes.item[o] != NO_ITEM else 0.0
            c.profit[o], c.present[o] = (market.size[bidder] * margin + bonus.slope * away) / unit, 1
        for e in range(ends.start[bidder], ends.start[bidder + 1]):
            lo, hi, envier = ends.lo[e], ends.hi[e], ends.other[e]
            store(rows.entry, at + unsigned(width - WIDTH), zeros(c.ahead))
            for o in range(length):
                if e < ends.middle[bidder]:
                    rows.entry[at + o] = (lo - min(max(mixes.utility[own + o], lo), hi)) * (1 / unit)
                else:
                    item = mixes.item[own + o]
                    gain = value_of(market.table, envier, item) - mixes.price[own + o] if item != NO_ITEM else 0.0
                    rows.entry[at + o] = (min(max(gain, lo), hi) - lo) * (1 / unit)
            _centre(rows, c, e, signed(at), signed(own), width, length)
            at += unsigned(width)
        top = zeros(c.ahead)
        for o in range(0, width, WIDTH):
            top = max(top, load(c.ahead, signed(own) + o))
        c.pace[bidder] = 1 / (largest(top) + _LEAST_NORM)


@kernel(inline=True, fastmath=True)
def _move_weights(ends: ArcEnds, rows: EndRows, bidder: int, step: int) -> None:
    """Finish the step before this one."""
    envy, keep = rows.envy[(step - 1) & 1], Real(step / (step + 1))
    for e in range(ends.start[bidder], ends.start[bidder + 1]):
        before, anchor, mate = rows.current[e], rows.anchor[e], ends.mate[e]
        pace = rows.importance[e] / (rows.norm[e] + rows.norm[mate] + Real(_LEAST_NORM))
        weight = max(before + pace * (envy[e] + envy[mate]), Real(0))
        rows.weight[e], rows.current[e] = weight, anchor + (weight + weight - before - anchor) * keep


@kernel(inline=True, fastmath=True)
def _step_mix(ends: ArcEnds, rows: EndRows, c: Columns, bidder: int, first: int, width: int) -> None:
    """Leave in `ahead` the mix after a step along the rewards, less the best one."""
    top, one = zeros(c.ahead) + _ABSENT, unsigned(1)
    for o in range(0, width, WIDTH):
        even, odd, at = load(c.profit, first + o), zeros(c.ahead), rows.start[bidder] + o
        e, end = unsigned(ends.start[bidder]), ends.start[bidder + 1]
        while e + one < end:  # two sums, so that neither waits for the other
            even = even - load(rows.entry, at) * rows.current[e]
            odd = odd - load(rows.entry, at + width) * rows.current[e + one]
            e, at = e + one + one, at + 2 * width
        if e < end:
            even = even - load(rows.entry, at) * rows.current[e]
        store(c.ahead, first + o, even + odd)
        top = max(top, even + odd)
    best = largest(top)
    for o in range(first, first + width, WIDTH):
        store(c.ahead, o, load(c.current, o) + (load(c.ahead, o) - best) * c.pace[bidder])


@kernel(inline=True, fastmath=True)
def _project(c: Columns, bidder: int, first: int, width: int, keep: float) -> None:
    """On the simplex, and leave the reflection in `ahead`. `keep` is the share that is not the anchor's."""
    level, before = c.level[bidder], Real(-1)
    for _ in range(_MOST_LEVELS):  # Newton's method, which ends once the options above the level stay the same
        sums, counts = zeros(c.ahead), zeros(c.ahead)
        for o in range(first, first + width, WIDTH):
            sums, counts = sums + max(load(c.ahead, o) - level, 0), counts + (load(c.ahead, o) > level)
        count = total(counts)
        if count == before:
            break
        level, before = level + (total(sums) - Real(1)) / max(count, Real(1)), count if count else Real(-1)
    c.level[bidder] = level
    for o in range(first, first + width, WIDTH):
        share = max(load(c.ahead, o) - level, 0)
        ahead, anchor = share + share - load(c.current, o), load(c.anchor, o)
        store(c.share, o, share)
        store(c.ahead, o, ahead)
        store(c.current, o, anchor + (ahead - anchor) * keep)


@kernel(fastmath=True)
def take_steps(
    mixes: Mixes, ends: ArcEnds, rows: EndRows, c: Columns, done: int, steps: int, first: int, end: int
) -> None:
    """More steps for these bidders. Unless they are all the bidders, the others must keep up after each step."""
    for step in range(done, done + steps):
        envy = rows.envy[step & 1]
        for bidder in range(first, end):
            own, at = signed(mixes.start[bidder]), rows.start[bidder]
            width = signed(mixes.start[bidder + 1]) - own
            if step:
                _move_weights(ends, rows, bidder, step)
            _step_mix(ends, rows, c, bidder, own, width)
            _project(c, bidder, own, width, Real((step + 1) / (step + 2)))
            for e in range(ends.start[bidder], ends.start[bidder + 1]):
                sums = load(rows.entry, at) * load(c.ahead, own)
                for o in range(WIDTH, width, WIDTH):
                    sums = sums + load(rows.entry, at + o) * load(c.ahead, own + o)
                envy[e], at = total(sums) + rows.mean[e], at + width
