"""Reading an instance from any kind of file. docs/spreadsheets.md and docs/formats.md describe them.

This module tells the kinds apart. A table then goes through these steps, which `from_table.py` calls in turn:

1. `shapes.py` finds whether it is a matrix or a log, and where its labels are.
2. `roles.py` gives each row and each column its one role.
3. `matrix.py` or `log.py` reads the cells by those roles, and asks about the `doubts` in one message.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from udbench.core.errors import InputError, naming
from udbench.formats import certificates
from udbench.formats.exact_json import looks_like_json
from udbench.formats.files import PathLike, read_bytes
from udbench.formats.instances import bulk, hdf5, own_tables, text
from udbench.formats.instances.cells import read_as
from udbench.formats.instances.from_table import instance_of_grid
from udbench.formats.instances.published import instance_of_published
from udbench.formats.instances.sparse import instance_of_matrix_market, instance_of_sparse
from udbench.formats.options import ReadOptions
from udbench.formats.tables.containers import binary_content, unpacked
from udbench.formats.tables.delimited import grid_of_text, grid_of_words
from udbench.formats.tables.grid import CellGrid
from udbench.formats.tables.matrix_market import is_matrix_market
from udbench.formats.tables.parquet import PublishedRow
from udbench.formats.tables.workbook import Worksheet
from udbench.formats.text import decode, detect_encoding, is_utf_8
from udbench.objects.arrays import is_sparse
from udbench.objects.instance import Instance

_NO_INSTANCE_BEGINS = (".", "CREDIT", "README", "LICENSE")
_NO_INSTANCE_ENDS = (".json", ".cert", ".log", ".md", ".sol", ".py")


def read_instance(path: PathLike) -> Instance:
    """Read a file that needs no options."""
    with naming(path):
        return parse_instance(read_bytes(path), Path(path).name, ReadOptions())


def may_be_instance(path: Path) -> bool:
    """Return whether, by its name, a file is none of the metadata, solutions and notes that lie beside instances."""
    if path.name.startswith(_NO_INSTANCE_BEGINS) or ".solution." in path.name:
        return False
    return path.is_file() and path.suffix.lower() not in _NO_INSTANCE_ENDS


def parse_instance(data: bytes, name: str, options: ReadOptions) -> Instance:
    """Return the instance in a file's bytes. Of the file's name, only the suffix matters.

    Unless the file is in one of udbench's own formats, the metadata's `read_as` says how it was read.
    """
    # The name may be a bare suffix, such as `.txt`, which needs a stem before it to count as one.
    data, suffix = unpacked(data, f"x{name}")
    if data.startswith(certificates.SIGNATURE):
        raise InputError("this is a certificate. The instance comes first")
    if hdf5.is_hdf5(data) or suffix in hdf5.SUFFIXES:
        options.refuse_labels("an HDF5 file")
        return hdf5.parse_hdf5(data, options)

    content = binary_content(data, options.sheet)
    if content is not None:
        return _of_binary_content(content, options)
    return _of_text_file(data, suffix, options)


def instance_of(content: Any, options: ReadOptions) -> Instance:
    """Return the instance in a DataFrame, a mapping, a numpy array or a scipy sparse matrix."""
    if is_sparse(content):
        return instance_of_sparse(content, options)
    grid = CellGrid.of_mapping(content) if isinstance(content, Mapping) else _grid_of_array(content)
    return instance_of_grid(grid, options, is_in_memory=True)


def _of_binary_content(content: Any, options: ReadOptions) -> Instance:
    if isinstance(content, Worksheet):
        return own_tables.of_signed_rows(content.exact_cells, options) or instance_of_grid(content.grid, options)
    if isinstance(content, PublishedRow):
        options.refuse_labels("a published table")
        return instance_of_published(content)
    if is_sparse(content):
        return instance_of_sparse(content, options)
    return instance_of_grid(content if isinstance(content, CellGrid) else _grid_of_array(content), options)


def _grid_of_array(array: Any) -> CellGrid:
    if isinstance(array, np.ndarray) and array.ndim == 1 and not array.dtype.names:
        raise InputError(f"expected a matrix or a table, found an array of shape {array.shape}")
    return CellGrid.of_array(array)


def _of_text_file(data: bytes, suffix: str, options: ReadOptions) -> Instance:
    """Return the instance in a text file.

    udbench's own files are known by their bytes. Only others need their encoding detected.
    """
    says_table = options.layout or options.says_matrix or options.columns or options.items
    may_be_text_format = not says_table and suffix not in (".csv", ".tsv")
    if not says_table and options.encoding is None:
        instance = _in_bulk(data, options, may_be_text_format) or own_tables.of_signed_csv(data, options)
        if instance:
            return instance

    encoding = options.encoding or detect_encoding(data)
    written = decode(data, encoding)
    instance = None if says_table else _in_bulk(written.encode(errors="replace"), options, may_be_text_format)
    instance = instance or _of_text(written, options, may_be_text_format)
    return instance if is_utf_8(encoding) else read_as(instance, f"text in {encoding}")


def _in_bulk(data: bytes, options: ReadOptions, may_be_text_format: bool) -> Instance | None:
    """Read rows of plain numbers, as udbench writes them, all at once. Any other file gives None."""
    if options.decimals is not None or options.decimal_mark == "," or options.picks_cells:
        return None
    instance = text.parse_in_bulk(data, options) if may_be_text_format else None
    return instance or bulk.parse_csv(data, options)


def _of_text(written: str, options: ReadOptions, may_be_text_format: bool) -> Instance:
    if looks_like_json(written):
        if '"udbench-instance"' in written:
            raise InputError("this is an instance's metadata. The instance itself is the .h5 file beside it")
        raise InputError("this is JSON, as a solution is. Are the arguments swapped? The instance comes first")
    if is_matrix_market(written):
        return instance_of_matrix_market(written, options)

    # In the text format, white space never holds an empty cell.
    is_words = may_be_text_format and text.begins_with_counts(written)
    grid = grid_of_words(written) if is_words else grid_of_text(written)
    return instance_of_grid(grid, options, may_be_text_format=may_be_text_format)
