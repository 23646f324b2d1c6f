"""The engine against the authors' published results and against the plain MIP.

    UDBENCH_MIRROR=... python benchmarks/engine.py [--jobs N] [PART ...]

Every solve has one thread, but in the part `threads`. `tuning` has the instances that the engine was tuned on.
"""

import time
from collections.abc import Sequence
from statistics import mean

from harness import Row, main, measure, peak_megabytes

import udbench
from udbench.baselines.report import markdown
from udbench.catalog.manifest import catalog
from udbench.core.numbers import percent
from udbench.formats.certificates import format_certificate

FAMILIES = ("characteristics", "neighborhood", "popularity")
SPLIT = {"tuning": (0, 1), "held-out": (2, 3)}
TITLES = {"mb": "peak MB"}


def solve(id: str, method: str, limit: float, threads: int = 1, stop_at: float = 1e-6) -> Row:
    instance, published = udbench.load(id), catalog().select(id)[0].published
    result = udbench.solve(instance, method, time_limit=limit, threads=threads, gap=stop_at)
    started = time.perf_counter()
    udbench.verify(instance, result.certificate)
    return {
        "verify_seconds": round(time.perf_counter() - started, 2),
        "mb": peak_megabytes(),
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


def per_bidder(families: Sequence[str], indices: tuple[int, int], methods: dict[str, float]) -> list[Row]:
    """`methods` has the milliseconds a bidder of each."""
    return [
        {"id": f"fffs/{family}-{n}-{index}", "method": method, "limit": n * ms / 1000}
        for n in (500, 1000, 3000)
        for family in families
        for index in indices
        for method, ms in methods.items()
    ]


def against_published(name: str, methods: dict[str, float], jobs: int) -> str:
    cases = per_bidder(FAMILIES, SPLIT[name], methods)
    rows, lines = measure(name, solve, cases, jobs), []
    for method, ms in methods.items():
        for family in FAMILIES:
            own = [row for row in rows if row["method"] == method and family in row["id"]]
            over = [row["over_published"] for row in own]
            gap = "-" if method == "search" else percent(mean(row["gap"] for row in own))
            reached = f"{sum(row['reaches_published'] for row in own)} of {len(own)}"
            lines.append([f"{method}, {ms:g} ms", family, reached, f"{mean(over):+.4%}", f"{min(over):+.4%}", gap])
    return markdown(["method, time a bidder", "family", "reach published", "mean over it", "worst", "gap"], lines)


def one_by_one(name: str, cases: list[Row], jobs: int, *columns: str) -> str:
    lines = [
        [
            row["id"],
            *(row[key] for key in columns),
            percent(row["gap"]),
            row["seconds"],
            row["verify_seconds"],
            f"{row['certificate_bytes'] / 1e6:.2f}",
        ]
        for row in measure(name, solve, cases, jobs)
    ]
    titles = (TITLES.get(key, key) for key in columns)
    return markdown(["instance", *titles, "gap", "seconds", "seconds to verify", "MB of the certificate"], lines)


def by_family(rows: list[Row]) -> str:
    lines = []
    for shape in dict.fromkeys(row["id"].rpartition("-")[0] for row in rows):
        own = [row for row in rows if row["id"].rpartition("-")[0] == shape]
        most = [max(row[key] for row in own) for key in ("seconds", "verify_seconds", "certificate_bytes")]
        lines.append([shape, len(own), percent(mean(row["gap"] for row in own)), *most[:2], round(most[2] / 1000)])
    return markdown(["family and size", "instances", "mean gap", "most seconds", "most to verify", "most kB"], lines)


def regions(jobs: int) -> str:
    """The neighborhood rows of `tuning` and `held-out`."""
    cases = {name: per_bidder(["neighborhood"], indices, {"auto": 60}) for name, indices in SPLIT.items()}
    return by_family([row for name, own in cases.items() for row in measure(name, solve, own, jobs)])


def to_one_percent(id: str) -> Row:
    instance = udbench.load(id)
    udbench.solve(udbench.generate("uniform", 3))
    started = time.perf_counter()
    result = udbench.solve(instance, "certify", gap=0.01, time_limit=600)
    return {
        "certified_gap": float(result.gap or 0),
        "seconds": round(time.perf_counter() - started, 2),
        "mb": peak_megabytes(),
    }


def scaling(jobs: int) -> str:
    cases = [{"id": f"v1/{family}-{n}-0"} for n in (3000, 30_000) for family in FAMILIES]
    rows = measure("scaling", to_one_percent, cases, jobs)
    lines = [[row["id"], percent(row["certified_gap"]), row["seconds"], row["mb"]] for row in rows]
    return markdown(["instance", "certified gap", "seconds", "peak MB of the process"], lines)


def minute(*ids: str, limit: float = 60, **more: float) -> list[Row]:
    return [{"id": f"fffs/{id}", "method": "auto", "limit": limit, **more} for id in ids]


SIZE_200 = [f"{family}-200-{index}" for family in FAMILIES for index in range(5)]
DENSE = [f"{kind}-{index}" for kind in ("uniform-250", "popularity-300x100") for index in (0, 1)]
THREADS = [case for threads in (1, 2) for case in minute("neighborhood-500-0", threads=threads, stop_at=1e-4)]
LARGEST = [{"id": "v1/neighborhood-30000-0", "method": "auto", "limit": 1800, "stop_at": 5e-4}]
PARTS = {
    "closing": lambda jobs: by_family(measure("closing", solve, minute("characteristics-500-0", *SIZE_200), jobs)),
    "to-the-tick": lambda jobs: by_family(measure("to-the-tick", solve, minute(*SIZE_200, stop_at=0), jobs)),
    "regions": regions,
    "largest": lambda jobs: one_by_one("largest", LARGEST, jobs, "mb"),
    "dense": lambda jobs: one_by_one("dense", minute(*DENSE), jobs),
    "scaling": scaling,
    "threads": lambda jobs: one_by_one("threads", THREADS, min(jobs, 1), "threads"),
    "tuning": lambda jobs: against_published("tuning", {"auto": 60, "mip": 60, "search": 2}, jobs),
    "held-out": lambda jobs: against_published("held-out", {"auto": 60, "search": 2}, jobs),
}

if __name__ == "__main__":
    main(__doc__, PARTS)
