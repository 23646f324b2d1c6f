"""From any container to one grid of cells, and from there to the one reading that fits.

`containers` unpacks, `delimited` and `workbook` make a `grid`, and `marks` settles its decimal marks. The layouts,
which are in `instances/` and `solutions/`, each claim a table or decline, and `claims` decides between them.
"""
