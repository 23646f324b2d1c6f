"""Getting instances from servers that misbehave. All of them are on loopback."""

import nturl2path
import shutil
import socket
import ssl
import subprocess
import tarfile
from importlib.util import find_spec
from pathlib import Path

import pytest
from filelock import FileLock

from tests.support import UDBENCH, eventually, kill_and_see_children_end, started
from udbench import instances, load, run, validate
from udbench.catalog import archives, download, rate_limits, store, web
from udbench.catalog.manifest import catalog
from udbench.core.errors import UdbenchWarning
from udbench.formats.files import write_file

GENERATED = "v1/popularity-150-1"  # which can be drawn from its seed
PUBLISHED = "fffs/popularity-50-0"  # which must be downloaded
SET = "v1/popularity-50-1?"


@pytest.fixture(autouse=True)
def impatient(monkeypatch, cache):
    """Shortens the waits, and forgets the rate limits of earlier tests."""
    monkeypatch.setattr(web, "FIRST_PAUSE", 0.001)
    monkeypatch.setattr(web, "SILENCE", 1.0)
    monkeypatch.setattr(rate_limits, "_not_before", {})


@pytest.fixture
def mirror(server, cli, cache, common):
    """A server with some of v1, and an empty cache. Its files are written once, and copied for each test."""
    with FileLock(common / "mirror.lock"):
        if not (common / "mirror").exists():
            cli("mirror --jobs 1", f"{GENERATED},{SET}", "written")
            shutil.move("written", common / "mirror")
            shutil.rmtree(cache)
    shutil.copytree(common / "mirror", server.folder)
    return server


@pytest.fixture
def no_rebuilding(mirror, monkeypatch):
    """Makes sure that an instance comes from the mirror, and not from its seed."""
    monkeypatch.delattr(store, "draw")


@pytest.mark.parametrize(
    ("faults", "requests"),
    [
        ([], 1),
        (["gzip"], 1),
        ([429, 503], 3),
        (["redirect"], 2),
        (["cut short"], 2),
        (["cut short, no length"], 2),
        (["html"], 2),
        pytest.param(["stall"], 2, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_passing_faults_are_outlasted(mirror, no_rebuilding, faults, requests):
    mirror.faults += faults
    assert load(GENERATED, mirror=mirror.url).sha256 == catalog().find(GENERATED).sha256
    load(GENERATED, mirror=mirror.url)  # This time it is in the cache.
    assert len(mirror.requests) == requests


def test_pauses_grow(mirror, no_rebuilding, monkeypatch):
    pauses = []
    monkeypatch.setattr(web.time, "sleep", pauses.append)
    mirror.faults += [503] * 3
    load(GENERATED, mirror=mirror.url)
    assert pauses == [0.001, 0.002, 0.004]


def test_v1_is_rebuilt_when_the_mirror_fails(mirror):
    (mirror.folder / f"{GENERATED}.h5").write_bytes((mirror.folder / "v1/popularity-50-10.h5").read_bytes())
    with pytest.warns(UdbenchWarning, match="found hash .* Rebuilding"):
        assert load(GENERATED, mirror=mirror.url).sha256 == catalog().find(GENERATED).sha256
    assert load("v1/popularity-150-2", mirror=mirror.url).bidders == 150  # a 404


@pytest.mark.parametrize(("faults", "cause"), [([], "HTTP 404"), ([503] * 9, "HTTP 503"), (["html"] * 9, "a web page")])
def test_lasting_faults_are_named_and_store_nothing(cli, server, cache, faults, cause):
    server.faults += faults
    assert cause in cli("download", PUBLISHED, "--mirror", server.url, code=1).err
    assert len(server.requests) == (web.ATTEMPTS if faults else 1)
    assert not list(cache.rglob("*.h5"))


def test_offline_the_error_says_what_to_do(cli):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        answer = cli("info", PUBLISHED, "--mirror", f"http://127.0.0.1:{deaf.getsockname()[1]}", code=1)
    assert "cannot connect" in answer.err
    assert "UDBENCH_MIRROR" in answer.err


@pytest.mark.slow
def test_the_authors_files_come_through_a_mirror_of_ours(cli, server, upstream, cache):
    cli("mirror", PUBLISHED, [server.folder], "--mirror", [upstream])
    (delivery,) = cli("download --json", PUBLISHED, "--mirror", server.url).json
    assert server.requests == ["/instances/small/popularity/p-n=50-e=400-q=200-d=0.25.0"]
    assert Path(delivery["path"]) == cache / f"{PUBLISHED}.h5"
    assert load(delivery["path"]).valuations == 400


def test_a_spoilt_cache_entry_is_replaced(cache):
    load(GENERATED)
    path = cache / f"{GENERATED}.h5"
    whole = path.read_bytes()
    path.write_bytes(whole[:-2000] + bytes(2000))
    with pytest.warns(UdbenchWarning, match="being replaced"):
        assert load(GENERATED).sha256 == catalog().find(GENERATED).sha256
    assert path.read_bytes() == whole


@pytest.mark.parametrize("kind", ["h5", "txt", "csv"])
def test_download_writes_instances_and_solutions_and_mends_them(cli, kind):
    command = f"download v1/starter --dir data --format {kind} --json"
    first = cli(command).json[0]
    Path(first["path"]).write_text("spoilt")
    assert "has been changed" in cli(command, code=2).err
    for delivery in cli(command, "--solutions --overwrite").json:
        assert load(delivery["path"]).metadata["id"] == delivery["id"]
        assert validate(load(delivery["path"]), delivery["solution"]).valid


@pytest.mark.slow
def test_two_processes_share_a_cache(mirror):
    arguments = (*UDBENCH, "download", SET, "--mirror", mirror.url)
    with (
        started(*arguments, stdout=subprocess.DEVNULL) as first,
        started(*arguments, stdout=subprocess.DEVNULL) as second,
    ):
        assert first.wait() == 0
        assert second.wait() == 0
    assert sorted(mirror.requests) == [f"/{name}.h5" for name in instances(SET)]


@pytest.mark.slow
def test_a_killed_download_goes_on_where_it_stopped(cli, mirror, cache):
    mirror.faults += [None] * 4 + ["stall"] * 2
    with started(*UDBENCH, "download", SET, "--mirror", mirror.url, "--jobs", 2) as process:
        eventually(lambda: not mirror.faults and len(list(cache.rglob("*.h5"))) == 4)
        kill_and_see_children_end(process)
    assert len(cli("download --json --jobs 1", SET, "--mirror", mirror.url).json) == 10
    assert len(mirror.requests) == 12


@pytest.mark.parametrize(
    ("fault", "seconds"),
    [
        ((429, {"Retry-After": "60"}), 60),
        ((503, {"Retry-After": "Tue, 22 Dec 2026 10:02:00 GMT"}), 120),
        ((403, {"X-RateLimit-Remaining": "0", "X-RateLimit-Reset": "1797933645"}), 45),
    ],
)
def test_the_wait_that_a_server_asks_for_is_honoured(mirror, no_rebuilding, monkeypatch, capsys, fault, seconds):
    pauses = []
    monkeypatch.setattr(web.time, "sleep", pauses.append)
    monkeypatch.setattr(mirror.RequestHandlerClass, "date_time_string", lambda *_: "Tue, 22 Dec 2026 10:00:00 GMT")
    mirror.faults.append(fault)
    load(GENERATED, mirror=mirror.url)
    assert max(pauses) == pytest.approx(seconds, abs=2)
    assert f"waiting {seconds} s" in capsys.readouterr().err


def test_a_rate_limit_outlasts_the_attempts_and_a_very_long_one_is_named(mirror, no_rebuilding, cli):
    mirror.faults += [429] * (web.ATTEMPTS + 2)
    load(GENERATED, mirror=mirror.url)
    mirror.faults.append((429, {"Retry-After": "7200"}))
    said = cli("download", PUBLISHED, "--mirror", mirror.url, code=1).err
    assert "limits requests, and asks to wait 7200 s" in said
    assert "connection" not in said


@pytest.mark.slow
def test_workers_wait_together_and_keep_their_connections(cli, mirror):
    mirror.faults += [None, None, (429, {"Retry-After": "2"})]
    cli("download --jobs 2", SET, "--mirror", mirror.url)
    limited, _ = mirror.visits[2]
    assert sum(limited < moment < limited + 1.9 for moment, _ in mirror.visits) <= 1  # one may have been under way
    assert len({client for _, client in mirror.visits}) <= 2


def test_proxies_are_named_as_the_cause_and_no_password_is_printed(cli, server, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        nowhere = f"127.0.0.1:{deaf.getsockname()[1]}"
        cases = {
            "": "cannot connect: refused",
            server.url.replace("//", "//me:s3cret@"): "the proxy cannot be used: Tunnel connection failed: 407",
            f"http://me:s3cret@{nowhere}": "the proxy cannot be used",
            f"socks5://me:s3cret@{nowhere}": "cannot connect" if find_spec("socks") else "SOCKS proxy",
        }
        for proxy, cause in cases.items():
            monkeypatch.setenv("no_proxy", "" if proxy else "127.0.0.1")
            monkeypatch.setenv("NO_PROXY", "")
            monkeypatch.setenv("https_proxy", proxy)
            answer = cli("info --json", PUBLISHED, "--mirror", f"https://me:s3cret@{nowhere}", code=1)
            assert cause in answer.err
            assert "s3cret" not in answer.err + answer.out


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl on the PATH")
def test_an_untrusted_certificate_is_named(cli, server):
    make = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=x -keyout key -out cert"
    subprocess.run(make.split(), check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain("cert", "key")
    accept = server.get_request

    def accept_with_tls():
        connection, address = accept()
        return context.wrap_socket(connection, server_side=True), address

    server.get_request = accept_with_tls
    said = cli("info", PUBLISHED, "--mirror", server.url.replace("http", "https"), code=1).err
    assert "certificate is not trusted (self" in said


@pytest.mark.slow
def test_a_clone_with_crlf_endings_is_a_mirror(cli, server, upstream):
    path = catalog().find(PUBLISHED).source.path
    (server.folder / path).parent.mkdir(parents=True)
    (server.folder / path).write_bytes((upstream / path).read_bytes().replace(b"\n", b"\r\n"))
    for base in (server.url, server.folder.as_uri()):
        cli("mirror", PUBLISHED, "again --mirror", base)
        assert Path("again", path).read_bytes() == (upstream / path).read_bytes()
        Path("again", path).unlink()


def test_a_file_address_on_windows(monkeypatch):
    monkeypatch.setattr("urllib.request.url2pathname", nturl2path.url2pathname)
    assert str(download._folder("file:///C:/my%20data")) == "C:\\my data"


@pytest.mark.slow
@pytest.mark.parametrize("command", ["download", "run", "submit"])
def test_many_files_come_as_one_archive_and_a_wrong_one_by_itself(command, cli, server, upstream, monkeypatch, cache):
    entries = catalog().select("fffs/*-50-*")
    manifests = catalog().manifests
    _, commit = archives.archive_of(manifests["fffs"].base_url)
    assert commit == manifests["fffs"].base_url[-40:]

    # The server stands in for the authors' repository.
    monkeypatch.setitem(manifests, "fffs", manifests["fffs"].model_copy(update={"base_url": server.url}))
    monkeypatch.setattr(archives, "archive_of", lambda base: (base, "archive"))
    monkeypatch.delenv("UDBENCH_MIRROR")

    # In its archive, the first file has the content of the second. The right one is served by itself.
    wrong = entries[0].source.path
    (server.folder / wrong).parent.mkdir(parents=True)
    shutil.copy(upstream / wrong, server.folder / wrong)
    with tarfile.open(server.folder / "archive", "w:gz") as archive:
        for entry, content in zip(entries, [entries[1], *entries[1:]], strict=True):
            archive.add(upstream / content.source.path, f"repository-commit/{entry.source.path}")
    assert len(entries) > archives.WORTH_AN_ARCHIVE

    if command == "submit":
        for entry in entries:
            write_file(f"mine/{entry.id}.json", str([1] * entry.items))
        assert cli("submit mine --name mine --json").json["solutions"] == len(entries)
    elif command == "run":
        assert all(result.valid for result in run("fffs/*-50-*", command=f"echo {'1 ' * 50}", output="run"))
    else:
        assert len(cli("download fffs/*-50-* --jobs 1 --json").json) == len(entries)
    assert server.requests == ["/archive", f"/{wrong}"]
    assert not list(cache.glob(".unpacked/*"))
