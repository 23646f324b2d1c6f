"""The five formulations in HiGHS: the paper's experiment, and the same on other kinds of market.

    UDBENCH_MIRROR=... python benchmarks/formulations.py [--jobs 2]

It runs the commands that docs/formulations.md shows, and keeps what `compare` wrote for that page. It takes about 25
minutes of one core. The runs are in build/formulations/, so it goes on where it was stopped.
"""

import csv
import os
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path
from typing import NamedTuple

from harness import CODE, Row, main, measure

from udbench.baselines.report import markdown
from udbench.core.numbers import percent
from udbench.solvers.mip.formulations import FORMULATIONS

ROOT = Path(__file__).parent.parent
RUNS = ROOT / "build" / "formulations" / CODE  # A run can be resumed only by the code that began it.
DOCS = ROOT / "docs"
_SCRIPT_WIDTH = 100


class Experiment(NamedTuple):
    """The instances that every formulation is run on, as words of a command, and what else is compared."""

    title: str
    instances: str
    seconds: int
    rivals: tuple[str, ...] = ()


EXPERIMENTS = {
    "paper": Experiment(
        title="On the authors' instances",
        instances="'fffs/*-50-[01]' 'fffs/[cnp]*-100-[01]' 'fffs/*-500-0'",
        seconds=20,
        rivals=("published",),
    ),
    "others": Experiment(
        title="On other markets",
        instances=(
            "v2/conjoint-14x6-0 v2/conjoint-32x12-0 v2/vertical-15x6-0 v2/vertical-40x12-0 "
            "v2/travel-14-0 v2/travel-32-0 v2/budgets-60x6-0 v2/budgets-200x20-0 v2/cover-120x20-0 "
            "segments/line-12x6-0 segments/line-40x12-0 rules/conjoint-20x6-endings-0 rules/line-12x6-leader-0 "
            "flpr/facilities-100x40-1"
        ),
        seconds=10,
    ),
}


def script_of(name: str) -> str:
    """Return an experiment's commands. The page shows just what is run."""
    experiment = EXPERIMENTS[name]
    options = f"--method mip --formulation $formulation --time-limit {experiment.seconds} --seed 1"
    run = textwrap.wrap(f"udbench run {experiment.instances}", _SCRIPT_WIDTH, break_on_hyphens=False)
    run.append(f"{options} -o {name}/$formulation")

    compared = [f"{name}/{formulation}" for formulation in FORMULATIONS] + list(experiment.rivals)
    lines = [
        f"for formulation in {' '.join(FORMULATIONS)}; do",
        "  " + " \\\n    ".join(run),
        "done",
        f"udbench compare {' '.join(compared)} -o {name}/tables",
    ]
    return "\n".join(lines)


def run_script(name: str, script: str) -> Row:
    """Run an experiment's commands, copy its plot to the manual, and return the two tables that the page shows."""
    RUNS.mkdir(parents=True, exist_ok=True)
    search_path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": search_path}
    subprocess.run(["sh", "-ec", script], cwd=RUNS, env=environment, stdout=subprocess.DEVNULL, check=True)

    tables = RUNS / name / "tables"
    shutil.copyfile(tables / "closed.svg", DOCS / f"formulations-{name}.svg")
    return {"runs": _read_rows(tables / "runs.csv"), "bounds": _read_rows(tables / "bounds.csv")}


def _read_rows(path: Path) -> list[Row]:
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


def summary(runs: list[Row]) -> str:
    """Return a table with a line for each formulation."""
    lines = []
    for run in runs:
        closed = f"{run['closed']} of {run['results']}"
        shares = [_share(run[key]) for key in ("mean_gap", "mean_shortfall", "primal_integral")]
        lines.append([f"`{run['name']}`", closed, _seconds(run["seconds_to_close"]), *shares])
    return markdown(["", "closed", "time to close", "mean gap", "mean shortfall", "primal integral"], lines)


def by_instance(bounds: list[Row]) -> str:
    """Return a table with the time to close each instance, or else the gap that was left."""
    cells_by_id: dict[str, list[str]] = {}
    for result in bounds:
        if result["closed"] != "True":
            cell = _share(result["gap"])
        elif result["seconds_to_close"]:
            cell = _seconds(result["seconds_to_close"])
        else:
            cell = "closed"  # The published figures have no times.
        cells_by_id.setdefault(result["id"], []).append(cell)

    names = dict.fromkeys(f"`{result['name']}`" for result in bounds)
    return markdown(["time to close, or gap", *names], [[f"`{id}`", *cells] for id, cells in cells_by_id.items()])


def _share(cell: str) -> str:
    return percent(float(cell)) if cell else "-"


def _seconds(cell: str) -> str:
    return f"{float(cell):.1f} s" if cell else "-"


def formulations(jobs: int) -> str:
    cases = [{"name": name, "script": script_of(name)} for name in EXPERIMENTS]
    measured = {row["name"]: row for row in measure("formulations", run_script, cases, jobs)}

    parts = []
    for name, experiment in EXPERIMENTS.items():
        parts.append(f"### {experiment.title}")
        parts.append(f"```text\n{script_of(name)}\n```")
        if name in measured:
            parts.append(summary(measured[name]["runs"]))
            parts.append(f"![The instances that each formulation has closed, over time](formulations-{name}.svg)")
            parts.append(by_instance(measured[name]["bounds"]))
    return "\n\n".join(parts)


PARTS = {"formulations": formulations}

if __name__ == "__main__":
    main(__doc__, PARTS)
