"""The engine on dense markets, on those with few items or few bidders, and under price rules.

    python benchmarks/bounds.py [--jobs N] [PART ...]

Every solve has one thread, unless its table has a column for threads. The collection `household` is downloaded, unless
UDBENCH_MIRROR has it.
"""

import re
import time
from itertools import pairwise

import numpy as np
from harness import Row, main, measure, measure_afresh, peak_megabytes

import udbench
from udbench.baselines.report import markdown
from udbench.core.numbers import percent
from udbench.formats.certificates import format_certificate

# What a solve took: the keys of its figures, with the headings of their columns.
COSTS = {
    "seconds": "seconds",
    "verify_seconds": "of those, to verify",
    "kb": "kB of the certificate",
    "mb": "peak MB",
}


def market(name: str) -> udbench.Instance:
    """Return the instance for an id, or for a model with its sizes, such as "logit 5000 x 6"."""
    drawn = re.fullmatch(r"(?P<model>\w+) (?P<bidders>\d+) x (?P<items>\d+)", name)
    if drawn:
        return udbench.generate(drawn["model"], bidders=int(drawn["bidders"]), items=int(drawn["items"]), seed=77)
    return udbench.load(name)


def figures(instance: udbench.Instance, result: udbench.Result) -> Row:
    """Return the figures of a solve, after checking its certificate once more to time that."""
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


def costs_of(row: Row) -> list[float]:
    return [row[key] for key in COSTS]


def solve(name: str, limit: float, seed: int = 0, method: str = "auto", threads: int = 1) -> Row:
    instance = market(name)
    result = udbench.solve(instance, method, time_limit=limit, seed=seed, threads=threads)
    return figures(instance, result)


def from_scratch(jobs: int) -> str:
    """Measure the gap after a minute, on markets of several kinds."""
    names = [
        "v2/conjoint-300-0",
        "v2/vertical-500-0",
        "v2/travel-1000d150-0",
        "household/items-1000x50-0",
        "v2/conjoint-4000x400-0",
        "v2/budgets-3000x300d10-0",
        "rules/conjoint-400x40-endings-bands-0",
        "rules/conjoint-2000x200-endings-ladder-0",
        "conjoint 10000 x 500",
    ]
    rows = measure("from-scratch", solve, [{"name": name, "limit": 60} for name in names], jobs)

    lines = [[row["name"], percent(row["gap"]), *costs_of(row)] for row in rows]
    return markdown(["market", "gap", *COSTS.values()], lines)


def prove(name: str) -> Row:
    instance = market(name)
    result = udbench.solve(instance, time_limit=300, gap=0)
    return figures(instance, result)


def few_items(jobs: int) -> str:
    """Measure the time to prove the optimum of markets with many bidders and few items."""
    shapes = [(5000, 3), (5000, 4), (5000, 5), (5000, 6), (2000, 7), (50_000, 4), (10**6, 2)]
    cases = [{"name": f"logit {bidders} x {items}"} for bidders, items in shapes]
    rows = measure("few-items", prove, cases, jobs)

    lines = [[row["name"], percent(row["gap"]), *costs_of(row)] for row in rows]
    return markdown(["market", "gap", *COSTS.values()], lines)


def solve_bundles(bidders: int, seed: int) -> Row:
    instance = udbench.generate("bundles", bidders=bidders, items=1023, seed=seed)
    found = udbench.solve(instance, "search", time_limit=2)
    proved = udbench.solve(instance, time_limit=15, gap=1e-4)

    best_profit = max(found.profit, proved.profit)
    return figures(instance, proved) | {"short": float(1 - found.profit / best_profit)}


def bundles(jobs: int) -> str:
    """Measure the search and the bounds on markets with few bidders and very many items."""
    bidder_counts = (10, 20, 30)
    cases = [{"bidders": bidders, "seed": seed} for bidders in bidder_counts for seed in range(10, 16)]
    rows = measure_afresh(solve_bundles, cases, jobs)

    lines = []
    for bidders in bidder_counts:
        group = [row for row in rows if row["bidders"] == bidders]
        shortfall = np.mean([row["short"] for row in group])
        closed = sum(row["gap"] <= 1e-4 for row in group)
        slowest = max(row["seconds"] for row in group)
        lines.append([bidders, f"{shortfall:.2%}", f"{closed} of {len(group)}", slowest])
    return markdown(["bidders", "`search` in 2 s is short by", "`auto` closes in 15 s", "its slowest, seconds"], lines)


def small(jobs: int) -> str:
    """Count the small dense markets that are solved within five minutes."""
    names_by_model = {}
    for model in ("conjoint", "vertical", "travel"):
        names_by_model[model] = [name for name in udbench.instances("v2/small") if model in name]

    cases = [{"name": name, "limit": 300} for names in names_by_model.values() for name in names]
    rows = measure_afresh(solve, cases, jobs)

    lines = []
    for model, names in names_by_model.items():
        group = [row for row in rows if row["name"] in names]
        closed = sum(row["gap"] <= 1e-6 for row in group)
        slowest = max(row["seconds"] for row in group)
        lines.append([model, f"{closed} of {len(group)}", slowest])
    return markdown(["model", "solved to 10^-6", "slowest, seconds"], lines)


def steady(jobs: int) -> str:
    """Measure how much the profit depends on the seed, on markets with many local optima."""
    names = ("v2/vertical-500-0", "vertical 800 x 250")
    cases = [{"name": name, "limit": 30, "seed": seed} for name in names for seed in range(5)]
    rows = measure_afresh(solve, cases, jobs)

    lines = []
    for name in names:
        profits = [row["profit"] for row in rows if row["name"] == name]
        lines.append([name, f"{max(profits):.1f}", f"{1 - min(profits) / max(profits):.2%}"])
    return markdown(["market", "the best of five seeds", "the worst is short by"], lines)


def threads(jobs: int) -> str:
    """Measure what a second thread does for the gap. The solves run one at a time, so that each has its cores."""
    names = ("v2/travel-2000d60-0", "household/items-1000x50-0", "v2/conjoint-500-0")
    cases = [{"name": name, "limit": 10, "method": "certify", "threads": count} for name in names for count in (1, 2)]
    rows = measure_afresh(solve, cases, jobs=1)

    lines = [[row["name"], row["threads"], percent(row["gap"])] for row in rows]
    return markdown(["instance", "threads", "gap after 10 s"], lines)


def solve_repeated(times: int) -> Row:
    original = market("conjoint 120 x 40")
    bidder = np.concatenate([original.bidder + copy * original.bidders for copy in range(times)])
    item = np.tile(original.item, times)
    ticks = np.tile(original.ticks, times)

    bidders = original.bidders * times
    instance = udbench.Instance.from_ticks(bidders, original.items, bidder, item, ticks, original.decimals)
    return figures(instance, udbench.solve(instance, time_limit=15))


def repeated(jobs: int) -> str:
    """Compare a market with one that has each of its bidders 500 times."""
    rows = measure_afresh(solve_repeated, [{"times": 1}, {"times": 500}], jobs)

    lines = []
    for row in rows:
        times = row["times"]
        lines.append([120 * times, f"{row['profit'] / times:.2f}", percent(row["gap"]), row["seconds"]])
    return markdown(["rows", "profit for each 120 rows", "gap", "seconds"], lines)


def idle_rules(kind: str, items: int) -> dict[str, object]:
    """Return rules of this kind that forbid no price worth asking."""
    if kind == "ceilings":
        return {"all": {"ceiling": 10**4, "optional": True}}
    if kind == "orders":
        neighbors = pairwise(range(items))
        return {"orders": [{"dearer": dearer, "cheaper": cheaper, "by": -(10**4)} for cheaper, dearer in neighbors]}
    return {}


def solve_with_idle_rules(name: str, kind: str) -> Row:
    plain = market(name)
    instance = udbench.Instance.from_matrix(plain.to_matrix(), rules=idle_rules(kind, plain.items))
    return figures(instance, udbench.solve(instance, time_limit=20))


def idle(jobs: int) -> str:
    """Compare markets with and without rules that bind nothing, which should cost nothing."""
    names = ("conjoint 150 x 12", "vertical 300 x 20", "popularity 500 x 500")
    cases = [{"name": name, "kind": kind} for name in names for kind in ("none", "ceilings", "orders")]
    rows = measure_afresh(solve_with_idle_rules, cases, jobs)

    lines = [[row["name"], row["kind"], row["profit"], percent(row["gap"])] for row in rows]
    return markdown(["market", "rules that bind nothing", "profit", "gap"], lines)


PARTS = {"from-scratch": from_scratch, "few-items": few_items}
EXTRAS = {
    "small": small,
    "bundles": bundles,
    "steady": steady,
    "threads": threads,
    "repeated": repeated,
    "idle-rules": idle,
}

if __name__ == "__main__":
    main(__doc__, PARTS, EXTRAS)
