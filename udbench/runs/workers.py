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
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from udbench.core.errors import UdbenchError, UsageError, warn

Outcome = TypeVar("Outcome")
_PATIENCE = 2.0  # seconds between two looks at a cluster
_DIED = "a worker process died, perhaps for lack of memory. What was finished is kept: run this again to go on"
_NEVER_STARTED = (
    "the worker processes could not start. Each begins by importing your main script, so with jobs above 1 the script "
    'must be a file, and its work must stand under `if __name__ == "__main__":`'
)


def leave_if_imported_by_worker() -> None:
    """A script without the guard runs again in each new worker. It must do nothing there; the parent says why."""
    if getattr(multiprocessing.current_process(), "_inheriting", False):
        raise SystemExit(1)


def outcomes(tasks: Iterable[Callable[[], Outcome]], jobs: int = 1, scheduler: str | None = None) -> Iterator[Outcome]:
    """Each task's outcome, as it finishes. Tasks are drawn only as workers get free, so they may carry instances."""
    leave_if_imported_by_worker()
    if jobs < 1:
        raise UsageError(f"jobs must be at least 1, found {jobs}")
    if jobs == 1 and scheduler is None:
        yield from (task() for task in tasks)
        return
    with _on_cluster(scheduler) if scheduler else _on_this_machine(jobs) as (executor, places):
        waiting, running = iter(tasks), set[Future[tuple[Outcome, list[str]]]]()
        while True:
            while len(running) < 2 * places() and (task := next(waiting, None)):
                running.add(executor.submit(_with_warnings, task))
            if not running:
                return
            done, running = wait(running, timeout=_PATIENCE, return_when=FIRST_COMPLETED)
            for future in sorted(done, key=lambda future: future.cancelled() or future.exception() is not None):
                outcome, messages = future.result()
                for message in messages:
                    warn(message)
                yield outcome


def _with_warnings(task: Callable[[], Outcome]) -> tuple[Outcome, list[str]]:
    with warnings.catch_warnings(record=True) as caught:
        return task(), [str(warning.message) for warning in caught]


@contextmanager
def _on_this_machine(jobs: int) -> Iterator[tuple[Executor, Callable[[], int]]]:
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    greetings, greeting = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(jobs, context, initializer=_live_while_open, initargs=(lifeline, greeting))
    try:
        yield pool, lambda: jobs
        pool.shutdown()
    except BrokenExecutor:
        raise UdbenchError(_DIED if greetings.poll() else _NEVER_STARTED) from None
    finally:
        held.close()
        pool.shutdown(cancel_futures=True)


def _live_while_open(lifeline: Connection, greeting: Connection) -> None:
    """A worker ends when its parent lets go of the pipe, by choice or by dying. Ctrl-C is the parent's business."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(1)

    if hasattr(os, "setpgid") and hasattr(signal, "SIGTTOU"):
        os.setpgid(0, 0)
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)
    else:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    greeting.send_bytes(b"")
    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def _on_cluster(address: str) -> Iterator[tuple[Executor, Callable[[], int]]]:
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise UsageError("--scheduler needs dask.distributed: install udbench with its `dask` extra") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UdbenchError(f"no Dask scheduler answers at {address}: {error}") from None
    had_workers: bool | None = None

    def places() -> int:
        nonlocal had_workers
        threads = sum(client.nthreads().values())
        if not threads and had_workers is None:
            warn(f"the scheduler at {address} has no workers yet: waiting for some")
        elif not threads and had_workers:
            warn(
                f"the scheduler at {address} has no workers left, as when a cluster job reaches its wall time: waiting "
                "for more. What was finished is kept, so you may also stop this and run it again later"
            )
        had_workers = threads > 0
        return max(threads, 1)

    # These would print a traceback for each task of a lost scheduler.
    loggers = map(logging.getLogger, ("distributed", "distributed.client", "tornado.application"))
    levels = {logger: logger.level for logger in loggers}
    for logger in levels:
        logger.setLevel(logging.CRITICAL)
    try:
        yield client.get_executor(pure=False), places
    except KilledWorker:
        raise UdbenchError("one task has killed several workers in turn. What was finished is kept") from None
    except (Exception, CancelledError) as error:
        if isinstance(error, UdbenchError) or _answers(client):
            raise
        levels.clear()  # they stay quiet, as the client's thread goes on failing for a while
        raise UdbenchError(
            f"the Dask scheduler at {address} was lost. What was finished is kept: start one, and run this again"
        ) from None
    finally:
        with suppress(Exception):
            client.close(timeout=_PATIENCE)
        for logger, level in levels.items():
            logger.setLevel(level)


def _answers(client: Any) -> bool:
    try:
        client.nthreads()
    except Exception:
        return False
    return bool(client.status == "running")
