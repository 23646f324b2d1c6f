"""A shelf and set-up costs in files, tables and the reading options."""

import json
from pathlib import Path

from tests.lined import feasible_lines
from tests.oracles import few_and_many_seeds
from udbench import load, write_instance


@few_and_many_seeds(12, 500)
def test_hdf5_and_the_text_format_hold_a_product_line(seeds):
    for market in feasible_lines(seeds):
        for name in ("x.h5", "x.txt"):
            write_instance(name, market.instance)
            assert load(name) == market.instance
        assert json.loads(Path("x.json").read_text()).get("shelf") == market.instance.shelf
