"""The bounds from arcs and from pairs, and how steady the search is.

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


def from_scratch(jobs: int) -> str:
    names = ["v2/conjoint-300-0", "v2/vertical-500-0", "v2/travel-1000d150-0", "household/items-1000x50-0"]
    names += ["v2/conjoint-4000x400-0", "v2/budgets-3000x300d10-0"]
    rows = measure("from-scratch", solve, [{"name": name, "limit": 60} for name in names], jobs)
    lines = [
        [r["name"], r["limit"], percent(r["gap"]), r["seconds"], r["verify_seconds"], r["kb"], r["mb"]] for r in rows
    ]
    return markdown(
        ["market", "time limit", "gap", "seconds", "of those, to verify", "kB of the certificate", "peak MB"], lines
    )


def prove(name: str, threads: int) -> Row:
    instance = market(name)
    return figures(instance, udbench.solve(instance, time_limit=300, gap=0, threads=threads))


def few_items(jobs: int) -> str:
    shapes = [(5000, items) for items in range(2, 7)] + [(2000, 7), (50_000, 4), (200_000, 4), (10**5, 2), (10**6, 2)]
    cases = [{"name": f"logit {bidders} x {items}", "threads": 1} for bidders, items in shapes]
    rows = measure("few-items", prove, cases, jobs)
    rows += measure("few-items", prove, [{"name": "logit 5000 x 6", "threads": 2}], min(jobs, 1))
    keys = ("seconds", "verify_seconds", "kb", "mb")
    lines = [[r["name"], r["threads"], r["profit"], percent(r["gap"]), *(r[key] for key in keys)] for r in rows]
    header = [
        "market",
        "threads",
        "profit",
        "gap",
        "seconds",
        "of those, to verify",
        "kB of the certificate",
        "peak MB",
    ]
    return markdown(header, lines)


def solve_bundles(bidders: int, seed: int) -> Row:
    instance = udbench.generate("bundles", bidders=bidders, items=1023, seed=seed)
    found, proved = udbench.solve(instance, "search", time_limit=2), udbench.solve(instance, time_limit=15, gap=1e-4)
    return figures(instance, proved) | {"short": float(1 - found.profit / max(found.profit, proved.profit))}


def bundles(jobs: int) -> str:
    sizes = (10, 20, 30)
    rows = measure("bundles", solve_bundles, [{"bidders": n, "seed": k} for n in sizes for k in range(10, 16)], jobs)
    lines = []
    for own in filter(None, ([row for row in rows if row["bidders"] == bidders] for bidders in sizes)):
        short, closed = np.mean([row["short"] for row in own]), sum(row["gap"] <= 1e-4 for row in own)
        lines.append([own[0]["bidders"], f"{short:.2%}", f"{closed} of {len(own)}", max(row["seconds"] for row in own)])
    return markdown(["bidders", "`search` in 2 s is short by", "`auto` closes in 15 s", "its slowest, seconds"], lines)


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
    cases = [{"name": name, "limit": 30, "seed": seed} for name in names for seed in range(5)]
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
    return markdown(["rows", "profit for each 120 rows", "gap", "seconds"], lines)


PARTS = {
    "from-scratch": from_scratch,
    "few-items": few_items,
    "bundles": bundles,
    "small": small,
    "steady": steady,
    "repeated": repeated,
    "bound-threads": threads,
}

if __name__ == "__main__":
    main(__doc__, PARTS)
