"""Nested cross-validation. The blend for each fold is chosen within the other folds, so its profit is not flattered."""

import math
import time
from dataclasses import dataclass

import numpy as np

from udbench.core.building import of_bidders
from udbench.core.errors import UsageError, plural
from udbench.core.market import Market
from udbench.core.numbers import Floats, Ints
from udbench.core.pricing import Pricing
from udbench.objects.current import current_pricing
from udbench.solvers.clock import Clock
from udbench.solvers.holdout.blends import FITTED, FLAT, Blend, Fit, best_blend
from udbench.solvers.holdout.people import by_person, people_of
from udbench.solvers.holdout.result import Estimate, Fold, Holdout
from udbench.solvers.methods import load_kernels

Parts = frozenset[int]  # of the people. A fold is one part, or two if there are only two folds
_INNER_FOLDS = 4  # at most
_SHORTEST = 0.01  # seconds for a fit
_FIT_SECONDS = 1e-6  # for each valuation: the least in which a fit is set up, searched and scored
_SCORING_SECONDS = 2e-7  # for each valuation: the estimates, once all fits are done
_FEWEST_FITTED = 1000  # people: however short the time, the fits leave nobody out of so few
_OVERRUN_SHARE, _OVERRUN_SECONDS = 0.5, 0.5  # past the limit by both of these, it gives up


def holdout(instance: Market, *, folds: int = 5, time_limit: float = 30, seed: int = 0) -> Holdout:
    """Estimate what fitted, flat, recommended and today's prices earn on people that they were not fitted to.

    The people are split at random, by `seed`, into so many `folds`, or into one each if they are fewer. Bidders with
    the same name are one person. `time_limit` is in seconds, for the whole.

    Raises UsageError if there are under three people, or if the time does not even suffice to set up all fits.
    """
    _check_options(folds, time_limit, seed)
    plan = _Plan.of(instance, folds, time_limit, seed)
    smallest_sample = of_bidders(instance, plan.fitted_bidders(min(plan.tests, key=len)))
    load_kernels("search", smallest_sample)

    fits, profits = _fit_all(instance, plan, time_limit, seed)
    chosen: dict[Parts, Blend] = {}
    for known, its_folds in plan.trials.items():
        bidders = plan.fitted_bidders(known)
        held_out = np.sum([profits[known - fold, fold] for fold in its_folds], axis=0)
        chosen[known] = best_blend(held_out, by_person(plan.person[bidders], instance.size[bidders]))

    outer: dict[Parts, Fold] = {}
    for fold in plan.trials[plan.everyone]:
        bidders = plan.bidders(fold)
        outer[fold] = Fold(of_bidders(instance, bidders), plan.person[bidders])

    def estimate(pricings: dict[Parts, Pricing]) -> Estimate:
        held_out = [(fold, pricings[plan.everyone - parts]) for parts, fold in outer.items()]
        return Estimate.of(instance, pricings[plan.everyone], held_out)

    today = current_pricing(instance)
    return Holdout(
        instance,
        chosen[plan.everyone],
        fitted=estimate({known: fits[known].pricings[FITTED] for known in plan.trials}),
        flat=estimate({known: fits[known].pricings[FLAT] for known in plan.trials}),
        recommended=estimate({known: fits[known].pricings[chosen[known]] for known in plan.trials}),
        current=None if today is None else estimate(dict.fromkeys(plan.trials, today)),
        people=len(plan.rank),
        people_fitted=plan.people_fitted,
        hurried=not all(fit.is_searched for fit in fits.values()),
    )


def _check_options(folds: int, time_limit: float, seed: int) -> None:
    if not 2 <= folds <= 100:
        raise UsageError(f"the folds must be from 2 to 100, found {folds}")
    if not time_limit > 0:
        raise UsageError(f"the time limit must be positive, found {time_limit}")
    if not 0 <= seed < 2**63:
        raise UsageError(f"the seed must be from 0 to 2**63, found {seed}")


@dataclass(frozen=True)
class _Plan:
    """Who is in which part, and which parts are fitted to and scored on."""

    person: Ints  # by bidder
    rank: Ints  # by person: its place in a random order, in which the people are dealt out to the parts
    everyone: Parts
    trials: dict[Parts, list[Parts]]  # by the parts that a blend is chosen from: the folds that they are split into
    tests: dict[Parts, list[Parts]]  # by the parts that are fitted to: the folds that this fit is scored on
    people_fitted: int  # only so many, the first by rank, are fitted to and choose the blends

    @classmethod
    def of(cls, instance: Market, folds: int, time_limit: float, seed: int) -> "_Plan":
        person = people_of(instance)
        people = int(person.max()) + 1
        if instance.bidders < 3:
            raise UsageError(f"{plural(instance.bidders, 'bidder')} are too few to hold any out: it takes three")
        if people < 3:
            raise UsageError(
                f"the {instance.bidders} bidders have only {plural(people, 'name')}, and rows with the same name are "
                "one person. It takes three people to hold any out: give each person a name of its own"
            )

        parts = min(folds if folds > 2 else 4, people)
        everyone = frozenset(range(parts))
        outer = _split(everyone, folds if parts > 3 else parts)
        trials = {everyone - fold: _split(everyone - fold, _INNER_FOLDS) for fold in outer}
        trials[everyone] = outer

        tests: dict[Parts, list[Parts]] = {everyone: []}
        for known, its_folds in trials.items():
            for fold in its_folds:
                tests.setdefault(known - fold, []).append(fold)

        # A search on some of the people finds better prices than one on all that has no time to begin.
        valuations_fitted = instance.valuations * sum(map(len, tests)) / parts
        share = min(time_limit / (_FIT_SECONDS * max(valuations_fitted, 1)), 1)
        people_fitted = min(max(int(share * people), _FEWEST_FITTED), people)

        rank = np.random.RandomState(np.random.PCG64(seed)).permutation(people)
        return cls(person, rank, everyone, trials, tests, people_fitted)

    def bidders(self, parts: Parts) -> Ints:
        """Return the bidders of these parts."""
        is_inside = np.isin(self.rank % len(self.everyone), list(parts))
        return np.flatnonzero(is_inside[self.person])

    def fitted_bidders(self, parts: Parts) -> Ints:
        """Return those bidders of these parts that there is time to fit prices to."""
        bidders = self.bidders(parts)
        return bidders[self.rank[self.person[bidders]] < self.people_fitted]


def _fit_all(
    instance: Market, plan: _Plan, time_limit: float, seed: int
) -> tuple[dict[Parts, Fit], dict[tuple[Parts, Parts], Floats]]:
    """Return the fits by their parts, and what each blend of a fit earns by those parts and the fold that tests it."""
    started = time.thread_time()  # the thread's own time, so that a busy machine is no reason to give up
    clock = Clock.of(time_limit)
    clock.hold_back(min(_SCORING_SECONDS * instance.valuations, time_limit / 2))
    fits: dict[Parts, Fit] = {}
    profits: dict[tuple[Parts, Parts], Floats] = {}
    markets: dict[Parts, Market] = {}
    overhead = 0.0  # the seconds that all fits so far have taken after their clocks ended

    for done, known in enumerate(sorted(plan.tests, key=len)):
        _check_overrun(time.thread_time() - started, time_limit, done, len(plan.tests))
        seconds = clock.left / (len(plan.tests) - done + 1) - overhead / max(done, 1)
        fit_clock = Clock.of(max(seconds, _SHORTEST))

        fits[known] = Fit.of(instance, plan.fitted_bidders(known), fit_clock, seed)
        for fold in plan.tests[known]:
            if fold not in markets:
                markets[fold] = of_bidders(instance, plan.fitted_bidders(fold))
            profits[known, fold] = fits[known].profits_on(markets[fold])

        overhead += max(time.monotonic() - fit_clock.deadline, 0)

    return fits, profits


def _check_overrun(spent: float, time_limit: float, done: int, fits: int) -> None:
    """Refuse to go on where the fits, though they no longer search, have taken far more than the limit."""
    if spent > (1 + _OVERRUN_SHARE) * time_limit + _OVERRUN_SECONDS:
        raise UsageError(
            f"the time limit of {time_limit:g} s was enough for only {done} of the {fits} fits. "
            f"Allow {math.ceil(4 * spent * fits / done)} s or more with --time-limit, or ask for fewer --folds"
        )


def _split(parts: Parts, folds: int) -> list[Parts]:
    groups = np.array_split(sorted(parts), min(folds, len(parts)))
    return [frozenset(group.tolist()) for group in groups]
