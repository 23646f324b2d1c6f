"""The engine against the authors' published results and against the plain MIP.

    UDBENCH_MIRROR=... python benchmarks/engine.py [--jobs N] [PART ...]

Every solve has one thread. The engine was tuned on the indices 0 and 1, so `held-out` has 2 and 3.
"""

import time
from itertools import product
from statistics import mean

from harness import Row, main, measure, peak_megabytes

import udbench
from udbench.baselines.report import markdown
from udbench.catalog.manifest import catalog
from udbench.core.numbers import percent
from udbench.formats.certificates import format_certificate

FAMILIES = ("characteristics", "neighborhood", "popularity")


def solve(id: str, method: str, limit: float, stop_at: float = 1e-6) -> Row:
    instance, published = udbench.load(id), catalog().select(id)[0].published
    result = udbench.solve(instance, method, time_limit=limit, gap=stop_at)
    started = time.perf_counter()
    udbench.verify(instance, result.certificate)
    return {
        "verify_seconds": round(time.perf_counter() - started, 2),
        "profit": float(result.profit),
        "over_published": published and float(result.profit / published.profit - 1),
        "reaches_published": published and result.profit >= published.profit - published.profit_rounding,
        "gap": float(result.gap or 0),
        "seconds": round(result.seconds, 2),
        "certificate_bytes": len(format_certificate(result.certificate)),
    }


def against_published(jobs: int) -> str:
    """Each method has its milliseconds a bidder. `mip` never stops early, so it gets the smallest size only."""
    methods = {"auto": (60, (500, 1000, 3000)), "search": (2, (500, 1000, 3000)), "mip": (60, (500,))}
    cases = [
        {"id": f"fffs/{family}-{n}-{index}", "method": method, "limit": n * ms / 1000}
        for method, (ms, sizes) in methods.items()
        for n, family, index in product(sizes, FAMILIES, (2, 3))
    ]
    rows, lines = measure("held-out", solve, cases, jobs), []
    for method, family in product(methods, FAMILIES):
        if own := [row for row in rows if row["method"] == method and family in row["id"]]:
            over = [row["over_published"] for row in own]
            gap = "-" if method == "search" else percent(mean(row["gap"] for row in own))
            reached = f"{sum(row['reaches_published'] for row in own)} of {len(own)}"
            slowest = max(row["seconds"] for row in own)
            lines.append([method, family, reached, f"{mean(over):+.4%}", f"{min(over):+.4%}", gap, slowest])
    profit = ["reach the published profit", "profit over it: mean", "worst"]
    return markdown(["method", "family", *profit, "mean gap", "slowest, seconds"], lines)


def by_family(rows: list[Row]) -> str:
    lines = []
    for shape in dict.fromkeys(row["id"].rpartition("-")[0] for row in rows):
        own = [row for row in rows if row["id"].rpartition("-")[0] == shape]
        most = [max(row[key] for row in own) for key in ("seconds", "verify_seconds", "certificate_bytes")]
        lines.append([shape, len(own), percent(mean(row["gap"] for row in own)), *most[:2], round(most[2] / 1000)])
    return markdown(["family and size", "instances", "mean gap", "slowest, seconds", "seconds to verify", "kB"], lines)


def to_gap(id: str, stop_at: float) -> Row:
    instance = udbench.load(id)
    udbench.solve(udbench.generate("uniform", 3))
    started = time.perf_counter()
    result = udbench.solve(instance, gap=stop_at, time_limit=600)
    return {
        "certified_gap": float(result.gap or 0),
        "seconds": round(time.perf_counter() - started, 2),
        "mb": peak_megabytes(),
    }


def scaling(jobs: int) -> str:
    cases = [{"id": f"v1/{family}-{n}-0", "stop_at": 0.01} for n in (3000, 30_000) for family in FAMILIES]
    rows = measure("scaling", to_gap, [*cases, {"id": "v1/neighborhood-30000-0", "stop_at": 5e-4}], jobs)
    lines = [[r["id"], f"{r['stop_at']:.2%}", percent(r["certified_gap"]), r["seconds"], r["mb"]] for r in rows]
    return markdown(["instance", "asked for", "certified gap", "seconds", "peak MB"], lines)


def to_the_tick(jobs: int) -> str:
    names = [f"{family}-200-{index}" for family in FAMILIES for index in range(5)]
    names += [f"{kind}-{index}" for kind in ("uniform-250", "popularity-300x100") for index in (0, 1)]
    cases = [{"id": f"fffs/{name}", "method": "auto", "limit": 60, "stop_at": 0} for name in names]
    return by_family(measure("to-the-tick", solve, cases, jobs))


PARTS = {"held-out": against_published, "to-the-tick": to_the_tick, "scaling": scaling}

if __name__ == "__main__":
    main(__doc__, PARTS)
