"""Solving the linear program on the working set, by the same PDHG as `arcs/steps.py`, which explains the method.

The bidders' mixes and the arcs' weights move just as they do there. This adds the offers' shares y on the primal side,
and on the dual side the options' fees and the shelf's rent:

    an option's reward is less its fee          a fee rises while its option has more share than its offer
    an offer earns its fees, less its set-up    the rent rises while the shares add up to more than the shelf
    cost and the rent

An item's shares add up to at most 1, and to just 1 if it is required. They are projected on that, as a mix is.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from udbench.core.numbers import Flags, Floats, Indices
from udbench.solvers.bounds.arcs.layout import ArcEnds, Mixes, Perturbation
from udbench.solvers.bounds.arcs.steps import EndRows, OptionColumns, Real, Reals, step_bidder, tabulate
from udbench.solvers.bounds.arcs.submarket import ClockStoppedError
from udbench.solvers.bounds.thresholds.program import LineProgram, LineState, Links, NodeLimits
from udbench.solvers.bounds.thresholds.tuning import TUNING
from udbench.solvers.kernels.jit import kernel, signed, unsigned
from udbench.solvers.kernels.lanes import WIDTH, load, store
from udbench.solvers.measures import lengths, offsets
from udbench.solvers.threads import ThreadPool

_NO_LIMIT = 1e3  # the share of the made-up offer of buying nothing, so that its options never get a fee
_MOST_LEVELS = 30  # that one projection tries
_LONG_IDLE = 200  # iterations. An option's count stops here, as it has only a byte
_TINY = 1e-12  # which is added to a divisor that may be 0

# Guesses at the times of a step. They only serve to look at the clock often enough.
_ENTRY_SECONDS = 3e-10
_OPTION_SECONDS = 3e-9
_TABULATING_STEPS = 10  # filling in the rows takes as long as so many steps
_BATCH_SECONDS = 0.03  # of steps in one call


class Solved(NamedTuple):
    """The outcome of the steps.

    Attributes:
        state: The working set with its new shares and multipliers.
        hurdles: By item, what an offer must earn, after its set-up cost, to get a share.
        value: The objective value of the shares.
    """

    state: LineState
    hurdles: Floats
    value: float


class _FeeRows(NamedTuple):
    """The dual side of the links.

    Attributes:
        margin: By option, its coefficient in the objective.
        anchor: By option, the fee before the first step.
        current: By option, the fee from which the next step starts.
        pace: By bidder, the length of its fees' steps.
    """

    margin: Reals
    anchor: Reals
    current: Reals
    pace: Reals


class _OfferColumns(NamedTuple):
    """The offers' shares. `income` and `reflection` have a last place for buying nothing.

    Attributes:
        start: By item that has offers, the first. One more number ends the last item's offers.
        is_required: By such item, whether it must be on sale.
        level: By such item, the multiplier of the limit on its shares.
        cost: By offer, its set-up cost.
        pace: By offer, the length of its steps.
        anchor: By offer, the share before the first step.
        current: By offer, the share y from which the next step starts.
        share: By offer, the last y', which is the outcome.
        reflection: By offer, 2y' - y.
        income: By offer, the sum of its options' current fees.
    """

    start: Indices
    is_required: Flags
    level: Floats
    cost: Floats
    pace: Floats
    anchor: Floats
    current: Floats
    share: Floats
    reflection: Reals
    income: Reals


class _ShelfRow(NamedTuple):
    """The shelf, and its rent. The arrays have one number each, which the kernel changes."""

    places: float
    pace: float
    anchor: float
    current: Floats
    rent: Floats


def solve_working_set(
    program: LineProgram, limits: NodeLimits, state: LineState, ends: ArcEnds, pool: ThreadPool
) -> Solved:
    """Take an iteration's steps from the state, and return their outcome. The state's mixes and links are changed.

    Raises ClockStoppedError if the clock stops first.
    """
    mixes = state.mixes
    links = state.links
    unit = program.unit

    widths = lengths(mixes.start)
    entries = widths * lengths(ends.start)
    step_seconds = entries * _ENTRY_SECONDS + widths * _OPTION_SECONDS

    # A multiplier's importance is how readily it moves, and goes with how large it is likely to get.
    fee_importance = state.importance * program.submarket.size
    rows = EndRows.of(entries, _arc_importance(program, state)[ends.arc], state.arcs.weight[ends.arc])
    columns = OptionColumns.of(mixes)
    columns.scratch[:] = fee_importance.repeat(widths)  # `tabulate` adds the arcs' part of each column's norm to this

    fill = partial(tabulate, program.submarket, mixes, ends, Perturbation.none(program.submarket), rows, columns, unit)
    if not pool.share(fill, pool.pieces(_TABULATING_STEPS * step_seconds)):
        raise ClockStoppedError

    fee_pace = (fee_importance / 2).astype(Real)  # as a link's row has two entries
    fees = _FeeRows(columns.profit.copy(), links.fee.copy(), links.fee.copy(), fee_pace)
    columns.profit[:] -= links.fee
    offers, shelf = _offers_and_shelf(program, limits, state, fee_importance.repeat(widths) * columns.present)

    batch = 1 + int(_BATCH_SECONDS / step_seconds.sum())
    for done in range(0, TUNING.steps, batch):
        if not pool.clock.running():
            raise ClockStoppedError
        _take_steps(mixes, links, ends, rows, columns, fees, offers, shelf, done, min(batch, TUNING.steps - done))

    mixes.share[:] = columns.share
    mixes.idle[:] = np.where(mixes.share == 0, np.minimum(mixes.idle, _LONG_IDLE) + 1, 0)
    weights = np.zeros_like(state.arcs.weight)
    weights[ends.arc] = rows.weight
    idle = np.where(offers.share == 0, state.offers.idle + 1, 0)
    state = state._replace(
        offers=state.offers._replace(share=offers.share, idle=idle),
        arcs=state.arcs._replace(weight=weights),
        rent=float(shelf.rent[0]) * unit,
        importance=_adapted_importance(state, ends, rows, columns, fees, offers),
    )

    hurdles = np.full(len(limits.least), state.rent)
    hurdles[np.unique(state.offers.item)] += offers.level * unit
    value = float((fees.margin * columns.share).sum() - (offers.cost * offers.share).sum()) * unit
    return Solved(state, hurdles, value)


def _arc_importance(program: LineProgram, state: LineState) -> Floats:
    """Return each arc's importance. A narrow band needs a large weight to have any effect."""
    arcs = state.arcs
    size = program.submarket.size
    mean_size = np.sqrt(size[arcs.envier] * size[arcs.envied])
    narrowness = program.unit / (arcs.high - arcs.low)
    return np.asarray(TUNING.arc_importance * state.importance * mean_size * narrowness)


def _offers_and_shelf(
    program: LineProgram, limits: NodeLimits, state: LineState, fee_importance: Floats
) -> tuple[_OfferColumns, _ShelfRow]:
    """Return the offers' columns and the shelf's row before the first step, given the fees' importance by option."""
    offers = state.offers
    links = state.links
    count = len(offers.item)

    # As for the options, an offer's pace is 1 over the norm of its column.
    norms = np.bincount(links.offer, fee_importance, count + 1)[:count] + state.importance
    shelf_importance = TUNING.shelf_importance * float(norms.sum()) / max(count, 1)

    items, offers_by_item = np.unique(offers.item, return_counts=True)
    columns = _OfferColumns(
        start=offsets(offers_by_item),
        is_required=limits.is_required[items],
        level=np.zeros(len(items)),
        cost=program.setup[offers.item] / program.unit,
        pace=1 / (norms + shelf_importance),
        anchor=offers.share,
        current=offers.share.copy(),
        share=np.zeros(count),
        reflection=np.full(count + 1, _NO_LIMIT, dtype=Real),
        income=np.bincount(links.offer, links.fee, count + 1).astype(Real),
    )

    rent = state.rent / program.unit
    shelf = _ShelfRow(
        places=float(program.market.most_on_sale),
        pace=shelf_importance / max(count, 1),
        anchor=rent,
        current=np.array([rent]),
        rent=np.array([rent]),
    )
    return columns, shelf


def _adapted_importance(
    state: LineState, ends: ArcEnds, rows: EndRows, columns: OptionColumns, fees: _FeeRows, offers: _OfferColumns
) -> float:
    """Return the next iteration's importance, from how far the steps have moved the multipliers and the shares.

    PDHG is quickest if both have about as many steps to go. This is how the solver PDLP adapts its primal weight.
    """
    widths = lengths(state.mixes.start)
    arc_pace = rows.importance / (rows.norm + rows.norm[ends.mate] + _TINY)

    multipliers = _squared_move(fees.anchor, state.links.fee, fees.pace.repeat(widths))
    multipliers += _squared_move(rows.anchor, rows.weight, arc_pace) / 2  # an arc has two ends
    shares = _squared_move(columns.anchor, columns.share, columns.pace.repeat(widths))
    shares += _squared_move(offers.anchor, offers.share, offers.pace)

    balance = math.sqrt((multipliers + _TINY) / (shares + _TINY))
    importance = state.importance * (balance / TUNING.balance) ** TUNING.adaptation
    return float(np.clip(importance, *TUNING.importance_range))


def _squared_move(before: Floats | Reals, after: Floats | Reals, pace: Floats | Reals) -> float:
    """Return the square of the distance between two points, in the norm that belongs to these paces."""
    return float(((after - before) ** 2 / pace).sum())


@kernel(fastmath=True)
def _take_steps(
    mixes: Mixes,
    links: Links,
    ends: ArcEnds,
    rows: EndRows,
    columns: OptionColumns,
    fees: _FeeRows,
    offers: _OfferColumns,
    shelf: _ShelfRow,
    done: int,
    steps: int,
) -> None:
    """Take so many more steps, after those that are `done`."""
    for step in range(done, done + steps):
        kept = (step + 1) / (step + 2)
        _step_offers(offers, shelf, kept)

        for bidder in range(len(mixes.length)):
            step_bidder(mixes, ends, rows, columns, bidder, step)
            _move_fees(mixes, links, columns, fees, offers, bidder, Real(kept))


@kernel(inline=True, fastmath=True)
def _step_offers(offers: _OfferColumns, shelf: _ShelfRow, kept: float) -> None:
    """Move the offers' shares along what they earn, and then the rent along the excess over the shelf."""
    rent = shelf.current[0]
    on_sale = 0.0
    for item in range(len(offers.level)):
        first = offers.start[item]
        stop = offers.start[item + 1]
        for offer in range(first, stop):
            earned = offers.income[offer] - offers.cost[offer] - rent
            offers.share[offer] = offers.current[offer] + offers.pace[offer] * earned
            offers.income[offer] = 0

        level = _level(offers, first, stop)
        if not offers.is_required[item]:
            level = max(level, 0.0)
        offers.level[item] = level

        for offer in range(first, stop):
            share = max(offers.share[offer] - offers.pace[offer] * level, 0.0)
            reflection = 2 * share - offers.current[offer]
            offers.share[offer] = share
            offers.reflection[offer] = reflection
            offers.current[offer] = offers.anchor[offer] + (reflection - offers.anchor[offer]) * kept
            on_sale += reflection

    shelf.rent[0] = max(rent + shelf.pace * (on_sale - shelf.places), 0.0)
    shelf.current[0] = shelf.anchor + (2 * shelf.rent[0] - rent - shelf.anchor) * kept


@kernel(inline=True, fastmath=True)
def _level(offers: _OfferColumns, first: int, stop: int) -> float:
    """Return the charge on an item's offers at which their positive shares add up to 1, by Newton's method."""
    level = -1e30
    last_count = 0
    for _ in range(_MOST_LEVELS):
        shares = 0.0
        paces = 0.0
        count = 0
        for offer in range(first, stop):
            if offers.share[offer] > offers.pace[offer] * level:
                shares += offers.share[offer]
                paces += offers.pace[offer]
                count += 1

        if count in (0, last_count):
            break
        level = (shares - 1) / paces
        last_count = count
    return level


@kernel(inline=True, fastmath=True)
def _move_fees(
    mixes: Mixes, links: Links, columns: OptionColumns, fees: _FeeRows, offers: _OfferColumns, bidder: int, kept: float
) -> None:
    """Move the bidder's fees along the excess of its reflected mix over the offers, and pay them to the offers."""
    first = unsigned(mixes.start[bidder])
    stop = first + mixes.length[bidder]
    for option in range(first, stop):
        columns.scratch[option] -= offers.reflection[links.offer[option]]

    # The padding has no share, and so never gets a fee.
    for option in range(signed(first), signed(stop), WIDTH):
        before = load(fees.current, option)
        anchor = load(fees.anchor, option)
        fee = max(before + load(columns.scratch, option) * fees.pace[bidder], 0)
        current = anchor + (fee + fee - before - anchor) * kept
        store(links.fee, option, fee)
        store(fees.current, option, current)
        store(columns.profit, option, load(fees.margin, option) - current)

    for option in range(first, stop):
        offers.income[links.offer[option]] += fees.current[option]
