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
COUNTS, SECONDS = {"train": 1000, "validation": 100, "test": 100}, 10
LARGER_COUNT, LARGER_SECONDS = 50, 3

if __name__ == "__main__":
    for model, sizes in SIZES.items():
        usual, larger = ({"bidders": bidders, "items": items} for bidders, items in sizes)
        wanted = {split: Wanted(count, usual, SECONDS) for split, count in COUNTS.items()}
        wanted["larger"] = Wanted(LARGER_COUNT, larger, LARGER_SECONDS)
        name = f"{model}-{'x'.join(map(str, dict.fromkeys(sizes[0])))}"
        count = build(Path(__file__).parent / "learn" / name, model, wanted, 0, *map(int, sys.argv[1:2]))
        print(f"{name}: {count} new labels", flush=True)
