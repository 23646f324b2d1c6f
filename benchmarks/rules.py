"""Markets with price rules.

    UDBENCH_SAMPLES=FOLDER python benchmarks/rules.py [PART ...]

FOLDER has six rules files, such as conjoint-ladder.json, which a clone does not have. Only the part `rule-samples`
needs them. Every solve has one thread.
"""

import os
from itertools import pairwise
from pathlib import Path

from bounds import figures, market
from harness import Row, main, measure

import udbench
from udbench.baselines.report import markdown
from udbench.core.numbers import percent

MARKETS = {"conjoint": "conjoint 150 x 12", "vertical": "vertical 300 x 20"}
# The profit of a plain annealer in 16 s. These are not measured here: they were taken once, and are typed in.
ANNEALED = {
    "conjoint-endings": 6984.91,
    "conjoint-bands": 6952.76,
    "conjoint-ladder": 6544.73,
    "vertical-endings": 8881.13,
    "vertical-bands": 8841.97,
    "vertical-ladder": 8751,
}
IDLE = {  # For a number of items, rules that bind nothing.
    "none": lambda items: {},
    "ceilings": lambda items: {"all": {"ceiling": 10**4, "optional": True}},
    "orders": lambda items: {
        "orders": [{"dearer": dearer, "cheaper": cheaper, "by": -(10**4)} for cheaper, dearer in pairwise(range(items))]
    },
}


def solve_with(name: str, rules: object, limit: float) -> Row:
    instance = udbench.load(market(name).to_matrix(), layout="matrix", rules=rules)
    return figures(instance, udbench.solve(instance, time_limit=limit))


def solve_sample(name: str) -> Row:
    model, _, _ = name.partition("-")
    rules = Path(os.environ["UDBENCH_SAMPLES"]) / f"{name}.json"
    return solve_with(MARKETS[model], rules, limit=30)


def samples(jobs: int) -> str:
    lines = [
        [row["name"], row["profit"], ANNEALED[row["name"]], percent(row["gap"]), row["seconds"]]
        for row in measure("rule-samples", solve_sample, [{"name": name} for name in ANNEALED], jobs)
    ]
    return markdown(["market and rules", "profit", "a plain annealer's", "gap", "seconds"], lines)


def solve_idle(name: str, kind: str) -> Row:
    return solve_with(name, IDLE[kind](market(name).items), 20)


def idle(jobs: int) -> str:
    cases = [{"name": name, "kind": kind} for name in (*MARKETS.values(), "popularity 500 x 500") for kind in IDLE]
    lines = [
        [row["name"], row["kind"], row["profit"], percent(row["gap"])]
        for row in measure("idle", solve_idle, cases, jobs)
    ]
    return markdown(["market", "rules that bind nothing", "profit", "gap"], lines)


def solve_ladder(name: str, limit: float) -> Row:
    """Solve with the items' prices held in the order of their mean valuations."""
    ladder = market(name).to_matrix().mean(axis=0).argsort().tolist()
    orders = [{"dearer": dearer, "cheaper": cheaper} for cheaper, dearer in pairwise(ladder)]
    return solve_with(name, {"all": {"step": 0.01}, "orders": orders}, limit)


def long_ladder(jobs: int) -> str:
    cases = [{"name": "conjoint 2000 x 200", "limit": limit} for limit in (3, 30)]
    rows = measure("long-ladder", solve_ladder, cases, jobs)
    lines = [[row["name"], row["limit"], row["seconds"], percent(row["gap"]), row["mb"]] for row in rows]
    return markdown(["market", "time limit", "seconds", "gap", "peak MB"], lines)


PARTS = {"rule-samples": samples, "idle": idle, "long-ladder": long_ladder}

if __name__ == "__main__":
    main(__doc__, PARTS)
