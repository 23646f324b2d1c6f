"""From any kind of file to a table of cells, for instances and solutions alike.

`containers` unpacks a file. `delimited`, `workbook` and `parquet` make a `grid` of it, `table` finds the header in
that, and `marks` turns its cells into plain decimals. What the rows and columns mean is decided in `instances/`
and `solutions/`.
"""
