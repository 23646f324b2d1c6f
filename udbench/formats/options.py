"""How to read an instance file that could mean more than one thing."""

from dataclasses import dataclass
from typing import Literal, get_args

from udbench.core.errors import InputError, UsageError
from udbench.core.instance import Locate
from udbench.core.numbers import Ints

Rows = Literal["header", "all"]
Layout = Literal["rows", "matrix", "transposed"]


@dataclass(frozen=True)
class ReadOptions:
    rows: Rows | None = None  # when a text file's row count differs from its header's
    first_id: int | None = None  # whether ids count from 0 or from 1
    layout: Layout | None = None  # of a CSV file
    decimals: int | None = None  # round the valuations to so many

    def __post_init__(self) -> None:
        for name, choices in (("rows", get_args(Rows)), ("first_id", (0, 1)), ("layout", get_args(Layout))):
            if getattr(self, name) not in (None, *choices):
                raise UsageError(f"{name} must be one of {choices}, found {getattr(self, name)!r}")

    def offset(self, bidder: Ints, item: Ints, suspicious: bool, at: Locate) -> int:
        """What to take off the ids. They seem to count from 1 if the parser finds it `suspicious` that none is 0."""
        if self.first_id is None and suspicious and bidder.size and min(bidder.min(), item.min()) >= 1:
            raise InputError(
                f"{at(0)}: no bidder and no item is 0, so the ids seem to count from 1. "
                "--first-id 1 reads them so, and --first-id 0 as they stand"
            )
        return self.first_id or 0
