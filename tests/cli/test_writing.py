"""Every command that writes keeps one rule: it replaces no input, and no file that is not its to replace."""

import os
import subprocess
from pathlib import Path
from typing import NamedTuple

import pytest
import typer

import udbench
from tests.oracles import FIGURE_1
from tests.support import UDBENCH
from udbench.cli import application

STRANGER = "customer,notes\nFirst,a year's work\n"
ONE = "v1/popularity-50-0"
QUICK = "--method single-price"


class Writer(NamedTuple):
    """A command line with {} for its output, the names of files that it can write, and the files that it reads."""

    line: str
    outputs: str
    inputs: str = ""


SOLUTIONS = "out.json out.csv out.txt out.xlsx"
FILE_WRITERS = {
    "generate": [Writer("generate uniform --size 5 -o {}", "out.h5 out.txt out.csv out.xlsx")],
    "convert": [
        Writer("convert market.txt --rules rules.json -o {}", "out.h5 out.txt", "market.txt rules.json"),
        Writer("convert market.txt --matrix -o {}", "out.csv out.xlsx"),
    ],
    "conjoint": [
        Writer(
            "conjoint study.csv --design design.json --rules rules.json -o {}",
            "out.h5 out.txt",
            "study.csv design.json rules.json",
        )
    ],
    "validate": [Writer("validate market.txt prices.txt -o {}", SOLUTIONS, "market.txt prices.txt")],
    "round": [Writer("round market.txt prices.txt -o {}", "out.json", "market.txt prices.txt")],
    "solve": [
        Writer(f"solve market.txt {QUICK} --rules rules.json -o {{}}", SOLUTIONS, "market.txt rules.json"),
        Writer(f"solve market.txt {QUICK} --start prices.txt --certificate {{}}", "out.cert", "market.txt prices.txt"),
    ],
    "bound": [Writer("bound market.txt --certificate {}", "out.cert", "market.txt")],
    "export": [Writer("export market.txt -o {}", "out.lp out.mps", "market.txt")],
    "holdout": [Writer("holdout market.txt --folds 2 --time-limit 0.1 -o {}", "out.csv", "market.txt")],
    "report": [
        Writer(
            "report market.txt prices.txt --against today.csv -o {}",
            "out.html out.csv out.xlsx",
            "market.txt prices.txt today.csv",
        )
    ],
    "leaderboard show": [
        Writer(f"leaderboard show {ONE} --leaderboard board --format {style} -o {{}}", "out")
        for style in ("text", "csv", "latex")
    ],
}

# Each writes into the folder `out`. The second part is one of the files that it puts there.
FOLDER_WRITERS = {
    "download": (f"download {ONE} --solutions --dir out", f"{ONE}.solution.json"),
    "mirror": (f"mirror {ONE} out", f"{ONE}.json"),
    "examples": ("examples out", "solver.py"),
    "prove": (f"prove {ONE} --dir out", f"{ONE}.cert"),
    "baselines update": (f"baselines update {ONE} --time-limit 1 --dir out", f"{ONE}.cert"),
    "compare": ("compare udbench-search -o out", "report.tex"),
    "publish": (f"publish {ONE} out", "README.md"),
    "dataset build": ("dataset build uniform --size 3 --count 1 -o out", "dataset.json"),
    "run": (f"run {ONE} {QUICK} -o out", "run.json"),
    "leaderboard build": (f"leaderboard build --downloads {ONE} --leaderboard board -o out", "index.html"),
}
SLOW = {"compare", "publish", "run", "leaderboard build"}

OTHERS = {
    *("list", "cite", "info", "verify", "dataset list", "leaderboard check", "leaderboard check-request"),
    "baselines check",
    # These add a new folder or file to a leaderboard, and replace nothing.
    *("submit", "leaderboard rerun", "leaderboard accept"),
    # This one is asked to rewrite the marked tables of its input, and refuses a file that has none.
    "baselines report",
}


@pytest.fixture(autouse=True)
def inputs(kernels):
    Path("market.txt").write_text(FIGURE_1)
    Path("prices.txt").write_text("6\n6\n3\n")
    Path("today.csv").write_text("item,price\n0,5\n1,5\n2,3\n")
    Path("rules.json").write_text('{"all": {"floor": 1}}')
    Path("study.csv").write_text("dollar,large,nothing\n-1,5,-9\n")
    Path("design.json").write_text('{"price": "dollar", "none": "nothing", "attributes": {"size": {"large": 0}}}')
    Path("board").mkdir()


def all_files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def assert_refused(cli, line, cause):
    before = all_files()
    assert cause in cli(line, code=2).err
    assert all_files() == before


def command_names(group, prefix=""):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from command_names(command, f"{name} ")
        else:
            yield prefix + name


def test_no_command_is_left_out_here():
    commands = command_names(typer.main.get_command(application()))
    assert set(commands) == {*FILE_WRITERS, *FOLDER_WRITERS, *OTHERS}


@pytest.mark.parametrize("writer", [writer for writers in FILE_WRITERS.values() for writer in writers], ids=str)
def test_a_file_replaces_only_its_own_kind(cli, writer):
    for name in writer.inputs.split():
        assert_refused(cli, writer.line.format(name) + " --overwrite", "would overwrite an input")

    for name in writer.outputs.split():
        line = writer.line.format(name)
        output = Path(name)
        output.write_text(STRANGER)
        assert_refused(cli, line, "--overwrite")

        output.chmod(0o600)
        cli(line, "--overwrite")
        assert output.read_bytes() != STRANGER.encode()
        cli(line)  # It is of the right kind now.
        assert output.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    "command", [pytest.param(name, marks=pytest.mark.slow) if name in SLOW else name for name in FOLDER_WRITERS]
)
def test_a_strangers_file_in_a_folder_is_kept(cli, command, request):
    if command == "baselines update":
        request.getfixturevalue("data")
    line, name = FOLDER_WRITERS[command]
    in_the_way = Path("out", name)
    in_the_way.parent.mkdir(parents=True)
    in_the_way.write_text(STRANGER)
    Path("out/notes.txt").write_text(STRANGER)

    assert "--overwrite" in cli(line, code=2).err
    assert in_the_way.read_text() == STRANGER

    cli(line, "--overwrite")
    assert in_the_way.read_bytes() != STRANGER.encode()
    cli(line)
    assert Path("out/notes.txt").read_text() == STRANGER


@pytest.mark.parametrize("suffix", [".csv", ".txt", ".xlsx"])
def test_prices_do_not_replace_the_sheet_that_the_market_came_from(cli, suffix):
    cli(f"convert market.txt -o keep{suffix}")
    cli(f"convert keep{suffix} -o keep.h5")
    assert_refused(cli, f"solve keep.h5 {QUICK} -o keep{suffix}", "is not a solution")
    assert_refused(cli, f"solve keep.h5 {QUICK} -o keep.json", "is not a solution")


def test_metadata_replaces_neither_a_solution_nor_an_input(cli):
    cli(f"solve market.txt {QUICK} -o best.json")
    assert_refused(cli, "convert market.txt -o best.h5", "best.json is there already")
    assert_refused(cli, "convert market.txt --rules rules.json -o rules.h5 --overwrite", "an input")


def test_a_matrix_with_three_columns_is_not_taken_for_the_text_format(cli):
    Path("sheet.txt").write_text("4 0 7\n5 7 0\n6 0 2\n")
    assert_refused(cli, "generate uniform --size 5 -o sheet.txt", "--overwrite")


def test_a_solution_is_improved_in_place(cli):
    Path("mine.txt").write_text("5 8 3")
    cli("solve market.txt --start mine.txt -o mine.txt")
    assert udbench.validate("market.txt", "mine.txt").profit == 21

    Path("mine.json").write_text("[6, 6.0000001, 3]")
    cli("validate market.txt mine.json --repair -o mine.json")
    assert udbench.validate("market.txt", "mine.json").profit == 21


def test_a_json_list_is_a_solution_only_if_it_holds_prices(cli):
    Path("prices.json").write_text("[6, 6.5, null]")
    cli(f"solve market.txt {QUICK} -o prices.json")

    Path("matrix.json").write_text("[[4, 0, 3], [5, 7, 0]]")
    assert_refused(cli, f"solve market.txt {QUICK} -o matrix.json", "--overwrite")


def test_an_empty_file_may_be_replaced(cli):
    Path("empty.json").touch()
    cli(f"solve market.txt {QUICK} -o empty.json")
    assert udbench.validate("market.txt", "empty.json").valid


@pytest.mark.parametrize("link", [os.symlink, os.link])
def test_an_input_is_known_under_another_name(cli, link):
    link("prices.txt", "other.txt")
    assert_refused(cli, "validate market.txt prices.txt -o other.txt", "an input")


@pytest.mark.slow
def test_an_input_is_known_on_standard_input():
    with open("market.txt") as market:
        done = subprocess.run([*UDBENCH, "convert", "-", "-o", "market.txt"], stdin=market, capture_output=True)
    assert done.returncode == 2
    assert b"an input" in done.stderr


def test_python_keeps_the_same_rule():
    result = udbench.solve("market.txt")
    writers = {
        "a.txt": lambda path, **options: udbench.write_instance(path, "market.txt", **options),
        "b.csv": lambda path, **options: udbench.write_solution(path, result.solution, **options),
        "c.cert": lambda path, **options: udbench.write_certificate(path, result.certificate, **options),
        "d.csv": lambda path, **options: udbench.report("market.txt", result, output=path, **options),
        "e.html": udbench.report("market.txt", result).write,
    }
    for name, write in writers.items():
        Path(name).write_text(STRANGER)
        with pytest.raises(udbench.UdbenchError, match="overwrite=True"):
            write(name)
        assert Path(name).read_text() == STRANGER
        write(name, overwrite=True)
        write(name)

    with pytest.raises(udbench.UdbenchError, match="an input"):
        udbench.report("market.txt", result, against="today.csv", output="today.csv", overwrite=True)
