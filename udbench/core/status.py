"""Gap, shortfall and status: derived from profits and bounds, and never stored."""

from fractions import Fraction
from typing import Literal

Status = Literal["certified", "solved", "open"]
SOLVED_GAP = Fraction(1, 10**6)
CLOSED_GAP = Fraction(1, 10**4)  # what the literature calls optimal


def gap(profit: Fraction, upper_bound: Fraction) -> Fraction | None:
    """(upper bound - profit) / |profit|, or None where that is infinite. Price rules can force a loss."""
    if profit == 0:
        return Fraction(0) if upper_bound == 0 else None
    return (upper_bound - profit) / abs(profit)


def within(profit: Fraction, upper_bound: Fraction, tolerance: Fraction) -> bool:
    return upper_bound - profit <= tolerance * abs(profit)


def status(profit: Fraction, upper_bound: Fraction, certified_bound: Fraction | None) -> Status:
    if certified_bound == profit:
        return "certified"
    return "solved" if profit <= upper_bound and within(profit, upper_bound, SOLVED_GAP) else "open"


def shortfall(profit: Fraction, best_known: Fraction) -> Fraction:
    return (best_known - profit) / abs(best_known) if best_known else Fraction(profit < 0)
