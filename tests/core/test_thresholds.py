"""The rule of thresholds against brute force."""

from tests.lined import feasible_lines
from tests.proofs import random_certificate
from udbench import verify


def test_no_proof_is_below_the_optimum():
    tight = 0
    for seed, line in enumerate(feasible_lines(range(60))):
        bound = verify(line.instance, random_certificate(line.instance, seed, version=5))
        assert bound >= line.optimum
        tight += bound == line.optimum
    assert tight > 10
