"""Prices from a sample, scored on bidders that were never shown.

    python benchmarks/holdout.py [--jobs N]

The collection `household` is downloaded, unless UDBENCH_MIRROR has it.
"""

from functools import cache
from itertools import product

import numpy as np
from harness import Row, main, measure

import udbench
from udbench.baselines.report import markdown
from udbench.core.building import of_bidders

HOUSEHOLD = "household/items-2876x50-0"
PEOPLE = 20_000  # in a generated population
ITEMS = {"logit": 8, "line": 20, "popularity": 30, "conjoint": 12, "vertical": 10}
SIZES = (100, 400, 1500)  # of the samples
HOUSEHOLD_SEEDS = range(10, 15)  # each draws one sample of each size
MODEL_SEEDS = range(10, 12)


@cache
def population(name: str) -> udbench.Instance:
    if name == "household":
        return udbench.load(HOUSEHOLD)
    sparse = {"edges": 4 * PEOPLE} if name == "popularity" else {}
    return udbench.generate(name, bidders=PEOPLE, items=ITEMS[name], seed=77, **sparse)


def split(name: str, bidders: int, seed: int) -> tuple[udbench.Instance, udbench.Instance]:
    """Return a random sample of so many bidders, and the rest of the population."""
    order = np.random.default_rng([seed, bidders]).permutation(population(name).bidders)
    return of_bidders(population(name), order[:bidders]), of_bidders(population(name), order[bidders:])


def trial(name: str, bidders: int, seed: int) -> Row:
    """Return what each kind of prices earns from one customer: on the others, and by the sample's two estimates."""
    sample, others = split(name, bidders, seed)
    found = udbench.holdout(sample, time_limit=8, seed=seed)

    row = {}
    for kind, estimate in found.estimates.items():
        row[kind] = float(udbench.validate(others, estimate.solution.prices).profit / sum(others.sizes))
        row[f"{kind}_in_sample"] = float(estimate.in_sample / sum(sample.sizes))
        row[f"{kind}_held_out"] = float(estimate.held_out / sum(sample.sizes))
    return row


def figures(rows: list[Row]) -> list[str]:
    """Return the table's figures for some trials."""

    def excess(key: str, over: str) -> np.ndarray:
        return np.array([row[key] / row[over] - 1 for row in rows])

    errors = excess("recommended_held_out", over="recommended")
    return [
        f"{excess('fitted', over='flat').mean():+.1%}",
        f"{excess('recommended', over='flat').mean():+.1%}",
        f"{errors.mean():+.1%}",
        f"{np.abs(errors).mean():.1%}",
        f"{excess('fitted_in_sample', over='fitted').mean():+.1%}",
    ]


def unseen(jobs: int) -> str:
    """Sum up the trials for each size of sample: on the real survey, and on all the models together."""
    samples = [*product(["household"], SIZES, HOUSEHOLD_SEEDS), *product(ITEMS, SIZES, MODEL_SEEDS)]
    cases = [{"name": name, "bidders": size, "seed": seed} for name, size, seed in samples]

    groups: dict[tuple[str, int], list[Row]] = {}
    for row in measure("holdout", trial, cases, jobs):
        market = "household" if row["name"] == "household" else "five models"
        groups.setdefault((market, row["bidders"]), []).append(row)

    lines = [[market, bidders, len(group), *figures(group)] for (market, bidders), group in groups.items()]
    header = [
        "fitted over flat",
        "recommended over flat",
        "its estimate's bias",
        "and mean error",
        "fitted, in sample: bias",
    ]
    return markdown(["market", "bidders", "samples", *header], lines)


PARTS = {"holdout": unseen}

if __name__ == "__main__":
    main(__doc__, PARTS)
