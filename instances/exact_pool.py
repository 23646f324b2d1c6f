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
from udbench.core.status import CLOSED_GAP
from udbench.runs.workers import outcomes

FOLDER = Path(__file__).parent / "exact"
TRIALS = FOLDER / "pool.json"
SECONDS, OF_A_MODEL, WIDEST_GAP = 600.0, 5, 0.05
LADDERS = {  # bidders and items
    "conjoint": [(3 * n, n) for n in range(30, 45)],
    "vertical": [(4 * n, n) for n in range(29, 44)],
    "travel": [(30 * n, n) for n in (50, 55, 60, *range(120, 360, 20))],
}
SHAPES = {f"exact/{model}-{b}x{i}-0": (model, b, i) for model, ladder in LADDERS.items() for b, i in ladder}


def instance(id: str) -> Instance:
    model, bidders, items = SHAPES[id]
    drawn = generate(model, bidders=bidders, items=items, seed=0)
    return replace(drawn, metadata={**drawn.metadata, "id": id})


def verdict(trial: Trial) -> str:
    return "closed" if gap(trial) <= CLOSED_GAP else "too wide" if gap(trial) > WIDEST_GAP else "chosen"


def in_the_running(trials: dict[str, Trial]) -> list[str]:
    """The lowest rungs of each ladder that no trial has ruled out. Once all have had theirs, they are the choice."""
    left = [id for id in SHAPES if id not in trials or verdict(trials[id]) == "chosen"]
    return [id for model in LADDERS for id in [id for id in left if SHAPES[id][0] == model][:OF_A_MODEL]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    trials, jobs, budget = read_trials(TRIALS), parser.parse_args().jobs, Budget(gap=float(CLOSED_GAP))
    while missing := [id for id in in_the_running(trials) if id not in trials]:
        for found, _ in outcomes((Solve(instance(id), None, SECONDS, budget) for id in missing), jobs):
            figures = {"profit": float(found.profit), "upper_bound": float(found.best_proved)}
            trials[found.id] = {"id": found.id, **figures, "seconds": found.prove_seconds}
            if verdict(trials[found.id]) == "chosen":
                found.write(FOLDER / "baselines" / f"{Path(found.id).name}.json")
            write_trials(TRIALS, trials.values())
    for id, trial in ((id, trials[id]) for id in SHAPES if id in trials):
        print(f"{id:28} gap {gap(trial):7.3%} after {trial['seconds']:3.0f} s  {verdict(trial)}")


if __name__ == "__main__":
    main()
