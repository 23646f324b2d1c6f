"""Rows of different lengths, laid end to end in one array."""

import numpy as np

from udbench.core.numbers import Ints


def starts(lengths: Ints) -> Ints:
    """Return the position at which each row begins, given the rows' lengths."""
    return np.cumsum(lengths) - lengths


def runs(first: Ints, lengths: Ints) -> Ints:
    """Return runs of consecutive numbers, end to end. For `first` [5, 0] and `lengths` [2, 3] that is 5, 6, 0, 1, 2."""
    return (first - starts(lengths)).repeat(lengths) + np.arange(lengths.sum())
