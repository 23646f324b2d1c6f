"""The trials that a set was chosen by: a JSON file with one line for each candidate."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from udbench.formats.files import write_file

Trial = dict[str, Any]


def read_trials(path: Path) -> dict[str, Trial]:
    """Return the trials that have been made so far, by their candidates' ids."""
    if not path.exists():
        return {}
    return {trial["id"]: trial for trial in json.loads(path.read_text())}


def write_trials(path: Path, trials: Iterable[Trial]) -> None:
    """Write the trials in sorted lines, so that a new one changes little in the file."""
    lines = ",\n".join(sorted(map(json.dumps, trials)))
    write_file(path, f"[\n{lines}\n]\n")


def gap(trial: Trial) -> float:
    """Return the gap that a trial ended with."""
    return float(trial["upper_bound"] / trial["profit"] - 1)
