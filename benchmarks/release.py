"""This checkout against an earlier one, on plain instances. Both run in turn, and the best of several counts.

python benchmarks/release.py FOLDER [speed] [same] [first]
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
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


SAME = [
    *(f"v1/{model}-{size}-0" for model in ("characteristics", "neighborhood", "popularity") for size in (50, 300)),
    *(f"v2/{name}-0" for name in ("conjoint-10x5", "conjoint-32x12", "travel-10", "budgets-60x6", "cover-720x120")),
    *(f"{model} 80 30" for model in ("vertical", "conjoint", "travel", "uniform", "budgets")),
    *("logit 400 4", "line 100 20", "line 40 8", "vertical 30 100"),
]
SOLVING = """
import hashlib, sys, time; sys.path.insert(0, {checkout!r})
import udbench
udbench.solve(udbench.generate("uniform", 20), "certify", work_limit=1)
for name in {names!r}:
    model, *sizes = name.split()
    market = udbench.generate(model, bidders=int(sizes[0]), items=int(sizes[1])) if sizes else udbench.load(name)
    started = time.process_time()
    results = [udbench.solve(market, method, work_limit=30, seed=1) for method in ("search", "certify")]
    answers = repr([(result.solution.prices, result.upper_bound) for result in results])
    print(hashlib.sha256(answers.encode()).hexdigest(), time.process_time() - started)
"""


def printed(program: str, checkout: Path, folder: str, **fields: object) -> str:
    code = program.format(checkout=str(checkout.absolute()), **fields)
    return subprocess.check_output([sys.executable, "-c", code], cwd=folder, text=True)


def row(what: str, runs: list[list[float]]) -> list[str]:
    then, now = np.min(runs, axis=0)
    return [what, f"{then:.4f}", f"{now:.4f}", f"{now / then:.2f}"]


def speed(checkouts: list[Path], folder: str) -> Iterator[list[str]]:
    market = udbench.Instance.from_matrix(np.random.default_rng(0).integers(1, 10**4, (5000, 200)) / 100)
    for name in ("x.h5", "x.txt", "x.csv", "matrix.csv"):
        udbench.write_instance(Path(folder) / name, market, matrix=name == "matrix.csv")
    for name, (before, statement) in CASES.items():
        time_of = partial(printed, PROGRAM, folder=folder, before=before, statement=statement)
        yield row(name, [[float(time_of(one)) for one in checkouts] for _ in "ab"])


def same(checkouts: list[Path], folder: str) -> Iterator[list[str]]:
    runs = [[printed(SOLVING, one, folder, names=SAME).split() for one in checkouts] for _ in "ab"]
    differing = [name for name, then, now in zip(SAME, *(run[::2] for run in runs[0]), strict=True) if then != now]
    what = f"{len(SAME)} instances under a work limit; other prices or bounds on: {', '.join(differing) or 'none'}"
    yield row(what, [[sum(map(float, run[1::2])) for run in both] for both in runs])


def first(checkouts: list[Path], folder: str) -> Iterator[list[str]]:
    """The whole command, with an empty cache of kernels and then again."""
    udbench.write_instance(Path(folder) / "market.h5", udbench.generate("conjoint", bidders=200, items=60))

    def seconds(place: int) -> float:
        settings = {"PYTHONPATH": str(checkouts[place].absolute()), "NUMBA_CACHE_DIR": f"{folder}/kernels-{place}"}
        command, started = (
            [sys.executable, "-m", "udbench", "solve", "market.h5", "--time-limit", "5"],
            time.monotonic(),
        )
        subprocess.run(command, cwd=folder, env=os.environ | settings, check=True, capture_output=True)
        return time.monotonic() - started

    for what in ("the first solve", "the second"):
        yield row(what, [[seconds(0), seconds(1)]])


if __name__ == "__main__":
    both, parts = [Path(sys.argv[1]), Path(__file__).parents[1]], {"speed": speed, "same": same, "first": first}
    with tempfile.TemporaryDirectory() as scratch:
        rows = [line for name in sys.argv[2:] or parts for line in parts[name](both, scratch)]
    print(markdown(["what", "seconds then", "now", "ratio"], rows))
