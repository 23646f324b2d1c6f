import random
from dataclasses import replace

import numpy as np
import pytest

from tests.oracles import optimum, plain_bound, tiny_instance
from udbench import verify
from udbench.core.certificate import Certificate
from udbench.core.errors import RejectedError


def random_certificate(instance, seed):
    rng = random.Random(seed)
    his = [[*sorted(rng.sample(range(top), rng.randint(0, top))), top] for top in instance.item_top.tolist()]
    cells, scale = np.array([len(own) for own in his]), rng.choice([1, 1, 4])
    stored = np.array([rng.random() < 0.8 for _ in instance.item], dtype=bool)
    size = rng.choice([1, 3, 30])
    multipliers = [rng.randint(-size, size) for _ in range(cells[instance.item[stored]].sum())]
    return Certificate(
        instance.sha256, scale, cells, np.concatenate(his), stored, np.array(multipliers, dtype=np.int64)
    )


@pytest.mark.parametrize("batch", range(3))
def test_any_multipliers_give_the_documented_bound_and_it_is_true(batch):
    for seed in range(200 * batch, 200 * (batch + 1)):
        instance = tiny_instance(seed)
        certificate = random_certificate(instance, seed)
        bound = verify(instance, certificate)
        assert bound == plain_bound(instance, certificate) // certificate.scale
        assert bound >= optimum(instance)


def test_a_changed_multiplier_changes_the_bound_and_never_falsifies_it(figure_1):
    cells, upper = np.array([2, 2, 2]), np.array([4, 6, 5, 7, 2, 3])
    certificate = Certificate(figure_1.sha256, 1, cells, upper, np.ones(8, dtype=bool), np.arange(16) % 3)
    before = verify(figure_1, certificate)
    for k in range(len(certificate.multipliers)):
        bounds = set()
        for change in (-1000, -1, 1, 1000):
            multipliers = certificate.multipliers.copy()
            multipliers[k] += change
            bounds.add(verify(figure_1, replace(certificate, multipliers=multipliers)))
        assert min(bounds) >= 21
        assert bounds != {before}


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"sha256": "0" * 64}, "another instance"),
        ({"upper": np.array([3, 5, 7, 3])}, "item 0 do not cover"),
        ({"upper": np.array([6, 6, 7, 3])}, "item 0 do not cover"),
        ({"upper": np.array([-1, 6, 7, 3])}, "item 0 do not cover"),
        ({"upper": np.array([3, 6, 7, 2])}, "item 2 do not cover"),
        ({"cells": np.array([3, 0, 1])}, "at least one cell"),
        ({"stored": np.ones(7, dtype=bool)}, "7 valuations"),
        ({"multipliers": np.zeros(10, dtype=np.int64)}, "10 multipliers"),
        ({"multipliers": np.zeros(11)}, "integers"),
        ({"multipliers": np.full(11, 2**62)}, "overflow"),
        ({"multipliers": np.full(11, -(2**63))}, "overflow"),
        ({"scale": 2**62}, "overflow"),
        ({"scale": 0}, "not positive"),
    ],
)
def test_a_faulty_certificate_is_refused(figure_1, change, cause):
    cells, upper = np.array([2, 1, 1]), np.array([3, 6, 7, 3])
    sound = Certificate(figure_1.sha256, 1, cells, upper, np.ones(8, dtype=bool), np.zeros(11, dtype=np.int64))
    assert verify(figure_1, sound) == 23
    with pytest.raises(RejectedError, match=cause):
        verify(figure_1, replace(sound, **change))
