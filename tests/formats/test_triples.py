"""Writing valuations in bulk, against writing them one by one."""

from fractions import Fraction

import numpy as np
import pytest

from udbench import Instance
from udbench.core.numbers import show
from udbench.formats.instances.triples import format_triples


@pytest.mark.parametrize("decimals", [0, 1, 4, 9])
@pytest.mark.parametrize("ticks", [[], [1], [1, 7, 10, 99, 100, 101, 1020, 10**4, 3 * 10**9, 10**12 + 1]])
def test_each_line_is_as_show_writes_it(ticks, decimals):
    places = np.arange(len(ticks))
    instance = Instance.from_ticks(1001, 11, 100 * places, places, np.array(ticks, dtype=np.int64), decimals)

    lines = [f"{100 * k};{k};{show(Fraction(tick, 10**decimals))}\n" for k, tick in enumerate(ticks)]
    assert format_triples(instance, ";") == "".join(lines)
