"""How one thread's time is shared between annealing and the provers of bounds.

They take short turns, each in proportion to a weight. The weights go only by what has paid so far in this solve.
docs/engine.md explains this under "Sharing the time". These words are used here:

- **Annealing** stands for the search by itself: the population of `search/`, or for a product line `search/lines/`.
- A prover's **gap** is its bound less the profit. The instance is **closed** once a gap is small enough to stop.
- Annealing and each prover have an **account** of what their turns have cost.
- A **closer** is a prover that expects to close the instance within the time limit. The others then get only an
  **allowance** of time, after which it goes on alone.
- A **pass** is one step of that search, one search from a prover's suggestion, or as much work by a prover. A work
  limit counts passes.
"""

import math
import time
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

from udbench.solvers.bounds.prover import Aims, Prover, Suggestion, Turns
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.search.lines.search import LineSearch
from udbench.solvers.search.population import Population
from udbench.solvers.threads import ThreadPool

# Annealing has the first turn, its opening, and later turns like any other.
_LONGEST_OPENING = 0.08  # as a share of the time
_LONGEST_ANNEALING = 0.4  # as a share of the time that is left

# The prover that promises most has the weight 1.
_LEAST_WEIGHT = 0.04
_WIDE_GAP_WEIGHT = 1.5  # of annealing, while the gap is wide
_NARROW_GAP_WEIGHT = 0.15  # of annealing, after that
_ANNEALING_PATIENCE = 10  # its weight falls once it has spent so many times what it had at its last gain
_LINE_PATIENCE = 1.5  # the same for a product line, whose search seldom gains after a long wait
_MOST_DOUBLINGS = 4  # of a prover's time: how far ahead its gap is forecast

# A prover that expects to close the instance in time goes on alone, once all the others have had an allowance.
_HEAD_START = 0.1  # seconds that are always in the allowance
_HEDGE = 0.1  # the share of that prover's time that is in it too
_NEAR_GAP = 0.01  # if another prover has a gap as small as this, the whole of that time is in it
_SET_UP_SECONDS = 1e-5  # for each valuation: a smaller allowance would all go into setting up

_SHORTEST_TURN = 1e-6  # seconds


class _Account:
    """The turns of annealing or of a prover, and what they have cost.

    Costs are in seconds. Under a work limit each turn costs 1, so that the schedule is repeatable.
    """

    def __init__(self, turns: Turns) -> None:
        self.turns = turns
        self.spent = 0.0
        self.owed = 0.0  # how far it is behind its share
        self.spent_at_last_gain = 0.0  # what it had spent when it last found better prices


class _Milestone(NamedTuple):
    """A prover's bound in ticks, after it had spent so much."""

    spent: float
    bound: int


class _ProverAccount(_Account):
    """The account of a prover, which forecasts the prover's gap from its history. Profits and gaps are in ticks."""

    def __init__(self, prover: Prover) -> None:
        super().__init__(prover.turns())
        self.prover = prover
        self._history = [_Milestone(0.0, prover.bound)]

    def record_bound(self) -> None:
        self._history.append(_Milestone(self.spent, self.prover.bound))

    @property
    def has_gained_lately(self) -> bool:
        """Whether the prover has led to better prices in the latter half of its time."""
        return 2 * self.spent_at_last_gain > self.spent

    def gap_left_per_doubling(self, profit: int) -> float:
        """Return the share of the gap that has lately been left after each doubling of the prover's time.

        It is near 0 for a prover whose gap falls fast, and 1 for one that has stalled.
        """
        gap_now = self._gap_after(self.spent, profit)
        gap_two_doublings_ago = self._gap_after(self.spent / 4, profit)
        return math.sqrt(gap_now / gap_two_doublings_ago)

    def forecast(self, horizon: float, profit: int) -> float:
        """Return the gap that the prover would have after spending `horizon` in all, if it fell as it has lately."""
        doublings = min(math.log2(horizon / self.spent), _MOST_DOUBLINGS)
        return float(self._gap_after(self.spent, profit) * self.gap_left_per_doubling(profit) ** doublings)

    def _gap_after(self, spent: float, profit: int) -> int:
        """Return the gap of the bound that the prover had after spending so much. It is at least 1, to divide by."""
        position = bisect_right(self._history, spent, key=lambda milestone: milestone.spent) - 1
        return max(self._history[position].bound - profit, 1)


class Schedule:
    """Annealing and a prover of each of some kinds, which take turns on one thread to improve the incumbent."""

    def __init__(
        self,
        incumbent: Incumbent,
        pool: ThreadPool,
        aims: Aims,
        kinds: Sequence[type[Prover]],
        seed: int,
        work_limit: float,
    ) -> None:
        self._incumbent = incumbent
        self._clock = pool.clock
        self._aims = aims
        self._work_limit = work_limit

        self._search = LineSearch(incumbent, seed) if incumbent.market.is_product_line else Population(incumbent, seed)
        self._provers = [kind(incumbent, pool, aims, seed) for kind in kinds]

        self._annealing = _Account(self._anneal()) if aims.searching else None
        self._proving = [_ProverAccount(prover) for prover in self._provers]  # those that have turns left

        self._search_passes = 0
        self._spent = 0.0  # by all accounts together
        self._allowance = math.inf  # the seconds that others may still take, before a closer goes on alone

    def run(self) -> None:
        """Give out turns until the instance is closed, a limit is reached, or nobody has any left."""
        if not self._incumbent.market.is_product_line:  # the search for a line makes its own start
            self._incumbent.offer(self._incumbent.single_price, raising=False)
        if self._annealing:
            self._incumbent.enter("search")

        while (self._annealing or self._proving) and self._may_go_on():
            self._give_next_turn()

    def _may_go_on(self) -> bool:
        work = self._search_passes + sum(prover.passes for prover in self._provers)
        return self._clock.running() and work < self._work_limit and not self._incumbent.closed

    def _give_next_turn(self) -> None:
        closer = self._find_closer()
        self._allowance = self._allowance_beside(closer) if closer else math.inf
        others = [account for account in self._proving if account is not closer]
        has_rivals = self._annealing is not None or len(others) > 0

        if closer and (self._allowance <= 0 or not has_rivals):
            self._take_turn(closer)
        elif self._annealing and self._annealing.spent == 0:
            self._take_turn(self._annealing)  # its opening
        else:
            self._take_weighted_turn(self._weights(others))

    def _find_closer(self) -> _ProverAccount | None:
        """Return the account of a prover that expects to close the instance in time, if there is one."""
        for account in self._proving:
            needed = account.prover.seconds_to_close
            if needed < math.inf and self._clock.has_room_for(needed):
                return account
        return None

    def _allowance_beside(self, closer: _ProverAccount) -> float:
        """Return the seconds that the others may still take, in case one of them closes the instance sooner."""
        profit = self._incumbent.profit_ticks
        near_bound = profit + _NEAR_GAP * abs(profit)
        is_another_near = any(prover.bound <= near_bound for prover in self._provers if prover is not closer.prover)

        share = 1 if is_another_near else _HEDGE
        allowed = _HEAD_START + share * (closer.spent + closer.prover.seconds_to_close)
        if allowed <= _SET_UP_SECONDS * self._incumbent.market.valuations:
            allowed = 0

        spent_by_others = self._spent - closer.spent
        return allowed - spent_by_others

    def _take_weighted_turn(self, weights: dict[_Account, float]) -> None:
        """Give a turn to the account that is furthest behind its share. Its cost is owed to all, by their weights."""
        chosen = max(weights, key=lambda account: account.owed)
        cost = self._take_turn(chosen)

        chosen.owed -= cost
        total_weight = sum(weights.values())
        for account, weight in weights.items():
            account.owed += cost * weight / total_weight

    def _take_turn(self, account: _Account) -> float:
        """Run one turn of this account, and return its cost."""
        started = time.monotonic()
        profit_before = self._incumbent.profit
        phase = self._follow_suggestions(account.turns)

        seconds = max(time.monotonic() - started, _SHORTEST_TURN)
        cost = seconds if math.isinf(self._work_limit) else 1.0
        self._spent += cost
        account.spent += cost
        if self._incumbent.profit > profit_before:
            account.spent_at_last_gain = account.spent

        if isinstance(account, _ProverAccount):
            account.record_bound()
            if phase is None:
                self._proving.remove(account)

        if phase is not None:
            self._incumbent.enter(phase)
        return cost

    def _follow_suggestions(self, turns: Turns) -> str | None:
        """Search from each pricing that the next turn suggests. Return its phase, or None if the turns have ended."""
        for step in turns:
            if not isinstance(step, Suggestion):
                return step
            self._search.improve(step.prices, self._clock, step.kicking)
            self._search_passes += 1
        return None

    def _weights(self, proving: list[_ProverAccount]) -> dict[_Account, float]:
        """Return the weights of annealing and of these provers."""
        weights: dict[_Account, float] = {}
        if self._annealing:
            weights[self._annealing] = self._annealing_weight(self._annealing)
        for account, weight in _prover_weights(proving, self._incumbent.profit_ticks).items():
            weights[account] = weight
        return {account: max(weight, _LEAST_WEIGHT) for account, weight in weights.items()}

    def _annealing_weight(self, annealing: _Account) -> float:
        """Return the weight of annealing, which is high while every gap is wide and falls while it gains nothing."""
        if not self._aims.annealing:
            return 0.0

        is_gap_wide = all(prover.has_wide_gap for prover in self._provers)
        weight = _WIDE_GAP_WEIGHT if is_gap_wide else _NARROW_GAP_WEIGHT
        patience = _LINE_PATIENCE if self._incumbent.market.is_product_line else _ANNEALING_PATIENCE
        freshness = min(patience * annealing.spent_at_last_gain / annealing.spent, 1)
        return weight * freshness

    def _anneal(self) -> Turns:
        """Yield the turns of annealing, which never end. The first is the opening."""
        opening = self._clock.part(_LONGEST_OPENING, self._allowance / 2)

        self._advance_search(opening)
        while opening.running() and self._may_go_on() and self._search.is_opening:
            self._advance_search(opening)

        while True:
            yield "search"
            self._advance_search(self._clock.part(_LONGEST_ANNEALING, self._allowance))

    def _advance_search(self, clock: Clock) -> None:
        self._search.advance(clock)
        self._search_passes += 1


def _prover_weights(accounts: list[_ProverAccount], profit: int) -> dict[_ProverAccount, float]:
    """Weigh each prover against the leader, which is the one with the least forecast gap.

    A prover that has had no turn yet, or that has lately led to better prices, weighs as much as the leader.
    """
    weights = dict.fromkeys(accounts, 1.0)
    begun = [account for account in accounts if account.spent > 0]
    if not begun:
        return weights

    horizon = 2 * max(account.spent for account in begun)
    forecasts = {account: account.forecast(horizon, profit) for account in begun}
    leader = min(begun, key=lambda account: forecasts[account])

    for account in begun:
        if not account.has_gained_lately:
            closeness = forecasts[leader] / forecasts[account]

            # A prover with twice the leader's forecast gap weighs 1/4 if the leader is fast, and 1/2 if it has stalled.
            leader_slowness = leader.gap_left_per_doubling(profit) ** 2
            weights[account] = closeness * max(closeness, leader_slowness)
    return weights
