"""Deciding between layouts. One reading is taken; several that differ, or none, are refused with the choices."""

from collections.abc import Callable, Iterable
from typing import Generic, NamedTuple, TypeVar

from udbench.core.errors import InputError, RejectedError

Read = TypeVar("Read")


class Reading(NamedTuple, Generic[Read]):
    """A layout's word that the table has its shape. `read` may still find a fault in a cell."""

    how: str  # the reading, in words
    way: str  # how to ask for it
    read: Callable[[], Read]
    needs_asking: bool = False  # it fits, but nothing in the file says so


class Decline(NamedTuple):
    layout: str
    reason: str


def settle(
    answers: Iterable[Reading[Read] | Decline], line: int, alike: Callable[[Read, Read], bool]
) -> tuple[Read, str]:
    """What the one reading gives, and its `how`."""
    answers = list(answers)
    claims = [answer for answer in answers if isinstance(answer, Reading)]
    if not claims:
        reasons = dict.fromkeys(f"not {one.layout}, as {one.reason}" for one in answers if isinstance(one, Decline))
        raise InputError(f"line {line}: no layout fits this table. It is {'; '.join(reasons)}")
    if len(claims) == 1 and not claims[0].needs_asking:
        return claims[0].read(), claims[0].how
    try:
        if not all(claim.needs_asking for claim in claims):
            first = claims[0].read()
            if all(alike(first, claim.read()) for claim in claims[1:]):
                return first, claims[0].how
    except (InputError, RejectedError):
        pass  # a fault in one reading does not show that another was meant
    choices = "".join(f"\n  {claim.how}: {claim.way}" for claim in claims)
    opening = "can be read in more than one way" if len(claims) > 1 else "does not say how it is to be read"
    raise InputError(f"line {line}: this table {opening}. Choose:{choices}")
