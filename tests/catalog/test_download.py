import socket
import subprocess
from pathlib import Path

import pytest

from tests.support import UDBENCH, eventually, kill_and_see_children_end, started
from udbench import instances, load, validate
from udbench.catalog import download, store
from udbench.catalog.manifest import catalog
from udbench.core.errors import UdbenchWarning

OURS, THEIRS = "v1/popularity-150-1", "fffs/popularity-50-0"
SET = "v1/popularity-50-1?"


@pytest.fixture(autouse=True)
def impatient(monkeypatch, cache):
    monkeypatch.setattr(download, "FIRST_PAUSE", 0.001)
    monkeypatch.setattr(download, "SILENCE", 1.0)


@pytest.fixture
def mirror(server, cli, cache):
    """A server with some of v1, and an empty cache."""
    cli("mirror --jobs 1", f"{OURS},{SET}", [server.folder])
    for path in cache.rglob("*.h5"):
        path.unlink()
    return server


@pytest.fixture
def no_rebuilding(mirror, monkeypatch):
    monkeypatch.delattr(store, "_rebuild")


@pytest.mark.parametrize(
    ("faults", "requests"),
    [([], 1), (["gzip"], 1), ([429, 503], 3)]
    + [([fault], 2) for fault in ("redirect", "cut short", "cut short, no length", "stall", "html")],
    ids=str,
)
def test_passing_faults_are_outlasted(mirror, no_rebuilding, faults, requests):
    mirror.faults += faults
    assert load(OURS, mirror=mirror.url).sha256 == catalog().find(OURS).sha256
    load(OURS, mirror=mirror.url)
    assert len(mirror.requests) == requests


def test_pauses_grow(mirror, no_rebuilding, monkeypatch):
    pauses = []
    monkeypatch.setattr(download.time, "sleep", pauses.append)
    mirror.faults += [503] * 3
    load(OURS, mirror=mirror.url)
    assert pauses == [0, 0.001, 0.002, 0.004]


def test_v1_is_rebuilt_when_the_mirror_fails(mirror):
    (mirror.folder / f"{OURS}.h5").write_bytes((mirror.folder / "v1/popularity-50-10.h5").read_bytes())
    with pytest.warns(UdbenchWarning, match="found hash .* Rebuilding"):
        assert load(OURS, mirror=mirror.url).sha256 == catalog().find(OURS).sha256
    assert load("v1/popularity-150-2", mirror=mirror.url).bidders == 150  # a 404


@pytest.mark.parametrize(("faults", "cause"), [([], "HTTP 404"), ([503] * 9, "HTTP 503"), (["html"] * 9, "a web page")])
def test_lasting_faults_are_named_and_store_nothing(cli, server, cache, faults, cause):
    server.faults += faults
    assert cause in cli("download", THEIRS, "--mirror", server.url, code=1).err
    assert len(server.requests) == (download.ATTEMPTS if faults else 1)
    assert not list(cache.rglob("*.h5"))


def test_offline_the_error_says_what_to_do(cli):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        answer = cli("info", THEIRS, "--mirror", f"http://127.0.0.1:{deaf.getsockname()[1]}", code=1)
    assert "cannot connect" in answer.err
    assert "UDBENCH_MIRROR" in answer.err


def test_the_authors_files_come_through_a_mirror_of_ours(cli, server, upstream, cache):
    cli("mirror", THEIRS, [server.folder], "--mirror", [upstream])
    (one,) = cli("download --json", THEIRS, "--mirror", server.url).json
    assert server.requests == ["/instances/small/popularity/p-n=50-e=400-q=200-d=0.25.0"]
    assert Path(one["path"]) == cache / f"{THEIRS}.h5"
    assert load(one["path"]).valuations == 400


def test_a_spoilt_cache_entry_is_replaced(cache):
    load(OURS)
    path = cache / f"{OURS}.h5"
    whole = path.read_bytes()
    path.write_bytes(whole[:-2000] + bytes(2000))
    with pytest.warns(UdbenchWarning, match="being replaced"):
        assert load(OURS).sha256 == catalog().find(OURS).sha256
    assert path.read_bytes() == whole


@pytest.mark.parametrize("kind", ["h5", "txt", "csv"])
def test_download_writes_instances_and_solutions_and_mends_them(cli, kind):
    command = f"download v1/starter --dir data --format {kind} --json"
    first = cli(command).json[0]
    Path(first["path"]).write_text("spoilt")
    for one in cli(command, "--solutions").json:
        assert load(one["path"]).metadata["id"] == one["id"]
        assert validate(load(one["path"]), one["solution"]).valid


def test_two_processes_share_a_cache(mirror):
    arguments = (*UDBENCH, "download", SET, "--mirror", mirror.url)
    with started(*arguments, stdout=subprocess.DEVNULL) as one, started(*arguments, stdout=subprocess.DEVNULL) as two:
        assert (one.wait(), two.wait()) == (0, 0)
    assert sorted(mirror.requests) == [f"/{name}.h5" for name in instances(SET)]


def test_a_killed_download_goes_on_where_it_stopped(cli, mirror, cache):
    mirror.faults += [None] * 4 + ["stall"] * 2
    with started(*UDBENCH, "download", SET, "--mirror", mirror.url, "--jobs", 2) as process:
        eventually(lambda: not mirror.faults and len(list(cache.rglob("*.h5"))) == 4)
        kill_and_see_children_end(process)
    assert len(cli("download --json --jobs 1", SET, "--mirror", mirror.url).json) == 10
    assert len(mirror.requests) == 12
