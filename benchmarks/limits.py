"""How long `solve` and `holdout` take with short time limits, on markets whose size or rules make that hard.

    python benchmarks/limits.py [limits] [shapes]

The target is an end within 1.5 times the limit, plus a second. The market is in memory and the kernels are loaded.
Nothing is stored.
"""

import time
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise, permutations
from typing import Any

import numpy as np
from harness import Row, main, measure_afresh

import udbench
from udbench.baselines.report import markdown
from udbench.solvers.methods import load_kernels

LIMITS = (1, 2)  # seconds
BIDDERS = 200
Rules = dict[str, Any]


def market_with(rules: Rules, items: int, bidders: int = BIDDERS, wanted: int = 30) -> udbench.Instance:
    """Return a market with these rules, in which each bidder values `wanted` random items at up to 10,000."""
    random = np.random.RandomState(0)
    matrix = np.zeros((bidders, items), dtype=np.int64)
    for row in matrix:
        row[random.choice(items, wanted, replace=False)] = random.randint(1, 10_000, wanted)
    return udbench.Instance.from_matrix(matrix, rules=rules)


def ladder(rungs: list[int], by: float = 1) -> list[Rules]:
    """Return the orders by which each of these items costs at least `by` more than the one before."""
    return [{"dearer": dearer, "cheaper": cheaper, "by": by} for cheaper, dearer in pairwise(rungs)]


def plain_ladder(rungs: list[int], bidders: int = BIDDERS) -> udbench.Instance:
    return market_with({"orders": ladder(rungs)}, len(rungs), bidders)


def shuffled(items: int) -> list[int]:
    return np.random.RandomState(1).permutation(items).tolist()


def all_pairs() -> udbench.Instance:
    """No two of 300 prices may be more than 500 apart, which takes 89,700 orders."""
    orders = [{"dearer": one, "cheaper": other, "by": -500} for one, other in permutations(range(300), 2)]
    return market_with({"orders": orders}, 300, wanted=300)


def ladder_with_steps() -> udbench.Instance:
    grids = [{"step": 1, "ending": 0.99}, {"step": 0.5, "ending": 0.49}, {"step": 0.25}]
    items = {item: grids[item % len(grids)] for item in range(3000)}
    return market_with({"items": items, "orders": ladder(shuffled(3000), by=0.1)}, 3000)


def two_way_ladder() -> udbench.Instance:
    """Each rung is from 1 to 5 above the one before."""
    rungs = shuffled(3000)
    return market_with({"orders": ladder(rungs) + ladder(rungs[::-1], by=-5)}, 3000)


def many_points() -> udbench.Instance:
    points = list(range(9, 10_000, 10))
    return market_with({"all": {"points": points}, "orders": ladder(shuffled(300))}, 300)


def steps_that_seldom_meet() -> udbench.Instance:
    """Two items must cost the same, and their steps have no common divisor."""
    items = {0: {"step": 0.010007}, 1: {"step": 0.010009}}
    return market_with({"items": items, "orders": ladder([0, 1, 0], by=0)}, 10, wanted=5)


TARGETS: dict[str, Callable[[], udbench.Instance]] = {
    "a ladder of 3,000 items": partial(plain_ladder, list(range(3000))),
    "89,700 orders among 300 items": all_pairs,
    "100,000 x 10, no rules": partial(udbench.generate, "logit", bidders=100_000, items=10),
}
SHAPES: dict[str, Callable[[], udbench.Instance]] = {
    "a ladder of 3,000, in reverse": partial(plain_ladder, list(range(3000))[::-1]),
    "a ladder of 3,000, shuffled": partial(plain_ladder, shuffled(3000)),
    "a ladder of 3,000, with 3,000 bidders": partial(plain_ladder, shuffled(3000), bidders=3000),
    "a ladder of 3,000, with steps and endings": ladder_with_steps,
    "a ladder of 3,000, with orders both ways": two_way_ladder,
    "a ladder of 300, with 1,000 points each": many_points,
    "steps that seldom meet": steps_that_seldom_meet,
}
COMMANDS: dict[str, Callable[..., object]] = {
    "solve": udbench.solve,
    "solve --method search": partial(udbench.solve, method="search"),
    "holdout": udbench.holdout,
}


@cache
def market_named(name: str) -> udbench.Instance:
    return (TARGETS | SHAPES)[name]()


def trial(market: str, command: str, limit: int) -> Row:
    instance = market_named(market)
    load_kernels("auto", instance)

    started = time.monotonic()
    COMMANDS[command](instance, time_limit=limit)
    return {"seconds": round(time.monotonic() - started, 2)}


def table(markets: list[str], jobs: int) -> str:
    cases = [
        {"market": market, "command": command, "limit": limit}
        for market in markets
        for command in COMMANDS
        for limit in LIMITS
    ]
    rows = measure_afresh(trial, cases, jobs)

    lines = []
    for market in dict.fromkeys(row["market"] for row in rows):
        timed = [row for row in rows if row["market"] == market]
        is_met = all(row["seconds"] <= 1.5 * row["limit"] + 1 for row in timed)
        seconds = [f"{row['seconds']:.1f}" for row in timed]
        lines.append([market, *seconds, "met" if is_met else "missed"])

    columns = [f"`{command}`, {limit} s" for command in COMMANDS for limit in LIMITS]
    return markdown(["market", *columns, "target"], lines)


PARTS = {
    "limits": partial(table, list(TARGETS)),
    "shapes": partial(table, list(SHAPES)),
}

if __name__ == "__main__":
    main(__doc__, PARTS)
