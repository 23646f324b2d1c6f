"""The paper's experiment, with HiGHS: the five formulations by model and size.

    UDBENCH_MIRROR=... python benchmarks/formulations.py [--jobs N]

It prints a table and draws docs/formulations.svg. A larger experiment is a change to the three constants below.
"""

import time
from itertools import product
from pathlib import Path
from statistics import mean

from harness import Row, main, measure

import udbench
from udbench.baselines.report import markdown
from udbench.core.numbers import percent
from udbench.solvers.mip import backend
from udbench.solvers.mip.formulations import FORMULATIONS
from udbench.solvers.mip.job import Job

SIZES = (50, 100, 500)
INDICES = (0, 1)
SECONDS = 30
MODELS = ("characteristics", "neighborhood", "popularity")
MEASURES = {
    "solved": "instances solved",
    "gap": "mean final gap",
    "lp": "LP value / best profit",
    "lp_seconds": "LP seconds",
}
FORMATS = {"solved": str, "gap": percent, "lp": "{:.3f}".format, "lp_seconds": "{:.2f}".format}
BAR_SPACING = 0.16


def solve(id: str, formulation: str, limit: float) -> Row:
    """Solved means a gap of 1e-4, as in the paper. The LP's time includes building the model."""
    instance = udbench.load(id)
    reports = []
    started = time.perf_counter()
    backend.run(Job(instance, formulation, relaxed=True), float("inf"), reports.append)
    lp = {"lp_value": reports[-1].bound / instance.unit, "lp_seconds": round(time.perf_counter() - started, 3)}

    result = udbench.solve(instance, formulation=formulation, time_limit=limit, gap=1e-4)
    return lp | {"gap": float(result.gap), "seconds": round(result.seconds, 2)}


def summary(rows: list[Row], model: str, size: int, formulation: str) -> Row:
    """Return the MEASURES of one formulation on the instances of one model and size."""
    prefix = f"fffs/{model}-{size}-"
    group = [row for row in rows if row["id"].startswith(prefix) and row["formulation"] == formulation]
    return {
        "solved": sum(row["gap"] <= 1e-4 for row in group),
        "gap": mean(row["gap"] for row in group),
        "lp": mean(row["lp_value"] / float(udbench.baseline(row["id"]).profit) for row in group),
        "lp_seconds": mean(row["lp_seconds"] for row in group),
    }


def draw(rows: list[Row]) -> None:
    """Draw a row of bar charts for each measure, with a column for each model."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 9), layout="constrained")
    grid = figure.subplots(len(MEASURES), len(MODELS), sharex=True, sharey="row")
    for line, (key, label) in zip(grid, MEASURES.items(), strict=True):
        line[0].set(ylabel=label, yscale="log" if key in ("gap", "lp_seconds") else "linear")
        for axes, model in zip(line, MODELS, strict=True):
            axes.set_xticks(range(len(SIZES)), [f"n = {size}" for size in SIZES])
            axes.set_title(model if key == "solved" else "")
            for place, formulation in enumerate(FORMULATIONS):
                heights = [summary(rows, model, size, formulation)[key] for size in SIZES]
                middles = [tick + (place - 2) * BAR_SPACING for tick in range(len(SIZES))]
                axes.bar(middles, heights, 0.15, label=formulation)

    grid[0][0].set_yticks(range(len(INDICES) + 1))
    grid[1][0].set_ylim(bottom=1e-4)
    grid[2][0].set_ylim(bottom=1)
    figure.legend(*grid[0][0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "udbench"}):
        figure.savefig(Path(__file__).parent.parent / "docs/formulations.svg", metadata={"Date": None})


def experiment(jobs: int) -> str:
    ids = [f"fffs/{model}-{size}-{index}" for model in MODELS for size in SIZES for index in INDICES]
    cases = [{"id": id, "formulation": formulation, "limit": SECONDS} for id in ids for formulation in FORMULATIONS]
    rows = measure("formulations", solve, cases, jobs)
    if jobs:
        draw(rows)

    lines = []
    for key, label in MEASURES.items():
        for place, (model, size) in enumerate(product(MODELS, SIZES)):
            figures = [FORMATS[key](summary(rows, model, size, name)[key]) for name in FORMULATIONS]
            lines.append([label if place == 0 else "", model, size, *figures])
    return markdown(["", "model", "n", *FORMULATIONS], lines)


PARTS = {"formulations": experiment}

if __name__ == "__main__":
    main(__doc__, PARTS)
