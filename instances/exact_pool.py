"""The ladders that `exact` was chosen from, the trials of their rungs, and the rule that chose.

    python instances/exact_pool.py [--jobs N]      # makes the trials that are missing, and prints the choice

The trials are kept in exact/pool.json. The trial of a chosen instance is also its first baseline.
"""

import argparse
from dataclasses import replace
from pathlib import Path

from trials import Trial, gap, read_trials, write_trials

from udbench import Instance, generate
from udbench.baselines.campaign import Budget, Solve
from udbench.catalog.baselines import Baseline
from udbench.core.status import CLOSED_GAP
from udbench.runs.workers import outcomes

FOLDER = Path(__file__).parent / "exact"
TRIALS = FOLDER / "pool.json"
SECONDS = 600.0  # of a trial
OF_A_MODEL = 5  # instances
WIDEST_GAP = 0.05
LADDERS = {  # bidders and items
    "conjoint": [(3 * n, n) for n in range(30, 45)],
    "vertical": [(4 * n, n) for n in range(29, 44)],
    "travel": [(30 * n, n) for n in (50, 55, 60, *range(120, 360, 20))],
}
SHAPES = {
    f"exact/{model}-{bidders}x{items}-0": (model, bidders, items)
    for model, ladder in LADDERS.items()
    for bidders, items in ladder
}


def instance(id: str) -> Instance:
    model, bidders, items = SHAPES[id]
    drawn = generate(model, bidders=bidders, items=items, seed=0)
    return replace(drawn, metadata={**drawn.metadata, "id": id})


def verdict(trial: Trial) -> str:
    """Return "chosen", or why the trial rules its rung out."""
    if gap(trial) <= CLOSED_GAP:
        return "closed"
    if gap(trial) > WIDEST_GAP:
        return "too wide"
    return "chosen"


def in_the_running(trials: dict[str, Trial]) -> list[str]:
    """Return the lowest rungs of each ladder that no trial has ruled out. Once all are tried, they are the choice."""
    left = [id for id in SHAPES if id not in trials or verdict(trials[id]) == "chosen"]
    lowest = []
    for model in LADDERS:
        rungs = [id for id in left if id.startswith(f"exact/{model}-")]
        lowest += rungs[:OF_A_MODEL]
    return lowest


def record(found: Baseline, trials: dict[str, Trial]) -> None:
    """Add a finished solve to the trials, and keep it as the first baseline if its instance is chosen."""
    trial = {
        "id": found.id,
        "profit": float(found.profit),
        "upper_bound": float(found.best_proved),
        "seconds": found.prove_seconds,
    }
    trials[found.id] = trial
    if verdict(trial) == "chosen":
        found.write(FOLDER / "baselines" / f"{Path(found.id).name}.json")
    write_trials(TRIALS, trials.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    jobs = parser.parse_args().jobs

    trials = read_trials(TRIALS)
    budget = Budget(gap=float(CLOSED_GAP))
    while missing := [id for id in in_the_running(trials) if id not in trials]:
        solves = (Solve(instance(id), None, SECONDS, budget) for id in missing)
        for found, _ in outcomes(solves, jobs):
            record(found, trials)

    for id in SHAPES:
        if trial := trials.get(id):
            print(f"{id:28} gap {gap(trial):7.3%} after {trial['seconds']:3.0f} s  {verdict(trial)}")


if __name__ == "__main__":
    main()
