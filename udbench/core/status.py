"""Gap, shortfall and status. They are derived from profits and bounds, and never stored.

Price rules and set-up costs can make a loss, so a profit may be negative.
"""

from fractions import Fraction
from typing import Literal

Status = Literal["certified", "solved", "open"]
SOLVED_GAP = Fraction(1, 10**6)
CLOSED_GAP = Fraction(1, 10**4)  # what the literature calls optimal


def gap(profit: Fraction, upper_bound: Fraction) -> Fraction | None:
    """Return (upper bound - profit) / |profit|, or None where that is infinite."""
    if profit == 0:
        return Fraction(0) if upper_bound == 0 else None
    return (upper_bound - profit) / abs(profit)


def within(profit: Fraction, upper_bound: Fraction, tolerance: Fraction) -> bool:
    """Return whether the gap between the profit and the bound is at most the tolerance."""
    return upper_bound - profit <= tolerance * abs(profit)


def status(profit: Fraction, upper_bound: Fraction, certified_bound: Fraction | None) -> Status:
    """Return "certified" if a certificate proves the profit optimal, "solved" if the gap is tiny, and else "open"."""
    if certified_bound == profit:
        return "certified"
    if profit <= upper_bound and within(profit, upper_bound, SOLVED_GAP):
        return "solved"
    return "open"


def shortfall(profit: Fraction | None, best_known: Fraction) -> Fraction:
    """Return the share of the best known profit that a profit misses. No solution at all, or None, misses all of it.

    A loss misses at most all of it too, so that valid prices never count as worse than none.
    """
    if profit is None:
        return Fraction(1)
    if best_known == 0:
        return Fraction(1) if profit < 0 else Fraction(0)
    return min((best_known - profit) / abs(best_known), Fraction(1))
