"""Rows of different lengths, laid end to end in one array."""

import numpy as np

from udbench.core.numbers import Ints


def starts(lengths: Ints) -> Ints:
    return np.cumsum(lengths) - lengths


def runs(first: Ints, lengths: Ints) -> Ints:
    """first[k], first[k] + 1, ..., so many as lengths[k], for each k in turn."""
    return (first - starts(lengths)).repeat(lengths) + np.arange(lengths.sum())
