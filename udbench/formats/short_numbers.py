"""Decimals so short that a double tells them all apart, so that many can be read at once and still exactly."""

import numpy as np

from udbench.core.numbers import Floats, Ints

SHORT_DECIMALS = 6
SHORT_NUMBER = rf"[0-9]{{1,9}}(?:\.[0-9]{{1,{SHORT_DECIMALS}}})?+"


def short_ticks(values: Floats) -> tuple[Ints, int]:
    """The ticks of numbers that were written as SHORT_NUMBER, and how many decimals a tick has."""
    return np.rint(values * 10**SHORT_DECIMALS).astype(np.int64), SHORT_DECIMALS
