"""Nested cross-validation. The blend for each fold is chosen within the other folds, so its profit is not flattered."""

import time
from fractions import Fraction
from functools import cache

import numpy as np

from udbench.core.errors import UsageError, plural
from udbench.core.instance import Instance
from udbench.core.numbers import Floats, Ints
from udbench.core.pricing import Pricing
from udbench.core.scoring import choose, profit_of
from udbench.objects.current import current_pricing
from udbench.solvers.clock import Clock
from udbench.solvers.holdout.blends import BLENDS, FITTED, FLAT, Fit, best_blend
from udbench.solvers.holdout.result import Estimate, Holdout
from udbench.solvers.methods import load_kernels

Parts = frozenset[int]  # of the bidders. A fold is one part, or two if there are only two folds
_INNER_FOLDS = 4  # at most
_SHORTEST = 0.01  # seconds for a fit


def holdout(instance: Instance, *, folds: int = 5, time_limit: float = 30, seed: int = 0) -> Holdout:
    """What fitted, flat, recommended and today's prices earn on bidders that they were not fitted to.

    The time limit is for the whole. A market with fewer bidders than folds gets a fold for each.
    """
    for sound, complaint in (
        (2 <= folds <= 100, f"the folds must be from 2 to 100, found {folds}"),
        (time_limit > 0, f"the time limit must be positive, found {time_limit}"),
        (0 <= seed < 2**63, f"the seed must be from 0 to 2**63, found {seed}"),
        (instance.bidders >= 3, f"{plural(instance.bidders, 'bidder')} are too few to hold any out: it takes three"),
    ):
        if not sound:
            raise UsageError(complaint)
    count = min(folds if folds > 2 else 4, instance.bidders)
    part = np.random.RandomState(np.random.PCG64(seed)).permutation(instance.bidders) % count
    everyone = frozenset(range(count))
    outer = _split(everyone, folds if count > 3 else count)
    trials = {known: _split(known, _INNER_FOLDS) for known in (everyone - fold for fold in outer)} | {everyone: outer}

    @cache
    def market_of(parts: Parts) -> Instance:
        return instance.of_bidders(_bidders(part, parts))

    tests: dict[Parts, list[Parts]] = {everyone: []}  # by what is fitted to: what it is scored on
    for known, fold in ((known, fold) for known, own in trials.items() for fold in own):
        tests.setdefault(known - fold, []).append(fold)
    load_kernels("search", instance.of_bidders(_bidders(part, min(tests, key=len))))
    clock, fits, scores, overhead = Clock.of(time_limit), dict[Parts, Fit](), dict[tuple[Parts, Parts], Floats](), 0.0
    for done, known in enumerate(sorted(tests, key=len)):
        seconds = max(clock.left / (len(tests) - done + 1) - overhead, _SHORTEST)
        fits[known], fitted_at = Fit.of(instance, _bidders(part, known), seconds, seed), time.monotonic()
        pricings = [fits[known].pricing(blend) for blend in BLENDS]
        for fold in tests[known]:
            scores[known, fold] = np.array([float(_profit(market_of(fold), one)) for one in pricings])
        overhead = time.monotonic() - fitted_at
    sizes = {known: instance.size[_bidders(part, known)] for known in trials}
    chosen = {
        known: best_blend(np.sum([scores[known - fold, fold] for fold in own], axis=0), sizes[known])
        for known, own in trials.items()
    }

    def estimate(pricings: dict[Parts, Pricing]) -> Estimate:
        held_out = [(market_of(fold), pricings[everyone - fold]) for fold in outer]
        return Estimate.of(instance, pricings[everyone], held_out)

    today = current_pricing(instance)
    return Holdout(
        instance,
        chosen[everyone],
        fitted=estimate({known: fits[known].pricing(FITTED) for known in trials}),
        flat=estimate({known: fits[known].pricing(FLAT) for known in trials}),
        recommended=estimate({known: fits[known].pricing(chosen[known]) for known in trials}),
        current=None if today is None else estimate(dict.fromkeys(trials, today)),
    )


def _split(parts: Parts, folds: int) -> list[Parts]:
    return [frozenset(own.tolist()) for own in np.array_split(sorted(parts), min(folds, len(parts)))]


def _bidders(part: Ints, parts: Parts) -> Ints:
    return np.flatnonzero(np.isin(part, list(parts)))


def _profit(market: Instance, pricing: Pricing) -> Fraction:
    return profit_of(market, pricing, choose(market, pricing))
