"""A MIP solver gets its own process: its time limit is soft, it swallows Ctrl-C, and it hangs beside a second one."""

import os
import pickle
import queue
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

from udbench.core.errors import UdbenchError
from udbench.processes import child
from udbench.processes.family import Family, apart
from udbench.solvers.clock import Clock
from udbench.solvers.mip.job import Finding, Job

_GRACE = 1.0  # seconds, for the last words of HiGHS, which reports as it goes
_LONGER_GRACE = 3.0  # for any other solver, which says all at its end


class _Built:
    """Says that the model is ready for the solver. Until then the process has no last words to wait for."""


_Message = Finding | _Built | Exception | None  # None once the process has no more to say


def reports(job: Job, clock: Clock) -> Iterator[Finding]:
    """What the solver finds, as it comes, until it ends or the clock does."""
    if not clock.running():
        return

    inbox: queue.Queue[_Message] = queue.Queue()
    with (
        tempfile.TemporaryFile() as log,
        tempfile.TemporaryDirectory(prefix="udbench-", ignore_cleanup_errors=True) as scratch,
    ):
        environment = os.environ | {"TMPDIR": scratch}  # so that a killed solver leaves no files behind
        process = subprocess.Popen(
            child.command(__name__),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=log,
            env=environment,
            **apart(),
        )
        family = Family(process.pid)
        request = pickle.dumps((job, time.time() + clock.left))
        talker = threading.Thread(target=_talk, args=(process, request, inbox), daemon=True)
        talker.start()
        try:
            yield from _until_the_end(job, process, inbox, clock, log)
        finally:
            family.kill()
            talker.join()
            with suppress(OSError):
                process.__exit__(None, None, None)


def _until_the_end(
    job: Job,
    process: subprocess.Popen[bytes],
    inbox: queue.Queue[_Message],
    clock: Clock,
    log: IO[bytes],
) -> Iterator[Finding]:
    grace = None
    is_built = False
    while grace is None or grace.running():
        if grace is None and not clock.running():
            if not is_built and inbox.empty():
                return
            grace = Clock.of(_GRACE if job.solver.lower() == "highs" else _LONGER_GRACE)
            if clock.switch.is_set() and os.name == "posix":
                process.send_signal(signal.SIGINT)  # most solvers answer with their best so far
        try:
            message = inbox.get(timeout=0.05)
        except queue.Empty:
            continue
        if isinstance(message, Exception):
            raise message
        if isinstance(message, _Built):
            is_built = True
        elif message is not None:
            yield message
        elif grace is None and process.wait() != 0:
            log.seek(0)
            last_words = log.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise UdbenchError(f"the MIP solver ended with code {process.returncode}. {last_words}")
        else:
            return


def _talk(process: subprocess.Popen[bytes], request: bytes, inbox: queue.Queue[_Message]) -> None:
    assert process.stdin and process.stdout
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        process.stdin.write(request)
        process.stdin.flush()
        while True:
            inbox.put(pickle.load(process.stdout))
    inbox.put(None)


def main() -> None:
    (job, deadline), answers = child.receive_request()
    child.end_with_parent()

    def send(message: _Message) -> None:
        answers.write(pickle.dumps(message))
        answers.flush()

    from udbench.solvers.mip import backend

    try:
        backend.run(job, deadline, send, on_built=lambda: send(_Built()))
    except UdbenchError as error:
        send(error)
