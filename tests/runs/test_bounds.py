"""Upper bounds in a run: from a command, a callable and a built-in method, and on their way to the leaderboard."""

import json
import sys
from fractions import Fraction
from pathlib import Path

import pytest

import udbench
from tests.support import ROOT, TOP_PRICES, script
from udbench import Instance, baseline, compare, load, run
from udbench.core.errors import UsageError
from udbench.core.numbers import show
from udbench.leaderboard.check import check_folders
from udbench.runs.lines import LineScorer
from udbench.runs.supervise import TimedLine

ONE = "v1/popularity-50-0"
SINGLE = Instance.from_matrix([["1000.0001"]])  # Its optimum is its one valuation.


def scored(*texts, is_built_in=False):
    """Return the scorer of these lines on SINGLE, which arrive one a second, at a time limit of 5 s."""
    scorer = LineScorer(SINGLE, 5, repair=False, is_built_in=is_built_in)
    scorer.read([TimedLine(seconds, text.encode()) for seconds, text in enumerate(texts, start=1)])
    return scorer


def stated(scorer):
    return [(step.seconds, show(step.bound), step.certified) for step in scorer.bound_reader.bounds()]


def test_a_bound_is_raised_by_4_parts_in_10_million_and_keeps_its_first_time():
    scorer = scored("bound 2000", "900", " bound\t1.5e3\r", "bound 2000", "bound inf", "bound 1e30", "bound 1200")
    assert stated(scorer) == [(1, "2000.0008", False), (3, "1500.0006", False)]
    assert (scorer.profit, scorer.faults) == (900, [])
    assert "1 line did not count" in scorer.notes()[0]


@pytest.mark.parametrize(
    "line",
    ["bound", "bound 1 2", "bound nan", "bound soon", "bound 1/0", "bound 1/", "certified 1500", "bound 5 certified"],
)
def test_a_faulty_bound_is_skipped_and_no_program_certifies_its_own(line):
    scorer = scored(line)
    assert stated(scorer) == []
    assert line in scorer.faults[0]


def test_a_certificate_proves_its_bound_and_all_that_are_looser():
    scorer = scored("bound 3000", "bound 2000", "bound 1500", "certified 2000", is_built_in=True)
    assert stated(scorer) == [(1, "3000", True), (2, "2000", True), (3, "1500", False)]


def test_a_false_bound_is_counted_named_and_hides_no_true_one(cli):
    code = TOP_PRICES + "print('bound 5')\nprint('bound 90000')\nprint(*prices)"
    answer = cli("run --json", ONE, "--command", [script(code)]).json
    (row,) = answer["results"]
    assert (row["upper_bound"], row["certified"], answer["false_bounds"]) == (Fraction("90000.036"), False, 1)
    assert f"is false, as a profit of {show(baseline(ONE).profit)} is known" in row["notes"][0]

    assert "is false" in cli("submit run --name mine").err
    cli("leaderboard check")
    (claim,) = json.loads(Path("leaderboard/mine/submission.json").read_text())["results"]
    assert [step["bound"] for step in claim["bound_trace"]] == [90000.036]
    (row,) = cli("leaderboard show --leaderboard leaderboard --json", ONE).json["bounds"]
    assert (row["claimed"], row["false_bounds"]) == (1, 1)


@pytest.mark.parametrize("bounds", [["5"], ["90000", "5"]])
def test_an_entry_compares_as_its_run_does_when_a_bound_is_false(cli, bounds):
    code = TOP_PRICES + "".join(f"print('bound {bound}')\n" for bound in bounds) + "print(*prices)"
    cli("run", ONE, "--command", [script(code)])
    cli("submit run --name mine")
    cli("leaderboard check")

    answer = cli("compare run mine --json").json
    of_run, of_entry = answer["bounds"]
    assert of_run | {"name": "mine"} == of_entry
    assert [row["false_bounds"] for row in answer["runs"]] == [1, 1]


def test_a_bound_just_below_the_optimum_closes_it():
    (result,) = run(SINGLE, command=script("print('1000.0001')\nprint('bound 1000.0000')"), output="near")
    assert (result.upper_bound, result.false_bound) == (Fraction("1000.0004"), None)

    (result,) = run(SINGLE, command=script("print('1000.0001')\nprint('bound 999.999')"), output="far")
    assert (result.upper_bound, result.false_bound) == (None, Fraction("999.9994"))


def test_a_file_of_bounds_gets_the_same_tolerance(cli):
    best = baseline(ONE)
    udbench.write_solution(f"mine/{ONE}.json", best.solution(load(ONE)))
    just_below = show(best.profit * (1 - Fraction(2, 10**7)))
    Path("bounds.txt").write_text(f"{ONE} {just_below}\n")
    cli("submit mine --name file --bounds bounds.txt")

    (result,) = run(ONE, command=f"echo bound {just_below}", output="run")
    (row,) = compare(["file"]).bounds
    assert (row["upper_bound"], row["closed"]) == (result.upper_bound, True)


def test_a_solver_may_give_only_bounds(cli):
    assert "0 of 1 valid" in cli("run", ONE, "--command", ["echo bound 90000"]).out
    assert cli("submit run --name dual --json").json["claimed_bounds"] == 1
    cli("leaderboard check")

    of_run, of_entry = cli("compare run dual --json").json["bounds"]
    assert of_run | {"name": "dual"} == of_entry
    cli("run", ONE, "-o false --command", ["echo bound 1"], code=1)


def test_an_entry_whose_last_bound_proves_false_keeps_its_earlier_ones(cli):
    cli("run", ONE, "--command", ["echo bound 90000"])
    cli("submit run --name dual")
    path = Path("leaderboard/dual/submission.json")
    data = json.loads(path.read_text())
    data["bounds"][0]["bound"] = 5
    path.write_text(json.dumps(data))

    (row,) = cli("leaderboard show --leaderboard leaderboard --json", ONE).json["bounds"]
    assert (row["claimed"], row["false_bounds"]) == (1, 1)
    assert float(row["mean_gap"]) == pytest.approx(90000.036 / baseline(ONE).profit - 1)


def test_a_result_with_a_faulty_trace_of_profits_leaves_no_bound_behind(cli):
    cli("run", ONE, "--command", [script(TOP_PRICES + "print('bound 90000')\nprint(*prices)")])
    cli("submit run --name mine")
    path = Path("leaderboard/mine/submission.json")
    data = json.loads(path.read_text())
    data["results"][0]["trace"][0]["seconds"] = 99
    path.write_text(json.dumps(data))

    (checked,) = check_folders([path.parent]).submissions
    assert (len(checked.faults), checked.claimed_bounds, checked.bound_traces) == (1, {}, {})


@pytest.mark.parametrize("trace", [[(1, 9e4), (2, 9.5e4)], [(2, 9.5e4), (1, 9.1e4)], [(1, 8e4)], [(12, 9.1e4)]])
def test_a_trace_that_does_not_lead_to_the_bound_is_a_fault(cli, trace):
    cli("run", ONE, "--command", ["echo bound 90000"])
    cli("submit run --name dual")
    path = Path("leaderboard/dual/submission.json")
    data = json.loads(path.read_text())
    data["bounds"][0]["bound_trace"] = [{"seconds": seconds, "bound": bound} for seconds, bound in trace]
    path.write_text(json.dumps(data))
    assert "trace must fall" in cli("leaderboard check", code=3).out


@pytest.mark.slow
def test_a_callable_prints_or_yields_its_bounds():
    def solver(instance, time_limit, seed):
        print("bound reached")
        print("bound", 3000.0)
        print("bound", Fraction(5001, 2))
        yield [900]
        yield "bound 2000"

    (result,) = run(SINGLE, solver, output="run")
    assert [show(step.bound) for step in result.bounds] == ["3000.0012", "2500.501", "2000.0008"]
    assert (result.profit, result.notes) == (900, [])
    assert "bound reached" in result.log.read_text()


@pytest.mark.slow
def test_a_result_brings_its_bound_only_if_it_is_of_the_same_market(figure_1, kernels):
    def whole(instance, time_limit, seed):
        return udbench.solve(instance, "single-price")

    def sample(instance, time_limit, seed):
        result = udbench.solve(Instance.from_matrix(instance.to_matrix() * 2), "single-price")
        object.__setattr__(result, "solution", udbench.Solution([1] * instance.items))
        return result

    assert run(figure_1, whole, output="whole")[0].upper_bound == 23
    assert run(figure_1, sample, output="sample")[0].upper_bound is None


@pytest.mark.slow
def test_a_built_in_method_says_which_bounds_are_certified(figure_1, kernels):
    (proved,) = run(figure_1, method="auto", output="auto")
    assert (proved.profit, proved.upper_bound, proved.certified) == (21, 21, True)

    (claimed,) = run(figure_1, method="mip", output="mip", time_limit=60)
    assert (claimed.upper_bound, claimed.certified) == (21, False)
    assert (claimed.bounds[0].bound, claimed.bounds[0].certified) == (23, True)
    assert [(row["closed"], row["certified"]) for row in compare(["mip"]).runs] == [(1, 0)]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "auto", "formulation": "stm"}, "needs the method mip"),
        ({"command": "true", "solver": "scip"}, "needs the method mip"),
        ({"method": "mip", "formulation": "best"}, "must be one of"),
        ({"method": "mip", "solver": "nobodys"}, "no solver 'nobodys'"),
    ],
)
def test_a_formulation_and_a_mip_solver_are_checked_before_the_run(options, cause):
    with pytest.raises(UsageError, match=cause):
        run(ONE, output="run", **options)
    assert not Path("run").exists()


@pytest.mark.slow
def test_a_formulation_stays_with_its_run_its_entry_and_the_round(cli):
    small = "v2/conjoint-10x5-0"
    assert cli("run --method mip --formulation utility --json", small).json["closed"] == 1
    assert "formulation 'utility', not 'stm'" in cli("run --method mip --formulation stm", small, code=2).err

    cli("submit run --name utility")
    (row,) = cli("leaderboard rerun --json", small).json["verified"]
    assert (row["valid"], row["program"]) == (1, "built-in method mip, formulation utility, solver highs")

    of_run, of_entry = compare(["run", "utility"]).closing
    assert of_run | {"name": "utility"} == of_entry


@pytest.mark.slow
def test_the_example_mip_proves_an_optimum():
    small = "v2/conjoint-10x5-0"
    command = f"{sys.executable} {ROOT}/examples/mip.py {{time_limit}}"
    (result,) = run(small, command=command, repair=True, output="run")
    assert (result.profit, result.notes) == (baseline(small).profit, [])
    assert 0 <= result.gap <= Fraction(1, 10**4)
