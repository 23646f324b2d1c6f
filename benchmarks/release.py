"""This checkout against an earlier one, on plain instances. Both run in turn, and the best of several counts.

python benchmarks/release.py FOLDER
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import udbench
from udbench.baselines.report import markdown

CASES = {
    "validate, 240,000 valuations": (
        "x = load('v1/popularity-30000-0'); s = Solution([5] * x.items)",
        "validate(x, s)",
    ),
    "validate, 24,000 valuations": (
        "x = load('v1/neighborhood-3000-0'); s = Solution([9] * x.items)",
        "validate(x, s)",
    ),
    "solve to a gap of 1%": ("x = load('v1/popularity-1000-0'); solve(x, gap=1)", "solve(x, gap=0.01)"),
    "solve to a gap of 10^-6": ("x = load('v1/characteristics-200-0'); solve(x, gap=1)", "solve(x)"),
    **{
        f"load {name}, a million valuations": ("", f"load({name!r})")
        for name in ("x.h5", "x.txt", "x.csv", "matrix.csv")
    },
}
PROGRAM = """
import sys, time; sys.path.insert(0, {checkout!r})
from udbench import Solution, load, solve, validate
{before}
times = []
while sum(times) < 1 or len(times) < 2:
    started = time.process_time(); {statement}; times.append(time.process_time() - started)
print(min(times))
"""


def seconds(checkout: Path, before: str, statement: str, folder: str) -> float:
    code = PROGRAM.format(checkout=str(checkout.absolute()), before=before, statement=statement)
    return float(subprocess.check_output([sys.executable, "-c", code], cwd=folder))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        market = udbench.Instance.from_matrix(np.random.default_rng(0).integers(1, 10**4, (5000, 200)) / 100)
        for name in ("x.h5", "x.txt", "x.csv", "matrix.csv"):
            udbench.write_instance(Path(folder) / name, market, matrix=name == "matrix.csv")
        rows = []
        for name, case in CASES.items():
            runs = [
                [seconds(one, *case, folder) for one in (Path(sys.argv[1]), Path(__file__).parents[1])] for _ in "ab"
            ]
            then, now = np.min(runs, axis=0)
            rows.append([name, f"{then:.4f}", f"{now:.4f}", f"{now / then:.2f}"])
        print(markdown(["what", "seconds then", "now", "ratio"], rows))
