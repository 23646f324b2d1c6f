"""The process in which a MIP solver runs. The job goes to it, and the findings come back, as pickles through pipes.

A solver needs a process of its own: its time limit is soft, it swallows Ctrl-C, and it hangs beside a second one.
"""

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

# The seconds for which a solver's final answer is awaited after the clock has ended.
_HIGHS_GRACE = 1.0  # HiGHS reports as it goes
_OTHER_GRACE = 3.0  # any other solver says all at its end

_POLL_SECONDS = 0.05  # between two looks at the clock


class _Built:
    """The message that the model is ready for the solver. Until then there is no final answer to wait for."""


_Message = Finding | _Built | Exception | None  # None once the process has no more to say


def reports(job: Job, clock: Clock) -> Iterator[Finding]:
    """Start a solver on the job, and yield what it finds as it comes, until it ends or the clock does."""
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
        messenger = threading.Thread(target=_exchange_messages, args=(process, request, inbox), daemon=True)
        messenger.start()
        try:
            yield from _receive_findings(job, process, inbox, clock, log)
        finally:
            family.kill()
            messenger.join()
            with suppress(OSError):
                process.__exit__(None, None, None)  # which closes the pipes, and waits


def _receive_findings(
    job: Job,
    process: subprocess.Popen[bytes],
    inbox: queue.Queue[_Message],
    clock: Clock,
    log: IO[bytes],
) -> Iterator[Finding]:
    """Yield the findings in the inbox until the process ends, or until the clock and a grace after it have ended."""
    grace: Clock | None = None
    is_built = False

    while grace is None or grace.running():
        if grace is None and not clock.running():
            if not is_built and inbox.empty():
                return
            grace = _begin_grace(job, process, was_interrupted=clock.switch.is_set())

        try:
            message = inbox.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            continue

        if message is None:
            if grace is None:
                _check_exit_code(process, log)
            return
        if isinstance(message, Exception):
            raise message
        if isinstance(message, _Built):
            is_built = True
        else:
            yield message


def _begin_grace(job: Job, process: subprocess.Popen[bytes], was_interrupted: bool) -> Clock:
    """Pass on any Ctrl-C to the solver, and return the clock for its final answer."""
    if was_interrupted and os.name == "posix":
        process.send_signal(signal.SIGINT)  # most solvers answer with their best so far
    return Clock.of(_HIGHS_GRACE if job.solver.lower() == "highs" else _OTHER_GRACE)


def _check_exit_code(process: subprocess.Popen[bytes], log: IO[bytes]) -> None:
    """Wait for the process to end, and raise UdbenchError with the last line of its log if it has failed."""
    if process.wait() != 0:
        log.seek(0)
        last_line = log.read().decode(errors="replace").strip().rpartition("\n")[2]
        raise UdbenchError(f"the MIP solver ended with code {process.returncode}. {last_line}")


def _exchange_messages(process: subprocess.Popen[bytes], request: bytes, inbox: queue.Queue[_Message]) -> None:
    """Send the request to the process, and put each of its messages in the inbox. This blocks, so it has a thread."""
    assert process.stdin and process.stdout
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        process.stdin.write(request)
        process.stdin.flush()
        while True:
            inbox.put(pickle.load(process.stdout))
    inbox.put(None)


def main() -> None:
    """Do the job that the parent sends. This is what the solver's process runs."""
    (job, deadline), answers = child.receive_request()
    child.end_with_parent()

    def send(message: _Message) -> None:
        answers.write(pickle.dumps(message))
        answers.flush()

    from udbench.solvers.mip import backend  # here, so that the parent need not import Pyomo

    try:
        backend.run(job, deadline, send, on_built=lambda: send(_Built()))
    except UdbenchError as error:
        send(error)
