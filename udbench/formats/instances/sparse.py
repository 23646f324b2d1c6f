"""Instances from sparse matrices, which have no labels: scipy's, and MatrixMarket files."""

import numpy as np

from udbench.formats.instances.cells import read_as, ticks_of
from udbench.formats.options import ReadOptions
from udbench.formats.tables.matrix_market import parse_matrix_market
from udbench.objects.arrays import entries_of
from udbench.objects.instance import Instance


def instance_of_sparse(matrix: object, options: ReadOptions) -> Instance:
    options.refuse_labels("a sparse matrix")
    entries = entries_of(matrix)
    if options.layout == "transposed":
        entries = entries._replace(shape=entries.shape[::-1], bidder=entries.item, item=entries.bidder)
    if options.negative:
        entries = entries._replace(values=np.maximum(entries.values, 0))
    return read_as(Instance.from_matrix(entries, decimals=options.decimals), f"a sparse matrix, {_way_round(options)}")


def instance_of_matrix_market(text: str, options: ReadOptions) -> Instance:
    options.refuse_labels("a MatrixMarket file")
    height, width, entries = parse_matrix_market(text)

    def at(position: int) -> str:
        return f"line {entries[position].line}"

    ticks, decimals = ticks_of([entry.value for entry in entries], options, at)
    row = np.array([entry.row for entry in entries], dtype=np.int64)
    column = np.array([entry.column for entry in entries], dtype=np.int64)
    if options.layout == "transposed":
        instance = Instance.from_ticks(width, height, column, row, ticks, decimals, at)
    else:
        instance = Instance.from_ticks(height, width, row, column, ticks, decimals, at)
    return read_as(instance, f"MatrixMarket, {_way_round(options)}")


def _way_round(options: ReadOptions) -> str:
    return "a row for each item" if options.layout == "transposed" else "a row for each bidder"
