"""The engine against the authors' published results and against the plain MIP.

    python benchmarks/engine.py [--jobs N] [PART ...]

Every solve has one thread. The engine was tuned on the indices 0 and 1, so `held-out` has 2 and 3.
The collection `fffs` is downloaded, unless UDBENCH_MIRROR has it.
"""

import time
from itertools import product
from statistics import mean

from harness import Row, main, measure, measure_afresh, peak_megabytes

import udbench
from udbench.baselines.report import markdown
from udbench.catalog.manifest import catalog
from udbench.core.numbers import percent
from udbench.formats.certificates import format_certificate

FAMILIES = ("characteristics", "neighborhood", "popularity")
MILLISECONDS_A_BIDDER = {"auto": 60, "search": 2, "mip": 60}
SIZES = {"auto": (500, 1000, 3000), "search": (500, 1000, 3000), "mip": (500,)}  # `mip` never stops early


def solve(id: str, method: str, limit: float, stop_at: float = 1e-6) -> Row:
    """Solve one of the authors' instances, and time the check of the certificate."""
    instance = udbench.load(id)
    published = catalog().find(id).published
    formulation = "loose" if method == "mip" else None  # the paper's best on small instances
    result = udbench.solve(instance, method, time_limit=limit, gap=stop_at, formulation=formulation)

    started = time.perf_counter()
    udbench.verify(instance, result.certificate)
    return {
        "verify_seconds": round(time.perf_counter() - started, 2),
        "profit": float(result.profit),
        "over_published": float(result.profit / published.profit - 1) if published else None,
        "reaches_published": result.profit >= published.profit - published.profit_rounding if published else None,
        "gap": float(result.gap or 0),
        "seconds": round(result.seconds, 2),
        "certificate_bytes": len(format_certificate(result.certificate)),
    }


def against_published(jobs: int) -> str:
    """Hold the profits of three methods against the published ones."""
    cases = []
    for method, sizes in SIZES.items():
        for size, family, index in product(sizes, FAMILIES, (2, 3)):
            limit = size * MILLISECONDS_A_BIDDER[method] / 1000
            cases.append({"id": f"fffs/{family}-{size}-{index}", "method": method, "limit": limit})
    rows = measure("held-out", solve, cases, jobs)

    lines = []
    for method, family in product(SIZES, FAMILIES):
        group = [row for row in rows if row["method"] == method and family in row["id"]]
        if group:
            lines.append([method, family, *figures_against_published(group, method)])
    profit = ["reach the published profit", "profit over it: mean", "worst"]
    return markdown(["method", "family", *profit, "mean gap", "slowest, seconds"], lines)


def figures_against_published(rows: list[Row], method: str) -> list[object]:
    reached = sum(row["reaches_published"] for row in rows)
    over = [row["over_published"] for row in rows]
    gap = "-" if method == "search" else percent(mean(row["gap"] for row in rows))
    slowest = max(row["seconds"] for row in rows)
    return [f"{reached} of {len(rows)}", f"{mean(over):+.4%}", f"{min(over):+.4%}", gap, slowest]


def to_the_tick(jobs: int) -> str:
    """Measure the time to prove the optimum of the authors' smaller instances."""
    names = [f"{family}-200-{index}" for family in FAMILIES for index in range(5)]
    names += [f"{shape}-{index}" for shape in ("uniform-250", "popularity-300x100") for index in (0, 1)]
    cases = [{"id": f"fffs/{name}", "method": "auto", "limit": 60, "stop_at": 0} for name in names]

    by_shape: dict[str, list[Row]] = {}
    for row in measure_afresh(solve, cases, jobs):
        shape, _, _ = row["id"].rpartition("-")
        by_shape.setdefault(shape, []).append(row)

    lines = [[shape, len(rows), *figures_of_proofs(rows)] for shape, rows in by_shape.items()]
    return markdown(["family and size", "instances", "mean gap", "slowest, seconds", "seconds to verify", "kB"], lines)


def figures_of_proofs(rows: list[Row]) -> list[object]:
    return [
        percent(mean(row["gap"] for row in rows)),
        max(row["seconds"] for row in rows),
        max(row["verify_seconds"] for row in rows),
        round(max(row["certificate_bytes"] for row in rows) / 1000),
    ]


def to_gap(id: str, stop_at: float) -> Row:
    instance = udbench.load(id)
    udbench.solve(udbench.generate("uniform", 3))  # This loads the kernels.

    started = time.perf_counter()
    result = udbench.solve(instance, gap=stop_at, time_limit=600)
    return {
        "certified_gap": float(result.gap or 0),
        "seconds": round(time.perf_counter() - started, 2),
        "mb": peak_megabytes(),
    }


def scaling(jobs: int) -> str:
    """Measure the time and memory that large instances need to reach a gap."""
    cases = [{"id": f"v1/{family}-{size}-0", "stop_at": 0.01} for size in (3000, 30_000) for family in FAMILIES]
    cases.append({"id": "v1/neighborhood-30000-0", "stop_at": 5e-4})
    lines = [
        [row["id"], f"{row['stop_at']:.2%}", percent(row["certified_gap"]), row["seconds"], row["mb"]]
        for row in measure("scaling", to_gap, cases, jobs)
    ]
    return markdown(["instance", "asked for", "certified gap", "seconds", "peak MB"], lines)


PARTS = {"held-out": against_published, "scaling": scaling}
EXTRAS = {"to-the-tick": to_the_tick}

if __name__ == "__main__":
    main(__doc__, PARTS, EXTRAS)
