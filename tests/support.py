"""A web server that misbehaves on request, and help with real processes."""

import gzip
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

import psutil

ROOT = Path(__file__).parent.parent
UDBENCH = [sys.executable, "-m", "udbench"]


class Server(ThreadingHTTPServer):
    """Serves a folder on loopback. Each request takes the next of `faults`, until none is left.

    `_response` has the kinds of fault.
    """

    block_on_close = False

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.folder = folder
        self.faults = []
        self.requests = []  # the path of each request
        self.visits = []  # the time and the client's address of each request
        self.closing = threading.Event()
        self.url = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def server_close(self):
        self.closing.set()
        self.shutdown()
        super().server_close()


class _Response(NamedTuple):
    status: int
    headers: dict
    body: bytes = b""


def _response(fault, path, file):
    """Return the answer to a request for a file, as the fault spoils it."""
    status = 200 if file.is_file() else 404
    body = file.read_bytes() if file.is_file() else b""
    half = body[: len(body) // 2]

    match fault:
        case int(refusal):
            return _Response(refusal, {"Retry-After": "0"})
        case (int(refusal), dict(headers)):
            return _Response(refusal, {"Content-Length": 0, **headers})
        case "redirect":
            return _Response(302, {"Location": "/moved" + path})
        case "cut short" | "stall":
            return _Response(status, {"Content-Length": len(body)}, half)
        case "cut short, no length":
            return _Response(status, {}, half)
        case "gzip":
            return _Response(status, {"Content-Encoding": "gzip"}, gzip.compress(body))
        case "html":
            return _Response(200, {}, b"<!DOCTYPE html><title>Please log in</title>")
    return _Response(status, {"Content-Length": len(body)}, body)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_CONNECT(self):
        """Answer as a proxy that wants a password."""
        self.send_error(407)

    def do_GET(self):
        self.server.requests.append(unquote(self.path))
        self.server.visits.append((time.time(), self.client_address))
        fault = self.server.faults.pop(0) if self.server.faults else None
        file = self.server.folder / unquote(self.path).removeprefix("/moved").lstrip("/")
        status, headers, body = _response(fault, self.path, file)

        # Without its true length, a body ends where the connection does.
        self.close_connection = headers.get("Content-Length") != len(body)
        with suppress(ConnectionError):
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)
        if fault == "stall":
            self.server.closing.wait(60)

    def log_message(self, *_):
        pass


@contextmanager
def started(*arguments, **options):
    """A process that is killed at the end, if it has not ended."""
    with subprocess.Popen([str(word) for word in arguments], text=True, **options) as process:
        try:
            yield process
        finally:
            process.kill()


@contextmanager
def cluster(workers):
    """A Dask scheduler on loopback: its address, and its workers' processes. They have no catalogue and no cache."""
    from distributed import LocalCluster

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0, "protocol": "tcp"}
    with LocalCluster(n_workers=0, **loopback) as scheduler, ExitStack() as stack:
        address = scheduler.scheduler_address
        worker = ["env", "UDBENCH_DATA=/nowhere", "UDBENCH_CACHE=/nowhere", "dask", "worker", address, "--no-nanny"]
        worker += ["--host", "127.0.0.1", "--nthreads", 1, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        yield address, [stack.enter_context(started(*worker)) for _ in range(workers)]


def eventually(condition, seconds=90):
    """Wait until the condition gives something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return outcome


def is_gone(pid):
    """Say whether a process has ended."""
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def kill_and_see_children_end(process):
    """Kill a process alone, and wait until all that it started have ended by themselves."""
    children = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    process.wait()
    eventually(lambda: all(is_gone(child.pid) for child in children))


def script(text, name="solver.py"):
    """A command line that runs this Python code."""
    Path(name).write_text(text)
    return f"{sys.executable} -S {Path(name).absolute()}"


# The start of a solver, which sets `prices` to each item's top valuation.
TOP_PRICES = """
import sys
(_, items, _), *rows = (line.split() for line in sys.stdin)
prices = ["0"] * int(items)
for _, item, value in rows:
    prices[int(item)] = max(prices[int(item)], value, key=float)
"""
