"""This checkout against an earlier one, on plain instances. Both run in turn, and the best of several runs counts.

    python benchmarks/release.py FOLDER [speed] [same] [first]

FOLDER is a checkout of the earlier release. It must be able to run with the packages that are installed here.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import udbench
from udbench.baselines.report import markdown

HERE = Path(__file__).absolute().parents[1]
REPEATS = 2


class Case(NamedTuple):
    """A statement to time, and the code that prepares it."""

    preparation: str
    statement: str


FILES = ("x.h5", "x.txt", "x.csv", "matrix.csv")
VERIFIED = ("v1/popularity-3000-0", "v1/neighborhood-1000-0", "v2/conjoint-32x12-0")
CASES = {
    "validate, 240,000 valuations": Case(
        "x = load('v1/popularity-30000-0'); s = Solution([5] * x.items)", "validate(x, s)"
    ),
    "validate, 24,000 valuations": Case(
        "x = load('v1/neighborhood-3000-0'); s = Solution([9] * x.items)", "validate(x, s)"
    ),
    "solve to a gap of 1%": Case("x = load('v1/popularity-1000-0'); solve(x, gap=1)", "solve(x, gap=0.01)"),
    "solve to a gap of 10^-6": Case("x = load('v1/characteristics-200-0'); solve(x, gap=1)", "solve(x)"),
    **{f"verify {id}": Case(f"x = load({id!r})", f"verify(x, '{HERE}/core-proofs/{id}.cert')") for id in VERIFIED},
    **{f"load {name}, a million valuations": Case("", f"load({name!r})") for name in FILES},
}
TIMING = """
import time
from udbench import Solution, load, solve, validate, verify
{preparation}
times = []
while sum(times) < 1 or len(times) < 2:
    started = time.process_time()
    {statement}
    times.append(time.process_time() - started)
print(min(times))
"""

# Each is an id, or a model with its bidders and items.
SAME = [
    *(f"v1/{model}-{size}-0" for model in ("characteristics", "neighborhood", "popularity") for size in (50, 300)),
    *(f"v2/{name}-0" for name in ("conjoint-10x5", "conjoint-32x12", "travel-10", "budgets-60x6", "cover-720x120")),
    *(f"{model} 80 30" for model in ("vertical", "conjoint", "travel", "uniform", "budgets")),
    *("logit 400 4", "line 100 20", "line 40 8", "vertical 30 100"),
]
SOLVING = f"""
import hashlib
import time
import udbench

udbench.solve(udbench.generate("uniform", 20), "certify", work_limit=1)
for name in {SAME!r}:
    model, *sizes = name.split()
    market = udbench.generate(model, bidders=int(sizes[0]), items=int(sizes[1])) if sizes else udbench.load(name)
    started = time.process_time()
    results = [udbench.solve(market, method, work_limit=30, seed=1) for method in ("search", "certify")]
    answers = repr([(result.solution.prices, result.upper_bound) for result in results])
    print(hashlib.sha256(answers.encode()).hexdigest(), time.process_time() - started)
"""


def run_with(checkout: Path, arguments: list[str], folder: Path, **settings: str) -> str:
    """Run Python in the folder with that checkout's udbench, and return what it prints."""
    environment = os.environ | {"PYTHONPATH": str(checkout)} | settings
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True, text=True).stdout


def row(what: str, then: float, now: float) -> list[str]:
    return [what, f"{then:.4f}", f"{now:.4f}", f"{now / then:.2f}"]


def speed(earlier: Path, folder: Path) -> Iterator[list[str]]:
    """Time validating, solving, verifying and reading, in seconds of CPU."""
    market = udbench.Instance.from_matrix(np.random.default_rng(0).integers(1, 10**4, (5000, 200)) / 100)
    for name in FILES:
        udbench.write_instance(folder / name, market, matrix=name == "matrix.csv")

    for what, case in CASES.items():
        program = ["-c", TIMING.format(**case._asdict())]
        then = []
        now = []
        for _ in range(REPEATS):
            then.append(float(run_with(earlier, program, folder)))
            now.append(float(run_with(HERE, program, folder)))
        yield row(what, min(then), min(now))


class Solved(NamedTuple):
    """A hash of the prices and bounds of each instance of SAME, and the seconds of CPU that all of them took."""

    answers: list[str]
    seconds: float

    @classmethod
    def by(cls, checkout: Path, folder: Path) -> "Solved":
        lines = [line.split() for line in run_with(checkout, ["-c", SOLVING], folder).splitlines()]
        return cls([answer for answer, _ in lines], sum(float(seconds) for _, seconds in lines))


def same(earlier: Path, folder: Path) -> Iterator[list[str]]:
    """Say on which instances the two give other prices or bounds under a work limit."""
    then = []
    now = []
    for _ in range(REPEATS):
        then.append(Solved.by(earlier, folder))
        now.append(Solved.by(HERE, folder))

    differing = [name for name, old, new in zip(SAME, then[0].answers, now[0].answers, strict=True) if old != new]
    what = f"{len(SAME)} instances under a work limit; other prices or bounds on: {', '.join(differing) or 'none'}"
    yield row(what, min(solved.seconds for solved in then), min(solved.seconds for solved in now))


def first(earlier: Path, folder: Path) -> Iterator[list[str]]:
    """Time the whole command by the wall clock: with an empty cache of kernels, and then again."""
    udbench.write_instance(folder / "market.h5", udbench.generate("conjoint", bidders=200, items=60))
    command = ["-m", "udbench", "solve", "market.h5", "--time-limit", "5"]

    def seconds(checkout: Path, cache: str) -> float:
        started = time.monotonic()
        run_with(checkout, command, folder, NUMBA_CACHE_DIR=str(folder / cache))
        return time.monotonic() - started

    for what in ("the first solve", "the second"):
        yield row(what, seconds(earlier, "kernels-then"), seconds(HERE, "kernels-now"))


PARTS = {"speed": speed, "same": same, "first": first}

if __name__ == "__main__":
    release, *names = sys.argv[1:]
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        for name in names or PARTS:
            rows += PARTS[name](Path(release).absolute(), Path(scratch))
    print(markdown(["what", "seconds then", "now", "ratio"], rows))
