"""The bounds from arcs and from ranges alone, and how steady the search is.

    UDBENCH_MIRROR=... UDBENCH_SAMPLES=FOLDER python benchmarks/bounds.py [PART ...]

FOLDER has snacks-1.txt to snacks-3.txt. Every solve has one thread, but in the part `bound-threads`.
"""

import os
import re
import time
from pathlib import Path

import numpy as np
from harness import Row, main, measure, peak_megabytes

import udbench
from udbench.baselines.report import markdown
from udbench.core.numbers import percent
from udbench.formats.certificates import format_certificate

SNACKS = ("snacks-1", "snacks-2", "snacks-3")


def market(name: str) -> udbench.Instance:
    """An id, a sample, or a model with its sizes."""
    if name in SNACKS:
        return udbench.load(Path(os.environ["UDBENCH_SAMPLES"]) / f"{name}.txt")
    if drawn := re.fullmatch(r"(\w+) (\d+) x (\d+)", name):
        return udbench.generate(drawn[1], bidders=int(drawn[2]), items=int(drawn[3]), seed=77)
    return udbench.load(name)


def figures(instance: udbench.Instance, result: udbench.Result) -> Row:
    started = time.perf_counter()
    assert udbench.verify(instance, result.certificate) == result.upper_bound
    return {
        "verify_seconds": round(time.perf_counter() - started, 2),
        "profit": float(result.profit),
        "gap": float(result.gap),
        "seconds": round(result.seconds, 2),
        "kb": round(len(format_certificate(result.certificate)) / 1000),
        "mb": peak_megabytes(),
    }


def solve(name: str, limit: float, seed: int = 0, method: str = "auto", threads: int = 1) -> Row:
    instance = market(name)
    return figures(instance, udbench.solve(instance, method, time_limit=limit, seed=seed, threads=threads))


def one_by_one(part: str, limits: dict[str, float], jobs: int) -> str:
    rows = measure(part, solve, [{"name": name, "limit": limit} for name, limit in limits.items()], jobs)
    lines = [
        [r["name"], r["limit"], percent(r["gap"]), r["seconds"], r["verify_seconds"], r["kb"], r["mb"]] for r in rows
    ]
    return markdown(
        ["market", "limit", "gap", "seconds", "to verify", "kB of the certificate", "peak MB of the process"], lines
    )


def small(jobs: int) -> str:
    models = ("conjoint", "vertical", "travel")
    ids = {model: [id for id in udbench.instances("v2/small") if model in id] for model in models} | {"snacks": SNACKS}
    rows = measure("small", solve, [{"name": id, "limit": 300} for own in ids.values() for id in own], jobs)
    lines = []
    for model in ids:
        own = [row for row in rows if model in row["name"]]
        closed = sum(row["gap"] <= 1e-6 for row in own)
        lines.append([model, f"{closed} of {len(own)}", max((row["seconds"] for row in own), default=0)])
    return markdown(["model", "solved to 10^-6", "slowest, seconds"], lines)


def steady(jobs: int) -> str:
    names = ("v2/vertical-500-0", "vertical 800 x 250")
    cases = [{"name": name, "limit": 60, "seed": seed} for name in names for seed in range(5)]
    rows, lines = measure("steady", solve, cases, jobs), []
    for name in names:
        profits = [row["profit"] for row in rows if row["name"] == name] or [1]
        lines.append([name, f"{max(profits):.1f}", f"{1 - min(profits) / max(profits):.2%}"])
    return markdown(["market", "the best of five seeds", "the worst is short by"], lines)


def threads(jobs: int) -> str:
    names = ("v2/travel-2000d60-0", "household/items-1000x50-0", "v2/conjoint-500-0")
    cases = [{"name": name, "limit": 10, "method": "certify", "threads": count} for name in names for count in (1, 2)]
    rows = measure("bound-threads", solve, cases, min(jobs, 1))
    return markdown(
        ["instance", "threads", "gap after 10 s"], [[r["name"], r["threads"], percent(r["gap"])] for r in rows]
    )


def solve_repeated(times: int) -> Row:
    kinds = market("conjoint 120 x 40")
    bidder = (kinds.bidder + kinds.bidders * np.arange(times)[:, None]).ravel()
    rows = bidder, np.tile(kinds.item, times), np.tile(kinds.ticks, times)
    instance = udbench.Instance.from_ticks(kinds.bidders * times, kinds.items, *rows, kinds.decimals)
    return figures(instance, udbench.solve(instance, time_limit=15))


def repeated(jobs: int) -> str:
    rows = measure("repeated", solve_repeated, [{"times": 1}, {"times": 500}], jobs)
    lines = [[120 * r["times"], f"{r['profit'] / r['times']:.2f}", percent(r["gap"]), r["seconds"]] for r in rows]
    return markdown(["rows", "profit for each 120", "gap", "seconds"], lines)


FROM_SCRATCH = {
    **dict.fromkeys(["v2/conjoint-300-0", "v2/vertical-500-0", "v2/travel-1000d150-0"], 60),
    **dict.fromkeys(["household/items-1000x50-0", "v2/conjoint-4000x400-0"], 60),
    "v1/neighborhood-3000-0": 30,
}
FEW_ITEMS = {"logit 50000 x 2": 20, "logit 5000 x 3": 20, "logit 5000 x 4": 60, "logit 500000 x 4": 20}
PARTS = {
    "from-scratch": lambda jobs: one_by_one("from-scratch", FROM_SCRATCH, jobs),
    "few-items": lambda jobs: one_by_one("few-items", FEW_ITEMS, jobs),
    "small": small,
    "steady": steady,
    "repeated": repeated,
    "bound-threads": threads,
}

if __name__ == "__main__":
    main(__doc__, PARTS)
