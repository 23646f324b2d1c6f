import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas
import psutil
import pytest

from tests.support import (
    ROOT,
    TOP_PRICES,
    UDBENCH,
    cluster,
    eventually,
    is_gone,
    kill_and_see_children_end,
    script,
    started,
)
from udbench import Instance, baseline, catalogue, instances, load, run, validate
from udbench.core.errors import UsageError
from udbench.formats.price_lines import parse_price_line
from udbench.runs.lines import note_on_lost_ties
from udbench.runs.relabel import relabel

ONE = "v1/popularity-50-0"


def run_script(code, arguments="", time_limit=30, **options):
    (result,) = run(ONE, command=f"{script(code)} {arguments}", output="run", time_limit=time_limit, **options)
    return result


def top_profit(name=ONE):
    instance = load(name)
    return validate(instance, [instance.money(top) for top in instance.item_top]).profit


def test_lines_are_stamped_scored_and_stored_under_the_true_labels():
    result = run_script(
        TOP_PRICES + "import time\nprint(*[1] * 50, flush=True)\ntime.sleep(0.2)\nprint(*prices)\nprint(*[2] * 50)"
    )
    assert [step.profit for step in result.trace] == [50, top_profit()]
    assert result.trace[0].seconds < result.trace[1].seconds >= 0.2
    assert (result.valid, result.ending, result.notes) == (True, "finished", [])
    assert validate(load(ONE), parse_price_line(result.prices)).profit == result.profit


def test_placeholders_are_filled_in_and_no_shell_is_involved():
    code = "import sys\nprint(open(sys.argv[1]).readline().strip(), *sys.argv[2:], file=sys.stderr)"
    run_script(code, "{instance} {seed} t={time_limit} '$HOME;' {other}", seed=7)
    assert Path(f"run/logs/{ONE}.log").read_text().startswith("50 50 400 7 t=30 $HOME; {other}\n")


def test_stored_answers_are_useless():
    instance = load(ONE)
    result = run_script(f"print({baseline(ONE).prices!r})", seed=1)
    assert result.profit < baseline(ONE).profit * 0.8
    assert len({instance, relabel(instance, 1)[0], relabel(instance, 1)[0], relabel(instance, 2)[0]}) == 3


@pytest.mark.slow
@pytest.mark.parametrize(
    ("code", "ending", "note"),
    [
        ("raise SystemExit('out of luck')", "crashed", "code 1"),
        ("import os; os.abort()", "crashed", "code -6"),
        ("import os; os.write(1, b'\\xff\\0 junk\\n1 2\\nnan\\n')", "finished", "skipped 3 lines"),
        ("while True: print('y' * 10000, end='')", "too much output", "no line of prices"),
        ("while True: print('y')", "too much output", "skipped"),
    ],
)
def test_a_failing_solver_costs_its_instance_and_leaves_a_log(code, ending, note):
    result = run_script(code)
    assert (result.valid, result.profit, result.ending) == (False, None, ending)
    assert note in Path(f"run/logs/{ONE}.log").read_text()


def test_what_came_before_a_crash_counts():
    assert run_script(TOP_PRICES + "print(*prices, flush=True)\nprint(1, end='')\nsys.exit(1)").profit == top_profit()


@pytest.mark.slow
def test_at_the_limit_the_whole_group_gets_sigterm_and_then_sigkill():
    code = f"""{TOP_PRICES}
import os, signal, time
signal.signal(signal.SIGTERM, lambda *_: time.sleep(0.7) or print(*prices, flush=True))
if os.fork() == 0:
    open("child", "w").write(str(os.getpid()))
else:
    print(*[1] * 50, flush=True)
time.sleep(600)
"""
    result = run_script(code, time_limit=1.5)
    assert (result.ending, result.profit) == ("time limit", 50)
    assert "s after the time limit: the grace is 1 s" in result.notes[0]
    eventually(lambda: is_gone(int(Path("child").read_text())))


@pytest.mark.slow
def test_a_callable_may_return_or_yield_prices():
    def tops(instance, time_limit, seed):
        assert not instance.metadata
        print("chatter")
        return instance.to_matrix().max(axis=0)

    def improving(instance, time_limit, seed):
        yield [1] * instance.items
        yield tops(instance, time_limit, seed)

    assert run(ONE, tops, output="a")[0].profit == top_profit()
    assert [step.profit for step in run(ONE, improving, output="b")[0].trace] == [50, top_profit()]
    assert not run(ONE, lambda *_: 1 / 0, output="c")[0].valid
    assert "ZeroDivisionError" in Path(f"c/logs/{ONE}.log").read_text()


def test_lost_ties_are_pointed_out_and_repair_is_recorded(cli):
    code = TOP_PRICES + "print(*(float(price) * (1 + 1e-12) for price in prices))"
    plain = run_script(code)
    assert plain.profit == 0
    assert "--repair" in plain.notes[0]

    with pytest.raises(UsageError, match="repair"):
        run_script(code, repair=True)
    repaired = run_script(code, repair=True, redo=True)
    assert repaired.profit >= top_profit()
    assert repaired.notes == []

    cli("submit run --name floats")
    assert json.loads(Path("leaderboard/floats/submission.json").read_text())["repaired"] is True


def test_whole_ticks_are_not_taken_for_floats():
    instance = Instance.from_matrix([[10**6, 10**6 - 1, 1], [0, 10**6, 0]])
    whole = parse_price_line("1000000.00000 999998.00000 inf")
    floats = parse_price_line("1000000.00001 inf inf")
    assert note_on_lost_ties(instance, whole, 0) is None
    assert "just miss ties" in note_on_lost_ties(instance, floats, 0)


@pytest.mark.parametrize(("id", "limit"), [(ONE, 10), ("v2/conjoint-10x5-0", 60)])
def test_the_default_time_limit_is_the_standard_one(id, limit):
    run(id, command=script(TOP_PRICES + "print(*prices)"), output="run")
    assert json.loads(Path("run/run.json").read_text())["time_limit"] == limit


@pytest.mark.slow
def test_a_built_in_method(kernels):
    assert run(ONE, method="auto", output="run")[0].profit == baseline(ONE).profit


@pytest.mark.slow
@pytest.mark.parametrize("language", ["Python", "C++"])
def test_the_examples(cli, language):
    command = f"{sys.executable} {ROOT}/examples/solver.py"
    if language == "C++":
        if not shutil.which("g++"):
            pytest.skip("needs g++")
        subprocess.run(["g++", "-std=c++17", "-O1", "-o", "solver", ROOT / "examples/solver.cpp"], check=True)
        command = "./solver 0.2 {seed}"
    results = cli("run v1/*-50-0 --jobs 2 --json --command", [command]).json["results"]
    assert len(results) == 3
    for result in results:
        assert result["valid"]
        assert result["notes"] == []
        assert result["shortfall"] < 0.25


@pytest.mark.slow
@pytest.mark.parametrize(
    "code",
    [
        "time.sleep(float(sys.argv[1]))\nprint(*prices)",
        "signal.signal(signal.SIGTERM, lambda *_: print(*prices, end='') or sys.exit())\ntime.sleep(60)",
    ],
    ids=["at its own time limit", "on SIGTERM"],
)
def test_a_solver_may_print_once_at_the_very_end(cli, code):
    assert run_script(f"{TOP_PRICES}import signal, time\n{code}", "{time_limit}", time_limit=0.5).profit == top_profit()
    cli("submit run --name late")
    cli("leaderboard check")


@pytest.mark.slow
def test_cpu_time_counts_the_children():
    code = """
import os, time
children = []
for _ in range(2):
    pid = os.fork()
    if pid == 0:
        while time.process_time() < 0.4:
            pass
        os._exit(0)
    children.append(pid)
for pid in children:
    os.waitpid(pid, 0)
"""
    assert 0.7 < run_script(code).cpu_seconds < 1.2
    assert run_script("import time; time.sleep(0.4)", redo=True).cpu_seconds < 0.2


def test_a_solver_that_always_crashes_fails_the_run_and_is_quoted(cli):
    answer = cli("run v1/*-50-0 --command", [script("import tabu_search")], code=1)
    assert answer.out.count("ModuleNotFoundError: No module named 'tabu_search'") == 1
    assert "flush" not in answer.out


def test_validate_reads_a_result(cli):
    run_script(TOP_PRICES + "print(*prices)")
    assert cli("validate --json", ONE, f"run/results/{ONE}.json").json["profit"] == top_profit()
    assert "another instance" in cli("validate v1/popularity-50-1", f"run/results/{ONE}.json", code=3).err


@pytest.mark.slow
def test_own_files_and_several_seeds(cli, figure_1):
    cli("download v1/popularity-50-0 --dir data --solutions")
    cli("convert figure.txt -o", ["data/My Market.csv"])
    command = script(TOP_PRICES + "print(*prices)")
    answer = cli("run data figure.txt --repeats 2 --seed 5 --json --command", [command]).json
    ids = [f"files/my-market-{figure_1.sha256[:8]}", ONE, f"files/figure-{figure_1.sha256[:8]}"]
    assert [(row["id"], row["seed"]) for row in answer["results"]] == [(id, seed) for id in ids for seed in (5, 6)]
    more = cli("run data --repeats 3 --json --command", [command]).json
    assert (answer["reused"], more["reused"], more["valid"]) == (0, 4, 6)
    assert cli("submit run --name mine --json").json["solutions"] == 1


def test_results_and_the_catalogue_are_data_frames(figure_1):
    results = run([ONE, figure_1], command=script(TOP_PRICES + "print(*prices)"), output="run")
    frame = pandas.DataFrame(results)
    known = pandas.DataFrame(catalogue(["v1/starter", "fffs/density"]))
    assert frame.profit.tolist() == [float(top_profit()), 16.0]
    assert {"profit", "shortfall", "seconds", "cpu_seconds", "seed"} <= set(frame.select_dtypes("number"))
    assert {"bidders", "profit", "gap", "published_profit"} <= set(known.select_dtypes("number"))
    assert known.set_index("id").profit[ONE] == float(baseline(ONE).profit)


@pytest.mark.parametrize("options", [{}, {"command": "no-such-program"}, {"command": "'open"}, {"method": "magic"}])
def test_a_solver_that_cannot_run_is_refused_at_once(options):
    with pytest.raises(UsageError):
        run(ONE, output="run", **options)
    assert not Path("run").exists()


HANGS_ON_THE_THIRD = """
import os, time
with open(LOG, "a") as log:
    print(os.getpid(), file=log)
started = open(LOG).read().split()
if started[2:3] == [str(os.getpid())]:
    time.sleep(600)
print(*prices)
"""


def hanging_solver(tmp_path):
    """Return the command of a solver that hangs at its third start, and a function that waits for that process's id."""
    log = tmp_path / "started"
    log.touch()
    command = script(f"{TOP_PRICES}\nLOG = {str(log)!r}{HANGS_ON_THE_THIRD}")
    return command, lambda: int(eventually(lambda: log.read_text().split()[2:3])[0])


@pytest.mark.slow
@pytest.mark.parametrize("jobs", [1, 2])
def test_a_killed_run_leaves_no_process_and_is_finished_by_running_again(tmp_path, jobs):
    command, hanging = hanging_solver(tmp_path)
    with started(*UDBENCH, "run", "v1/starter", "--command", command, "--time-limit", 500, "--jobs", jobs) as process:
        pid = hanging()
        eventually(lambda: len(list(Path("run").glob("results/*/*.json"))) == (2 if jobs == 1 else 5))
        kill_and_see_children_end(process)
    assert is_gone(pid)
    results = run("v1/starter", command=command, output="run", time_limit=500)
    assert [result.profit for result in results] == [top_profit(name) for name in instances("v1/starter")]
    assert len((tmp_path / "started").read_text().split()) in (7, 8)  # a result may die with the worker, unsent


@pytest.mark.slow
def test_dask_loses_nothing_when_a_worker_is_killed(tmp_path):
    command, hanging = hanging_solver(tmp_path)
    arguments = ["run", "v1/starter", "--command", command, "--time-limit", 500, "--scheduler"]
    with cluster(2) as (address, workers), started(*UDBENCH, *arguments, address) as process:
        hosts = {parent.pid for parent in psutil.Process(hanging()).parents()}
        next(worker for worker in workers if worker.pid in hosts).kill()
        assert process.wait(120) == 0
    results = run("v1/starter", command=command, output="run", time_limit=500)
    assert [result.profit for result in results] == [top_profit(name) for name in instances("v1/starter")]
    assert len((tmp_path / "started").read_text().split()) in (7, 8)  # a result may die with the worker, unsent
