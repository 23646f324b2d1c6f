"""Solving the linear program on the working set, by the primal-dual hybrid gradient method (PDHG).

With the mixes x, the weights w, the options' profits c and the arcs' rows A, the program is to maximise c·x subject to
A·x <= 0. So A·x has each arc's envy, and c - Aᵀ·w each option's reward. A step of PDHG moves the mixes along their
rewards, and then the weights along the envy that this leaves. The **pace** is the step size, by bidder or by arc:

    x' = the nearest mixes to x + pace·(c - Aᵀ·w)
    w' = max(w + pace·A·(2x' - x), 0)

This is the reflected Halpern form of it (Lu and Yang's restarted Halpern method). Write z for x and w together. Step k,
counted from 0, goes on to the reflection 2z' - z, and is then pulled towards the **anchor**, where step 0 began:

    z = anchor + (2z' - z - anchor)·(k + 1)/(k + 2)

An arc's row has entries only at its two bidders, so it is kept in two halves, one for each end. Both ends have a copy
of the weight. A bidder's step then writes nothing but its own numbers, and threads can share out the bidders.

The numbers here are 32-bit floats, with money in the program's `unit`. They only steer: bounds are computed elsewhere.
The loops go through a bidder's options WIDTH at a time, and its **width** is their number with the padding.
"""

from typing import Any, NamedTuple, Self, cast

import numpy as np
from numpy.typing import NDArray

from udbench.core.numbers import Floats, Ints
from udbench.solvers.bounds.arcs.layout import ArcEnds, Mixes, Perturbation
from udbench.solvers.bounds.arcs.submarket import NO_ITEM, Submarket, worth_of
from udbench.solvers.kernels.jit import kernel, signed, unsigned
from udbench.solvers.kernels.lanes import WIDTH, largest, load, store, total, zeros

Real = cast(Any, np.float32)
Reals = NDArray[np.float32]

_PADDING_PROFIT = -1e9  # so low that the padding never gets a share
_LEAST_NORM = 1e-3  # which is added to every norm, so that no pace is infinite
_MOST_LEVELS = 12  # that one projection tries


class EndRows(NamedTuple):
    """The dual side: for each end of an arc, its half of the arc's row and its copy of the weight.

    Attributes:
        start: By bidder, where the rows of its ends begin in `entry`. They follow each other, each of its width.
        entry: What the arc takes from an option's reward for each unit of weight, less the row's `mean`.
        mean: By end, the mean that was taken off its row. As a mix adds up to 1, that changes no choice, and it allows
            longer steps.
        norm: By end, the sum of the absolute values in its row.
        importance: By end, how readily the weight moves. With 0 it stays.
        anchor: By end, the weight before the first step.
        current: By end, the weight w from which the next step starts.
        weight: By end, the last w', which is the outcome.
        envy: By end, its part of A·(2x' - x). The two ends' parts add up to the arc's envy. The even and the odd steps
            have a line each, so that a thread can read the last step's while another writes this one's.
    """

    start: Ints
    entry: Reals
    mean: Reals
    norm: Reals
    importance: Reals
    anchor: Reals
    current: Reals
    weight: Reals
    envy: Reals

    @classmethod
    def of(cls, entries: Ints, importance: Floats, weight: Floats) -> Self:
        """Return rows for `tabulate` to fill, given `entries` by bidder, and `importance` and `weight` by end."""
        start = np.append(0, entries.cumsum())
        ends = len(weight)
        return cls(
            start=start,
            entry=np.empty(start[-1], dtype=Real),
            mean=np.zeros(ends, dtype=Real),
            norm=np.zeros(ends, dtype=Real),
            importance=importance.astype(Real),
            anchor=weight.astype(Real),
            current=weight.astype(Real),
            weight=weight.astype(Real),
            envy=np.zeros((2, ends), dtype=Real),
        )


class OptionColumns(NamedTuple):
    """The primal side: the options, in the same places as in their `Mixes`.

    Attributes:
        profit: By option, its coefficient in the objective.
        present: By option, 1, or 0 in the padding.
        anchor: By option, the share before the first step.
        current: By option, the share x from which the next step starts.
        share: By option, the last x', which is the outcome.
        scratch: By option, what one helper hands to the next. Their docstrings say what that is.
        pace: By bidder, the length of its steps.
        level: By bidder, what its last projection took off the shares. The next one starts from that.
    """

    profit: Reals
    present: Reals
    anchor: Reals
    current: Reals
    share: Reals
    scratch: Reals
    pace: Reals
    level: Reals

    @classmethod
    def of(cls, mixes: Mixes) -> Self:
        """Return columns for `tabulate` to fill, which start from the shares of these mixes."""
        options = len(mixes.share)
        bidders = len(mixes.length)
        return cls(
            profit=np.full(options, _PADDING_PROFIT, dtype=Real),
            present=np.zeros(options, dtype=Real),
            anchor=mixes.share.astype(Real),
            current=mixes.share.astype(Real),
            share=np.zeros(options, dtype=Real),
            scratch=np.zeros(options, dtype=Real),
            pace=np.zeros(bidders, dtype=Real),
            level=np.zeros(bidders, dtype=Real),
        )


@kernel(fastmath=True)
def tabulate(
    submarket: Submarket,
    mixes: Mixes,
    ends: ArcEnds,
    perturbation: Perturbation,
    rows: EndRows,
    columns: OptionColumns,
    unit: float,
    first: int,
    stop: int,
) -> None:
    """Fill in the profits, the rows and the pace of the bidders from `first` to before `stop`."""
    for bidder in range(first, stop):
        first_option = unsigned(mixes.start[bidder])
        length = mixes.length[bidder]
        width = signed(mixes.start[bidder + 1] - first_option)

        # The objective: the seller's margin on each option, and the perturbation.
        for option in range(first_option, first_option + length):
            item = mixes.item[option]
            margin = mixes.price[option] - submarket.loss[item] if item != NO_ITEM else 0.0
            distance = abs(mixes.utility[option] - perturbation.utility[bidder])
            if item != perturbation.item[bidder]:
                distance += submarket.top[bidder]
            columns.profit[option] = (submarket.size[bidder] * margin + perturbation.slope * distance) / unit
            columns.present[option] = 1

        # The rows: the part of the envier's utility from each option that lies in the band. The envier's own options
        # count against its envy, and those of the envied bidder count for it.
        row = unsigned(rows.start[bidder])
        for end in range(ends.start[bidder], ends.start[bidder + 1]):
            low = ends.low[end]
            high = ends.high[end]
            other = ends.other[end]
            store(rows.entry, row + unsigned(width - WIDTH), zeros(rows.entry))  # the padding

            for k in range(length):
                option = first_option + k
                if end < ends.middle[bidder]:
                    rows.entry[row + k] = (low - min(max(mixes.utility[option], low), high)) * (1 / unit)
                else:
                    item = mixes.item[option]
                    utility = worth_of(submarket.table, other, item) - mixes.price[option] if item != NO_ITEM else 0.0
                    rows.entry[row + k] = (min(max(utility, low), high) - low) * (1 / unit)

            _centre_row(rows, columns, end, signed(row), signed(first_option), width, length)
            row += unsigned(width)

        # Diagonal preconditioning: the bidder's pace is 1 over the largest norm of its columns.
        norms = zeros(columns.scratch)
        for k in range(0, width, WIDTH):
            norms = max(norms, load(columns.scratch, signed(first_option) + k))
        columns.pace[bidder] = 1 / (largest(norms) + _LEAST_NORM)


@kernel(inline=True, fastmath=True)
def _centre_row(
    rows: EndRows, columns: OptionColumns, end: int, row: int, first_option: int, width: int, length: int
) -> None:
    """Take the mean off an end's row, and find its norm.

    The columns' norms add up in `scratch`. This row adds its absolute values to them, times its importance.
    """
    sums = zeros(rows.entry)
    for k in range(0, width, WIDTH):
        sums = sums + load(rows.entry, row + k)
    mean = total(sums) / Real(length)

    norms = zeros(rows.entry)
    for k in range(0, width, WIDTH):
        option = first_option + k
        entries = (load(rows.entry, row + k) - mean) * load(columns.present, option)
        store(rows.entry, row + k, entries)

        magnitudes = max(entries, entries * -1)  # lanes have no `abs`
        norms = norms + magnitudes
        store(columns.scratch, option, load(columns.scratch, option) + magnitudes * rows.importance[end])

    rows.mean[end] = mean
    rows.norm[end] = total(norms)


@kernel(fastmath=True)
def take_steps(
    mixes: Mixes, ends: ArcEnds, rows: EndRows, columns: OptionColumns, done: int, steps: int, first: int, stop: int
) -> None:
    """Take so many more steps, after those that are `done`, for the bidders from `first` to before `stop`.

    A weight's move needs the envy at both of its ends, so it is put off until the next step begins. Unless these are
    all the bidders, `steps` must therefore be 1, and the others must catch up before the next call.
    """
    for step in range(done, done + steps):
        for bidder in range(first, stop):
            step_bidder(mixes, ends, rows, columns, bidder, step)


@kernel(inline=True, fastmath=True)
def step_bidder(mixes: Mixes, ends: ArcEnds, rows: EndRows, columns: OptionColumns, bidder: int, step: int) -> None:
    """Take one step for one bidder, and leave its reflected mix 2x' - x in `columns.scratch`."""
    first_option = signed(mixes.start[bidder])
    width = signed(mixes.start[bidder + 1]) - first_option

    if step > 0:
        _move_weights(ends, rows, bidder, step)
    _move_along_rewards(ends, rows, columns, bidder, first_option, width)
    _project_and_reflect(columns, bidder, first_option, width, Real((step + 1) / (step + 2)))

    # Multiply each of the bidder's rows by its reflected mix.
    envy = rows.envy[step & 1]
    row = rows.start[bidder]
    for end in range(ends.start[bidder], ends.start[bidder + 1]):
        sums = load(rows.entry, row) * load(columns.scratch, first_option)
        for k in range(WIDTH, width, WIDTH):
            sums = sums + load(rows.entry, row + k) * load(columns.scratch, first_option + k)
        envy[end] = total(sums) + rows.mean[end]
        row += width


@kernel(inline=True, fastmath=True)
def _move_weights(ends: ArcEnds, rows: EndRows, bidder: int, step: int) -> None:
    """Finish the step before this one: move the weights at the bidder's ends along their arcs' envy."""
    envy = rows.envy[(step - 1) & 1]
    kept = Real(step / (step + 1))

    for end in range(ends.start[bidder], ends.start[bidder + 1]):
        before = rows.current[end]
        anchor = rows.anchor[end]
        mate = ends.mate[end]

        pace = rows.importance[end] / (rows.norm[end] + rows.norm[mate] + Real(_LEAST_NORM))
        weight = max(before + pace * (envy[end] + envy[mate]), Real(0))
        rows.weight[end] = weight
        rows.current[end] = anchor + (weight + weight - before - anchor) * kept


@kernel(inline=True, fastmath=True)
def _move_along_rewards(
    ends: ArcEnds, rows: EndRows, columns: OptionColumns, bidder: int, first_option: int, width: int
) -> None:
    """Leave in `scratch` the bidder's shares after a step along their rewards. They need not add up to 1 yet."""
    best_rewards = zeros(columns.scratch) + _PADDING_PROFIT
    for k in range(0, width, WIDTH):
        # The even and the odd ends have a sum each, so that neither subtraction waits for the other.
        even_sum = load(columns.profit, first_option + k)
        odd_sum = zeros(columns.scratch)
        entry = rows.start[bidder] + k
        end = unsigned(ends.start[bidder])
        stop = ends.start[bidder + 1]

        while end + unsigned(1) < stop:
            even_sum = even_sum - load(rows.entry, entry) * rows.current[end]
            odd_sum = odd_sum - load(rows.entry, entry + width) * rows.current[end + unsigned(1)]
            end += unsigned(2)
            entry += 2 * width
        if end < stop:
            even_sum = even_sum - load(rows.entry, entry) * rows.current[end]

        rewards = even_sum + odd_sum
        store(columns.scratch, first_option + k, rewards)
        best_rewards = max(best_rewards, rewards)

    # Taking the best reward off all of them does not change the projection, and keeps the numbers small.
    best_reward = largest(best_rewards)
    for option in range(first_option, first_option + width, WIDTH):
        move = (load(columns.scratch, option) - best_reward) * columns.pace[bidder]
        store(columns.scratch, option, load(columns.current, option) + move)


@kernel(inline=True, fastmath=True)
def _project_and_reflect(columns: OptionColumns, bidder: int, first_option: int, width: int, kept: float) -> None:
    """Project the shares in `scratch` on the simplex, which gives x', and leave the reflection 2x' - x in their place.

    The projection takes one level off all shares, so that those which stay positive add up to 1. The next step starts
    from the share `kept` of the way from the anchor to the reflection.
    """
    # Newton's method finds the level. The sum of what is above it is piecewise linear, and falls at the rate of the
    # number of options above it. So the level is exact once that number stays the same.
    level = columns.level[bidder]
    last_count = Real(-1)
    for _ in range(_MOST_LEVELS):
        sums = zeros(columns.scratch)
        counts = zeros(columns.scratch)
        for option in range(first_option, first_option + width, WIDTH):
            shares = load(columns.scratch, option)
            sums = sums + max(shares - level, 0)
            counts = counts + (shares > level)

        count = total(counts)
        if count == last_count:
            break
        level += (total(sums) - Real(1)) / max(count, Real(1))
        last_count = count if count else Real(-1)  # a level above all options is never the right one
    columns.level[bidder] = level

    for option in range(first_option, first_option + width, WIDTH):
        shares = max(load(columns.scratch, option) - level, 0)
        reflection = shares + shares - load(columns.current, option)
        anchor = load(columns.anchor, option)
        store(columns.share, option, shares)
        store(columns.scratch, option, reflection)
        store(columns.current, option, anchor + (reflection - anchor) * kept)
