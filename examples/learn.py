"""A pricing policy that learns, in plain numpy: python3 learn.py [DATASET [SECONDS]]

Each valuation is a candidate for its item's price. A linear model rates the candidates by a few features, and each item
takes its best. Evolution strategies train the model: try many nearby weights, and move towards those that earn more.
"""

import sys
import time

import numpy as np

import udbench

TRIALS, SPREAD, RATE = 32, 0.3, 0.01


def candidates(instance):
    """A table of prices with a row for each item, and the features of each. They do not depend on the market's size."""
    matrix = np.maximum(instance.to_matrix() - np.array(instance.costs, dtype=float), 0) + 1e-9
    ranked, keenest = np.sort(matrix, axis=1), np.argsort(-matrix, axis=0)[: np.bincount(instance.item).max()].T
    value, top, second = np.take_along_axis(matrix.T, keenest, 1), ranked[keenest, -1], ranked[keenest, -2]
    features = [np.log(value / value[:, :1]), value / top, value == top, second / top, np.log(value / np.median(top))]
    for loyalty in (np.ones_like(value), (value / top) ** 2, (value / top) ** 8, value == top):
        revenue = value * np.cumsum(loyalty, axis=1)  # if the item were priced here, and so many of the keen ones came
        features += [
            revenue / (revenue.max(axis=1, keepdims=True) + 1e-9),
            np.cumsum(loyalty * (top - value) / top, axis=1),
        ]
    features.append(features[4] ** 2)

    # A price that is a hair above a valuation loses that buyer, so round off what floating point has added.
    table = (value + np.array(instance.costs, dtype=float)[:, None]).round(instance.decimals)
    return table, np.stack(features, axis=-1), value > 1e-6


def prices(weights, table, features, is_real):
    """A pricing for each row of weights."""
    rating = np.where(is_real[..., None], features @ weights.T, -np.inf)
    return np.take_along_axis(table, rating.argmax(axis=1), 1).T


def train(examples, seconds):
    random, end = np.random.default_rng(0), time.monotonic() + seconds
    prepared = [(one, candidates(one.instance)) for one in examples]
    weights = np.zeros(prepared[0][1][1].shape[-1])
    while time.monotonic() < end:
        one, own = prepared[random.integers(len(prepared))]
        noise = random.standard_normal((TRIALS, len(weights)))
        profits = udbench.score(one.instance, prices(weights + SPREAD * np.vstack([noise, -noise]), *own))
        gain = (profits[:TRIALS] - profits[TRIALS:]) / float(one.profit)
        weights += RATE * gain @ noise / (TRIALS * gain.std() + 1e-9)
    return weights


def shortfalls(one, weights):
    learnt, single = prices(weights[None], *candidates(one.instance))[0], udbench.solve(one.instance, "single-price")
    profits = (
        udbench.score(one.instance, learnt),
        udbench.score(one.instance, learnt, repair=True),
        float(single.profit),
    )
    return 1 - np.array(profits) / float(one.profit)


if __name__ == "__main__":
    name, seconds = [*sys.argv[1:], *["learn/popularity-100", "40"][len(sys.argv) - 1 :]]
    weights = train(udbench.dataset(name, split="train"), float(seconds))
    print("mean shortfall  learnt  and repaired  best single price")
    for split in ("test", "larger"):
        means = np.mean([shortfalls(one, weights) for one in udbench.dataset(name, split=split)], axis=0)
        print(f"{split:14}  {means[0]:6.1%}  {means[1]:12.1%}  {means[2]:17.1%}")
