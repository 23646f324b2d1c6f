"""What users hold in Python: instances and solutions, and their ways from and to arrays, DataFrames and mappings."""
