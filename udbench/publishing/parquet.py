"""A part's rows as a Parquet file."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from udbench.core.errors import UsageError
from udbench.publishing.rows import COLUMNS, Row

_GROUP = 2_000_000  # valuations in a row group, about. One group is in memory at a time


def require_pyarrow() -> Any:
    """Return the module pyarrow, or raise UsageError to say how it is installed."""
    try:
        import pyarrow.parquet
    except ImportError:
        raise UsageError("Parquet files need pyarrow: install udbench with its `publish` extra") from None
    return pyarrow


def write_parquet(path: Path, rows: Iterable[Row]) -> None:
    """Write the rows straight to the path, which should be a draft's."""
    arrow = require_pyarrow()
    kinds = {str: arrow.string(), int: arrow.int64(), float: arrow.float64()}
    types = {}
    for name, column in COLUMNS.items():
        kind = kinds[column.kind]
        types[name] = arrow.list_(kind) if column.is_list else kind
    schema = arrow.schema(types)

    with arrow.parquet.ParquetWriter(path, schema, compression="zstd") as file:
        for group in _groups(rows):
            file.write_table(arrow.Table.from_pylist(group, schema))


def _groups(rows: Iterable[Row]) -> Iterator[list[Row]]:
    """Yield the rows in the groups that a Parquet file is written in."""
    group: list[Row] = []
    valuations = 0
    for row in rows:
        group.append(row)
        valuations += len(row["value"])
        if valuations > _GROUP:
            yield group
            group = []
            valuations = 0
    if group:
        yield group
