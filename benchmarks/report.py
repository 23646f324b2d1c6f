"""Write the stored results into the docs' tables, measuring nothing. With --check, only say whether they are there."""

import sys
from pathlib import Path

import bounds
import engine
import formulations
import holdout
import lines
import speed
from harness import table_of

from udbench.baselines.report import filled

BENCHMARKS = (bounds, engine, formulations, holdout, lines, speed)
DOCS = Path(__file__).parent.parent / "docs"


def main() -> None:
    tables = {}
    for benchmark in BENCHMARKS:
        for name, part in benchmark.PARTS.items():
            tables[name] = table_of(part, jobs=0)

    for page in DOCS.glob("*.md"):
        text = page.read_text("utf-8")
        current = filled(text, tables)
        if current == text:
            continue
        if "--check" in sys.argv:
            sys.exit(f"{page} is out of date")
        page.write_text(current, "utf-8")


if __name__ == "__main__":
    main()
