"""Nested cross-validation. The blend for each fold is chosen within the other folds, so its profit is not flattered.

A sample is a set of people that prices are set from, and a fit has the prices of all blends for one sample.
`plan.py` says which samples there are, and on which folds each fit is tested.
"""

import math
import time
from typing import NamedTuple

import numpy as np

from udbench.core.building import of_bidders
from udbench.core.errors import UsageError
from udbench.core.features import LINE_FEATURES, Feature, check_supported
from udbench.core.market import Market
from udbench.core.numbers import Floats
from udbench.core.pricing import Pricing
from udbench.objects.current import current_pricing
from udbench.solvers.clock import Clock
from udbench.solvers.holdout.blends import FITTED, FLAT, Blend, Fit, best_blend
from udbench.solvers.holdout.people import by_person
from udbench.solvers.holdout.plan import FoldPlan, Groups
from udbench.solvers.holdout.result import Estimate, Fold, Holdout
from udbench.solvers.holdout.samples import Sample
from udbench.solvers.methods import load_kernels
from udbench.solvers.settings import check_seed, check_time_limit

_SUPPORTED_FEATURES = LINE_FEATURES | {Feature.SIZES, Feature.COSTS, Feature.OUTSIDE_OPTIONS, Feature.PRICE_RULES}

_SHORTEST_FIT = 0.01  # seconds
_SCORING_SECONDS = 2e-7  # for each valuation: what the estimates take, once all fits are done

# The fits are given up once they have passed the time limit by this share of it, and by these seconds on top.
_OVERRUN_SHARE = 0.5
_OVERRUN_SECONDS = 0.5
_ROOM_TO_SEARCH = 4  # the limit that is then advised is so many times what all fits would take without a search


class _TestedFits(NamedTuple):
    """All the fits of a plan, and how they fare on the folds that test them."""

    fits: dict[Groups, Fit]  # by sample
    profits: dict[tuple[Groups, Groups], Floats]  # of each blend, by sample and fold


def holdout(instance: Market, *, folds: int = 5, time_limit: float = 30, seed: int = 0) -> Holdout:
    """Estimate what prices earn on people that they were not fitted to, and recommend some.

    Prices that are optimised for a sample of people earn less from others. This measures by cross-validation how much
    less: for the fitted prices, for one flat margin, for the best blend of those two, and for today's prices if the
    instance has them. Bidders with the same name are one person. Each fold bears its share of any set-up costs.
    docs/holdout.md explains it.

    Args:
        instance: An Instance, a catalogue id, or the path of a file.
        folds: Into how many folds the people are split, from 2 to 100. If they are fewer, each is a fold.
        time_limit: The seconds for the whole.
        seed: The seed of the random split, and of the searches.

    Returns:
        A Holdout. Its `solution` has the recommended prices, and its `meaning` says in words what was found.

    Raises:
        UdbenchError: If an option is out of range, if there are under three people, or if the time does not even
            suffice to set up all fits.

    Example:
        >>> instance = udbench.Instance.from_matrix([[10, 0], [0, 30]] * 6)
        >>> udbench.holdout(instance, folds=2)
        <Holdout: fitted 240, flat 180, recommended 200>
    """
    if not 2 <= folds <= 100:
        raise UsageError(f"the folds must be from 2 to 100, found {folds}")
    check_time_limit(time_limit)
    check_seed(seed)
    check_supported(instance.features, _SUPPORTED_FEATURES, "holdout", "Use solve")

    plan = FoldPlan.of(instance, folds, time_limit, seed)

    # The search uses more kernels where items far outnumber bidders, so the smallest sample needs the most.
    smallest_sample = min(plan.tests, key=len)
    load_kernels("search", of_bidders(instance, plan.fitted_bidders(smallest_sample)))

    tested = _fit_all(instance, plan, time_limit, seed)
    blends = {sample: _choose_blend(instance, plan, tested, sample) for sample in plan.splits}
    return _summarise(instance, plan, tested.fits, blends)


def _fit_all(market: Market, plan: FoldPlan, time_limit: float, seed: int) -> _TestedFits:
    """Fit prices to each sample of the plan, the smallest first, and score each fit on the folds that test it."""
    started = time.thread_time()  # the thread's own time, so that a busy machine is no reason to give up
    clock = Clock.of(time_limit)
    clock.hold_back(min(_SCORING_SECONDS * market.valuations, time_limit / 2))

    tested = _TestedFits(fits={}, profits={})
    fold_samples: dict[Groups, Sample] = {}
    overhead = 0.0  # the seconds that all fits so far have taken after their clocks ended

    for done, sample in enumerate(sorted(plan.tests, key=len)):
        _check_overrun(time.thread_time() - started, time_limit, done, len(plan.tests))

        # The fits that are left share the time equally, with one share to spare.
        share = clock.left / (len(plan.tests) - done + 1)
        mean_overhead = overhead / max(done, 1)
        fit_clock = Clock.of(max(share - mean_overhead, _SHORTEST_FIT))

        fit = Fit.of(market, plan.fitted_bidders(sample), fit_clock, seed)
        tested.fits[sample] = fit
        for fold in plan.tests[sample]:
            if fold not in fold_samples:
                fold_samples[fold] = Sample.of(market, plan.fitted_bidders(fold))
            tested.profits[sample, fold] = fit.profits_on(fold_samples[fold])

        overhead += max(time.monotonic() - fit_clock.deadline, 0)

    return tested


def _check_overrun(spent: float, time_limit: float, done: int, fits: int) -> None:
    """Refuse to go on where the fits, though they no longer search, have taken far more than the limit."""
    if spent > (1 + _OVERRUN_SHARE) * time_limit + _OVERRUN_SECONDS:
        advised = math.ceil(_ROOM_TO_SEARCH * spent * fits / done)
        raise UsageError(
            f"the time limit of {time_limit:g} s was enough for only {done} of the {fits} fits. "
            f"Allow {advised} s or more with --time-limit, or ask for fewer --folds"
        )


def _choose_blend(market: Market, plan: FoldPlan, tested: _TestedFits, sample: Groups) -> Blend:
    """Return the blend that a cross-validation within this sample alone recommends."""
    profits_by_fold = [tested.profits[sample - fold, fold] for fold in plan.splits[sample]]
    bidders = plan.fitted_bidders(sample)
    sizes = by_person(plan.person[bidders], market.size[bidders])
    return best_blend(np.sum(profits_by_fold, axis=0), sizes)


def _summarise(market: Market, plan: FoldPlan, fits: dict[Groups, Fit], blends: dict[Groups, Blend]) -> Holdout:
    """Score each way to set prices on the outer folds, given each sample's fit and its chosen blend."""
    outer_folds: dict[Groups, Fold] = {}
    for groups in plan.splits[plan.everyone]:
        bidders = plan.bidders(groups)
        outer_folds[groups] = Fold(Sample.of(market, bidders), plan.person[bidders])

    def estimate(pricing_by_sample: dict[Groups, Pricing]) -> Estimate:
        held_out = [(fold, pricing_by_sample[plan.everyone - groups]) for groups, fold in outer_folds.items()]
        return Estimate.of(market, pricing_by_sample[plan.everyone], held_out)

    samples = list(plan.splits)
    today = current_pricing(market)
    return Holdout(
        instance=market,
        blend=blends[plan.everyone],
        fitted=estimate({sample: fits[sample].pricings[FITTED] for sample in samples}),
        flat=estimate({sample: fits[sample].pricings[FLAT] for sample in samples}),
        recommended=estimate({sample: fits[sample].pricings[blends[sample]] for sample in samples}),
        current=None if today is None else estimate(dict.fromkeys(samples, today)),
        people=plan.people,
        people_fitted=plan.people_fitted,
        hurried=not all(fit.is_searched for fit in fits.values()),
    )
