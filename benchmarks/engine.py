"""The engine against the authors' published results and against the plain MIP.

    UDBENCH_MIRROR=... python benchmarks/engine.py [--jobs N] [PART ...]

Every solve has one thread, but in the part `threads`. `tuning` has the instances that the engine was tuned on.
"""

import resource
import time
from statistics import mean

from harness import Row, main, measure

import udbench
from udbench.catalog.manifest import catalog
from udbench.core.numbers import percent
from udbench.formats.certificates import format_certificate
from udbench.runs.report import markdown

FAMILIES = ("characteristics", "neighborhood", "popularity")


def solve(id: str, method: str, limit: float, threads: int = 1) -> Row:
    instance, published = udbench.load(id), catalog().select(id)[0].published
    result = udbench.solve(instance, method, time_limit=limit, threads=threads)
    return {
        "profit": float(result.profit),
        "over_published": published and float(result.profit / published.profit - 1),
        "reaches_published": published and result.profit >= published.profit - published.profit_rounding,
        "certified_gap": float(result.certified_bound / result.profit - 1),
        "gap": float(result.gap or 0),
        "source": result.bound_source,
        "status": result.status,
        "seconds": round(result.seconds, 2),
        "certificate_bytes": len(format_certificate(result.certificate)),
    }


def against_published(name: str, indices: tuple[int, int], methods: dict[str, float], jobs: int) -> str:
    cases = [
        {"id": f"fffs/{family}-{n}-{index}", "method": method, "limit": n * ms / 1000}
        for n in (3000, 1000, 500)
        for family in FAMILIES
        for index in indices
        for method, ms in methods.items()
    ]
    rows, lines = measure(name, solve, cases, jobs), []
    for method, ms in methods.items():
        for family in FAMILIES:
            own = [row for row in rows if row["method"] == method and family in row["id"]]
            over = [row["over_published"] for row in own]
            gaps = [percent(mean(row[key] for row in own)) for key in ("certified_gap", "gap")]
            shown = {"search": ["-", "-"], "mip": ["-", gaps[1]]}.get(method, gaps)
            reached = f"{sum(row['reaches_published'] for row in own)} of {len(own)}"
            lines.append([f"{method}, {ms:g} ms", family, reached, f"{mean(over):+.4%}", f"{min(over):+.4%}", *shown])
    header = ["method, time a bidder", "family", "reach published", "mean over it", "worst", "certified gap", "gap"]
    return markdown(header, lines)


def one_by_one(name: str, cases: list[Row], jobs: int) -> str:
    keys = ("certified_gap", "gap")
    lines = [
        [row["id"], row.get("threads", 1), *(percent(row[key]) for key in keys), row["status"], row["seconds"]]
        for row in measure(name, solve, cases, jobs)
    ]
    return markdown(["instance", "threads", "certified gap", "gap", "status", "seconds"], lines)


def to_one_percent(id: str) -> Row:
    instance = udbench.load(id)
    udbench.solve(udbench.generate("uniform", 3))
    started = time.perf_counter()
    result = udbench.solve(instance, "certify", gap=0.01, time_limit=600)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000
    return {
        "certified_gap": float(result.gap or 0),
        "seconds": round(time.perf_counter() - started, 2),
        "mb": megabytes,
    }


def scaling(jobs: int) -> str:
    cases = [{"id": f"v1/{family}-{n}-0"} for n in (3000, 30_000) for family in FAMILIES]
    rows = measure("scaling", to_one_percent, cases, jobs)
    lines = [[row["id"], percent(row["certified_gap"]), row["seconds"], row["mb"]] for row in rows]
    return markdown(["instance", "certified gap", "seconds", "peak MB of the process"], lines)


def minute(*ids: str, limit: float = 60, **more: int) -> list[Row]:
    return [{"id": f"fffs/{id}", "method": "auto", "limit": limit, **more} for id in ids]


SIZE_200 = [f"{family}-200-{index}" for family in FAMILIES for index in range(5)]
DENSE = [f"{kind}-{index}" for kind in ("uniform-250", "popularity-300x100") for index in (0, 1)]
THREADS = [case for threads in (1, 2) for case in minute("neighborhood-200-1", threads=threads)]
PARTS = {
    "closing": lambda jobs: one_by_one("closing", minute("characteristics-500-0", *SIZE_200), jobs),
    "dense": lambda jobs: one_by_one("dense", minute(*DENSE), jobs),
    "scaling": scaling,
    "threads": lambda jobs: one_by_one("threads", THREADS, min(jobs, 1)),
    "tuning": lambda jobs: against_published("tuning", (0, 1), {"auto": 60, "mip": 60, "search": 2}, jobs),
    "held-out": lambda jobs: against_published("held-out", (2, 3), {"auto": 60, "search": 2}, jobs),
}

if __name__ == "__main__":
    main(__doc__, PARTS)
