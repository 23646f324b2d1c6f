"""What the benchmarks share: running measurements resumably, keeping them in results/, and printing tables."""

import argparse
import json
import os
import resource
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import Any

from udbench import __version__
from udbench.formats.files import write_file
from udbench.runs.machine import cpu_name
from udbench.runs.workers import outcomes

RESULTS = Path(__file__).parent / "results"
Row = dict[str, Any]
Part = Callable[[int], str]  # from a number of jobs to a Markdown table; 0 jobs measure nothing new


def measure(name: str, function: Callable[..., Row], cases: list[Row] | None, jobs: int = 1) -> list[Row]:
    """Call `function(**case)` for each case that results/NAME.json lacks. Delete that file to measure afresh.

    Without cases, the stored rows are returned.
    """
    path = RESULTS / f"{name}.json"
    rows: list[Row] = json.loads(path.read_text())["rows"] if path.exists() else []
    if cases is None:
        return rows

    def row_of(case: Row) -> Row | None:
        return next((row for row in rows if case.items() <= row.items()), None)

    for row in outcomes((partial(_labelled, function, case) for case in cases if jobs and not row_of(case)), jobs or 1):
        rows.append(row)
        machine = json.dumps({"udbench": __version__, "cpu": cpu_name(), "cores": os.cpu_count(), "at_once": jobs})
        lines = ",\n".join(sorted(map(json.dumps, rows)))
        write_file(path, f'{{"machine": {machine}, "rows": [\n{lines}\n]}}\n')
    return [row for case in cases if (row := row_of(case))]


def command(*words: str) -> Row:
    """What a udbench command prints with --json, its numbers kept exact."""
    done = subprocess.run([sys.executable, "-m", "udbench", *words, "--json"], capture_output=True, check=False)
    return json.loads(done.stdout, parse_float=Fraction)


def peak_megabytes() -> int:
    """Of this process: on Linux since the case began, and elsewhere so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000


def _labelled(function: Callable[..., Row], case: Row) -> Row:
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")
    return case | function(**case)


def main(description: str | None, parts: dict[str, Part]) -> None:
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(parts)}; all by default")
    parser.add_argument("--jobs", type=int, default=1, help="measurements at once, each on a core of its own")
    arguments = parser.parse_args()
    for name in arguments.parts or parts:
        print(f"## {name}\n\n{parts[name](arguments.jobs)}\n", flush=True)
