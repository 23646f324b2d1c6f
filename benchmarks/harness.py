"""What the benchmarks share: running measurements, and printing tables.

A part whose table is in the manual calls `measure`, which keeps its rows in results/. Any other part calls
`measure_afresh`, which keeps nothing.
"""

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

import udbench
from udbench.formats.files import write_file
from udbench.runs.fingerprint import of_udbench
from udbench.runs.machine import cpu_name
from udbench.runs.workers import outcomes

RESULTS = Path(__file__).parent / "results"
CODE = of_udbench()[:12]
Row = dict[str, Any]
Part = Callable[[int], str]  # from a number of jobs to a Markdown table; 0 jobs measure nothing new
_versions: set[str] = set()  # of the rows that the table at hand shows


def measure(name: str, function: Callable[..., Row], cases: list[Row], jobs: int = 1) -> list[Row]:
    """Call `function(**case)` for each case that results/NAME.json lacks, or has from other code than today's.

    Rows from other code are dropped as soon as one is measured. With 0 jobs, the stored rows are returned as they are.
    """
    path = RESULTS / f"{name}.json"
    stored: list[Row] = json.loads(path.read_text())["rows"] if path.exists() else []

    if jobs:
        current = [row for row in stored if row.get("code") == CODE]
        tasks = [partial(_measured, function, case) for case in cases if _row_of(case, current) is None]
        for row in outcomes(tasks, jobs):
            current.append(row)
            _store(path, current, jobs)
            stored = current

    return _rows_of(cases, stored)


def measure_afresh(function: Callable[..., Row], cases: list[Row], jobs: int = 1) -> list[Row]:
    """Call `function(**case)` for each case, and return the rows without storing them."""
    tasks = [partial(_measured, function, case) for case in cases]
    return _rows_of(cases, list(outcomes(tasks, jobs)))


def _rows_of(cases: list[Row], measured: list[Row]) -> list[Row]:
    """Return the rows of these cases in their order, and note their versions for the line below the table."""
    rows = [row for case in cases if (row := _row_of(case, measured))]
    _versions.update(row["udbench"] for row in rows)
    return rows


def _row_of(case: Row, rows: list[Row]) -> Row | None:
    """Return the row that has all of a case's arguments, if there is one."""
    for row in rows:
        if case.items() <= row.items():
            return row
    return None


def _measured(function: Callable[..., Row], case: Row) -> Row:
    with suppress(OSError):
        Path("/proc/self/clear_refs").write_text("5")  # On Linux this starts the count of peak memory again.
    return case | function(**case) | {"udbench": udbench.__version__, "code": CODE}


def _store(path: Path, rows: list[Row], jobs: int) -> None:
    """Write the rows in sorted lines, so that a new one changes little in the file."""
    machine = json.dumps({"cpu": cpu_name(), "cores": os.cpu_count(), "at_once": jobs})
    lines = ",\n".join(sorted(map(json.dumps, rows)))
    write_file(path, f'{{"machine": {machine}, "rows": [\n{lines}\n]}}\n')


def table_of(part: Part, jobs: int) -> str:
    """Return a part's table, with a line that says what measured its rows."""
    _versions.clear()
    return f"{part(jobs)}\n\n*Measured with udbench {' and '.join(sorted(_versions))}.*"


def command(*words: str) -> Row:
    """Return what a udbench command prints with --json, its numbers kept exact."""
    done = subprocess.run([sys.executable, "-m", "udbench", *words, "--json"], capture_output=True, check=False)
    return json.loads(done.stdout, parse_float=Fraction)


def peak_megabytes() -> int:
    """Return this process's peak memory: on Linux since the case began, and elsewhere so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000


def main(description: str | None, parts: dict[str, Part], extras: dict[str, Part] | None = None) -> None:
    """Measure the parts that the command line names, and print their tables. Extras run only if they are named."""
    known = parts | (extras or {})
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    choices = f"any of {', '.join(known)}\nby default: {', '.join(parts)}"
    parser.add_argument("parts", nargs="*", metavar="PART", help=choices)
    parser.add_argument("--jobs", type=int, default=1, help="measurements at once, each on a core of its own")
    arguments = parser.parse_args()

    for name in arguments.parts:
        if name not in known:
            parser.error(f"there is no part {name!r}: choose from {', '.join(known)}")

    for name in arguments.parts or parts:
        print(f"## {name}\n\n{table_of(known[name], arguments.jobs)}\n", flush=True)
