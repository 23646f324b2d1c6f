"""Label the datasets of `learn`: python instances/build_datasets.py [JOBS]. It resumes, and changes no label."""

import sys
from pathlib import Path

from udbench.baselines.labelling import Wanted, build

SIZES = {  # bidders and items, and those of the split `larger`
    "characteristics": ((100, 100), (400, 400)),
    "neighborhood": ((100, 100), (400, 400)),
    "popularity": ((100, 100), (400, 400)),
    "budgets": ((100, 100), (400, 400)),
    "conjoint": ((30, 7), (120, 14)),
    "vertical": ((30, 7), (120, 14)),
    "line": ((30, 8), (120, 16)),
    "logit": ((100, 5), (600, 5)),
}
COUNTS = {"train": 1000, "validation": 100, "test": 100}
SECONDS = 10  # for each solve
LARGER_COUNT = 50
LARGER_SECONDS = 3


def build_dataset(model: str, jobs: int) -> None:
    """Label what one model's dataset lacks."""
    (bidders, items), (more_bidders, more_items) = SIZES[model]
    wanted = {split: Wanted(count, {"bidders": bidders, "items": items}, SECONDS) for split, count in COUNTS.items()}
    wanted["larger"] = Wanted(LARGER_COUNT, {"bidders": more_bidders, "items": more_items}, LARGER_SECONDS)

    name = f"{model}-{bidders}" if bidders == items else f"{model}-{bidders}x{items}"
    count = build(Path(__file__).parent / "learn" / name, model, wanted, stream=0, jobs=jobs)
    print(f"{name}: {count} new labels", flush=True)


if __name__ == "__main__":
    for model in SIZES:
        build_dataset(model, jobs=int(sys.argv[1]) if len(sys.argv) > 1 else 1)
