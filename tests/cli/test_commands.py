"""The commands and the public functions, from end to end on small markets."""

import json
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import pytest
import typer.main

import udbench
from udbench.cli import application


def command_lines(command, words=()):
    """Yield the words that call a command, and each of the commands under it."""
    yield words
    for name, child in getattr(command, "commands", {}).items():
        yield from command_lines(child, (*words, name))


@pytest.mark.parametrize("words", list(command_lines(typer.main.get_command(application()))), ids=" ".join)
def test_every_help_has_an_example(cli, words):
    _, _, example = cli(words, "--help").out.partition("Example:")
    assert " ".join(["udbench", *words]) in example


def test_generate_convert_and_info_agree_on_the_hash(cli):
    expected = udbench.generate("popularity", bidders=30, items=20, seed=3, edges=99, quality=7.5).sha256
    answers = [
        cli("generate popularity --bidders 30 --items 20 --seed 3 --edges 99 --quality 7.5 -o a.h5 --json"),
        cli("convert a.h5 -o a.txt --json"),
        cli("convert a.txt -o a.csv --json"),
        cli("info a.csv --json"),
    ]
    assert [answer.json["sha256"] for answer in answers] == [expected] * 4
    assert [answers[-1].json[key] for key in ("bidders", "items", "valuations")] == [30, 20, 99]


def test_solve_validate_verify_and_round(cli, figure_1, kernels, in_process):
    solved = cli("solve figure.txt -o s.json --certificate c.cert --json").json
    assert [solved[key] for key in ("profit", "upper_bound", "gap", "status")] == [21, 21, 0, "certified"]

    checked = cli("validate figure.txt s.json --json").json
    assert [checked[key] for key in ("valid", "profit", "envious_bidders")] == [True, 21, 0]
    assert cli("verify figure.txt c.cert --json").json["upper_bound"] == 21
    assert cli("bound figure.txt --json").json["upper_bound"] == 21
    assert cli("bound figure.txt --formulation utility --json").json["upper_bound"] >= 21

    rounded = cli("round figure.txt s.json --epsilon 0.1 -o g.json --json").json
    assert cli("validate figure.txt g.json --json").json["profit_fraction"] == rounded["profit_fraction"]
    assert Fraction(rounded["profit_fraction"]) >= 21 * rounded["guarantee"]


def test_envy_is_explained_and_repaired(cli, figure_1):
    Path("s.json").write_text('{"prices": [6, 6.0000001, 3], "allocation": [2, 1, 0, 1]}')
    said = cli("validate figure.txt s.json", code=3).out
    assert "1 bidder is envious, by at most 0.0000001. Bidder 3 gets item 1 (utility -0.0000001)" in said
    assert "--repair recovers 21" in said
    assert cli("validate figure.txt s.json --repair -o mended.json --json").json["profit"] == 21
    assert json.loads(Path("mended.json").read_text())["prices"] == [6, 6, 3]


def test_prices_that_just_miss_a_tie_get_a_hint(cli, figure_1):
    Path("s.txt").write_text("6 6.0000001 3")
    assert "valid, profit 15.0000001\nSome bidders just miss a tie" in cli("validate figure.txt s.txt").out


def test_run_scores_the_repaired_prices_on_request(cli):
    Path("same.txt").write_text("3 1 3\n0 0 6\n1 0 6\n2 0 1\n")
    (result,) = cli("run same.txt --repair --json --command", ["echo 6.0000001"]).json["results"]
    assert result["profit"] == 12


def test_json_numbers_are_exact(cli, figure_1):
    Path("s.txt").write_text(f"null null 0.{'1' * 60}")
    assert cli("validate figure.txt s.txt --json").json["profit"] == Fraction(f"0.{'3' * 60}")


@pytest.mark.parametrize(
    ("line", "code", "cause"),
    [
        ("solve", 2, "Missing"),
        ("solve figure.txt --method magic", 2, "must be one of"),
        ("solve v1/starter", 2, "is a set"),
        ("convert figure.txt -o x.docx", 2, ".h5"),
        ("generate uniform", 2, "size"),
        ("validate figure.txt false.json", 3, "claimed profit is 22"),
        ("validate figure.txt cycle.json --repair", 3, "no prices support"),
        ("validate false.json figure.txt", 4, "swapped"),
        ("validate figure.txt missing.json", 4, "missing.json: cannot be read"),
        ("verify figure.txt false.json", 4, "not a certificate"),
        ("info .", 4, "directory"),
        ("list v9", 4, "names no instance"),
        ("solve figure.txt -o figure.txt/s.json", 1, "cannot be written"),
        ("solve figure.txt -o figure.txt", 2, "overwrite"),
    ],
)
def test_mistakes_have_their_exit_codes(cli, figure_1, line, code, cause):
    Path("false.json").write_text('{"prices": [6, 6, 3], "profit": 22}')
    Path("cycle.json").write_text('{"prices": [6, 6, 3], "allocation": [0, 0, 2, 1]}')
    answer = cli(line, code=code)
    assert cause in answer.out + answer.err


def test_an_error_is_one_json_document_too(cli):
    assert "cannot be read" in cli("info missing.txt --json", code=4).json["error"]


@pytest.mark.slow
def test_reading_loads_no_solver_and_no_plotting(figure_1):
    Path("s.txt").write_text("6 6 3")
    code = """
import sys
from udbench.cli import application
for line in ("validate figure.txt s.txt", "info v1/popularity-150-0", "list v1/starter", "cite"):
    application()(line.split(), standalone_mode=False)
print({"pyomo", "numba", "dask", "distributed", "matplotlib", "highspy", "requests"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("\nset()\n")


def test_the_public_names_stay():
    assert all(callable(getattr(udbench, name)) for name in udbench.__all__ if name != "__version__")
    assert set(udbench.__all__) >= {
        *("Instance", "Solution", "Verdict", "Result", "UdbenchError", "__version__"),
        *("load", "instances", "baseline", "generate", "validate", "repair", "round_geometric", "verify"),
        *("solve", "pyomo_model", "run", "read_solution", "read_certificate"),
        *("write_instance", "write_solution", "write_certificate"),
    }


def test_every_function_takes_an_id(kernels):
    id = "v1/popularity-50-0"
    result = udbench.solve(id)
    udbench.write_solution("prices.json", result.solution)
    udbench.write_instance("market.txt", id)
    assert udbench.validate(id, udbench.read_solution("prices.json", id)).profit == result.profit
    assert udbench.repair("market.txt", result.solution).profit == udbench.baseline(Path("market.txt")).profit
    assert udbench.round_geometric(id, result.solution, 1).profit < udbench.verify(id, result.certificate)
    assert len(udbench.pyomo_model(instance=id).p) == 50

    assert udbench.instances([id, "v1/neighborhood-50-1"]) == [id, "v1/neighborhood-50-1"]
    with pytest.raises(udbench.UdbenchError, match="from_matrix"):
        udbench.solve([[1, 2]])


def test_examples_never_overwrite_a_changed_file(cli):
    assert "examples/solver.py" in cli("examples").out
    Path("examples/solver.py").write_text("mine")
    assert "has been changed" in cli("examples", code=2).err
    assert Path("examples/solver.py").read_text() == "mine"
