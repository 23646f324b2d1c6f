"""What the benchmarks share: running measurements resumably, keeping them in results/, and printing tables."""

import json
import os
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from udbench import __version__
from udbench.formats.files import write_file
from udbench.runs.machine import cpu_name
from udbench.runs.workers import outcomes

RESULTS = Path(__file__).parent / "results"
Row = dict[str, Any]


def measure(name: str, function: Callable[..., Row], cases: Iterable[Row], jobs: int = 1) -> list[Row]:
    """Call `function(**case)` for each case that results/NAME.json lacks. Delete that file to measure afresh."""
    path, cases = RESULTS / f"{name}.json", list(cases)
    rows: list[Row] = json.loads(path.read_text())["rows"] if path.exists() else []

    def row_of(case: Row) -> Row | None:
        return next((row for row in rows if case.items() <= row.items()), None)

    for row in outcomes((partial(_labelled, function, case) for case in cases if not row_of(case)), jobs):
        rows.append(row)
        machine = json.dumps({"udbench": __version__, "cpu": cpu_name(), "cores": os.cpu_count(), "at_once": jobs})
        lines = ",\n".join(sorted(map(json.dumps, rows)))
        write_file(path, f'{{"machine": {machine}, "rows": [\n{lines}\n]}}\n')
    return [row for case in cases if (row := row_of(case))]


def _labelled(function: Callable[..., Row], case: Row) -> Row:
    return case | function(**case)


def markdown(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines) + "\n"
