"""Deciding between the layouts of a table of prices. One reading is taken, and several that differ are refused."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

from udbench.core.errors import InputError, RejectedError
from udbench.objects.solution import Solution


class LayoutClaim(NamedTuple):
    """A layout that the table may have, and how to read it so. `read` may still find a fault in a cell."""

    layout: str  # in words
    way_out: str  # how to change the file so that it has only this reading
    read: Callable[[], Solution]
    fits: bool = True  # whether the table also has just the rows that the instance needs


class Decline(NamedTuple):
    """A layout that the table does not have, and the reason."""

    layout: str
    reason: str


def settle(answers: Sequence[LayoutClaim | Decline], line: int) -> Solution:
    """Return the solution that the claims agree on. `line` is where the table begins."""
    claims = [answer for answer in answers if isinstance(answer, LayoutClaim)]
    if not claims:
        declines = [answer for answer in answers if isinstance(answer, Decline)]
        reasons = dict.fromkeys(f"not {decline.layout}, as {decline.reason}" for decline in declines)
        raise InputError(f"line {line}: no layout fits this table. It is {'; '.join(reasons)}")

    # If none fits, then reading the nearest will name its fault.
    fitting = [claim for claim in claims if claim.fits] or claims[:1]
    if len(fitting) == 1:
        return fitting[0].read()

    # A fault in one reading does not show that another was meant.
    with suppress(InputError, RejectedError):
        first, *others = (claim.read() for claim in fitting)
        if all(_are_alike(first, other) for other in others):
            return first
    choices = "".join(f"\n  {claim.layout}: {claim.way_out}" for claim in fitting)
    raise InputError(f"line {line}: this table can be read in more than one way. Choose:{choices}")


def _are_alike(first: Solution, second: Solution) -> bool:
    return first.prices == second.prices and (first.allocation is None) == (second.allocation is None)
