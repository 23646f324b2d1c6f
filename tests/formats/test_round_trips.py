"""Random instances and prices, written by pandas, numpy, scipy and openpyxl: each is read exactly, or refused."""

import os
import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse

from udbench import Instance, UdbenchError, load, read_solution

pytestmark = pytest.mark.filterwarnings("ignore::udbench.core.errors.UdbenchWarning")
SEEDS = 3000 if os.environ.get("UDBENCH_FUZZ") == "long" else 250
OURS = ("bidder", "item", "value")
OTHERS = [("consumer", "product", "value"), ("user_id", "item_id", "wtp"), ("a", "b", "c"), (0, 1, 2), ("i", "j", "x")]


def random_values(rng, count):
    top = rng.choice([5, 30, 3000])
    places = rng.choice([0, 0, 1, 2, 3])
    values = np.array([rng.randint(1, top * 10**places) for _ in range(count)])
    return values / 10**places if places else values


def random_matrix(rng):
    """Return a matrix in which no bidder and no item is empty, as a table of rows could not show that."""
    shape = (rng.randint(2, 6), rng.randint(2, 6))
    kept = np.array([rng.random() < 0.7 for _ in range(shape[0] * shape[1])]).reshape(shape)
    kept[range(shape[0]), rng.choices(range(shape[1]), k=shape[0])] = True
    kept[rng.choices(range(shape[0]), k=shape[1]), range(shape[1])] = True
    return random_values(rng, kept.size).reshape(shape) * kept


def save(rng, frame, **options):
    """Write the frame in some way. Return the path, and the options that a user would be asked for anyway."""
    if rng.random() < 0.1:
        frame.to_excel("x.xlsx", **options)
        return "x.xlsx", {}
    separator, decimal = rng.choice(
        [(",", "."), (",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), ("|", "."), (" ", "."), (",", ",")]
    )
    name = rng.choice(["x.csv", "x.csv", "x.csv.gz"])
    missing = rng.choice(["", "NA", "#N/A"])
    frame.to_csv(name, sep=separator, decimal=decimal, na_rep=missing, **options)

    is_usual = (separator, decimal) in ((",", "."), (";", ","))
    if not is_usual and rng.random() < 0.5:
        return name, {"decimal_mark": decimal}
    return name, {}


def as_rows(rng, matrix):
    bidder, item = np.nonzero(matrix if rng.random() < 0.7 else matrix + 1)
    values = matrix[bidder, item]
    names = OURS if rng.random() < 0.5 else rng.choice(OTHERS)
    frame = pd.DataFrame(
        {names[0]: bidder, names[1]: item, names[2]: values if values.all() else np.where(values, values, np.nan)}
    )
    frame = frame.sort_values(names[2]) if rng.random() < 0.5 else frame
    header = rng.random() < 0.85
    frame = frame[rng.sample(names, 3)] if header else frame
    index = rng.random() < 0.5
    if not header and index:
        frame = frame.reset_index(drop=True)
    return *save(rng, frame, index=index, header=header), names == OURS and header


def as_matrix(rng, matrix):
    named, transposed, index, header = (rng.random() < chance for chance in (0.6, 0.3, 0.7, 0.8))
    frame = pd.DataFrame(matrix)
    if named:
        frame = frame.rename_axis("bidder").add_prefix("item")
    dropping = {}
    if named and index and header and rng.random() < 0.3:
        name = dropping["drop"] = rng.choice(["Total", "All"])
        frame[name] = frame.sum(axis=1)
        frame.loc[name] = frame.sum()
    elif index and header and rng.random() < 0.5:
        frame = frame.sample(frac=1, random_state=rng.randrange(99)).sample(frac=1, axis=1, random_state=1)
    frame = frame.where(frame > 0) if rng.random() < 0.4 else frame
    path, options = save(rng, frame.T if transposed else frame, index=index, header=header)
    is_labelled = named and index and header
    return (
        path,
        options | dropping | ({} if is_labelled else {"layout": "transposed" if transposed else "matrix"}),
        is_labelled,
    )


def as_array(rng, matrix):
    kind = rng.randrange(4)
    if kind == 0:
        np.savetxt("x.csv", matrix, delimiter=rng.choice(",; \t"), fmt=rng.choice(["%.18e", "%.3f", "%10.4f"]))
    elif kind == 1:
        np.save("x.npy", matrix)
    else:
        scipy.io.mmwrite("x.mtx", matrix if kind == 2 else scipy.sparse.coo_array(matrix))
    return ("x.csv", "x.npy", "x.mtx", "x.mtx")[kind], {"layout": "matrix"}, kind > 0


def outcome(read, expected, must_be_read, seed):
    try:
        assert read() == expected, f"seed {seed} was misread"
    except UdbenchError as error:
        assert not must_be_read or "decimal-mark" in str(error), f"seed {seed}: {error}"
        return "refused"
    return "read"


@pytest.mark.slow
@pytest.mark.parametrize("write", [as_rows, as_matrix, as_array])
def test_instances(write):
    outcomes = Counter()
    for seed in range(SEEDS):
        rng = random.Random(seed)
        matrix = random_matrix(rng)
        path, options, must_be_read = write(rng, matrix)
        outcomes[outcome(lambda: load(path, **options), Instance.from_matrix(matrix), must_be_read, seed)] += 1  # noqa: B023
    assert outcomes["read"] > SEEDS / 2


def save_prices(rng, prices):
    """Write prices in some layout. Return the path, the options, and whether the file must be read."""
    key = rng.choice(["item", "item", "id", "j", None, None])
    name = rng.choice(["price", "price", "p", None])
    index = rng.random() < 0.6
    header = rng.random() < 0.8
    lying = rng.random() < 0.2

    frame = prices.rename(name).rename_axis(key).to_frame()
    labelled = header if lying else index
    if labelled and rng.random() < 0.7:
        frame = frame.sort_values(frame.columns[0])
    if key and not lying and rng.random() < 0.4:
        frame = frame.reset_index()
        if header and rng.random() < 0.5:
            frame = frame[frame.columns[::-1]]

    path, options = save(rng, frame.T if lying else frame, index=index, header=header)
    return path, options, header and name == "price" and key == "item" and not lying


@pytest.mark.slow
def test_prices():
    outcomes = Counter()
    for seed in range(2 * SEEDS):
        rng = random.Random(seed)
        instance = Instance.from_matrix(random_matrix(rng))
        prices = pd.Series(random_values(rng, instance.items))
        prices = prices.where(prices.index > 0, np.inf) if rng.random() < 0.2 else prices
        expected = [None if price == np.inf else Fraction(Decimal(str(price))) for price in prices]
        path, options, must_be_read = save_prices(rng, prices)
        outcomes[outcome(lambda: read_solution(path, instance, **options).prices, expected, must_be_read, seed)] += 1  # noqa: B023
    assert outcomes["read"] > SEEDS
