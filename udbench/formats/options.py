"""How to read an instance file that could mean more than one thing."""

from dataclasses import dataclass
from typing import Literal, get_args

from udbench.core.errors import InputError, UsageError
from udbench.core.instance import Locate
from udbench.core.numbers import Ints
from udbench.formats.tables.marks import Mark

Rows = Literal["header", "all"]
Labels = Literal["none", "columns", "rows", "both"]
Layout = Literal["rows", "matrix", "transposed"]


@dataclass(frozen=True)
class ReadOptions:
    rows: Rows | None = None  # when a text file's row count differs from its header's
    first_id: int | None = None  # whether ids count from 0 or from 1
    layout: Layout | None = None  # of a table
    decimals: int | None = None  # round the valuations to so many
    labels: Labels | None = None  # which of a matrix's first row and first column are labels
    columns: tuple[str, ...] | None = None  # the names of the bidder's, the item's and the value's
    decimal_mark: Mark | None = None
    sheet: str | None = None  # of a workbook

    def __post_init__(self) -> None:
        if self.columns is not None and (
            len(set(self.columns)) != 3 or len(self.columns) != 3 or self.layout not in (None, "rows")
        ):
            raise UsageError("the columns must be three different names, BIDDER,ITEM,VALUE, of a table of rows")
        kinds = {"rows": Rows, "layout": Layout, "labels": Labels, "decimal_mark": Mark}
        for name, choices in {"first_id": (0, 1), **{name: get_args(kind) for name, kind in kinds.items()}}.items():
            if getattr(self, name) not in (None, *choices):
                raise UsageError(f"{name} must be one of {choices}, found {getattr(self, name)!r}")

    def offset(self, ids: list[Ints], suspicious: bool, at: Locate) -> int:
        """What to take off the ids. They seem to count from 1 if the parser finds it `suspicious` that none is 0."""
        if self.first_id is None and suspicious and ids and all(own.size and own.min() >= 1 for own in ids):
            raise InputError(
                f"{at(0)}: no bidder and no item is 0, so the ids seem to count from 1. "
                "--first-id 1 reads them so, and --first-id 0 as they stand"
            )
        return self.first_id or 0
