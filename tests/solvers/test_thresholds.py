"""The bound from thresholds, against brute force and the plain checker."""

import udbench
from tests.lined import feasible_lines
from tests.oracles import few_and_many_seeds, plain_bound


@few_and_many_seeds(25, 3000)
def test_auto_proves_the_optimum_of_a_tiny_line(seeds):
    for market in feasible_lines(seeds, 7, 4):
        result = udbench.solve(market.instance, gap=0, time_limit=60)
        assert market.keeps(result.solution.prices)
        assert result.profit == result.certified_bound == market.optimum
        assert plain_bound(market.instance, result.certificate) == market.optimum
