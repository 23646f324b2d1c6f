"""A submission has a solver's source, and nothing else of the submitter's machine."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from udbench.core.errors import UsageError
from udbench.formats.files import write_file
from udbench.leaderboard.commands import portable

ONE = "v1/popularity-50-0"
FILE = Path("leaderboard/a/submission.json")
needs_git = pytest.mark.skipif(not shutil.which("git"), reason="needs git")


@pytest.fixture
def project(cli):
    """The working folder has a solver, and a run of it by absolute paths."""
    write_file("solver.py", "print(open('data/prices.txt').read())")
    write_file("data/prices.txt", "1 " * 50)
    cli("run", ONE, "-o mine --command", [f"{sys.executable} -S {Path.cwd()}/solver.py"])


def copied():
    source = FILE.with_name("source")
    return sorted(path.relative_to(source).as_posix() for path in source.rglob("*") if path.is_file())


def test_runs_secrets_and_submissions_are_left_out_and_all_is_listed(cli, project, tmp_path):
    cli("submit mine --name earlier")
    private = ["secrets.env", "data/aws_credentials.json", "id_rsa", "train.log", "venv/pyvenv.cfg", ".env"]
    for name in [*private, "env.py", "tokenizer.py"]:
        write_file(name, "text")

    answer = cli("submit mine --name a --source .").out
    assert copied() == ["data/prices.txt", "env.py", "solver.py", "tokenizer.py"]
    assert all(f"  {name}\n" in answer for name in copied())
    assert "  mine: it is a run" in answer
    assert json.loads(FILE.read_text())["program"]["command"] == "python3 -S ./solver.py"
    assert str(tmp_path) not in FILE.read_text()
    cli("leaderboard check")


def test_a_source_that_is_also_the_runs_folder(cli):
    write_file("solver.sh", "echo" + " 1" * 50)
    for _ in range(2):
        cli("run", ONE, "-o . --redo --command", ["sh solver.sh"])
    assert cli("submit . --name a --source . --json").json["source"] == ["solver.sh"] == copied()


@needs_git
@pytest.mark.parametrize("repository", [None, ".", "data"])
def test_what_git_ignores_is_left_out(cli, project, repository):
    write_file(".gitignore", "/build/\nnotes-*\n!notes-public.md\n")
    write_file("data/.gitignore", "*.txt\n")
    for name in ("build/a b.o", "notes-private.md", "notes-public.md"):
        write_file(name, "text")
    if repository:
        subprocess.run(["git", "init", "-q", repository], check=True)

    answer = cli("submit mine --name a --source . --json")
    assert copied() == ["notes-public.md", "solver.py"]
    assert answer.json["left_out_of_source"]["build"] == "git ignores it"
    if sys.platform == "linux":
        assert "the solver read data/prices.txt" in answer.err


def test_a_gitignore_is_not_passed_over_for_lack_of_git(cli, project, monkeypatch):
    write_file(".gitignore", "private.txt")
    monkeypatch.setenv("PATH", "")
    assert "git is not installed" in cli("submit mine --name a --source .", code=4).err


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("/home/me/.venv/bin/python3.12 src/solver.py {seed}", "python3 ./solver.py '{seed}'"),
        ("env A=1 .venv/bin/python solver.py --weights=HERE/src/w.npy", "env A=1 python3 solver.py --weights=./w.npy"),
        ("/usr/bin/awk '/^size/ { next } END { print 1/2 }' /dev/stdin", None),
        ("./solver --from https://example.org/a/b -I/usr/include/eigen3", None),
    ],
)
def test_a_runs_command_is_made_to_work_in_the_source(command, expected, tmp_path):
    write_file("src/solver.py", "")
    command = command.replace("HERE", str(tmp_path))
    assert portable(command, Path("src"), {"solver.py"}, is_of_the_run=True) == (expected or command)


@pytest.mark.parametrize(
    "command",
    [
        "/home/me/julia/bin/julia solver.jl",
        "./solver --weights=/data/me/w-{seed}.npy",
        "./solver '/Users/My Name/w.npy'",
        "./solver ~/w.npy",
        "./solver ../private/w.npy",
        "./solver C:/Users/me/w.npy",
        "sh -c 'cd /home/me/work && ./solver'",
    ],
)
def test_a_path_outside_the_source_is_refused(command):
    with pytest.raises(UsageError, match="not in the source"):
        portable(command, Path("src"), set(), is_of_the_run=True)


@pytest.mark.parametrize("key", ["command", "build"])
def test_check_refuses_a_path_on_the_submitters_machine(cli, project, key):
    assert "/opt/me/cc" in cli(f"submit mine --name a --source . --{key} /opt/me/cc", code=2).err
    cli("submit mine --name a --source .")
    data = json.loads(FILE.read_text())
    data["program"][key] = "/home/me/.venv/bin/python solver.py"
    FILE.write_text(json.dumps(data))
    assert "names /home/me/.venv/bin/python" in cli("leaderboard check", code=3).out
