"""The trials that a set was chosen by: a JSON file with one line for each candidate."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from udbench.formats.files import write_file

Trial = dict[str, Any]


def read_trials(path: Path) -> dict[str, Trial]:
    return {trial["id"]: trial for trial in json.loads(path.read_text())} if path.exists() else {}


def write_trials(path: Path, trials: Iterable[Trial]) -> None:
    write_file(path, "[\n" + ",\n".join(sorted(map(json.dumps, trials))) + "\n]\n")


def gap(trial: Trial) -> float:
    return float(trial["upper_bound"] / trial["profit"] - 1)
