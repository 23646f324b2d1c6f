"""A part's rows as a Parquet file."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from udbench.core.errors import UsageError
from udbench.formats.files import replacing
from udbench.publishing.parts import COLUMNS, Row

_GROUP = 2_000_000  # valuations in a row group, about. One group is in memory at a time


def require_pyarrow() -> Any:
    try:
        import pyarrow.parquet
    except ImportError:
        raise UsageError("Parquet files need pyarrow: install udbench with its `publish` extra") from None
    return pyarrow


def write_parquet(path: Path, rows: Iterable[Row]) -> None:
    arrow = require_pyarrow()
    kinds = {str: arrow.string(), int: arrow.int64(), float: arrow.float64()}
    schema = arrow.schema(
        {name: arrow.list_(kinds[one.kind]) if one.is_list else kinds[one.kind] for name, one in COLUMNS.items()}
    )
    with (
        replacing(path, durable=False) as temporary,
        arrow.parquet.ParquetWriter(temporary, schema, compression="zstd") as file,
    ):
        for group in _groups(rows):
            file.write_table(arrow.Table.from_pylist(group, schema))


def _groups(rows: Iterable[Row]) -> Iterator[list[Row]]:
    group, size = [], 0
    for row in rows:
        group.append(row)
        if (size := size + len(row["value"])) > _GROUP:
            yield group
            group, size = [], 0
    yield from [group] * bool(group)
