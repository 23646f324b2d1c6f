"""Parquet files: an ordinary table, or the table of instances that `udbench publish` writes."""

import io
from dataclasses import dataclass
from typing import Any

from udbench.core.errors import InputError, quote
from udbench.core.limits import MAX_FILE_BYTES, MAX_WORKBOOK_CELLS
from udbench.formats.options import among
from udbench.formats.questions import Reply, choice
from udbench.formats.tables.grid import CellGrid

_PUBLISHED_COLUMNS = {"id", "sha256", "value_ticks"}
_IDS_OFFERED = 3


@dataclass(frozen=True)
class PublishedRow:
    """One instance of a published table, by the names of its columns."""

    columns: dict[str, Any]


def content_of_parquet(data: bytes, chosen: str | None) -> CellGrid | PublishedRow:
    """Return an ordinary table as a grid. Of a published one, return the instance with the chosen id."""
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(io.BytesIO(data))
    if set(file.schema_arrow.names) >= _PUBLISHED_COLUMNS:
        return _published_row(file, chosen)

    _check_size(file, range(file.num_row_groups))
    if file.metadata.num_rows * file.metadata.num_columns > MAX_WORKBOOK_CELLS:
        raise InputError(f"has more than the limit of {MAX_WORKBOOK_CELLS:,} cells")
    return _grid(file.read(use_threads=False))


def _check_size(file: Any, groups: range) -> None:
    if sum(file.metadata.row_group(group).total_byte_size for group in groups) > MAX_FILE_BYTES:
        raise InputError(f"unpacks to more than the limit of {MAX_FILE_BYTES >> 20} MiB")


def _grid(table: Any) -> CellGrid:
    """Return the cells with pandas' index first, as in a CSV file. Parquet stores it after the other columns."""
    stored_index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    names = table.column_names
    order = sorted(range(len(names)), key=lambda k: names[k] not in stored_index)

    header = ["" if names[k].startswith("__index_level_") else names[k] for k in order]
    columns = [_texts(table.column(k)) for k in order]
    return CellGrid.of([header, *zip(*columns, strict=True)])


def _texts(column: Any) -> list[Any]:
    import pyarrow

    if pyarrow.types.is_floating(column.type):
        column = column.cast(pyarrow.string())  # This gives a float32 its own shortest decimal.
    return list(column.to_pylist())


def _published_row(file: Any, chosen: str | None) -> PublishedRow:
    ids_by_group = [file.read_row_group(group, ["id"])["id"].to_pylist() for group in range(file.num_row_groups)]
    ids = [id for group_ids in ids_by_group for id in group_ids]
    if not ids:
        raise InputError("is empty")
    if chosen is None and len(ids) > 1:
        answers = [Reply("read {}", {"--sheet": id}, id) for id in ids[:_IDS_OFFERED]]
        raise choice("", f"has {len(ids)} instances, of which --sheet takes one by its id", *answers)

    wanted = chosen or ids[0]
    for group, group_ids in enumerate(ids_by_group):
        if wanted in group_ids:
            _check_size(file, range(group, group + 1))
            row = file.read_row_group(group, use_threads=False).slice(group_ids.index(wanted), 1)
            return PublishedRow(row.to_pylist()[0])
    raise InputError(f"has no instance {quote(wanted)}, among {among(ids, wanted)}")
