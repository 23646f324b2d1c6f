"""Make the reference entries' results on the test splits, and print their table: python leaderboard/build_learn.py

It takes about two minutes, and resumes: to make an entry's results again, delete their folder first.

The solvers are called in this process, as `udbench run` would spend far longer on starting one for each of the 800
instances than on solving. Each stops after a fixed amount of work, so a busy machine changes only the stored times.
"""

import math
import runpy
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

import udbench
from udbench.catalog.manifest import Entry, catalog
from udbench.catalog.store import obtain
from udbench.formats.price_lines import format_price_line
from udbench.formats.records import now
from udbench.leaderboard.check import check_folders
from udbench.leaderboard.parts import PARTS
from udbench.leaderboard.ranking import Board
from udbench.leaderboard.submission import Claim, Submission, write_submission
from udbench.publishing.about import CREATOR
from udbench.runs.machine import cpu_name
from udbench.runs.records import Improvement

BOARD = Path(__file__).parent
PASSES = 10  # of the short search
STEPS = 5000  # of the example's training
SEED = 1
TIME_LIMIT = 10.0  # the splits' standard one, which no solver here comes near

Solver = Callable[[udbench.Instance], Any]  # from an instance to its prices


class Reference(NamedTuple):
    """An entry's results on the test splits."""

    name: str
    folder: Path
    method: str
    solver_for: Callable[[str], Solver]  # from a dataset's name
    is_repaired: bool = False


def single_price(dataset: str) -> Solver:
    """Return the solver for the best single price, which is the same for every dataset."""
    return partial(udbench.solve, method="single-price")


def short_search(dataset: str) -> Solver:
    """Return the search with a small work limit, which is the same for every dataset."""
    return partial(udbench.solve, method="search", work_limit=PASSES, seed=SEED)


def trained_example(dataset: str) -> Solver:
    """Train the example's model on the dataset's split train, and return a solver that asks it for prices."""
    example = runpy.run_path(str(BOARD.parent / "examples/learn.py"))
    weights = example["train"](udbench.dataset(dataset, "train"), math.inf, STEPS)

    def prices_of(instance: udbench.Instance) -> Any:
        candidates = example["candidates_of"](instance)
        (prices,) = example["pricings"](weights[None], candidates)  # It takes a batch of models, here of one.
        return prices

    return prices_of


REFERENCES = [
    Reference(
        name="best-single-price",
        folder=BOARD / "best-single-price" / PARTS / "learn",
        method="The best one price for all items (udbench solve --method single-price)",
        solver_for=single_price,
    ),
    Reference(
        name="example-learn",
        folder=BOARD / "example-learn",
        method=f"The linear model of the example learn.py, trained for {STEPS} steps on each dataset's split train",
        solver_for=trained_example,
        is_repaired=True,
    ),
    Reference(
        name="udbench-search",
        folder=BOARD / "udbench-search" / PARTS / "learn",
        method=f"A short search, far below its time limit (udbench solve --method search --work-limit {PASSES})",
        solver_for=short_search,
    ),
]


def result_on(entry: Entry, solver: Solver, is_repaired: bool) -> tuple[Claim, str]:
    """Time the solver on an instance, and return its claim and its line of prices."""
    instance = obtain(entry)
    started = time.perf_counter()
    cpu_started = time.process_time()
    answer = solver(instance)
    cpu_seconds = round(time.process_time() - cpu_started, 4)
    seconds = round(time.perf_counter() - started, 4)

    solution = udbench.repair(instance, answer) if is_repaired else answer.solution
    profit = solution.profit_on(instance)
    trace = [Improvement(seconds=seconds, profit=profit)]
    claim = Claim(id=entry.id, sha256=entry.sha256, profit=profit, trace=trace, cpu_seconds=cpu_seconds)
    return claim, format_price_line(solution.pricing_on(instance))


def store(reference: Reference) -> None:
    """Run a reference solver on all test splits, and write its results."""
    claims = []
    prices = {}
    for split, entries in catalog().test_splits.items():
        solver = reference.solver_for(split.removesuffix("/test"))
        solver(obtain(entries[0]))  # As in a run, the clock starts once the solver is loaded.
        for entry in entries:
            claim, prices[entry.id] = result_on(entry, solver, reference.is_repaired)
            claims.append(claim)

    submission = Submission(
        name=reference.name,
        method=reference.method,
        authors=CREATOR,
        hardware=cpu_name(),
        time_limit=TIME_LIMIT,
        repaired=reference.is_repaired,
        submitted=now(),
        version=udbench.__version__,
        results=claims,
    )
    write_submission(reference.folder.parent, submission, prices, files={}).rename(reference.folder)


def print_table() -> None:
    """Print each entry's mean shortfall on each split, and what the search matches in what time."""
    ids = {entry.id for entries in catalog().test_splits.values() for entry in entries}
    board = Board(check_folders([BOARD / reference.name for reference in REFERENCES], only=ids).submissions)

    names = [reference.name for reference in REFERENCES]
    print("| dataset |", " | ".join(f"`{name}`" for name in names), "| labels that it matches | its CPU seconds |")
    print("| --- " * (len(names) + 3) + "|")
    for split, entries in catalog().test_splits.items():
        standings = {standing.checked.name: standing for _, standing in board.standings(entries)}
        search = standings["udbench-search"]
        cpu_seconds = {claim.id: claim.cpu_seconds for claim in search.checked.submission.results}

        cells = [f"`{split.split('/')[1]}`"]
        cells += [f"{float(standings[name].shortfall):.3%}" for name in names]
        cells.append(f"{search.matches} of {len(entries)}")
        cells.append(f"{mean(cpu_seconds[entry.id] for entry in entries):.3f}")
        print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    for reference in REFERENCES:
        if not reference.folder.exists():
            store(reference)
    print_table()
