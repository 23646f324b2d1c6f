"""The table of solving methods. docs/solving.md describes them for users."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from udbench.core.features import LINE_FEATURES, Feature, Features
from udbench.core.market import Market
from udbench.solvers import engine
from udbench.solvers.clock import Clock
from udbench.solvers.incumbent import Incumbent
from udbench.solvers.mip.features import MODEL_FEATURES
from udbench.solvers.mip.method import run_mip
from udbench.solvers.settings import SolveSettings


@dataclass(frozen=True, kw_only=True)
class Method:
    """One way to solve a market.

    Attributes:
        run: Improves the incumbent while the clock runs.
        features: The features of a market that it supports.
        kernels: Names the parts of compiled kernels that it needs for a market. It is None if it never needs any.
    """

    run: Callable[[Incumbent, SolveSettings, Clock], None]
    features: Features
    kernels: Callable[[Market], list[str]] | None = None


def _run_single_price(incumbent: Incumbent, settings: SolveSettings, clock: Clock) -> None:
    """Make the best single price the result, unless the user's start earns more."""
    incumbent.offer(incumbent.single_price, raising=False, replace=not settings.has_start)


def _run_dobson_kalish(incumbent: Incumbent, settings: SolveSettings, clock: Clock) -> None:
    """Run Dobson and Kalish's heuristic from the user's start, or else from two starts of its own."""
    from udbench.solvers.heuristics.dobson_kalish import dobson_kalish  # here, as it imports numba

    if settings.has_start:
        dobson_kalish(incumbent, incumbent.ticks, clock)
        return

    dobson_kalish(incumbent, incumbent.single_price, clock)

    # The heuristic only ever raises prices, so it may do better from below.
    dobson_kalish(incumbent, np.zeros_like(incumbent.single_price), clock)


_TERMS = Features({Feature.SIZES, Feature.COSTS, Feature.OUTSIDE_OPTIONS})
_ENGINE_FEATURES = _TERMS | {Feature.PRICE_RULES} | LINE_FEATURES

METHODS = {
    "auto": Method(run=engine.run_auto, features=_ENGINE_FEATURES, kernels=engine.kernels_of_auto),
    "search": Method(run=engine.run_search, features=_ENGINE_FEATURES, kernels=engine.kernels_of_search),
    "certify": Method(run=engine.run_certify, features=_ENGINE_FEATURES, kernels=engine.kernels_of_certify),
    "mip": Method(run=run_mip, features=MODEL_FEATURES),
    "single-price": Method(
        run=_run_single_price,
        features=_TERMS | {Feature.PRICE_RULES} | LINE_FEATURES,
    ),
    "dobson-kalish": Method(
        run=_run_dobson_kalish,
        features=_TERMS,
        kernels=lambda market: ["heuristics"],
    ),
}

# The names of the methods that need compiled kernels.
COMPILED = frozenset(name for name, method in METHODS.items() if method.kernels)


def features_of_method(method: str) -> Features:
    """Return the features of a market that a method supports.

    A stored entry may name a method that this release does not have. That one supports none.
    """
    if method not in METHODS:
        return Features()
    return METHODS[method].features


def load_kernels(method: str, market: Market) -> None:
    """Compile the kernels that the method needs here, or load them from their cache, before any clock starts."""
    kernels = METHODS[method].kernels
    if kernels:
        from udbench.solvers.warm_up import warm_up  # here, as it imports numba

        warm_up(kernels(market))


def run_method(method: str, incumbent: Incumbent, settings: SolveSettings, clock: Clock) -> None:
    """Let the method improve the incumbent."""
    if method in COMPILED:
        if not incumbent.market.valuations:
            return

        if not clock.running():
            # Ctrl-C may have kept the kernels from loading. And `net_market` may have given up before it had dropped
            # the valuations that orders rule out, so that no proof would fit. The best single price needs neither.
            incumbent.offer(incumbent.single_price, raising=False)
            return

    METHODS[method].run(incumbent, settings, clock)
