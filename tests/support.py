"""A web server that misbehaves on request, and help with real processes."""

import gzip
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import unquote

import psutil

ROOT = Path(__file__).parent.parent
UDBENCH = [sys.executable, "-m", "udbench"]


class Server(ThreadingHTTPServer):
    """Serves a folder on loopback. Each request takes the next of `faults`, until none is left."""

    block_on_close = False

    def __init__(self, folder):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.folder, self.faults, self.requests, self.closing = folder, [], [], threading.Event()
        self.visits = []  # the time and the client's address of each request
        self.url = f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def server_close(self):
        self.closing.set()
        self.shutdown()
        super().server_close()


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def do_CONNECT(self):
        self.send_error(407)

    def do_GET(self):
        self.server.requests.append(unquote(self.path))
        self.server.visits.append((time.time(), self.client_address))
        fault = self.server.faults.pop(0) if self.server.faults else None
        file = self.server.folder / unquote(self.path).removeprefix("/moved").lstrip("/")
        body = file.read_bytes() if file.is_file() else b""
        status, headers, sent = 200 if file.is_file() else 404, {"Content-Length": len(body)}, body
        match fault:
            case int():
                status, headers, sent = fault, {"Retry-After": "0"}, b""
            case (int(), dict()):
                status, headers, sent = fault[0], {"Content-Length": 0, **fault[1]}, b""
            case "redirect":
                status, headers, sent = 302, {"Location": "/moved" + self.path}, b""
            case "cut short" | "stall":
                sent = body[: len(body) // 2]
            case "cut short, no length":
                headers, sent = {}, body[: len(body) // 2]
            case "gzip":
                headers, sent = {"Content-Encoding": "gzip"}, gzip.compress(body)
            case "html":
                status, headers, sent = 200, {}, b"<!DOCTYPE html><title>Please log in</title>"
        self.close_connection = headers.get("Content-Length") != len(sent)
        with suppress(ConnectionError):
            self.send_response(status)
            for name, value in headers.items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(sent)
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
    deadline = time.monotonic() + seconds
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
    return outcome


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def kill_and_see_children_end(process):
    children = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    process.wait()
    eventually(lambda: all(is_gone(child.pid) for child in children))


def script(text, name="solver.py"):
    """A command line that runs this Python code."""
    Path(name).write_text(text)
    return f"{sys.executable} -S {Path(name).absolute()}"


TOP_PRICES = """
import sys
(_, items, _), *rows = (line.split() for line in sys.stdin)
prices = ["0"] * int(items)
for _, item, value in rows:
    prices[int(item)] = max(prices[int(item)], value, key=float)
"""
