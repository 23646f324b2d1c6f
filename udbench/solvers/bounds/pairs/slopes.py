"""From a box's flow to its proof: slopes in whole numbers, and the bound that they give.

The bound is the sum over the pairs of the maximum of: the pair's payments, less its slope times its difference. That
holds for any slopes that balance at every item: those of the pairs in which it is the higher option add up to those in
which it is the lower. Its price then cancels out, so what the slopes take away adds up to 0 at any prices.
"""

import numpy as np

from udbench.core.numbers import Ints
from udbench.solvers.bounds.pairs.layout import PairMarket
from udbench.solvers.bounds.pairs.workspace import OptionFlow, PairPayments, PaymentHulls
from udbench.solvers.kernels.jit import kernel, unsigned

_COARSEST_STEP = 64
_STEP_RATIO = 4  # of each step that is tried to the next
_LOWEST_TERM = -(1 << 62)


@kernel(inline=True)
def choose_slopes(market: PairMarket, hulls: PaymentHulls, flow: OptionFlow, cutoff: int, slopes: Ints) -> None:
    """Fill `slopes` with the roundest ones whose bound is at most the cutoff, or else with the most exact ones.

    Round slopes make a small certificate.
    """
    _round_flow(market, flow, 1, slopes)
    if _bound_by_hulls(hulls, flow.left_corner, slopes, market.scale) > cutoff:
        return

    step = _COARSEST_STEP
    _round_flow(market, flow, step, slopes)
    while step > 1 and _bound_by_hulls(hulls, flow.left_corner, slopes, market.scale) > cutoff:
        step //= _STEP_RATIO
        _round_flow(market, flow, step, slopes)


@kernel(inline=True)
def exact_bound(payments: PairPayments, slopes: Ints, scale: int) -> int:
    """Return the bound that these slopes give, just as the checker computes it."""
    bound = 0
    for pair in range(len(slopes)):
        slope = slopes[pair]
        term = _LOWEST_TERM
        for point in range(unsigned(payments.start[pair]), unsigned(payments.start[pair + 1])):
            term = max(term, payments.paid[point] * scale - slope * payments.difference[point])
        bound += term
    return bound


@kernel(inner=True)
def _round_flow(market: PairMarket, flow: OptionFlow, step: int, slopes: Ints) -> None:
    """Fill `slopes` with the flow between items in multiples of the step. The pairs with option 0 then balance it."""
    options = len(flow.price)
    limit = market.largest_slope / 2  # which leaves room for rounding
    for option in range(1, options):
        slopes[market.pair[option, 0]] = 0

    for lower in range(1, options):
        for higher in range(lower + 1, options):
            pair = market.pair[higher, lower]
            amount = min(max(flow.amount[pair] * market.scale, -limit), limit)
            slope = np.int64(np.rint(amount / step)) * step

            slopes[pair] = slope
            slopes[market.pair[higher, 0]] -= slope
            slopes[market.pair[lower, 0]] += slope


@kernel(inner=True)
def _bound_by_hulls(hulls: PaymentHulls, left_corner: Ints, slopes: Ints, scale: int) -> int:
    """Return a quick estimate of the bound that these slopes give. It proves nothing, as the hulls rest on floats.

    Each pair's best corner is looked for from the one that its flow touches.
    """
    bound = 0
    for pair in range(len(slopes)):
        slope = slopes[pair]
        corner = left_corner[pair]
        while hulls.slope[corner] * scale > slope:
            corner += 1
        while hulls.slope[corner - 1] * scale < slope:
            corner -= 1
        bound += hulls.paid[corner] * scale - slope * hulls.difference[corner]
    return bound
