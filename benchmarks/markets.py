"""The engine on markets whose valuations hang together.

    UDBENCH_MIRROR=... UDBENCH_SAMPLES=FOLDER python benchmarks/markets.py [--jobs N] [PART ...]

FOLDER has the five sample files, in the text format. They were drawn from these models before udbench had generators
for them, so no seed gives them, and a clone does not have them.

The figures in KNOWN are not measured here. They were taken once on those files, on one core, and are typed in.
"""

import os
import time
from pathlib import Path
from typing import NamedTuple

from harness import Row, main, measure, peak_megabytes

import udbench
from udbench.baselines.report import markdown
from udbench.core.numbers import percent

HOUSEHOLD = "household/items-2876x50-0"


class Known(NamedTuple):
    """What others reached on a market. The peer is the C++ heuristic of Myklebust, Sharpe and Tunçel."""

    best: int  # the best profit of udbench 0.1, plain annealing and the peer
    peer_shortfall: float  # from that profit, by the peer's own report
    peer_seconds: int


KNOWN = {
    HOUSEHOLD: Known(145_533, 0.0002, 3),
    "conjoint-1000x100": Known(5_362_547, 0.009, 5),
    "conjoint-500": Known(3_133_676, 0.013, 16),
    "vertical-1000x100": Known(3_182_677, 0.008, 1),
    "vertical-500": Known(1_814_507, 0.019, 4),
    "travel-1000": Known(6_213_680, 0.12, 40),
}


def solve(name: str, limit: float, seed: int) -> Row:
    instance = udbench.load(name if name == HOUSEHOLD else Path(os.environ["UDBENCH_SAMPLES"]) / f"{name}.txt")
    steps = []
    result = udbench.solve(instance, time_limit=limit, seed=seed, progress=steps.append)

    peer_profit = KNOWN[name].best * (1 - KNOWN[name].peer_shortfall)
    as_good_as_peer = [step.seconds for step in steps if step.profit >= peer_profit]
    return {
        "profit": float(result.profit),
        "gap": float(result.gap),
        "as_peer": round(min(as_good_as_peer, default=limit), 2),
        "seconds": round(result.seconds, 2),
    }


def samples(jobs: int) -> str:
    cases = [{"name": name, "limit": 20, "seed": 0} for name in KNOWN]
    cases += [{"name": HOUSEHOLD, "limit": 60, "seed": 0}]
    lines = []
    for row in measure("markets", solve, cases, jobs):
        known = KNOWN[row["name"]]
        over = row["profit"] / known.best - 1
        race = f"{row['as_peer']} (peer: {known.peer_seconds})"
        lines.append([row["name"], row["limit"], f"{over:+.3%}", race, f"{row['gap']:.1%}"])
    header = ["market", "time limit", "over the profit to reach", "seconds to the peer's profit", "gap"]
    return markdown(header, lines)


def solve_large(bidders: int, items: int) -> Row:
    instance = udbench.generate("conjoint", bidders=bidders, items=items)
    udbench.solve(udbench.generate("uniform", 3))  # This loads the kernels.

    started = time.perf_counter()
    result = udbench.solve(instance, time_limit=20)
    seconds = round(time.perf_counter() - started, 2)
    over = float(result.profit / udbench.solve(instance, "single-price").profit - 1)
    return {"over_single_price": over, "seconds": seconds, "mb": peak_megabytes()}


def large(jobs: int) -> str:
    rows = measure("large-market", solve_large, [{"bidders": 10_000, "items": 500}], jobs)
    lines = [
        [f"{row['bidders']} x {row['items']}", percent(row["over_single_price"]), row["seconds"], row["mb"]]
        for row in rows
    ]
    return markdown(["conjoint", "over the best single price", "seconds", "peak MB"], lines)


PARTS = {"large-market": large, "markets": samples}

if __name__ == "__main__":
    main(__doc__, PARTS)
