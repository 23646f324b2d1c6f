"""A run replaces and moves only its own files."""

import shutil
from pathlib import Path

import pytest

from tests.support import ROOT
from udbench import compare, run
from udbench.core.errors import UsageError
from udbench.formats.files import write_file

ONE = "v1/popularity-50-0"


def flat(price=1, **options):
    (result,) = run(ONE, command="echo" + f" {price}" * 50, output="run", **options)
    return result


def test_each_redo_keeps_what_the_earlier_ones_set_aside():
    profits = [flat(price, redo=True).profit for price in (1, 0.5, 0.25)]
    comparison = compare(["run/before-redo", "run/before-redo-2", "run"])
    assert [contender.attempts[ONE][0].profit for contender in comparison.contenders] == profits == [50, 25, 12.5]


def test_the_users_files_stay_where_they_are():
    names = ["logs/today.log", "logs/v1/notes.log", "results/table.csv", "before-redo/plan.txt", ".lock"]
    for name in names:
        write_file(f"run/{name}", "mine")
    flat()
    flat(0.5, redo=True)
    assert [Path("run", name).read_text() for name in names] == ["mine"] * len(names)
    assert Path(f"run/before-redo-2/results/{ONE}.json").exists()


@pytest.mark.parametrize("redo", [False, True])
@pytest.mark.parametrize("name", ["run.json", f"results/{ONE}.json", f"logs/{ONE}.log"])
def test_a_file_that_is_in_the_way_needs_overwrite(cli, name, redo):
    write_file(f"run/{name}", '{"mine": 1}')
    with pytest.raises(UsageError, match=r"--overwrite \(overwrite=True"):
        flat(redo=redo)
    assert [path.read_text() for path in Path("run").rglob("[!.]*.*")] == ['{"mine": 1}']
    assert cli("run", ONE, "--overwrite --json --command", ["echo" + " 1" * 50]).json["valid"] == 1


def test_a_result_without_its_run_is_not_reused():
    flat()
    Path("run/run.json").unlink()
    assert flat(0.5).profit == 25


def test_a_log_that_the_user_has_edited_is_not_replaced():
    flat()
    Path(f"run/results/{ONE}.json").unlink()
    Path(f"run/logs/{ONE}.log").write_text("my notes")
    with pytest.raises(UsageError, match="has been changed since"):
        flat()


def test_an_old_run_is_set_aside_whole():
    shutil.copytree(ROOT / "tests/frozen/2/run", "run")
    flat(redo=True)
    for path in (ROOT / "tests/frozen/2/run").rglob("*.*"):
        assert Path("run/before-redo", path.relative_to(ROOT / "tests/frozen/2/run")).read_bytes() == path.read_bytes()
