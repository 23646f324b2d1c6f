"""The concave hull of each pair's payments, by the monotone chain algorithm.

A function less a straight line has its maximum at a corner of its hull. So the hulls are all that the choice of slopes
depends on.
"""

from udbench.solvers.bounds.pairs.workspace import PairPayments, PaymentHulls
from udbench.solvers.kernels.jit import kernel, unsigned

VERTICAL = 1e30  # the slope before a hull's first corner. Its negative is the slope after the last


@kernel(inline=True)
def find_hulls(payments: PairPayments, hulls: PaymentHulls) -> None:
    """Fill `hulls`. The vertical slopes at both ends of each hull stop every search along it."""
    last = -1
    for pair in range(len(hulls.start)):
        first = last + 2  # one place is left free, for the slope before the first corner
        hulls.start[pair] = first
        hulls.slope[first - 1] = VERTICAL
        last = _find_hull(payments, pair, hulls, first)
        hulls.slope[last] = -VERTICAL


@kernel(inline=True)
def _find_hull(payments: PairPayments, pair: int, hulls: PaymentHulls, first: int) -> int:
    """Write the corners of one pair's hull from the place `first` on. Return the place of the last one."""
    lowest_point = payments.start[pair + 1] - 1
    hulls.difference[first] = payments.difference[lowest_point]
    hulls.paid[first] = payments.paid[lowest_point]

    last = first
    for point in range(lowest_point - 1, payments.start[pair] - 1, -1):
        difference = payments.difference[unsigned(point)]
        paid = payments.paid[unsigned(point)]

        # Drop corners until the slope to this point is less than the slope before it.
        while True:
            rise = float(paid - hulls.paid[unsigned(last)])
            run = difference - hulls.difference[unsigned(last)]
            if last == first or rise < hulls.slope[unsigned(last - 1)] * run:
                break
            last -= 1

        hulls.slope[unsigned(last)] = rise / run
        last += 1
        hulls.difference[unsigned(last)] = difference
        hulls.paid[unsigned(last)] = paid
    return last
