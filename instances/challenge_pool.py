"""The pool that `v2/challenge` was chosen from, the trials of its candidates, and the rule that chose.

    python instances/challenge_pool.py [--jobs N]      # makes the trials that are missing, and prints the choice

The trials are kept in v2/pool.json. The ids are fixed by the manifest: this is the record of how they came about.
"""

import argparse
import math
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import mean

from trials import Trial, gap, read_trials, write_trials

from udbench import Instance, generate, solve
from udbench.runs.workers import outcomes

TRIALS = Path(__file__).parent / "v2" / "pool.json"
CHOSEN = "chosen"

# A trial.
SEARCH_SEEDS = (1, 2, 3)
SEARCH_SECONDS = 8
AUTO_SECONDS = 20

# The rule.
SIZE = 30
LEAST_GAP = 1e-3
LEAST_DISAGREEMENT = 2e-5
FEWEST_OF_A_MODEL = 2
MOST_OF_A_MODEL = 6
LARGE = 500_000  # valuations
MOST_LARGE = 3


@dataclass(frozen=True)
class Shape:
    """A candidate. `degree` is about how many items a bidder values, where that is not the model's default."""

    model: str
    bidders: int
    items: int
    degree: int | None = None

    @property
    def id(self) -> str:
        size = str(self.bidders) if self.bidders == self.items else f"{self.bidders}x{self.items}"
        if self.degree:
            size += f"d{self.degree}"
        return f"v2/{self.model}-{size}-0"

    def instance(self) -> Instance:
        return generate(self.model, bidders=self.bidders, items=self.items, seed=0, **self._parameters())

    def _parameters(self) -> dict[str, float]:
        """Return the parameter by which this model gives a bidder about `degree` items."""
        if self.degree is None:
            return {}
        radius = round(math.sqrt(self.degree / (self.items * math.pi)), 4)
        return {
            "budgets": {"degree": self.degree},
            "characteristics": {"characteristics": round(math.log(self.degree / self.items, 7 / 8))},
            "neighborhood": {"radius": radius},
            "popularity": {"edges": self.degree * self.bidders},
            "travel": {"reach": radius},
        }[self.model]


_DENSE = ((300, 300), (500, 500), (200, 1000), (1000, 200), (2000, 100), (1500, 300), (1000, 1000), (4000, 400))
_PAPER = ((3000, 300), (5000, 250), (1000, 1000, 64), (3000, 300, 32))
_SHAPES = {
    "conjoint": _DENSE,
    "vertical": _DENSE,
    "travel": ((1000, 1000), (3000, 3000), (500, 2000), (5000, 500), (8000, 2000), (2000, 2000, 60), (1000, 1000, 150)),
    "budgets": ((5000, 500), (10_000, 1000, 5), (2000, 1000, 5), (3000, 300, 10), (2000, 2000, 20), (4000, 500, 40)),
    "cover": ((12_000, 2000), (16_000, 1000), (20_000, 5000), (33_000, 3000)),
    "characteristics": _PAPER,
    "neighborhood": _PAPER,
    "popularity": _PAPER,
    "uniform": ((2000, 100),),
}
POOL = [Shape(model, *shape) for model, shapes in _SHAPES.items() for shape in shapes]


def try_out(shape: Shape) -> Trial:
    """Search with several seeds, and then bound the profit from the best of them."""
    instance = shape.instance()
    searches = [solve(instance, "search", time_limit=SEARCH_SECONDS, seed=seed) for seed in SEARCH_SEEDS]
    best = max(searches, key=lambda result: result.profit)
    last = solve(instance, time_limit=AUTO_SECONDS, start=best.solution)
    return {
        "id": shape.id,
        "valuations": instance.valuations,
        "searches": [float(result.profit) for result in searches],
        "profit": float(last.profit),
        "upper_bound": float(last.upper_bound),
    }


def disagreement(trial: Trial) -> float:
    """Return the mean shortfall of the searches from the best profit."""
    return 1 - mean(trial["searches"]) / trial["profit"]


def verdicts(trials: dict[str, Trial]) -> dict[str, str]:
    """Return, for each candidate, "chosen" or why it was not."""
    verdict = {}
    for id, trial in trials.items():
        if gap(trial) < LEAST_GAP:
            verdict[id] = "nearly closed"
        elif disagreement(trial) < LEAST_DISAGREEMENT or len(set(trial["searches"])) == 1:
            verdict[id] = "the seeds agree"

    hard = [shape for shape in POOL if shape.id not in verdict]
    hard.sort(key=lambda shape: disagreement(trials[shape.id]), reverse=True)

    # A first pass gives each model its fewest places, and a second fills the set.
    chosen: list[Shape] = []
    for quota in (FEWEST_OF_A_MODEL, MOST_OF_A_MODEL):
        for shape in hard:
            if shape in chosen:
                continue
            verdict[shape.id] = objection(shape, chosen, quota, trials) or CHOSEN
            if verdict[shape.id] == CHOSEN:
                chosen.append(shape)
    return verdict


def objection(shape: Shape, chosen: list[Shape], quota: int, trials: dict[str, Trial]) -> str | None:
    """Return why a candidate cannot join those that are chosen so far, or None if it can."""

    def is_large(candidate: Shape) -> bool:
        return trials[candidate.id]["valuations"] > LARGE

    if sum(other.model == shape.model for other in chosen) >= quota:
        return "enough of its model"
    if is_large(shape) and sum(map(is_large, chosen)) == MOST_LARGE:
        return "enough large ones"
    if len(chosen) == SIZE:
        return "others disagree more"
    return None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1)
    jobs = parser.parse_args().jobs

    trials = read_trials(TRIALS)
    missing = [partial(try_out, shape) for shape in POOL if shape.id not in trials]
    for trial in outcomes(missing, jobs):
        trials[trial["id"]] = trial
        write_trials(TRIALS, trials.values())
    for id, verdict in sorted(verdicts(trials).items()):
        print(f"{id:36} gap {gap(trials[id]):7.2%}  disagreement {disagreement(trials[id]):.3%}  {verdict}")


if __name__ == "__main__":
    main()
