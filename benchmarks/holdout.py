"""Prices from a sample, scored on bidders that were never shown.

UDBENCH_MIRROR=... python benchmarks/holdout.py [--jobs N]
"""

from functools import cache

import numpy as np
from harness import Row, main, measure

import udbench
from udbench.baselines.report import markdown
from udbench.core.building import of_bidders

HOUSEHOLD, PEOPLE = "household/items-2876x50-0", 20_000
ITEMS = {"logit": 8, "line": 20, "popularity": 30, "conjoint": 12, "vertical": 10}
SIZES = (100, 400, 1500)


@cache
def population(name: str) -> udbench.Instance:
    if name == "household":
        return udbench.load(HOUSEHOLD)
    sparse = {"edges": 4 * PEOPLE} if name == "popularity" else {}
    return udbench.generate(name, bidders=PEOPLE, items=ITEMS[name], seed=77, **sparse)


def split(name: str, bidders: int, seed: int) -> tuple[udbench.Instance, udbench.Instance]:
    order = np.random.default_rng([seed, bidders]).permutation(population(name).bidders)
    return of_bidders(population(name), order[:bidders]), of_bidders(population(name), order[bidders:])


def trial(name: str, bidders: int, seed: int) -> Row:
    """Profits for each unit of size."""
    sample, others = split(name, bidders, seed)
    found, row = udbench.holdout(sample, time_limit=8, seed=seed), {}
    for way, own in found.estimates.items():
        row[way] = float(udbench.validate(others, own.solution.prices).profit / sum(others.sizes))
        row |= {f"{way}_{key}": float(getattr(own, key) / sum(sample.sizes)) for key in ("in_sample", "held_out")}
    return row


def unseen(jobs: int) -> str:
    cases = [
        {"name": name, "bidders": n, "seed": k} for name in ("household", *ITEMS) for n in SIZES for k in range(10, 15)
    ]
    rows = measure("holdout", trial, cases, jobs)
    groups = {(row["name"], row["bidders"]): [] for row in rows}
    for row in rows:
        groups[row["name"], row["bidders"]].append(row)
    lines = []
    for case, own in (groups | {("all", "all"): rows} if rows else {}).items():
        gains = (np.mean([row[way] / row["flat"] - 1 for row in own]) for way in ("fitted", "recommended"))
        errors = [row["recommended_held_out"] / row["recommended"] - 1 for row in own]
        flattery = np.mean([row["fitted_in_sample"] / row["fitted"] - 1 for row in own])
        figures = [f"{x:+.1%}" for x in (*gains, np.mean(errors))]
        lines.append([*case, *figures, f"{np.mean(np.abs(errors)):.1%}", f"{flattery:+.1%}"])
    header = [
        "fitted over flat",
        "recommended over flat",
        "its estimate's bias",
        "and mean error",
        "fitted, in sample: bias",
    ]
    return markdown(["market", "bidders", *header], lines)


PARTS = {"holdout": unseen}

if __name__ == "__main__":
    main(__doc__, PARTS)
