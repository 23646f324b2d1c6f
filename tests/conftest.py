"""The fixtures that tests of all folders use."""

import csv
import functools
import json
import os
import shutil
import sys
import tarfile
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import highspy
import pytest
import typer.main
from filelock import FileLock
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from tests.oracles import FIGURE_1
from tests.support import ROOT, Server
from udbench import Instance, load
from udbench.cli import application
from udbench.solvers.methods import load_kernels
from udbench.solvers.mip import backend, reference

MARKETS = ROOT.parent / "shared" / "markets"
AUTHORS = ROOT.parent / "shared" / "fffs"

settings.register_profile("quick", max_examples=150, derandomize=True, deadline=None, database=None)
settings.register_profile("long", max_examples=30_000, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile(os.environ.get("UDBENCH_FUZZ", "quick"))


@pytest.fixture(scope="session")
def common(tmp_path_factory):
    """A folder that all test processes share."""
    base = tmp_path_factory.getbasetemp()
    return base.parent if "PYTEST_XDIST_WORKER" in os.environ else base


@pytest.fixture(autouse=True)
def isolated(tmp_path, common, monkeypatch):
    """Each test works in a folder of its own. Its mirror is an empty folder, so nothing goes to the network."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("UDBENCH_CACHE", str(common / "cache"))
    monkeypatch.setenv("UDBENCH_MIRROR", str(common / "no-mirror"))
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.delenv("UDBENCH_DATA", raising=False)


@pytest.fixture(autouse=True)
def fresh_highs():
    """HiGHS keeps the threads of its first run in a process, and refuses any later run that asks for another number."""
    highspy.Highs.resetGlobalScheduler(True)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache."""
    monkeypatch.setenv("UDBENCH_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def data(tmp_path, monkeypatch):
    """A catalogue without baselines, which a test may write to."""
    shutil.copytree(ROOT / "instances", tmp_path / "data", ignore=shutil.ignore_patterns("baselines"))
    monkeypatch.setenv("UDBENCH_DATA", str(tmp_path / "data"))
    return tmp_path / "data"


@pytest.fixture(scope="session")
def kernels():
    """The solver's compiled loops, loaded before a test's clock starts."""
    load_kernels("auto", Instance.from_matrix([[1]]))
    load_kernels("auto", Instance.from_matrix([[1, 1]], shelf=1))


@pytest.fixture
def in_process(monkeypatch):
    """Spares each of many small solves the start of a process."""

    def reports(job, clock):
        sent = []
        backend.run(job, float("inf"), sent.append)
        return sent

    monkeypatch.setattr(reference, "reports", reports)


@pytest.fixture
def figure_1(tmp_path):
    """The paper's first example, which is also in the file figure.txt."""
    (tmp_path / "figure.txt").write_text(FIGURE_1)
    return load(tmp_path / "figure.txt")


@pytest.fixture(scope="session")
def upstream(common):
    """The authors' files, unpacked."""
    if not (AUTHORS / "instances.tar.xz").exists():
        pytest.skip(f"needs the authors' instances in {AUTHORS}")
    with FileLock(common / "upstream.lock"):
        if not (common / "upstream").exists():
            with tarfile.open(AUTHORS / "instances.tar.xz") as archive:
                archive.extractall(common / "unpacking", filter="data")
            (common / "unpacking").rename(common / "upstream")
    return common / "upstream"


@pytest.fixture
def authors_table(upstream, monkeypatch):
    """Reads one of the authors' tables, and lets `load` find their instances."""
    monkeypatch.setenv("UDBENCH_MIRROR", str(upstream))

    def read(name):
        lines = (AUTHORS / name).read_text().splitlines()
        return list(csv.DictReader(lines))

    return read


@pytest.fixture
def markets(cache, monkeypatch):
    """The folder with the published files, as the mirror."""
    if not MARKETS.exists():
        pytest.skip(f"needs the published files in {MARKETS}")
    monkeypatch.setenv("UDBENCH_MIRROR", str(MARKETS))
    return MARKETS


@pytest.fixture
def household(server, cache):
    """The URL of a mirror of the household data."""
    if not MARKETS.exists():
        pytest.skip(f"needs the household data in {MARKETS}")
    server.folder = MARKETS
    return server.url


@pytest.fixture
def server(tmp_path):
    """A web server on loopback, for the folder `public`."""
    with Server(tmp_path / "public") as running:
        yield running


@dataclass
class Answer:
    """A command's exit code, and what it printed."""

    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_float=Fraction)


# typer's runner builds the parsers of all commands for each call, which takes longer than most commands do.
_build_parsers_once = functools.cache(typer.main.get_command)


@pytest.fixture
def cli(monkeypatch):
    """Runs a command line in this process, and holds it to an exit code unless that is None.

    An argument that is a string is split at its spaces. The members of a list stay whole.
    """
    monkeypatch.setattr("typer.testing._get_command", _build_parsers_once)

    def invoke(*arguments, code=0):
        words = []
        for argument in arguments:
            if isinstance(argument, str):
                words += argument.split()
            else:
                words += [str(word) for word in argument]

        result = CliRunner().invoke(application(), words, catch_exceptions=False, prog_name="udbench")
        if code is not None:
            assert result.exit_code == code, result.output
        return Answer(result.exit_code, result.stdout, result.stderr)

    return invoke
