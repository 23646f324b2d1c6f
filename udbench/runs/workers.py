"""Doing many tasks: in this process, in local processes, or on a Dask cluster."""

import logging
import multiprocessing
import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager, suppress
from itertools import islice
from multiprocessing.connection import Connection
from typing import Any, NamedTuple, TypeVar

from udbench.core.errors import UdbenchError, UsageError, warn

Outcome = TypeVar("Outcome")

_POLL_INTERVAL = 2.0  # seconds between two looks at how many workers there are
_CONNECT_SECONDS = 10
_TASKS_PER_WORKER = 2  # One runs and one waits, so that no worker is idle while the next task is made.
_DASK_LOGGERS = ("distributed", "distributed.client", "tornado.application")

_DIED = "a worker process died, perhaps for lack of memory. What was finished is kept: run this again to go on"
_NEVER_STARTED = (
    "the worker processes could not start. Each begins by importing your main script, so with jobs above 1 the script "
    'must be a file, and its work must stand under `if __name__ == "__main__":`'
)


class _Workers(NamedTuple):
    """Something that runs tasks, and a function that says how many it can run at once by now."""

    executor: Executor
    capacity: Callable[[], int]


def leave_if_imported_by_worker() -> None:
    """End this process if it is a new worker that is still importing the user's script.

    A script without `if __name__ == "__main__"` runs again in each worker. It must do nothing there, and the parent
    process says what is wrong.
    """
    # multiprocessing sets this private mark while a worker imports the main script, and has no public way to ask.
    if getattr(multiprocessing.current_process(), "_inheriting", False):
        raise SystemExit(1)


def outcomes(tasks: Iterable[Callable[[], Outcome]], jobs: int = 1, scheduler: str | None = None) -> Iterator[Outcome]:
    """Call each task, and yield what it returns as it finishes.

    They run on the Dask cluster at the address `scheduler`, or else `jobs` at a time on this machine. Tasks are drawn
    only as workers get free, so each may carry an instance.
    """
    leave_if_imported_by_worker()
    if jobs < 1:
        raise UsageError(f"jobs must be at least 1, found {jobs}")

    if scheduler:
        with _on_cluster(scheduler) as workers:
            yield from _outcomes_from(workers, iter(tasks))
    elif jobs > 1:
        with _on_this_machine(jobs) as workers:
            yield from _outcomes_from(workers, iter(tasks))
    else:
        for task in tasks:
            yield task()


def _outcomes_from(workers: _Workers, tasks: Iterator[Callable[[], Outcome]]) -> Iterator[Outcome]:
    """Keep the workers supplied with tasks, and yield each outcome as it arrives."""
    running: set[Future[tuple[Outcome, list[str]]]] = set()
    while True:
        room = max(_TASKS_PER_WORKER * workers.capacity() - len(running), 0)
        for task in islice(tasks, room):
            running.add(workers.executor.submit(_with_warnings, task))
        if not running:
            return

        done, running = wait(running, timeout=_POLL_INTERVAL, return_when=FIRST_COMPLETED)

        # A failure ends all this, so the tasks that have succeeded go first.
        for future in sorted(done, key=_has_failed):
            outcome, messages = future.result()
            for message in messages:
                warn(message)
            yield outcome


def _has_failed(future: Future[Any]) -> bool:
    return future.cancelled() or future.exception() is not None


def _with_warnings(task: Callable[[], Outcome]) -> tuple[Outcome, list[str]]:
    """Call a task in a worker, and return its warnings too, which the user would not see there."""
    with warnings.catch_warnings(record=True) as caught:
        outcome = task()
    return outcome, [str(warning.message) for warning in caught]


@contextmanager
def _on_this_machine(jobs: int) -> Iterator[_Workers]:
    """Yield so many local worker processes. They end with the block, and if it fails their tasks are cut short."""
    context = multiprocessing.get_context("spawn")

    # Nothing is sent through the first pipe: the workers end when it closes. Through the second they say "started".
    lifeline, parents_end = context.Pipe(duplex=False)
    started_reader, started_writer = context.Pipe(duplex=False)

    pool = ProcessPoolExecutor(jobs, context, initializer=_start_worker, initargs=(lifeline, started_writer))
    try:
        yield _Workers(pool, lambda: jobs)
        pool.shutdown()
    except BrokenExecutor:
        has_any_started = started_reader.poll()
        raise UdbenchError(_DIED if has_any_started else _NEVER_STARTED) from None
    finally:
        parents_end.close()
        pool.shutdown(cancel_futures=True)


def _start_worker(lifeline: Connection, started_writer: Connection) -> None:
    """Make this worker end when its parent lets go of the lifeline, by choice or by dying, and not at Ctrl-C."""

    def end_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    if hasattr(os, "setpgid") and hasattr(signal, "SIGTTOU"):
        # In a group of its own it gets no Ctrl-C. SIGTTOU would then stop it when it writes to the terminal.
        os.setpgid(0, 0)
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)
    else:
        signal.signal(signal.SIGINT, signal.SIG_IGN)

    started_writer.send_bytes(b"")
    threading.Thread(target=end_with_parent, daemon=True).start()


@contextmanager
def _on_cluster(address: str) -> Iterator[_Workers]:
    """Yield the workers of a Dask cluster, and turn the failures of the cluster itself into UdbenchError."""
    cluster = _DaskCluster(address)
    from distributed import KilledWorker  # only here, as the line above explains a missing Dask to the user

    # These would print a traceback for each task of a lost scheduler.
    loggers = [logging.getLogger(name) for name in _DASK_LOGGERS]
    levels_to_restore = {logger: logger.level for logger in loggers}
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)

    try:
        # Dask would take two equal tasks for one if they were `pure`, and might reuse an old result.
        yield _Workers(cluster.client.get_executor(pure=False), cluster.count_threads)
    except KilledWorker:
        raise UdbenchError("one task has killed several workers in turn. What was finished is kept") from None
    except (Exception, CancelledError) as error:
        if isinstance(error, UdbenchError) or cluster.answers():
            raise
        levels_to_restore.clear()  # They stay quiet, as the client's thread goes on failing for a while.
        raise UdbenchError(
            f"the Dask scheduler at {address} was lost. What was finished is kept: start one, and run this again"
        ) from None
    finally:
        with suppress(Exception):
            cluster.client.close(timeout=_POLL_INTERVAL)
        for logger, level in levels_to_restore.items():
            logger.setLevel(level)


class _DaskCluster:
    """A connection to a Dask scheduler."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise UsageError("--scheduler needs dask.distributed: install udbench with its `dask` extra") from None

        try:
            self.client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise UdbenchError(f"no Dask scheduler answers at {address}: {error}") from None

        self._address = address
        self._had_workers: bool | None = None  # at the last count

    def count_threads(self) -> int:
        """Return how many threads the workers have, or 1 if there are none. It warns once that it waits for some."""
        threads = int(sum(self.client.nthreads().values()))
        if threads == 0 and self._had_workers is None:
            warn(f"the scheduler at {self._address} has no workers yet: waiting for some")
        elif threads == 0 and self._had_workers:
            warn(
                f"the scheduler at {self._address} has no workers left, as when a cluster job reaches its wall time: "
                "waiting for more. What was finished is kept, so you may also stop this and run it again later"
            )

        self._had_workers = threads > 0
        return max(threads, 1)

    def answers(self) -> bool:
        """Say whether the scheduler is still there."""
        try:
            self.client.nthreads()
        except Exception:
            return False
        return bool(self.client.status == "running")
