"""Reading an instance from any container and layout.

A new layout is a function that claims a table or declines, and a line in `_answers`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from udbench.core.errors import InputError, naming, quote
from udbench.formats import certificates
from udbench.formats.exact_json import looks_like_json
from udbench.formats.files import PathLike, read_bytes
from udbench.formats.instances import hdf5, rows, text
from udbench.formats.instances.cells import ticks_of
from udbench.formats.instances.matrix import matrices, under_its_header
from udbench.formats.instances.writing import HDF5_SUFFIXES
from udbench.formats.options import ReadOptions, find
from udbench.formats.tables.claims import Decline, Reading, settle
from udbench.formats.tables.containers import binary_content, unpacked
from udbench.formats.tables.delimited import grid_of_text
from udbench.formats.tables.grid import Grid, Table
from udbench.formats.tables.matrix_market import is_matrix_market, parse_matrix_market
from udbench.formats.text import decode
from udbench.objects.arrays import Entries, entries_of, is_sparse
from udbench.objects.instance import Instance

_HEADER_ROWS = 20  # in which a hidden column's label is looked for


def read_instance(path: PathLike) -> Instance:
    with naming(path):
        return parse_instance(read_bytes(path), Path(path).name, ReadOptions())


def may_be_instance(path: Path) -> bool:
    """Going by its name: not the metadata, solutions, certificates and notes that lie beside instances."""
    aside = path.name.startswith((".", "CREDIT", "README", "LICENSE")) or ".solution." in path.name
    return path.is_file() and not aside and path.suffix.lower() not in (".json", ".cert", ".log", ".md", ".sol", ".py")


def parse_instance(data: bytes, name: str, options: ReadOptions) -> Instance:
    """A container is known by its content. The name's suffix only says whether text may be in the text format.

    Unless it is in one of udbench's own formats, the metadata's `read_as` says how it was read.
    """
    data, suffix = unpacked(data, f"x{name}")
    if data.startswith(certificates.SIGNATURE):
        raise InputError("this is a certificate. The instance comes first")
    if hdf5.is_hdf5(data) or suffix in HDF5_SUFFIXES:
        options.refuse_labels("an HDF5 file")
        return hdf5.parse_hdf5(data, options)
    if (content := binary_content(data, options.sheet)) is not None:
        return instance_of(content, options)
    written = decode(data)
    if looks_like_json(written):
        if '"udbench-instance"' in written:
            raise InputError("this is an instance's metadata. The instance itself is the .h5 file beside it")
        raise InputError("this is JSON, as a solution is. Are the arguments swapped? The instance comes first")
    if is_matrix_market(written):
        return _of_matrix_market(written, options)
    is_open = not (options.layout or options.is_matrix or options.columns or options.items)
    may_count = is_open and suffix not in (".csv", ".tsv")
    plain = (may_count and text.parse_plain_text(written, options)) or (
        is_open and rows.parse_plain_csv(written, options)
    )
    return plain or _of_grid(grid_of_text(written), options, may_count)


def instance_of(content: Any, options: ReadOptions) -> Instance:
    """From a Grid, a DataFrame, a mapping, a numpy array or a scipy sparse matrix."""
    if isinstance(content, Mapping) and not is_sparse(content):
        content = _grid_of_mapping(content)
    if is_sparse(content) or isinstance(content, Entries):
        options.refuse_labels("a sparse matrix")
        shape, row, column, values, *_ = entries_of(content)
        shape, row, column = (shape[::-1], column, row) if options.layout == "transposed" else (shape, row, column)
        cells = Entries(shape, row, column, np.maximum(values, 0) if options.negative else values, {})
        instance = Instance.from_matrix(cells, decimals=options.decimals)
        return _read_as(
            instance, f"a sparse matrix, a row for each {'item' if options.layout == 'transposed' else 'bidder'}"
        )
    if isinstance(content, np.ndarray) and content.ndim == 1 and not content.dtype.names:
        raise InputError(f"expected a matrix or a table, found an array of shape {content.shape}")
    return _of_grid(content if isinstance(content, Grid) else Grid.of_array(content), options, may_count=False)


def _grid_of_mapping(mapping: Mapping[Any, Any]) -> Grid:
    """{bidder: {item: value}} or {(bidder, item): value}, as a matrix."""
    rows: dict[Any, dict[Any, Any]] = {}
    for key, value in mapping.items():
        if not (isinstance(value, Mapping) or (isinstance(key, tuple) and len(key) == 2)):
            raise InputError("expected {bidder: {item: value}} or {(bidder, item): value}")
        is_row = isinstance(value, Mapping)
        rows.setdefault(key if is_row else key[0], {}).update(value if is_row else {key[1]: value})
    items = list(dict.fromkeys(item for row in rows.values() for item in row))
    return Grid.of([["bidder", *items], *([bidder, *map(row.get, items)] for bidder, row in rows.items())])


def _about_hidden(grid: Grid, options: ReadOptions) -> ReadOptions:
    """With a workbook's hidden rows and columns among those to drop, if that is wanted."""
    lines = [f"line {line}" for line in sorted(grid.hidden_lines - options.dropped_lines)]
    fields = [] if options.items or options.columns else sorted(grid.hidden_fields)
    labels = {k: [row.cells[k - 1] for row in grid.rows[:_HEADER_ROWS]] for k in fields}
    named = [*options.dropped_labels, *(name for _, name in options.terms), *filter(None, [options.names])]
    columns = [f"field {k}" for k in fields if not any(find(name, [f"field {k}", *labels[k]]) for name in named)]
    if options.hidden == "drop":
        return replace(options, drop=(*options.drop, *lines, *columns))
    if (hidden := lines + columns) and not (options.hidden or options.labels):
        first = next(row for row in grid.rows if lines[0] == f"line {row.line}") if lines else None
        name = next(filter(None, first.cells if first else labels[int(columns[0][6:])]), "")
        more = f", and so are {len(hidden) - 1} more" * (len(hidden) > 1)
        raise InputError(
            f"{hidden[0]}: {quote(name)} is hidden in the workbook{more}. "
            "Choose:\n  leave out what is hidden: --hidden drop\n  read it too: --hidden keep"
        )
    return options


def _without_lines(grid: Grid, options: ReadOptions) -> Grid:
    """Those that --drop names by their numbers go first, as they may be in the way of the header."""
    if missing := options.dropped_lines - {row.line for row in grid.rows}:
        raise InputError(f"found no line {min(missing)} to drop")
    return replace(grid, rows=[row for row in grid.rows if row.line not in options.dropped_lines])


def _of_grid(grid: Grid, options: ReadOptions, may_count: bool) -> Instance:
    options = _about_hidden(grid, options)
    grid = _without_lines(grid, options)
    headed = under_its_header(grid, options)
    table = headed or Table.of(grid).trimmed()
    if (
        table.header
        and not (options.is_matrix or options.layout or options.drop or options.items)
        and table.columns("price")
        and not table.columns("value")
        and not options.columns
    ):
        raise InputError(
            f"line {table.header.line}: a `price` column belongs to a solution. The instance comes first. "
            "If these are valuations, --columns BIDDER,ITEM,VALUE or --layout matrix says so"
        )
    first = table.header if table.names else (table.body or grid.rows)[0]
    instance, how = settle(
        _answers(table, options, may_count, options.is_matrix or bool(headed)),
        first.line if first else 1,
        Instance.__eq__,
    )
    return _read_as(instance, ", ".join(filter(None, [how, instance.metadata.get("read_as")])))


def _answers(
    table: Table, options: ReadOptions, may_count: bool, as_matrix: bool
) -> Iterator[Reading[Instance] | Decline]:
    """A table that states its own layout, by a header of names or of counts, has no other."""
    stated = [] if as_matrix else [text.counted_rows(table, options)] * may_count + [rows.named_rows(table, options)]
    yield from stated
    if not any(isinstance(answer, Reading) for answer in stated):
        if not as_matrix:
            yield rows.positional_rows(table, options)
        if options.layout != "rows" and not options.columns:
            yield from matrices(table, options)


def _of_matrix_market(written: str, options: ReadOptions) -> Instance:
    options.refuse_labels("a MatrixMarket file")
    height, width, entries = parse_matrix_market(written)

    def at(k: int) -> str:
        return f"line {entries[k].line}"

    ticks, decimals = ticks_of([entry.value for entry in entries], options, at)
    row, column = np.array([(entry.row, entry.column) for entry in entries], dtype=np.int64).reshape(-1, 2).T
    if options.layout == "transposed":
        return _read_as(
            Instance.from_ticks(width, height, column, row, ticks, decimals, at), "MatrixMarket, a row for each item"
        )
    return _read_as(
        Instance.from_ticks(height, width, row, column, ticks, decimals, at), "MatrixMarket, a row for each bidder"
    )


def _read_as(instance: Instance, how: str) -> Instance:
    return replace(instance, metadata={**instance.metadata, "read_as": how})
