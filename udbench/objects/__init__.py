"""Python objects in and out: arrays, DataFrames, their labels, and tables for notebooks."""
