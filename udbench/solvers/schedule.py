"""How the engine's time is shared out. Nothing here goes by an instance's name: only by what has paid so far."""

import math
import time
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field

from udbench.solvers.bounds.prover import Aims, Prover, Suggestion, Turns
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.search.population import Population
from udbench.solvers.search.searcher import Searcher
from udbench.solvers.threads import ThreadPool


@dataclass(frozen=True)
class _Shares:
    opening: int = 12  # sweeps of annealing before all else, for each valuation of the average bidder
    longest_opening: float = 0.08  # of the time
    longest_annealing: float = 0.4  # of the time that is left
    least_weight: float = 0.04  # against 1 for the bound that promises most
    wide_search: float = 1.5  # the weight of annealing while the gap is wide,
    narrow_search: float = 0.15  # and after that,
    patience: int = 10  # until it has gone on for so many times as long as it took to find its last better prices
    head_start: float = 0.1  # seconds for all else, before a prover that will close in time goes on alone,
    hedge: float = 0.1  # and this share of the time that it needs,
    near: float = 0.01  # or all of that time, once another prover has a gap as small as this,
    setting_up: float = 1e-5  # if that is more than so many seconds for each valuation


_SHARES = _Shares()


@dataclass(eq=False)
class _Account:
    """One activity's turns, and what they have brought."""

    turns: Turns
    prover: Prover | None  # None for annealing
    spent: float = 0.0  # seconds, or turns under a work limit
    owed: float = 0.0
    gained_at: float = 0.0  # what it had spent when it last found better prices
    history: list[tuple[float, int]] = field(default_factory=list)  # what it had spent, and its bound then

    def gap_at(self, spent: float, profit: int) -> float:
        place = max(bisect_right(self.history, spent, key=lambda one: one[0]) - 1, 0)
        return max(self.history[place][1] - profit, 1)

    def pace(self, profit: int) -> float:
        """The share of its gap that has lately been left after each doubling of its time."""
        return math.sqrt(self.gap_at(self.spent, profit) / self.gap_at(self.spent / 4, profit))

    def promise(self, horizon: float, profit: int) -> float:
        """The gap that it would have after so much time, at that pace."""
        return float(self.gap_at(self.spent, profit) * self.pace(profit) ** min(math.log2(horizon / self.spent), 4))


class Schedule:
    """Annealing and the provers take turns on one thread, each in proportion to its weight."""

    def __init__(
        self,
        incumbent: Incumbent,
        pool: ThreadPool,
        aims: Aims,
        kinds: Sequence[type[Prover]],
        seed: int,
        work_limit: float,
    ) -> None:
        self._incumbent, self._clock, self._aims, self._work_limit = incumbent, pool.clock, aims, work_limit
        self._searcher = Searcher(incumbent, seed)
        self._population, self._passes = Population(incumbent, self._searcher, seed), 0
        self.provers = [kind(incumbent, pool, aims, seed) for kind in kinds]
        self._spent, self._allowance = 0.0, math.inf
        self._accounts = [_Account(one.turns(), one, history=[(0.0, one.bound)]) for one in self.provers]

    def run(self) -> None:
        incumbent, accounts = self._incumbent, self._accounts
        incumbent.offer(incumbent.single_price, raising=False)
        if self._aims.searching:
            incumbent.enter("search")
            accounts.insert(0, _Account(self._anneal(), None))
        while accounts and self._going_on():
            closer, self._allowance = self._closer()
            if closer and (self._allowance <= 0 or accounts == [closer]):
                self._take_turn(closer, {})
            elif accounts[0].prover is None and not accounts[0].spent:
                self._take_turn(accounts[0], {})
            else:
                weights = self._weights([account for account in accounts if account is not closer])
                self._take_turn(max(weights, key=lambda account: account.owed), weights)

    def _closer(self) -> tuple[_Account | None, float]:
        """A prover that expects to close the instance in time, and the seconds that all else may take first."""
        for account in self._accounts:
            needed = account.prover.seconds_to_close if account.prover else math.inf
            if needed < math.inf and self._clock.has_room_for(needed):
                near = self._incumbent.profit_ticks + _SHARES.near * abs(self._incumbent.profit_ticks)
                is_near = any(other.bound <= near for other in self.provers if other is not account.prover)
                allowed = _SHARES.head_start + (1 if is_near else _SHARES.hedge) * (account.spent + needed)
                is_worth_it = allowed > _SHARES.setting_up * self._incumbent.instance.valuations
                return account, allowed * is_worth_it - (self._spent - account.spent)
        return None, math.inf

    def _going_on(self) -> bool:
        work = self._passes + sum(prover.passes for prover in self.provers)
        return self._clock.running() and work < self._work_limit and not self._incumbent.closed

    def _anneal(self) -> Turns:
        instance, opening = self._incumbent.instance, self._clock.part(_SHARES.longest_opening, self._allowance / 2)
        self._advance(opening)
        while (
            opening.running()
            and self._going_on()
            and self._population.work < _SHARES.opening * instance.valuations / instance.bidders
        ):
            self._advance(opening)
        while True:
            yield "search"
            self._advance(self._clock.part(_SHARES.longest_annealing, self._allowance))

    def _advance(self, clock: Clock) -> None:
        self._population.advance(clock)
        self._passes += 1

    def _take_turn(self, account: _Account, weights: dict[_Account, float]) -> None:
        started, profit = time.monotonic(), self._incumbent.profit
        while isinstance(phase := next(account.turns, None), Suggestion):
            self._searcher.improve(phase.prices, self._clock, phase.kicking)
            self._passes += 1
        cost = max(time.monotonic() - started, 1e-6) if math.isinf(self._work_limit) else 1.0
        self._spent += cost
        account.spent, account.owed = account.spent + cost, account.owed - cost * bool(weights)
        for other, weight in weights.items():
            other.owed += cost * weight / sum(weights.values())
        if self._incumbent.profit > profit:
            account.gained_at = account.spent
        if account.prover:
            account.history.append((account.spent, account.prover.bound))
        if phase is None:
            self._accounts.remove(account)
        else:
            self._incumbent.enter(phase)

    def _weights(self, accounts: list[_Account]) -> dict[_Account, float]:
        profit, provers = self._incumbent.profit_ticks, [account for account in accounts if account.prover]
        horizon = 2 * max((account.spent for account in provers), default=0)
        promises = {account: account.promise(horizon, profit) for account in provers if account.spent}
        leader, weights = min(promises, key=promises.__getitem__, default=None), {}
        for account in accounts:
            if account.prover is None:
                weight = _SHARES.wide_search if all(prover.wide for prover in self.provers) else _SHARES.narrow_search
                weight *= min(_SHARES.patience * account.gained_at / account.spent, 1) * self._aims.annealing
            elif leader is None or account not in promises or 2 * account.gained_at > account.spent:
                weight = 1
            else:  # the slower the leader's pace, the more the others get
                lead = promises[leader] / promises[account]
                weight = lead * max(lead, leader.pace(profit) ** 2)
            weights[account] = max(weight, _SHARES.least_weight)
        return weights
