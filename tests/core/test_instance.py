import hashlib
import struct
from fractions import Fraction

import numpy as np
import pytest

from udbench import Instance
from udbench.core.errors import InputError


def test_the_hash_is_the_documented_one(figure_1):
    numbers = [4, 3, 8, 0, 0, 2, 4, 6, 8, 0, 2, 0, 1, 0, 2, 1, 2, 4, 3, 5, 7, 6, 2, 6, 2]
    assert figure_1.sha256 == hashlib.sha256(b"udbench instance 1\n" + struct.pack("<25q", *numbers)).hexdigest()


def test_order_zeros_and_trailing_decimals_do_not_change_an_instance():
    matrix = Instance.from_matrix(np.array([[1.5, 0], [0, 2.25]]))
    triples = Instance.from_triples([1, 0, 0], [1, 1, 0], ["2.2500", "0", Fraction(3, 2)])
    assert matrix == triples
    assert (matrix.decimals, matrix.ticks.tolist()) == (2, [150, 225])
    assert Instance.from_matrix(matrix.to_matrix()) == matrix


def test_a_float_counts_as_its_shortest_repr():
    assert Instance.from_matrix(np.array([[0.1]], dtype=np.float32)) == Instance.from_matrix([["0.1"]])


def test_valuations_are_rounded_only_on_request():
    with pytest.raises(InputError, match=r"row 0, column 1: .* --decimals"):
        Instance.from_matrix([[1, 1 / 3]])
    assert Instance.from_matrix([[1, 1 / 3]], decimals=2).ticks.tolist() == [100, 33]


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        ([[1, -2]], "negative"),
        ([[np.nan]], "NaN"),
        ([[np.inf]], "finite"),
        ([1, 2], "shape"),
        ([[1], [1, 2]], "differ in length"),
        ([[10**16]], "limit"),
        ([[10**15]] * 5000, r"2\*\*62"),
    ],
)
def test_bad_matrices_are_refused(matrix, cause):
    with pytest.raises(InputError, match=cause):
        Instance.from_matrix(matrix)
