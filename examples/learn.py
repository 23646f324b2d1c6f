"""A pricing policy that learns, in plain numpy: python3 learn.py [DATASET [SECONDS]]

Each valuation is a candidate for its item's price. A linear model rates the candidates by a few features, and each item
takes its best. Evolution strategies train the model: try many nearby weights, and move towards those that earn more.
"""

import sys
import time
from typing import NamedTuple

import numpy as np

import udbench

TRIALS = 32  # directions in which the weights are tried, both ways, in each step
SPREAD = 0.3  # how far they are tried
RATE = 0.01  # how far they then move
TINY = 1e-9  # keeps divisions and logarithms finite


class Candidates(NamedTuple):
    """The candidate prices of a market. Each array has a row for each item, and a column for each candidate."""

    prices: np.ndarray
    features: np.ndarray  # with a third axis, for the features
    is_real: np.ndarray  # false where a row is filled up, because few bidders value its item


def candidates_of(instance):
    """Return each item's valuations as its candidates, the highest first."""
    if instance.shelf is not None:
        sys.exit("This policy puts every item on sale, so it cannot keep a shelf.")

    costs = np.array(instance.costs, dtype=float)
    outside = np.array(instance.outside_options, dtype=float)
    sizes = np.array(instance.sizes, dtype=float)
    margins = np.maximum(instance.to_matrix() - outside[:, None] - costs, 0) + TINY

    most_bidders = np.bincount(instance.item).max()
    bidder = np.argsort(-margins, axis=0)[:most_bidders].T
    value = np.take_along_axis(margins.T, bidder, axis=1)
    ascending = np.sort(margins, axis=1)
    size = sizes[bidder] / sizes.mean()
    features = features_of(value, top=ascending[bidder, -1], second=ascending[bidder, -2], size=size)

    # A price that is a hair above a valuation loses that buyer, so round off what floating point has added.
    prices = (value + costs[:, None]).round(instance.decimals)
    return Candidates(prices, features, is_real=value > 1e-6)


def features_of(value, top, second, size):
    """Describe each candidate by its value and its bidder's two best values and size, whatever the market's scale."""
    against_market = np.log(value / np.median(top))
    features = [np.log(value / value[:, :1]), value / top, value == top, second / top, against_market]

    # Four guesses at how surely a bidder would come, each with the revenue and the sacrifice that it implies.
    for loyalty in (np.ones_like(value), (value / top) ** 2, (value / top) ** 8, value == top):
        revenue = value * np.cumsum(size * loyalty, axis=1)
        features.append(revenue / (revenue.max(axis=1, keepdims=True) + TINY))
        features.append(np.cumsum(size * loyalty * (top - value) / top, axis=1))

    features.append(against_market**2)
    return np.stack(features, axis=-1)


def pricings(weights, candidates):
    """Return a pricing for each row of weights, in which each item has its best rated candidate."""
    rating = np.where(candidates.is_real[..., None], candidates.features @ weights.T, -np.inf)
    return np.take_along_axis(candidates.prices, rating.argmax(axis=1), axis=1).T


def train(examples, seconds, most_steps=sys.maxsize):
    """Return the weights after so many seconds or steps. Each step looks at one random market."""
    random = np.random.default_rng(0)
    end = time.monotonic() + seconds
    examples = list(examples)
    candidates = [candidates_of(example.instance) for example in examples]

    weights = np.zeros(candidates[0].features.shape[-1])
    for _ in range(most_steps):
        if time.monotonic() > end:
            break

        chosen = random.integers(len(examples))
        example = examples[chosen]
        directions = random.standard_normal((TRIALS, len(weights)))
        tried = weights + SPREAD * np.vstack([directions, -directions])
        profits = udbench.score(example.instance, pricings(tried, candidates[chosen]))

        gain = (profits[:TRIALS] - profits[TRIALS:]) / float(example.profit)
        weights += RATE * gain @ directions / (TRIALS * gain.std() + TINY)
    return weights


def shortfalls(example, weights):
    """Return how far three pricings fall short of the label: the learnt one, that one repaired, and a single price."""
    instance = example.instance
    (learnt,) = pricings(weights[None], candidates_of(instance))
    profits = [
        udbench.score(instance, learnt),
        udbench.score(instance, learnt, repair=True),
        float(udbench.solve(instance, "single-price").profit),
    ]
    return 1 - np.array(profits) / float(example.profit)


def main(name="learn/popularity-100", seconds="40"):
    weights = train(udbench.dataset(name, split="train"), float(seconds))
    print("mean shortfall  learnt  and repaired  best single price")
    for split in ("test", "larger"):
        rows = [shortfalls(example, weights) for example in udbench.dataset(name, split=split)]
        learnt, repaired, single = np.mean(rows, axis=0)
        print(f"{split:14}  {learnt:6.1%}  {repaired:12.1%}  {single:17.1%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
