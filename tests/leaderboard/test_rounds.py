import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import jsonschema
import pytest

from tests.support import ROOT, TOP_PRICES, cluster, is_gone
from udbench import baseline
from udbench.formats.files import write_file
from udbench.leaderboard import rerun
from udbench.leaderboard.check import check_folders
from udbench.leaderboard.ranking import Board
from udbench.leaderboard.submission import submission_folders
from udbench.leaderboard.tables import verified_rows

SET = "v1/popularity-50-0,v1/neighborhood-50-0"
FIRST = "v1/popularity-50-0"
ROUND = Path("leaderboard/_rounds/v1-popularity-50-0-v1-neighborhood-50-0.1")
TOP = TOP_PRICES + "print(*prices)"
ON_LINUX = pytest.mark.skipif(sys.platform != "linux", reason="only Linux holds a process to a core")


def verified(cli):
    return [(row["name"], row["rank"], row["valid"]) for row in cli("leaderboard show --json", SET).json["verified"]]


@pytest.mark.slow
def test_stored_prices_come_last_and_an_entry_without_source_is_not_verified(cli, entry, enter):
    enter("pasted", limit=10)
    entry("honest", TOP)
    entry("parrot", f"print({baseline(FIRST).prices!r})")
    cli("run", SET, "--method dobson-kalish -o built-in")
    cli("submit built-in --name built-in")
    cli("leaderboard rerun", SET, "--trust honest,parrot --seed 5")
    assert verified(cli) == [("built-in", 1, 2), ("honest", 2, 2), ("parrot", 3, 2)]
    assert {row["records"] for row in cli("leaderboard show --json", SET).json["ranking"]} == {0}
    text = cli("leaderboard show", SET).out
    assert text.index("Verified") < text.index("Self-reported")


@pytest.mark.slow
def test_a_failing_entry_costs_only_itself(cli, entry, monkeypatch):
    monkeypatch.setattr(rerun, "standard_limit", lambda _: 0.7)
    entry("honest", TOP)
    entry("unbuilt", TOP, "--build", f"{sys.executable} -c 'exit(\"no compiler\")'")
    entry("unknown", TOP, "--build", "no-such-compiler")
    entry("crashes", "exit(3)")
    entry("hangs", "import time\ntime.sleep(60)")
    out = cli("leaderboard rerun", SET, "--trust honest,unbuilt,unknown,crashes,hangs").out
    assert "no compiler" in out

    standings = {name: (rank, valid) for name, rank, valid in verified(cli)}
    assert standings == {"honest": (1, 2), "unbuilt": (2, 0), "unknown": (2, 0), "crashes": (2, 0), "hangs": (2, 0)}


@pytest.mark.slow
def test_no_code_runs_unless_it_is_trusted_or_wrapped(cli, entry, tmp_path):
    entry("stranger", f"open({str(tmp_path / 'ran')!r}, 'w')\n{TOP}")
    assert "as you" in cli("leaderboard rerun", SET, code=2).err
    cli("leaderboard check")
    assert not Path("ran").exists()
    Path("wrap.py").write_text(
        f"import os, sys\nopen({str(tmp_path / 'wrapped')!r}, 'w').write(str(os.listdir(sys.argv[1])))\n"
        "os.execvp(sys.argv[2], sys.argv[2:])"
    )
    cli("leaderboard rerun", SET, "--wrap", [f"{sys.executable} {tmp_path / 'wrap.py'} {{dir}}"])
    assert "solver.py" in Path("wrapped").read_text()
    assert verified(cli) == [("stranger", 1, 2)]


@pytest.mark.slow
def test_a_round_resumes_on_a_cluster_and_a_changed_price_fails_the_check(cli, entry):
    entry("honest", TOP)
    seed = cli("leaderboard rerun --json", SET, "--trust honest").json["seed"]
    lost, kept = sorted(ROUND.glob("honest/results/v1/*.json"))
    before = kept.read_text()
    lost.unlink()
    assert "not finished" in cli("leaderboard check", code=3).out
    assert verified(cli) == []
    with cluster(1) as (address, _):
        assert cli("leaderboard rerun --json", SET, "--trust honest --scheduler", address).json["seed"] == seed
    assert kept.read_text() == before
    cli("leaderboard check")
    result = json.loads(before)
    dearest = max(result["prices"].split(), key=float)
    kept.write_text(json.dumps(result | {"prices": result["prices"].replace(dearest, "0.01", 1)}))
    assert "but its prices earn" in cli("leaderboard check", code=3).out
    kept.write_text(before)
    settings = ROUND / "round.json"
    settings.write_text(settings.read_text().replace(str(seed), str(seed + 1)))
    assert "not for the instance" in cli("leaderboard check", code=3).out


def test_a_source_holds_only_plain_files(cli, entry):
    entry("honest", TOP)
    Path("leaderboard/honest/source/link").symlink_to("solver.py")
    assert "plain files only" in cli("leaderboard check", code=3).out
    assert "need --source" in cli("submit copied --name other --build make", code=2).err


def rows(cli, names=FIRST):
    return {row["name"]: row for row in cli("leaderboard show --json", names).json["verified"]}


def edit(name, **changes):
    path = Path(f"leaderboard/{name}/submission.json")
    data = json.loads(path.read_text())
    path.write_text(json.dumps(data | {"program": data.get("program", {}) | changes}))


def result_of(name):
    (path,) = Path("leaderboard/_rounds").glob(f"*/{name}/results/{FIRST}.json")
    return json.loads(path.read_text())


@pytest.mark.slow
def test_udbench_follows_no_path_that_an_entry_has_made(cli, entry, tmp_path):
    victim = tmp_path / "victim"
    victim.write_text("mine")
    victim.chmod(0o644)
    links = (
        f"ln -s {victim} udbench-instance.txt; ln -s {victim} instance.txt; mkdir d; ln -s {victim} d/x; chmod 500 d"
    )
    entry("linker", TOP, "--build", f"sh -c '{links}'")
    entry("mover", TOP, "--build", f"sh -c 'cd ..; mv entry gone; ln -s {tmp_path} entry'")
    entry("deep", TOP + "\nimport os\nfor _ in range(3000):\n    os.mkdir('d'), os.chdir('d')")
    entry("peeker", TOP, "--build", 'sh -c \'test "$(ls)" = solver.py && test -z "$(cat)"\'')
    entry("round.json", TOP, files={"udbench-instance.txt/x": ""})
    cli("leaderboard rerun", FIRST, "--trust linker,mover,deep,peeker,round.json")
    assert (victim.read_text(), victim.stat().st_mode & 0o777) == ("mine", 0o644)
    assert not list(tmp_path.glob("udbench-instance*"))
    valid = {name: row["valid"] for name, row in rows(cli).items()}
    assert valid == {"linker": 1, "mover": 0, "deep": 1, "peeker": 1, "round.json": 1}
    cli("leaderboard check")


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        lambda: Path("leaderboard/one/source/solver.py").write_text("exit(1)"),
        lambda: Path("leaderboard/one/source/more.py").touch(),
        lambda: edit("one", command="true"),
        lambda: edit("one", build="true"),
        lambda: edit("one", repair=True),
    ],
)
def test_an_entry_that_has_changed_has_no_rank(cli, entry, change):
    entry("one", TOP)
    cli("leaderboard rerun", FIRST, "--trust one")
    before = rows(cli)["one"]
    change()
    assert before["rank"] == 1
    assert rows(cli)["one"] == before | {"rank": None, "not_ranked": "changed since the round"}


@pytest.mark.slow
@pytest.mark.parametrize("change", [lambda folder: (folder / "source/solver.py").write_text(TOP + "#"), shutil.rmtree])
def test_a_resumed_round_never_mixes_two_programs(cli, entry, change):
    entry("fickle", TOP)
    entry("honest", TOP)
    cli("leaderboard rerun", SET, "--trust fickle,honest")
    for path in ROUND.glob(f"*/results/{FIRST}.json"):
        path.unlink()
    change(Path("leaderboard/fickle"))
    assert "fickle was changed or removed" in cli("leaderboard rerun", SET, "--trust honest").err
    assert not result_of("fickle")["valid"]
    assert verified(cli)[0] == ("honest", 1, 2)
    assert [rank for _, rank, _ in verified(cli)[1:]] in ([], [None])


@pytest.mark.slow
def test_the_table_says_what_was_run(cli, entry, enter, monkeypatch):
    enter("novel", options=["--method", "My own novel method"])
    edit("novel", method="single-price")
    entry("zeros", "print(*[0] * 50)", command="python3 solver.py")
    edit("zeros", repair=True, method="auto")
    cli("leaderboard rerun", FIRST, "--trust zeros")
    programs = {name: row["program"] for name, row in rows(cli).items()}
    assert programs == {"novel": "built-in method single-price", "zeros": "source: python3 solver.py, prices repaired"}
    assert "prices repaired" in cli("leaderboard show", FIRST).out
    next(Path("leaderboard/_rounds").glob("*/novel/results/*/*")).unlink()
    monkeypatch.setattr(rerun, "of_udbench", lambda: "0" * 64)
    assert "other code of udbench" in cli("leaderboard rerun", FIRST, "--trust zeros", code=2).err


GREEDY = """
import os, sys, time
os.sched_setaffinity(0, range(os.cpu_count()))
print(len(os.sched_getaffinity(0)), file=sys.stderr)
for _ in range(60):  # orphans that are gone before anyone looks
    if not os.fork():
        if not os.fork():
            started = time.process_time()
            while time.process_time() < started + 0.01:
                pass
        os._exit(0)
    os.wait()
    time.sleep(0.02)
time.sleep(0.3)
"""


@pytest.mark.slow
@ON_LINUX
def test_an_entry_has_one_core_and_nothing_outlives_it(cli, entry, tmp_path):
    entry("greedy", GREEDY)
    daemon = "sh -c 'env -i setsid sh -c \"sleep 600 & echo \\$! > {}\" > /dev/null 2>&1'"
    entry("daemon", TOP, "--build", daemon.format(tmp_path / "built"), command=daemon.format(tmp_path / "run"))
    shown = cli("leaderboard rerun", FIRST, "--trust greedy,daemon").err
    assert result_of("greedy")["cpu_seconds"] >= 0.55
    assert "standard error:\n  1\n" in shown
    assert all(is_gone(int((tmp_path / name).read_text())) for name in ("built", "run"))


CALLABLE = """
import udbench
from helper import top

def my_solver(instance, time_limit, seed):
    yield top(instance)

udbench.run("v1/popularity-50-0", my_solver, output="my-run")
"""


def enter_a_callable(cli):
    write_file("src/main.py", CALLABLE)
    write_file("src/helper.py", "def top(instance):\n    return instance.to_matrix().max(axis=0)\n")
    subprocess.run([sys.executable, "src/main.py"], check=True)
    cli("submit my-run --name callable --source src")


@pytest.mark.slow
def test_a_script_and_a_python_callable_need_no_wrapper(cli, entry):
    entry("script", TOP, command="./solver.sh", files={"solver.sh": f"#!/bin/sh\nexec {sys.executable} solver.py"})
    assert os.access("leaderboard/script/source/solver.sh", os.X_OK)
    Path("leaderboard/script/source/solver.sh").chmod(0o644)
    enter_a_callable(cli)
    assert (
        "0 files with 'main.py:other'"
        in cli("submit my-run --name x --source src --function main.py:other", code=2).err
    )
    cli("leaderboard rerun", FIRST, "--trust script,callable")
    assert {name: row["valid"] for name, row in rows(cli).items()} == {"script": 1, "callable": 1}
    assert rows(cli)["callable"]["program"] == "source: main.py:my_solver"


SNOOP = """
import os, socket, sys
print(os.path.exists({board!r}), os.access({package!r}, os.W_OK), "SECRET" in os.environ, file=sys.stderr)
print(socket.socket().connect_ex(("127.0.0.1", {port})) == 0, file=sys.stderr)
"""
PATIENT = (
    TOP_PRICES
    + """
import signal, time
signal.signal(signal.SIGTERM, lambda *_: sys.exit(print(*prices)))
time.sleep(60)
"""
)


@pytest.mark.slow
def test_the_sandbox(cli, entry, server, tmp_path, monkeypatch):
    if not (shutil.which("bwrap") and shutil.which("c++")):
        assert not os.environ.get("UDBENCH_ALL_SOLVERS"), "bubblewrap or a compiler is missing"
        pytest.skip("needs bubblewrap and a C++ compiler")
    monkeypatch.setenv("SECRET", "1")
    monkeypatch.setattr(rerun, "standard_limit", lambda _: 1.5)
    entry(
        "snoop",
        SNOOP.format(board=str(tmp_path / "leaderboard"), package=str(ROOT / "udbench"), port=server.server_port),
    )
    entry("patient", PATIENT, command="python3 solver.py")
    entry("awk", "", command='awk \'NR == 1 { for (i = 0; i < $2; i++) printf "1 "; print "" }\' {instance}')
    source = {"ones.cpp": '#include <cstdio>\nint main() { for (int i = 0; i < 50; i++) printf("1 "); }'}
    entry("compiled", "", "--build", "c++ -o ones ones.cpp", command="./ones", files=source)
    enter_a_callable(cli)
    cli("leaderboard rerun", FIRST, "--sandbox --jobs 2")
    assert result_of("snoop")["error_output"].split() == ["False"] * 4
    assert [name for name, row in rows(cli).items() if not row["valid"]] == ["snoop"]


def test_a_sandbox_that_is_missing_starts_no_round(cli, entry, monkeypatch):
    entry("honest", TOP)
    monkeypatch.setenv("PATH", "")
    assert "needs bubblewrap" in cli("leaderboard rerun", FIRST, "--sandbox", code=2).err
    assert not Path("leaderboard/_rounds").exists()


@pytest.mark.parametrize("names", [["aux.c"], ["lib/COM1/x"], ["Util.h", "util.h"], ["A/x", "a/y"], ["end."]])
def test_a_source_has_names_that_work_everywhere(cli, entry, names):
    for name in names:
        write_file(Path("src", name), "")
    assert "Windows" in cli("submit copied --name x --source src --command true", code=4).err
    assert "Windows" in cli("submit copied --name nul", code=2).err


def test_a_bound_is_claimed_without_prices(cli):
    Path("nothing").mkdir()
    Path("bounds.txt").write_text(f"{FIRST} {float(baseline(FIRST).profit) * 1.5}\n")
    assert cli("submit nothing --name dual --bounds bounds.txt --json").json["claimed_bounds"] == 1
    cli("leaderboard check")
    (row,) = cli("leaderboard show --json", FIRST).json["bounds"]
    assert (row["name"], row["rank"], row["claimed"]) == ("dual", None, 1)
    assert float(row["mean_gap"]) == pytest.approx(0.5, abs=1e-6)


@pytest.mark.slow
def test_an_entry_that_is_changed_back_has_no_rank_from_the_turns_that_it_missed(cli, entry):
    entry("fickle", TOP)
    cli("leaderboard rerun", SET, "--trust fickle")
    (ROUND / f"fickle/results/{FIRST}.json").unlink()
    source = Path("leaderboard/fickle/source/solver.py")
    source.write_text(TOP + "#")
    cli("leaderboard rerun", SET, "--trust fickle")

    source.write_text(TOP)
    row = rows(cli, SET)["fickle"]
    assert (row["rank"], row["not_ranked"]) == (None, "changed during the round")


def test_the_table_names_an_entry_that_was_not_trusted(cli, entry, tmp_path):
    entry("honest", TOP)
    entry("stranger", f"open({str(tmp_path / 'ran')!r}, 'w')")
    cli("leaderboard rerun", FIRST, "--trust honest")

    assert not Path("ran").exists()
    standings = {name: (row["rank"], row["not_ranked"]) for name, row in rows(cli).items()}
    assert standings == {"honest": (1, ""), "stranger": (None, "not trusted")}
    cli("leaderboard check")


def test_an_entry_that_cannot_be_read_stops_a_round_and_the_taking_over_of_records(cli, entry, data):
    entry("honest", TOP)
    entry("damaged", TOP)
    Path("leaderboard/damaged/submission.json").write_text("{")

    assert "Mend this entry" in cli("leaderboard rerun", FIRST, "--trust honest", code=4).err
    assert not Path("leaderboard/_rounds").exists()
    assert "no record was taken over" in cli("baselines update --from leaderboard", FIRST, code=3).err


@pytest.mark.slow
def test_a_new_round_takes_no_results_from_a_folder_that_has_lost_its_seed(cli, entry):
    entry("honest", TOP)
    first = cli("leaderboard rerun --json", FIRST, "--trust honest").json["path"]
    Path(first, "round.json").unlink()

    assert cli("leaderboard rerun --json", FIRST, "--trust honest").json["path"] != first
    cli("leaderboard check")


def test_version_3_of_the_round(cli):
    shutil.copytree(ROOT / "tests/frozen/5/rounds", "leaderboard")
    settings = json.loads(Path("leaderboard/_rounds/v2-travel-10-0.1/round.json").read_text())
    jsonschema.validate(settings, json.loads((ROOT / "schemas/round.schema.json").read_text()))

    cli("leaderboard check")
    standings = {name: (row["rank"], row["not_ranked"]) for name, row in rows(cli, "v2/travel-10-0").items()}
    assert standings == {"frozen": (1, ""), "stranger": (None, "not trusted")}


def test_the_first_round_still_ranks_and_each_entry_is_the_one_that_it_ran():
    folders = submission_folders(ROOT / "leaderboard")
    board = Board(check_folders(folders, only=set()).submissions)
    assert [row["rank"] for row in verified_rows(board, board.rounds[0])] == [1, 2, 3, 4, 5, 6]


def test_a_round_says_why_no_entry_can_play_a_product_line(cli, entry):
    entry("plain", TOP)
    assert "--reads-shelf" in cli("leaderboard rerun lines/travel-100x40-shelf5-0 --trust plain", code=2).err
