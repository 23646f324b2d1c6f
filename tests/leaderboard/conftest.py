import json
import shutil
import sys
from pathlib import Path

import pytest

from udbench import baseline, instances, load, write_solution
from udbench.formats.files import write_file


@pytest.fixture(autouse=True)
def without_reference_entries(request, monkeypatch, common):
    """A test's leaderboard has only the entries that it makes, unless its module sets WITH_REFERENCE_ENTRIES."""
    if not getattr(request.module, "WITH_REFERENCE_ENTRIES", False):
        empty = common / "no-entries"
        empty.mkdir(exist_ok=True)
        monkeypatch.setattr("udbench.leaderboard.references.shipped", lambda name: empty)


@pytest.fixture
def enter(cli):
    """Submits the best known prices of the starters, or of some of them, each times a factor.

    With `limit`, the submission is dressed as a run at that time limit, with these figures in each result.
    """
    best = {name: baseline(name).solution(load(name)) for name in instances("v1/starter")}

    def submit(name, factor=1, count=6, options=(), limit=None, **figures):
        shutil.rmtree("solutions", ignore_errors=True)
        for instance_id, solution in list(best.items())[:count]:
            prices = [price and price * factor for price in solution.prices]
            write_solution(f"solutions/{instance_id}.json", type(solution)(prices))
        cli("submit solutions --name", name, options)
        if limit:
            path = Path(f"leaderboard/{name}/submission.json")
            data = json.loads(path.read_text()) | {"time_limit": limit}
            for result in data["results"]:
                result |= {"trace": [{"seconds": 1, "profit": result["profit"]}], **figures}
            path.write_text(json.dumps(data))

    return submit


@pytest.fixture
def entry(cli):
    """Enters the published prices of two instances, with a program as their source."""
    cli("download v1/popularity-50-0,v1/neighborhood-50-0 --dir copied --solutions")

    def submit(name, code, *options, command=f"{sys.executable} -S solver.py", files=()):
        for path, text in {"solver.py": code, **dict(files)}.items():
            write_file(Path(name, path), text)
        cli("submit copied --name", name, "--source", name, "--command", [command, *options])

    return submit
